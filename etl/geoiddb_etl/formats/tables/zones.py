"""The central meridian that a table's title names, which is how surveyors know their zone."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from geoiddb_etl.formats.tables.cells import Row

_MERIDIAN = re.compile(
    r"\b(?:kinh tuyến (?:trục|trung ương|tw)|ktt|central meridian)\W*"
    r"(?P<degrees>\d{1,3})"
    r"(?:(?P<fraction>[.,]\d+)|\s*(?:[°º˚⁰o-]|độ)\s*(?P<minutes>[0-5]\d)|(?!\d))",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class StatedMeridian:
    row: int
    #: What it could mean, in degrees: 105.45 is as often 105°45′.
    readings: tuple[float, ...]

    @classmethod
    def among(cls, titles: Iterable[Row]) -> "StatedMeridian | None":
        for row in titles:
            if found := _MERIDIAN.search(unicodedata.normalize("NFC", " ".join(row.cells))):
                degrees = int(found["degrees"])
                fraction = float((found["fraction"] or "0").replace(",", "."))
                minutes = int(found["minutes"] or 0) + 100 * fraction
                decimal = (degrees + fraction,) if fraction else ()
                return cls(row.number, (degrees + minutes / 60, *decimal))
        return None

    def is_at(self, longitude: float) -> bool:
        return any(abs(abs(longitude) - reading) < 1e-3 for reading in self.readings)

    def advice(self) -> str:
        """The row, and the zones of VN-2000 that have this meridian."""
        from geoiddb_etl.formats.tables.projection import Projection

        codes = (3405, 3406, *range(5896, 5900), *range(9205, 9219))
        zones = (Projection(f"EPSG:{code}") for code in codes)
        names = [z.name for z in zones if z.central_meridian and self.is_at(z.central_meridian)]
        whose = f", that of {' and of '.join(names)}" if names else ""
        return f"row {self.row} names a central meridian{whose}"
