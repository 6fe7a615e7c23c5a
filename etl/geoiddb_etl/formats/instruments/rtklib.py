"""Position files (.pos) of RTKLIB, as one solution of the mark that the antenna stood on."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial

import numpy as np

from geoiddb.geodesy.frames.ellipsoid import WGS84
from geoiddb_etl.formats.instruments import gnss_positions
from geoiddb_etl.formats.instruments.source import BadRecord, Source, number
from geoiddb_etl.formats.kinds.network_tables import SOLUTIONS
from geoiddb_etl.formats.records import Records

#: Metres that fixed epochs may lie from the last one before the antenna counts as having moved.
MOST_MOVEMENT = 0.3
_QUALITIES = {1: "fixed", 2: "float", 3: "SBAS", 4: "DGPS", 5: "single-point", 6: "PPP"}
#: The qualities that can give a benchmark its height, best first.
_USABLE = ("fixed", "PPP", "float")
_HEADING = re.compile(
    r"^% +(?:GPST|UTC|JST)[ \t,;]+(latitude\(deg|latitude\(d'|x-ecef|e-baseline)", re.MULTILINE
)
#: The rover's antenna, with a third offset, the one upward, that is not zero.
_ANTENNA_HEIGHT = re.compile(r"antenna1 *:.{0,60}\((?: *[-.\d]{1,12} ){2} *-?[0.]{0,12}[1-9]")
_GEODETIC_COVARIANCE = ("cnn", "cee", "cuu", "cen", "ceu", "cnu")
_GEOCENTRIC_COVARIANCE = ("cxx", "cyy", "czz", "cxy", "cyz", "cxz")


@dataclass(frozen=True)
class _Epoch:
    quality: str
    record: dict[str, float]


def recognises(head: str) -> bool:
    return _HEADING.search(head) is not None or re.match("% program +: RTK", head) is not None


def read(source: Source) -> list[Records]:
    lines = source.lines()
    header = "\n".join(line for _, line in lines if line.startswith("%"))
    data = [(row, line) for row, line in lines if not line.startswith("%")]
    epochs = source.parse(data, partial(_epoch, layout=_layout(source, header)))
    counts = Counter(epoch.quality for _, epoch in epochs)
    quality = next((quality for quality in _USABLE if counts[quality]), None)
    for name, count in counts.items():
        source.skipped[f"{name} epochs"] = count - (name == quality)
    if quality is None:
        return []
    best = [(row, epoch.record) for row, epoch in epochs if epoch.quality == quality]
    if not re.search("pos mode +: (ppp.)?static", header, re.IGNORECASE):
        _require_standstill(source, [record for _, record in best])
        sentence = "the solution is not static, so it is only as good as its last epoch"
        source.warn("solution-not-static", sentence)
    if quality == "float":
        sentence = "no epoch is fixed: the float solution may be far worse than its sigma"
        source.warn("solution-not-fixed", sentence)
    if not _ANTENNA_HEIGHT.search(header):
        sentence = "no antenna height is stated: the position may be the antenna's, not the mark's"
        source.warn("no-antenna-height", sentence)
    source.understood["position"] = f"the last {quality} epoch"
    row, record = best[-1]
    return [source.records(SOLUTIONS, [(row, {"name": source.name_from_file(), **record})])]


def _layout(source: Source, header: str) -> str:
    """How positions are written, where that gives ellipsoidal heights."""
    layouts = _HEADING.findall(header)
    if len(layouts) != 1:
        raise source.fault(f"an RTKLIB file has one line of column headings, not {len(layouts)}")
    if layouts[0] == "e-baseline":
        raise source.fault("east, north, up baselines are not read: write Lat/Lon/Height or X/Y/Z")
    if layouts[0] != "x-ecef" and "height=WGS84/ellipsoidal" not in header:
        raise source.fault(
            "the header does not say WGS84/ellipsoidal, so a geoid or another datum may have been "
            "applied: write it again with the header, Datum WGS84 and Height Ellipsoidal"
        )
    return layouts[0]


def _epoch(line: str, layout: str) -> _Epoch:
    fields = re.split(r"[\s,;]+", line.strip())
    width = 7 if layout == "latitude(d'" else 3
    if len(fields) < width + 12:
        raise BadRecord(f"an epoch has {width + 12} fields, and this line has {len(fields)}")
    quality = _QUALITIES.get(int(number(fields[width + 2], "quality", 0, 9)), "other")
    record = _position(fields[2 : width + 2], layout)
    names = _GEOCENTRIC_COVARIANCE if layout == "x-ecef" else _GEODETIC_COVARIANCE
    for at, name in enumerate(names):
        # Covariances are written as roots that keep their sign.
        root = number(fields[width + 4 + at], "standard deviation", 0 if at < 3 else -1e9)
        record[name] = root * abs(root)
    record["epoch"] = gnss_positions.decimal_year(_time(*fields[:2]))
    return _Epoch(quality, record)


def _position(fields: list[str], layout: str) -> dict[str, float]:
    if layout == "x-ecef":
        return gnss_positions.geocentric([number(text, "coordinate") for text in fields])
    half = len(fields) // 2
    return {
        "lat": _angle(fields[:half], "latitude", 90),
        "lon": _angle(fields[half:-1], "longitude", 180),
        "ellipsoidal_height": number(fields[-1], "height", -1e3, 1e4),
    }


def _angle(parts: list[str], what: str, most: float) -> float:
    """From degrees, or degrees, minutes and seconds. The degrees carry the sign, even as -0."""
    degrees = number(parts[0], what, -most, most)
    rest = sum(number(text, what, 0, 60) / 60**power for power, text in enumerate(parts[1:], 1))
    return degrees + math.copysign(rest, degrees)


def _time(day: str, time: str) -> datetime:
    """From a date and a time of day, or a GPS week and its seconds."""
    fields = [*day.split("/"), *time.split(":")]
    if len(fields) == 6:
        return gnss_positions.calendar_time(fields)
    week, seconds = number(day, "GPS week", 0, 9999), number(time, "time of week", 0, 604_800)
    return datetime(1980, 1, 6) + timedelta(weeks=week, seconds=seconds)


def _require_standstill(source: Source, records: list[dict[str, float]]) -> None:
    names = ("x", "y", "z") if "x" in records[0] else ("lon", "lat", "ellipsoidal_height")
    places = np.array([[record[name] for name in names] for record in records])
    if "lon" in names:
        places = WGS84.to_geocentric(*places.T)
    # A few wrong fixes are no movement.
    movement = np.quantile(np.linalg.norm(places - places[-1], axis=1), 0.9)
    if movement > MOST_MOVEMENT:
        raise source.fault(
            f"the epochs lie up to {movement:.1f} m from the last, so this is a track and not a "
            "mark: process the time spent on each mark as a static solution"
        )
