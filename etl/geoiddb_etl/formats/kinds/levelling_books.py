"""Levelling books: staff readings as they are written in the field."""

from geoiddb_etl.formats.kinds.network_tables import SECTIONS
from geoiddb_etl.formats.kinds.spec import Column, Kind, columns

_BACK = "back, BS, back sight, back reading, BS reading, back rod, Rb, mia sau, số đọc mia sau"
_FORE = "fore, FS, fore sight, fore reading, FS reading, fore rod, Rf, mia trước, số đọc mia trước"
_FORE += ", front, front sight, front reading, forward sight, forward reading"


def _readings(side: str, words: str, vietnamese: str) -> tuple[Column, ...]:
    """The first reading, the second of a set-up that is read twice, and the length of the sight."""
    names = [*words.split(", "), f"số đọc {vietnamese}"]

    def numbered(digit: int) -> tuple[str, ...]:
        return (*(f"{name} {digit}" for name in names), f"{side[0]}{digit}")

    middle = [f"{name} {word}" for name in names for word in ("middle", "mid", "chỉ giữa")]
    lengths = [f"{name} {word}" for name in names for word in ("distance", "dist", "length")]
    lengths += [f"{word} {name}" for name in names for word in ("distance", "dist", "khoảng cách")]
    return (
        Column(f"{side}_reading", "length", (*names, *numbered(1), *middle)),
        Column(f"{side}_reading_2", "length", numbered(2)),
        Column(f"{side}_distance", "length", (*lengths, f"khoảng cách {vietnamese}")),
    )


_READINGS = (*_readings("back", _BACK, "sau"), *_readings("fore", _FORE, "trước"))
_INTERMEDIATE = "IS, IFS, intermediate, intermediate sight, inter sight, mia giữa, số đọc mia giữa"

#: A row for each point of the staff: its fore reading ends a set-up, and its back one starts the
#: next. The reduced level serves as a check.
POINT_BOOK = Kind(
    "levelling_book",
    (
        Column("name", "text", ("staff station", "staff position", "sta", "stn", "điểm đặt mia")),
        *_READINGS,
        Column("intermediate_reading", "length", tuple(_INTERMEDIATE.split(", "))),
        Column("reduced_level", "length", ("RL", "elevation", "elev", "độ cao", "cao độ")),
        *columns("text", "class terrain"),
        Column("date", "date"),
    ),
    signatures=(("name", "back_reading", "fore_reading"),),
)

#: A row for each set-up.
SETUP_BOOK = Kind(
    "levelling_setups",
    (
        Column("from", "text", ("back point", "back station", "BS point", "điểm sau")),
        Column("to", "text", ("fore point", "fore station", "FS point", "điểm trước")),
        *_READINGS,
        *(each for each in SECTIONS.columns if each.name not in ("from", "to", "forward", "back")),
    ),
    signatures=(("from", "to", "back_reading", "fore_reading"),),
)

BOOKS = (POINT_BOOK, SETUP_BOOK)
