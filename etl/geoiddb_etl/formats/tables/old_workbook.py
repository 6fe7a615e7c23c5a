"""The sheets of an xls workbook. xlrd gives their errors and formats, which calamine does not."""

import datetime
import io
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import xlrd

from geoiddb_etl.formats.tables.sheet_values import Appearance, StoredSheet

_ELAPSED = re.compile(r"\[h+\]", re.I)


def xls_sheets(path: Path, encoding: str | None) -> list[StoredSheet]:
    """The visible ones. Only files from before Excel 97 have an encoding."""
    content, log = path.read_bytes(), io.StringIO()
    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, logfile=log, encoding_override=encoding
    )
    known = {key: each.format_str or "" for key, each in book.format_map.items()}
    formats = [known.get(style.format_key, "") for style in book.xf_list]
    sheets = []
    for sheet in (sheet for sheet in book.sheets() if not sheet.visibility):
        appearance = Appearance(height=sheet.nrows, width=sheet.ncols)
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_NUMBER:
                    appearance.set_format(row + 1, column, formats[cell.xf_index])
        sheets.append(StoredSheet(sheet.name, partial(_rows, sheet, formats), appearance))
    return sheets


def _rows(sheet: Any, formats: list[str]) -> Iterator[list[object]]:
    for row in range(sheet.nrows):
        yield [_value(cell, formats, sheet.book.datemode) for cell in sheet.row(row)]


def _value(cell: Any, formats: list[str], datemode: Any) -> object:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#N/A")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype != xlrd.XL_CELL_DATE:
        return cell.value
    if _ELAPSED.search(formats[cell.xf_index]):
        return datetime.timedelta(days=cell.value)
    moment = xlrd.xldate_as_datetime(cell.value, datemode)
    return moment.time() if 0 <= cell.value < 1 else moment
