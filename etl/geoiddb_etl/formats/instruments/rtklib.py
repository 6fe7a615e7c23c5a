"""Position files (.pos) of RTKLIB, as one solution of the mark that the antenna stood on."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from itertools import takewhile

import numpy as np

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.frames.ellipsoid import WGS84, east_north_up
from geoiddb_etl.formats.instruments import gnss_positions, occupation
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
#: The places of these in their matrix, and half the last digit of their roots in metres.
_ELEMENTS, _ROUNDING = ([0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]), 5e-5


@dataclass(frozen=True)
class _Epoch:
    quality: str
    record: dict[str, float]
    #: Variances and covariances are written as roots that keep their sign.
    roots: list[float]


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
    row, last = next((row, epoch) for row, epoch in reversed(epochs) if epoch.quality == quality)
    every = [epoch for _, epoch in epochs]
    # Static-Start is static only until its first fix.
    if not re.search(r"pos mode +: (ppp.)?static\s*$", header, re.IGNORECASE | re.MULTILINE):
        _require_standstill(source, _of_quality(every, quality).places)
        sentence = "the solution is not static, so it is only as good as its last epoch"
        source.warn("solution-not-static", sentence)
    if quality == "float":
        sentence = "no epoch is fixed: the float solution may be far worse than its sigma"
        source.warn("solution-not-fixed", sentence)
    if not _ANTENNA_HEIGHT.search(header):
        sentence = "no antenna height is stated: the position may be the antenna's, not the mark's"
        source.warn("no-antenna-height", sentence)
    source.understood["position"] = f"the last {quality} epoch"
    record, covariance = last.record, _covariance(source, row, last)
    if found := _scatter(every, quality):
        record, covariance = _at_median(source, last, covariance, found, len(every))
    if covariance.any():
        record |= dict(zip(_covariance_names(record), covariance[_ELEMENTS].tolist(), strict=True))
    else:
        source.warn("no-covariance", "the standard deviations are zero, so the position has none")
    return [source.records(SOLUTIONS, [(row, {"name": source.name_from_file(), **record})])]


def _covariance_names(record: dict[str, float]) -> tuple[str, ...]:
    return _GEOCENTRIC_COVARIANCE if "x" in record else _GEODETIC_COVARIANCE


def _covariance(source: Source, row: int, epoch: _Epoch) -> Floats:
    roots = np.zeros((3, 3))
    roots[_ELEMENTS] = roots.T[_ELEMENTS] = epoch.roots
    found = occupation.covariance_within(roots, _ROUNDING) if roots.any() else roots
    if found is None:
        raise source.fault("the covariance is not positive definite, even within its rounding", row)
    return found


def _of_quality(epochs: list[_Epoch], quality: str) -> occupation.Epochs:
    kept = [epoch for epoch in epochs if epoch.quality == quality]
    names = ("x", "y", "z") if "x" in epochs[0].record else ("lon", "lat", "ellipsoidal_height")
    places = np.array([[epoch.record[name] for name in names] for epoch in kept]).reshape(-1, 3)
    sigmas = np.array([math.hypot(*epoch.roots[:3]) for epoch in kept])
    return occupation.Epochs(WGS84.to_geocentric(*places.T) if "lon" in names else places, sigmas)


def _scatter(epochs: list[_Epoch], quality: str) -> occupation.Scatter | None:
    """The first epoch is where the filter starts, and is judged only if it is to be used."""
    if any(epoch.quality == quality for epoch in epochs[1:]):
        epochs = epochs[1:]
    best = _of_quality(epochs, quality)
    if quality != "fixed":
        return occupation.scatter(best.converged(), occupation.STEADY_FLOAT)
    later = takewhile(lambda epoch: epoch.quality != quality, reversed(epochs))
    lost = sum(epoch.quality == "float" for epoch in later)
    return occupation.scatter(best, occupation.STEADY_FIX, _of_quality(epochs, "float"), lost)


def _at_median(
    source: Source, last: _Epoch, covariance: Floats, found: occupation.Scatter, epochs: int
) -> tuple[dict[str, float], Floats]:
    lon, lat, height = (float(each) for each in WGS84.to_geodetic(found.median))
    east, north, up = east_north_up(lon, lat)
    if "x" in last.record:
        place, axes = dict(zip("xyz", found.median.tolist(), strict=True)), np.eye(3)
    else:
        place = {"lon": lon, "lat": lat, "ellipsoidal_height": height}
        axes = np.array([north, east, up])
    rises = found.offsets @ up
    source.understood["position"] = "the median of an unsteady run"
    source.warn(
        "solution-unsteady",
        "the run is unsteady: {count} {quality} epochs, of {epochs} in all, span {span:mm.0f} mm "
        "in height and lie up to {farthest:mm.0f} mm from the median. That is used in place of the "
        "last, with their scatter in its sigma; better process or observe the mark again",
        count=len(rises),
        quality=last.quality,
        epochs=epochs,
        span=np.ptp(rises),
        farthest=np.linalg.norm(found.offsets, axis=1).max(),
    )
    least = _ROUNDING**2 * np.eye(3)
    return last.record | place, covariance + least + axes @ found.covariance @ axes.T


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
    roots = [
        number(fields[width + 4 + at], "standard deviation", 0 if at < 3 else -1e9)
        for at in range(6)
    ]
    record["epoch"] = gnss_positions.decimal_year(_time(*fields[:2]))
    return _Epoch(quality, record, roots)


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


def _require_standstill(source: Source, places: Floats) -> None:
    # A few wrong fixes are no movement.
    movement = np.quantile(np.linalg.norm(places - places[-1], axis=1), 0.9)
    if movement > MOST_MOVEMENT:
        raise source.fault(
            f"the epochs lie up to {movement:.1f} m from the last, so this is a track and not a "
            "mark: process the time spent on each mark as a static solution"
        )
