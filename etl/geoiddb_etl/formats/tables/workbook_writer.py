"""A table written as xlsx. Arrow makes the XML of whole columns, which cell by cell is slow."""

import html
import re
from collections.abc import Sequence
from contextlib import ExitStack
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from geoiddb.errors import BadInput
from geoiddb_etl.formats.tables.cells import MAX_SHEET_ROWS, Block, Row, is_blank, matches
from geoiddb_etl.formats.tables.writers import Added, Writer, joined, surplus_cells

_MOST_DECIMALS = 12
_NUMBER = rf"^-?(?:0|[1-9][0-9]{{0,8}})(?:\.[0-9]{{1,{_MOST_DECIMALS}}})?$"
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_AWKWARD = r"[\x00-\x08\x0b-\x1f\x{fffe}\x{ffff}&<>]|_x"
_MAX_CELL = 32_767

_START = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_LINKS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_SHEET = "xl/worksheets/sheet1.xml"


def _links(**targets: str) -> str:
    links = (
        f'<Relationship Id="{k}" Type="{_LINKS}/{k}" Target="{t}"/>' for k, t in targets.items()
    )
    namespace = f"{_SCHEMAS}/package/2006/relationships"
    return f'<Relationships xmlns="{namespace}">{"".join(links)}</Relationships>'


def _styles() -> str:
    """Style 1 is text, and style 2 + n a number with n decimals."""
    codes = [f"0.{'0' * decimals}".rstrip(".") for decimals in range(_MOST_DECIMALS + 1)]
    formats = (f'<numFmt numFmtId="{164 + n}" formatCode="{c}"/>' for n, c in enumerate(codes))
    plain = 'fontId="0" fillId="0" borderId="0"'
    ids = (0, 49, *range(164, 164 + len(codes)))
    styles = (f'<xf numFmtId="{each}" {plain} xfId="0" applyNumberFormat="1"/>' for each in ids)
    return (
        f'<styleSheet {_MAIN}><numFmts count="{len(codes)}">{"".join(formats)}</numFmts>'
        '<fonts count="1"><font><sz val="11"/><name val="Calibri"/></font></fonts>'
        '<fills count="2"><fill><patternFill patternType="none"/></fill>'
        '<fill><patternFill patternType="gray125"/></fill></fills>'
        '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
        f'<cellStyleXfs count="1"><xf numFmtId="0" {plain}/></cellStyleXfs>'
        f'<cellXfs count="{len(ids)}">{"".join(styles)}</cellXfs>'
        '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
        "</styleSheet>"
    )


_PARTS = {
    "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
    '<Default Extension="rels" '
    'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    '<Default Extension="xml" ContentType="application/xml"/>'
    f'<Override PartName="/xl/workbook.xml" ContentType="{_TYPE}.sheet.main+xml"/>'
    f'<Override PartName="/{_SHEET}" ContentType="{_TYPE}.worksheet+xml"/>'
    f'<Override PartName="/xl/styles.xml" ContentType="{_TYPE}.styles+xml"/></Types>',
    "_rels/.rels": _links(officeDocument="xl/workbook.xml"),
    "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_LINKS}">'
    "<bookViews><workbookView/></bookViews>"
    '<sheets><sheet name="Heights" sheetId="1" r:id="worksheet"/></sheets></workbook>',
    "xl/_rels/workbook.xml.rels": _links(worksheet="worksheets/sheet1.xml", styles="styles.xml"),
    "xl/styles.xml": _styles(),
}


class WorkbookWriter(Writer):
    """Positions and heights are numbers. Every other cell is text, whatever it looks like."""

    decimal_points = True

    def __init__(
        self, file: IO[bytes], stack: ExitStack, headings: Sequence[str], numeric: Sequence[int]
    ) -> None:
        """The workbook is whole once `stack` is closed."""
        super().__init__(headings, numeric)
        archive = stack.enter_context(ZipFile(file, "w", ZIP_DEFLATED, compresslevel=3))
        for name, content in _PARTS.items():
            archive.writestr(name, _START + content)
        self._sheet, self._count = stack.enter_context(archive.open(_SHEET, "w")), 0

    def write(self, block: Block, added: Added) -> None:
        if not self._count:
            self._start()
        columns = self.columns(block, added)
        new = zip(range(len(block.columns), len(columns)), added.values(), strict=False)
        numeric = {*self.numeric, *(index for index, values in new if values.dtype != object)}
        if surplus := surplus_cells(block):
            rows = [Row(index, surplus.get(index, [])) for index in range(len(block))]
            columns += Block.of_rows(rows, max(map(len, surplus.values()))).columns
        self._write_rows(columns, numeric)

    def finish(self) -> None:
        self._sheet.write(b"</sheetData></worksheet>")

    def _start(self) -> None:
        top = len(self.top)
        frozen = 'activePane="bottomLeft" state="frozen"'
        pane = f'<pane ySplit="{top}" topLeftCell="A{top + 1}" {frozen}/>'
        widths = "".join(
            f'<col min="{n}" max="{n}" width="{min(max(len(text) + 2, 15), 255)}" customWidth="1"/>'
            for n, text in enumerate(self.headings, 1)
        )
        view = (
            f'<sheetViews><sheetView workbookViewId="0">{pane * bool(top)}</sheetView></sheetViews>'
        )
        self._sheet.write(
            f"{_START}<worksheet {_MAIN}>{view}<cols>{widths}</cols><sheetData>".encode()
        )
        for cells in self.top:
            self._write_rows([pa.array([cell]) for cell in cells or [""]], set())

    def _write_rows(self, columns: Sequence[pa.Array], numeric: set[int]) -> None:
        first, self._count = self._count + 1, self._count + len(columns[0])
        if self._count > MAX_SHEET_ROWS:
            raise BadInput(f"a sheet holds only {MAX_SHEET_ROWS:,} rows: write CSV instead")
        rows = pa.array(np.arange(first, self._count + 1)).cast(pa.string())
        cells = (_cells(_letters(i), rows, texts, i in numeric) for i, texts in enumerate(columns))
        self._sheet.write(joined(_together('<row r="', rows, '">', *cells, "</row>"), "").encode())


def _together(*parts: pa.Array | str) -> pa.Array:
    return pc.binary_join_element_wise(*parts, "")


def _letters(index: int) -> str:
    """
    >>> _letters(0), _letters(25), _letters(26), _letters(702)
    ('A', 'Z', 'AA', 'AAA')
    """
    return (_letters(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)


def _cells(letters: str, rows: pa.Array, texts: pa.Array, numeric: bool) -> pa.Array:
    start, inline = f'<c r="{letters}', '" s="1" t="inlineStr"><is><t xml:space="preserve">'
    cells = _together(start, rows, inline, _escaped(texts), "</t></is></c>")
    if numeric:
        lengths, points = (
            pc.binary_length(texts).to_numpy(),
            pc.find_substring(texts, ".").to_numpy(),
        )
        # Only text keeps more than 15 digits, or the sign of zero degrees.
        plain = matches(texts, _NUMBER) & (lengths <= 16) & ~matches(texts, "^-0$")
        styles = pa.array(2 + np.where(points < 0, 0, lengths - points - 1)).cast(pa.string())
        numbers = _together(start, rows, '" s="', styles, '"><v>', texts, "</v></c>")
        cells = pc.if_else(plain, numbers, cells)
    return pc.if_else(is_blank(texts), "", cells)


def _escaped(texts: pa.Array) -> pa.Array:
    if pc.max(pc.utf8_length(texts)).as_py() > _MAX_CELL:
        raise BadInput(f"a sheet's cell holds only {_MAX_CELL:,} characters: write CSV instead")
    if not (awkward := matches(texts, _AWKWARD)).any():
        return texts
    escaped = [
        _NOT_IN_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", html.escape(text, quote=False))
        for text in texts.filter(awkward).to_pylist()
    ]
    return pc.replace_with_mask(texts, pa.array(awkward), pa.array(escaped))
