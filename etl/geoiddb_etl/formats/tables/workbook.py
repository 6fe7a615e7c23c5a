"""The sheets of an xlsx, ods or xls workbook, with each cell as the text that its author typed."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice, repeat
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from geoiddb.errors import BadInput, GeoidError
from geoiddb_etl.formats.read_options import ReadOptions
from geoiddb_etl.formats.tables import appearances
from geoiddb_etl.formats.tables.cells import Sheet
from geoiddb_etl.formats.tables.sheet_values import Appearance, StoredSheet, Worksheet
from geoiddb_etl.formats.text import unknown_format

MAX_UNPACKED_BYTES = 1 << 30
#: Parts above a megabyte may unpack to at most this many times their packed size.
MAX_COMPRESSION = 100
MAX_PARTS = 2000


def workbook_sheets(path: Path, zipped: bool, options: ReadOptions) -> list[Sheet]:
    """The visible sheets."""
    guard = partial(_refusing_damage, path, zipped)
    with guard():
        if zipped:
            format, stored = _zipped_sheets(path)
        else:
            from geoiddb_etl.formats.tables.old_workbook import xls_sheets

            format, stored = "xls", xls_sheets(path, options.encoding)
        return [Worksheet(sheet, format, options.decimal, guard) for sheet in stored]


@contextmanager
def _refusing_damage(path: Path, zipped: bool) -> Iterator[None]:
    """Anything may be raised over a damaged file, and a panic of calamine is no Exception."""
    try:
        yield
    except (GeoidError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        kind = "is not an xlsx or ods" if zipped else "has a password, or is not an xls"
        raise BadInput(
            f"{path} is damaged, or {kind} workbook ({str(error)[:100]}). "
            "Save it again as xlsx or CSV"
        ) from None


def _zipped_sheets(path: Path) -> tuple[str, list[StoredSheet]]:
    with ZipFile(path) as archive, path.open("rb") as file:
        _refuse_bombs(path, archive)
        parts = {name.lower() for name in archive.namelist()}
        if "xl/workbook.xml" in parts:
            format, book = "xlsx", CalamineWorkbook.from_filelike(file)
            found = _of_sound_size(path, appearances.of_xlsx(archive, _visible(book)))
        elif "mimetype" in parts and b"spreadsheet" in archive.read("mimetype"):
            found = _of_sound_size(path, appearances.of_ods(archive))
            format, book = "ods", CalamineWorkbook.from_filelike(file)
        else:
            raise unknown_format(path, "a zip archive, and no xlsx or ods workbook")
    return format, [
        StoredSheet(name, partial(_rows, book.get_sheet_by_name(name), found[name]), found[name])
        for name in _visible(book)
    ]


def _visible(book: CalamineWorkbook) -> list[str]:
    wanted = (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible)
    return [sheet.name for sheet in book.sheets_metadata if (sheet.typ, sheet.visible) == wanted]


def _of_sound_size(path: Path, found: dict[str, Appearance]) -> dict[str, Appearance]:
    for name, appearance in found.items():
        appearance.check_size(path, name)
    return found


def _rows(sheet: CalamineSheet, appearance: Appearance) -> Iterator[Sequence[Any]]:
    """Calamine gives the empty rows above the values, but no other margin."""
    width, left = appearance.width, [""] * (sheet.start[1] if sheet.start else 0)
    rows: Iterator[list[Any]] = sheet.iter_rows() if sheet.start else iter(())
    if left or sheet.width != width:
        rows = ((left + row + [""] * width)[:width] for row in rows)
    return islice(chain(rows, repeat([""] * width)), appearance.height)


def _refuse_bombs(path: Path, archive: ZipFile) -> None:
    """Refuse a zip bomb or an entity bomb before any XML is parsed."""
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
    for part in parts:
        with archive.open(part) as content:
            tail = b""
            while chunk := content.read(1 << 20):
                text = tail + chunk.replace(b"\0", b"")  # UTF-16 too
                if b"<!ENTITY" in text:
                    raise BadInput(f"{path} declares XML entities, which no workbook needs")
                tail = text[-16:]
