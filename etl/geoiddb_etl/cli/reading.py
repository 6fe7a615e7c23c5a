"""The options that say how to read a table, shared by every command that reads one."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from geoiddb.errors import GeoidError
from geoiddb_etl.cli.option_groups import option_group

if TYPE_CHECKING:
    from geoiddb_etl.formats.records import ReadOptions


def _option(flag: str, metavar: str | None, help: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help, rich_help_panel="Reading tables")


_COLUMN = _option(
    "--column",
    "NAME=HEADING",
    "Read the file's column HEADING as our column NAME, such as normal_height=h. Repeatable.",
)
_IGNORE = _option("--ignore", "HEADING", "Do not read this column. Repeatable.")
_CRS = _option("--crs", "CRS", "The system of projected coordinates, such as EPSG:9210.")
_PACKED = _option("--packed-angles", None, "Angles are DD.MMSS: 12.17497278 is 12°17′49.7278″.")
_DATE_ORDER = _option("--date-order", "dmy|mdy", "Whether 01/02/2024 has the day or month first.")
_DECIMAL = _option("--decimal", "point|comma", "The decimal mark, where the numbers leave it open.")
_ENCODING = _option("--encoding", "NAME", "The encoding of a text file, such as cp1258.")
_SHEET = _option("--sheet", "NAME", "The sheet to read, of a workbook with several tables.")


def _read_options(
    column: Annotated[list[str] | None, _COLUMN] = None,
    ignore: Annotated[list[str] | None, _IGNORE] = None,
    crs: Annotated[str | None, _CRS] = None,
    packed_angles: Annotated[bool, _PACKED] = False,
    date_order: Annotated[str | None, _DATE_ORDER] = None,
    decimal: Annotated[str | None, _DECIMAL] = None,
    encoding: Annotated[str | None, _ENCODING] = None,
    sheet: Annotated[str | None, _SHEET] = None,
) -> "ReadOptions":
    from geoiddb_etl.formats.records import ReadOptions

    return ReadOptions(
        columns=_column_map(column or []),
        ignore=tuple(ignore or ()),
        crs=crs,
        packed_angles=packed_angles,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )


def _column_map(pairs: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for pair in pairs:
        name, equals, heading = (part.strip() for part in pair.partition("="))
        if not (name and equals and heading):
            raise GeoidError(f"--column {pair}: write NAME=HEADING, such as normal_height=h")
        if columns.setdefault(name, heading) != heading:
            raise GeoidError(f"--column gives {name} twice")
    return columns


#: Gives a command the reading options, gathered in its keyword parameter `reading`.
reads_tables = option_group("reading", _read_options)
