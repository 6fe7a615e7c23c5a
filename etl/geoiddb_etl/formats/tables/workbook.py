"""The sheets of an xlsx workbook, with each cell as the text that its author typed."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import islice, repeat
from pathlib import Path
from typing import Any

import openpyxl

from geoiddb.errors import BadInput, GeoidError
from geoiddb_etl.formats.tables.cells import (
    HEAD_ROWS,
    MAX_COLUMNS,
    MAX_SHEET_ROWS,
    Block,
    Extent,
    Row,
    Sheet,
    fitted,
    is_empty,
)

MAX_UNPACKED_BYTES = 1 << 30
#: Parts above a megabyte may unpack to at most this many times their packed size.
MAX_COMPRESSION = 100
MAX_PARTS = 2000
_BLOCK_ROWS = 20_000
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_PADDED_FORMAT = re.compile(r"(0+)(?:\.(0+))?")


def workbook_sheets(path: Path, decimal: str | None, stack: ExitStack) -> list[Sheet]:
    """The visible sheets, readable until `stack` is closed."""
    with _refusing_damage(path):
        has_formulas = _inspect_archive(path)
        values = _open(path, stack, data_only=True)
        formulas = _open(path, stack, data_only=False) if has_formulas else None
        return [
            _Worksheet(path, sheet, formulas[sheet.title] if formulas else None, decimal)
            for sheet in values.worksheets
            if sheet.sheet_state == "visible"
        ]


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    """openpyxl has no error of its own for a damaged file: anything at all may be raised."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except GeoidError:
        raise
    except Exception as error:
        raise BadInput(
            f"{path} is damaged, or is not an xlsx workbook ({str(error)[:100]}). "
            "Save it again as xlsx or CSV"
        ) from None


def _open(path: Path, stack: ExitStack, data_only: bool) -> Any:
    file = stack.enter_context(path.open("rb"))
    return openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)


def _inspect_archive(path: Path) -> bool:
    """Refuse a zip bomb or an entity bomb before any XML is parsed. True if there are formulas."""
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        # zipfile never unpacks more than the size that a part declares.
        unpacked = sum(part.file_size for part in parts)
        swollen = any(p.file_size > max(1 << 20, MAX_COMPRESSION * p.compress_size) for p in parts)
        swollen |= unpacked > max(10 << 20, MAX_COMPRESSION * path.stat().st_size)
        if swollen or unpacked > MAX_UNPACKED_BYTES or len(parts) > MAX_PARTS:
            raise BadInput(
                f"{path} would unpack to {unpacked:,} bytes in {len(parts):,} parts, like a zip "
                f"bomb. The limits are {MAX_UNPACKED_BYTES:,} bytes, {MAX_PARTS:,} parts and "
                f"{MAX_COMPRESSION} times the packed size; CSV has none"
            )
        has_formulas = False
        for part in parts:
            with archive.open(part) as content:
                tail = b""
                while chunk := content.read(1 << 20):
                    text = tail + chunk.replace(b"\0", b"")  # UTF-16 too
                    if b"<!ENTITY" in text:
                        raise BadInput(f"{path} declares XML entities, which no workbook needs")
                    has_formulas = has_formulas or bool(_FORMULA.search(text))
                    tail = text[-16:]
        return has_formulas


class _Worksheet:
    format, separator = "xlsx", ""

    def __init__(self, path: Path, values: Any, formulas: Any, decimal: str | None) -> None:
        self.path, self.values, self.formulas = path, values, formulas
        self.name: str = values.title
        self.mark = "," if decimal == "comma" else "."
        self.head = list(islice(self._rows(1, set()), HEAD_ROWS))

    def blocks(self, extent: Extent) -> Iterator[Block]:
        retyped: set[tuple[int, int]] = set()
        source = self._rows(extent.first_row, retyped)
        while True:
            with _refusing_damage(self.path):
                rows = list(islice(source, _BLOCK_ROWS))
            if not rows:
                return
            # A sheet does not store the empty cells at the end of a row.
            rows = [Row(n, fitted(cells, max(extent.width, len(cells)))) for n, cells in rows]
            yield replace(Block.of_rows(rows, extent.width), retyped=frozenset(retyped))
            retyped.clear()

    def _rows(self, first: int, retyped: set[tuple[int, int]]) -> Iterator[Row]:
        formulas = _stored_rows(self.formulas, first) if self.formulas else repeat(())
        pairs = zip(_stored_rows(self.values, first), formulas, strict=False)
        for number, (cells, written) in enumerate(pairs, first):
            if number > MAX_SHEET_ROWS or any(
                cell.value is not None for cell in cells[MAX_COLUMNS:]
            ):
                raise BadInput(
                    f"{self.path}, sheet {self.name}: more than {MAX_SHEET_ROWS:,} rows "
                    f"or {MAX_COLUMNS:,} columns"
                )
            if not cells:
                continue
            texts = [self._text(cell) for cell in cells[:MAX_COLUMNS]]
            for index, cell in enumerate(cells[:MAX_COLUMNS]):
                if cell.value is None:
                    # A formula that was never calculated must not pass for an empty cell.
                    if written and cell.data_type == "n" and written[index].data_type == "f":
                        texts[index] = str(written[index].value)
                elif cell.data_type == "d" or (
                    cell.data_type == "n" and "E+" in cell.number_format
                ):
                    retyped.add((number, index))
            while texts and not texts[-1]:
                texts.pop()
            if not is_empty(texts):
                yield Row(number, texts)

    def _text(self, cell: Any) -> str:
        value = cell.value
        if value is None or isinstance(value, str):
            return value or ""
        if isinstance(value, bool):
            return str(value).upper()
        if isinstance(value, int | float):
            return _number_text(value, cell.number_format).replace(".", self.mark)
        if isinstance(value, datetime.timedelta):
            # Spreadsheets have no angles, so degrees are often kept as hours.
            minutes, seconds = divmod(abs(value.total_seconds()), 60)
            sign = "-" if value.days < 0 else ""
            return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
        return str(value).removesuffix(" 00:00:00")


def _stored_rows(sheet: Any, first: int) -> Iterator[Any]:
    sheet.reset_dimensions()  # The size that a sheet claims may be too small, or absurd.
    return iter(sheet.iter_rows(min_row=first))


def _number_text(value: float, number_format: str) -> str:
    """All 15 digits that a spreadsheet keeps, with the zeros that its format adds, as in 0012."""
    text = str(value) if isinstance(value, int) else f"{value:.15g}"
    padded = _PADDED_FORMAT.fullmatch(number_format)
    if padded is None or "e" in text:
        return text
    whole, _, fraction = text.partition(".")
    fraction = fraction.ljust(len(padded[2] or ""), "0")
    return whole.zfill(len(padded[1])) + (f".{fraction}" if fraction else "")
