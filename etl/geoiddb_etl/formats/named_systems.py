"""What the name or the code of a system says, by PROJ's database: its frame, datum and unit."""

import functools
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geoiddb.geodesy.arrays import Texts
from geoiddb.geodesy.frames.realisations import realisation
from geoiddb.geodesy.frames.rules import is_global
from geoiddb_etl.formats.tables.headings import fold, without_brackets

if TYPE_CHECKING:
    from pyproj import CRS

_CODE = re.compile(r"(?:(?:urn:ogc:def:\w+:)?epsg\W*|srid\W*)?(\d{4,5})(?:\.0)?", re.I)
_CODE_WITHIN = re.compile(r"\bepsg\W*(\d{4,5})\b", re.I)
_FILLER = re.compile(
    r"^(?:he)?(?:docao|caodo)(?:quocgia)?|haiphong|vertical|datum|heights?$|geoid$"
)
_YEAR = re.compile(r"(?:19|20)(\d\d)$")


class System(NamedTuple):
    """What a coordinate system says. None where it says nothing."""

    #: The geodetic datum of its positions.
    datum: str | None = None
    #: The same, if it has ellipsoidal heights.
    frame: str | None = None
    vertical_datum: str | None = None
    #: Metres in the unit of its heights, and in that of its projected coordinates.
    height_unit: float | None = None
    plane_unit: float | None = None
    #: The name of its projected system.
    projected: str | None = None


def described(crs: "CRS") -> System:
    if crs.is_compound:
        return _joined(map(described, crs.sub_crs_list))
    if crs.is_bound and crs.source_crs:
        return described(crs.source_crs)
    ups = [axis.unit_conversion_factor for axis in crs.axis_info if axis.direction == "up"]
    found = System(height_unit=next(iter(ups), None))
    if crs.is_vertical:
        above_geoid = crs.datum and "ellipsoid" not in crs.axis_info[0].name.lower()
        return found._replace(vertical_datum=crs.datum.name if crs.datum and above_geoid else None)
    if (geodetic := crs.geodetic_crs) and geodetic.name != "unknown":
        frame = geodetic.name if len(crs.axis_info) == 3 else None
        found = found._replace(datum=geodetic.name, frame=frame)
    if crs.is_projected:
        unit = crs.axis_info[0].unit_conversion_factor
        found = found._replace(plane_unit=unit, projected=crs.name)
    return found


def _joined(parts: Iterable[System]) -> System:
    return System(*(next(filter(None, values), None) for values in zip(*parts, strict=True)))


@functools.lru_cache(maxsize=4096)
def system_named(text: str) -> System:
    """From a code or name of EPSG or Esri, WKT or a PROJ string. A plus sign may join parts."""
    whole = text.startswith("+proj=") or text.endswith("]")
    if whole and (crs := _crs(text)):
        return described(crs)
    return _joined(_part(part.strip()) for part in text.split("+"))


def _part(text: str) -> System:
    coded = _CODE.fullmatch(text) or _CODE_WITHIN.search(text)
    code = f"EPSG:{coded[1]}" if coded else _codes().get(fold(text))
    if code and (crs := _crs(code)):
        return described(crs)
    if datum := known_datum(text):
        return System(vertical_datum=datum)
    start = re.split(r" / |[,;]| - ", text)[0].strip()
    return System(
        datum=start if is_global(start) else _part(start).datum if start != text else None
    )


def _crs(text: str) -> "CRS | None":
    import pyproj

    try:
        return pyproj.CRS(text)
    except (pyproj.exceptions.CRSError, ValueError):
        return None


@functools.cache
def _codes() -> dict[str, str]:
    """By folded name. Of a geographic system's forms, the one with no height is kept."""
    from pyproj.database import query_crs_info

    esri = query_crs_info("ESRI", allow_deprecated=True)
    epsg = sorted(query_crs_info("EPSG"), key=lambda crs: crs.type.name == "GEOGRAPHIC_2D_CRS")
    codes = {fold(crs.name): f"{crs.auth_name}:{crs.code}" for crs in (*esri, *epsg)}
    return codes | {f"esri{crs.code}": f"ESRI:{crs.code}" for crs in esri}


def known_frame(text: str) -> str | None:
    """The frame that some text names, if it names one that we know."""
    return text if is_global(text) else system_named(text).datum


def frame_named(text: str) -> str:
    """A frame as typed, but by its name where its code was typed."""
    if text.isdecimal() and realisation(f"ITRF{text}"):
        return f"ITRF{text}"
    if re.fullmatch(r"(19|20)\d\d", text):  # A year, though EPSG has codes like it.
        return text
    return (_CODE.fullmatch(text) and system_named(text).datum) or text


def _datum_key(name: str) -> str:
    """
    >>> _datum_key("Hệ độ cao Hòn Dấu 1992"), _datum_key("NAVD 1988 height (ftUS)")
    ('hondau92', 'navd88')
    """
    return _YEAR.sub(r"\1", _FILLER.sub("", fold(name.replace("(ftUS)", "").replace("(ft)", ""))))


@functools.cache
def _datums() -> dict[str, set[str]]:
    """EPSG's vertical datums, by their codes and their names, and those of their systems."""
    from pyproj import CRS
    from pyproj.database import get_codes

    datums: dict[str, set[str]] = {}
    for code in get_codes("EPSG", "VERTICAL_CRS"):
        crs = CRS.from_epsg(code)
        if datum := crs.datum:
            names = {_datum_key(crs.name), _datum_key(datum.name)}
            undated = {re.sub(r"\d\d$", "", name) for name in names}
            own = str(datum.to_json_dict().get("id", {}).get("code"))
            for key in (code, own, *names, *undated):
                datums.setdefault(key, set()).add(datum.name)
    return datums


@functools.lru_cache(maxsize=4096)
def known_datum(text: str) -> str | None:
    """EPSG's name of the one vertical datum that some text can mean, with or without remarks."""
    if coded := _CODE.fullmatch(text) or _CODE_WITHIN.search(text):
        keys = [coded[1]]
    else:
        bare = re.split(r"[,;]| [-–] ", without_brackets(text))[0]
        # A year in a remark may tell two datums apart.
        dated = re.search(r"\b(19|20)\d\d\b", text) and not re.search(r"\d", bare)
        keys = [_datum_key(text), *([] if dated else [_datum_key(bare)])]
    found = next((_datums()[key] for key in keys if key in _datums()), set())
    return min(found) if len(found) == 1 else None


def same_datum(one: str, other: str) -> bool:
    """Whether two names or codes are of one vertical datum.

    >>> same_datum("Hòn Dấu", "EPSG:5727"), same_datum("Hon Dau 1992", "Ha Tien")
    (True, False)
    """
    if fold(one) == fold(other) or _datum_key(one) == _datum_key(other) != "":
        return True
    return known_datum(one) == known_datum(other) is not None


def respelled(datums: Texts, preferred: str | None = None) -> Texts:
    """The labels, with each vertical datum in one spelling: `preferred`, for that one."""
    kept, datums = [preferred] if preferred else [], datums.copy()
    for label in sorted(set(datums) - {None}):
        spelling = next((each for each in kept if same_datum(each, label)), label)
        kept.append(spelling)
        if spelling != label:
            datums[np.equal(datums, label)] = spelling
    return datums
