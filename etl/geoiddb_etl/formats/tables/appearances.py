"""What calamine leaves out of an xlsx or ods sheet: formats, errors and uncalculated formulas.

It gives an empty cell for the last two, and must not be handed a sheet of absurd size.
"""

import functools
import posixpath
import re
from xml.parsers import expat
from zipfile import ZipFile

from defusedxml import ElementTree

from geoiddb_etl.formats.tables.cells import MAX_COLUMNS, MAX_SHEET_ROWS
from geoiddb_etl.formats.tables.sheet_values import MAX_CELLS, Appearance

#: Of the formats that every workbook has, those that pad a number or show a power of ten.
_BUILT_IN = {"2": "0.00", "11": "0.00E+00", "48": "##0.0E+0"}
_SHOWN_NUMBER = re.compile(r"-?(\d+)(?:[.,](\d+))?")
_DURATION = re.compile(r"(-?)PT(\d+)H(\d+)M([\d.]+)S")
Attributes = dict[str, str]


def _elements(archive: ZipFile, part: str, *path: str) -> list[Attributes]:
    """The attributes of the elements at a path, by their names without namespace."""
    names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    if part.lower() not in names:
        return []
    root = ElementTree.fromstring(archive.read(names[part.lower()]))
    found = root.iterfind("/".join(f"{{*}}{name}" for name in path))
    return [{key.rpartition("}")[2]: value for key, value in e.attrib.items()} for e in found]


def of_xlsx(archive: ZipFile, wanted: list[str]) -> dict[str, Appearance]:
    """By the names of the sheets."""
    links = _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    parts = {
        link["Id"]: posixpath.normpath(posixpath.join("/xl", link["Target"])) for link in links
    }
    own = _elements(archive, "xl/styles.xml", "numFmts", "numFmt")
    codes = _BUILT_IN | {each["numFmtId"]: each["formatCode"] for each in own}
    styles = enumerate(_elements(archive, "xl/styles.xml", "cellXfs", "xf"))
    formats = {str(index): codes.get(style.get("numFmtId", ""), "") for index, style in styles}
    sheets = _elements(archive, "xl/workbook.xml", "sheets", "sheet")
    return {
        sheet["name"]: _of_worksheet(archive, parts[sheet["id"]][1:], formats)
        for sheet in sheets
        if sheet["name"] in wanted
    }


@functools.cache
def _column(letters: str) -> int:
    return functools.reduce(lambda total, c: 26 * total + ord(c) - 64, letters.upper(), 0) - 1


def _of_worksheet(archive: ZipFile, part: str, formats: dict[str, str]) -> Appearance:
    found, parser = Appearance(), expat.ParserCreate()
    styles: dict[int, str] = {}
    row, column, cell, prefix = 0, -1, Attributes(), ""

    def keep(text: str) -> None:
        found.stand_ins[row, column] += text

    def stop_keeping(name: str) -> None:
        parser.CharacterDataHandler = parser.EndElementHandler = None

    def start(name: str, attributes: Attributes) -> None:
        nonlocal row, column, cell
        if prefix:
            name = name.removeprefix(prefix)
        if name == "c":
            cell, column = attributes, column + 1
            if place := cell.get("r"):
                letters = place.rstrip("0123456789")
                row, column = int(place[len(letters) :]), _column(letters)
        elif name == "v" or name == "is" or name == "f":
            if row > found.height:
                found.height = row
            if column >= found.width:
                found.width = column + 1
            if (style := cell.get("s", "0")) != styles.get(column):
                styles[column] = style
                found.set_format(row, column, formats.get(style, ""))
            # A formula that gives text may rightly give none.
            if cell.get("t", "n") == ("n" if name == "f" else "e"):
                found.stand_ins[row, column] = "=" if name == "f" else ""
                parser.CharacterDataHandler, parser.EndElementHandler = keep, stop_keeping
        elif name == "row":
            row, column = int(attributes.get("r", row + 1)), -1
            if row > MAX_SHEET_ROWS:
                found.height = row

    def start_sheet(name: str, attributes: Attributes) -> None:
        nonlocal prefix
        prefix, parser.StartElementHandler = name.removesuffix("worksheet"), start

    parser.StartElementHandler = start_sheet
    with archive.open(part) as content:
        parser.ParseFile(content)
    return found


class _OpenDocument:
    """Each cell has its value and the text that it shows, which gives the format away."""

    def __init__(self) -> None:
        self.sheets: dict[str, Appearance] = {}
        self.found, self.cell, self.shown = Appearance(), Attributes(), ""
        self.row = self.rows = self.column = self.remarks = 0

    def start(self, name: str, attributes: Attributes) -> None:
        if name == "table:table":
            self.found = self.sheets[attributes.get("table:name", "")] = Appearance()
            self.row, self.rows = 1, 0
        elif name == "table:table-row":
            self.row, self.column = self.row + self.rows, 0
            self.rows = int(attributes.get("table:number-rows-repeated", 1))
        elif name in ("table:table-cell", "table:covered-table-cell"):
            self.cell, self.shown = attributes, ""
        self.remarks += name == "office:annotation"

    def text(self, text: str) -> None:
        if not self.remarks and len(self.shown) < 100:
            self.shown += text.strip()

    def end(self, name: str) -> None:
        self.remarks -= name == "office:annotation"
        if name not in ("table:table-cell", "table:covered-table-cell"):
            return
        cell, found, first = self.cell, self.found, self.column
        self.column += int(cell.get("table:number-columns-repeated", 1))
        kind, formula = cell.get("office:value-type"), cell.get("table:formula", "")
        if not (kind or formula or self.shown):
            return
        found.height, found.width = self.row + self.rows - 1, max(found.width, self.column)
        if found.width > MAX_COLUMNS or found.height * found.width > MAX_CELLS:
            return  # The sheet will be refused.
        stand_in = self.shown or ("" if kind else formula.removeprefix("of:"))
        failed = formula and kind == "string" and not cell.get("office:string-value")
        if hours := _DURATION.fullmatch(cell.get("office:time-value", "")):
            stand_in = "{}{}:{}:{}".format(*hours.groups())
        for column in range(first, self.column):
            found.set_format(self.row, column, self._format() if kind == "float" else "")
            if hours or not kind or failed:
                rows = range(self.row, self.row + self.rows)
                found.overrides |= {(row, column): stand_in for row in rows}

    def _format(self) -> str:
        if not (number := _SHOWN_NUMBER.fullmatch(self.shown)):
            return "E+" if re.search(r"\dE[-+]\d", self.shown) else ""
        try:
            shown, value = float(self.shown.replace(",", ".")), float(self.cell["office:value"])
        except (KeyError, ValueError):
            return ""
        digits = len(number[1]) if number[1].startswith("0") else 1
        return f"{'0' * digits}.{'0' * len(number[2] or '')}".rstrip(".") if shown == value else ""


def of_ods(archive: ZipFile) -> dict[str, Appearance]:
    """By the names of the sheets: all of them, since calamine reads all as it opens the file."""
    document, parser = _OpenDocument(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = document.start, document.end
    parser.CharacterDataHandler = document.text
    with archive.open("content.xml") as content:
        parser.ParseFile(content)
    return document.sheets
