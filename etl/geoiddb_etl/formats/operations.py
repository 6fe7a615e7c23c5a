"""Frames from the names that PROJ knows, and transformations in the forms that PROJ reads."""

import json
from typing import Any

import pyproj

from geoiddb.errors import BadInput
from geoiddb.geodesy.frames.ellipsoid import Ellipsoid
from geoiddb.geodesy.frames.helmert import ARC_SECOND, Helmert
from geoiddb.geodesy.frames.transformation import Frame, Transformation

_METHODS = {
    "coordinate_frame": ("Coordinate Frame rotation (geog3D domain)", 1038),
    "position_vector": ("Position Vector transformation (geog3D domain)", 1037),
}
_ARC_SECONDS = {"type": "AngularUnit", "name": "arc-second", "conversion_factor": ARC_SECOND}
_PPM = {"type": "ScaleUnit", "name": "parts per million", "conversion_factor": 1e-6}
#: EPSG's parameters 8605 to 8611.
_PARAMETERS = (
    *((f"{axis}-axis translation", "metre") for axis in "XYZ"),
    *((f"{axis}-axis rotation", _ARC_SECONDS) for axis in "XYZ"),
    ("Scale difference", _PPM),
)


def describe_frame(name: str | None, crs: str | None, ellipsoid: str | None) -> Frame | None:
    """The frame of a CRS, or one on a named ellipsoid. None where neither is given."""
    if crs is not None and ellipsoid is not None:
        raise BadInput(f"{crs} has its own ellipsoid: give the CRS or {ellipsoid}, not both")
    if ellipsoid is not None:
        return Frame(name, _named_ellipsoid(ellipsoid))
    if crs is None:
        return None
    try:
        geodetic = pyproj.CRS(f"EPSG:{crs}" if crs.isdigit() else crs).geodetic_crs
    except pyproj.exceptions.CRSError:
        geodetic = None
    if geodetic is None or not geodetic.is_geographic:
        raise BadInput(f"{crs!r} is no geographic or projected CRS: give one such as EPSG:4756")
    meridian = geodetic.prime_meridian
    if (meridian and meridian.longitude) or geodetic.axis_info[0].unit_name != "degree":
        raise BadInput(f"{crs} is not in degrees from Greenwich: give its ellipsoid instead")
    srid = geodetic.to_2d().to_epsg(min_confidence=90)
    own_name = None if geodetic.name == "unknown" else geodetic.name
    return Frame(name or own_name, _ellipsoid(None, geodetic), srid)


def _named_ellipsoid(name: str) -> Ellipsoid:
    known = {key.lower(): key for key in pyproj.get_ellps_map()}
    key = known.get(name.lower().replace(" ", ""))
    if key is None:
        raise BadInput(f"unknown ellipsoid {name!r}: use one of {', '.join(known.values())}")
    return _ellipsoid(key, pyproj.CRS(proj="longlat", ellps=key))


def _ellipsoid(name: str | None, crs: pyproj.CRS) -> Ellipsoid:
    shape = crs.ellipsoid
    if shape is None or not shape.inverse_flattening:
        raise BadInput(f"{name or crs.name} is a sphere: give the frame's ellipsoid")
    return Ellipsoid(name or shape.name, shape.semi_major_metre, shape.inverse_flattening)


def proj_helmert(helmert: Helmert) -> str:
    """The PROJ operation on geocentric coordinates."""
    keys = ("x", "y", "z", "rx", "ry", "rz", "s")
    values = " ".join(f"+{k}={v!r}" for k, v in zip(keys, helmert.values.tolist(), strict=True))
    return f"+proj=helmert {values} +convention={helmert.convention}" + " +exact" * helmert.exact


def proj_pipeline(transformation: Transformation) -> str:
    """The PROJ pipeline on longitude and latitude in degrees, and ellipsoidal height."""
    return _pipeline(_steps(transformation))


def _steps(transformation: Transformation) -> list[str]:
    return [
        "+proj=unitconvert +xy_in=deg +xy_out=rad",
        f"+proj=cart {_shape(transformation.source)}",
        proj_helmert(transformation.helmert),
        f"+inv +proj=cart {_shape(transformation.target)}",
        "+proj=unitconvert +xy_in=rad +xy_out=deg",
    ]


def _pipeline(steps: list[str]) -> str:
    return " +step ".join(["+proj=pipeline", *steps])


def _shape(frame: Frame) -> str:
    return f"+a={frame.ellipsoid.semi_major_axis!r} +rf={frame.ellipsoid.inverse_flattening!r}"


def wkt2(transformation: Transformation, name: str) -> str:
    """A COORDINATEOPERATION of WKT2:2019, on latitude, longitude and ellipsoidal height."""
    operation = {
        "type": "Transformation",
        "name": name,
        "source_crs": _crs(transformation.source),
        "target_crs": _crs(transformation.target),
        **_method(transformation),
    }
    return pyproj.Transformer.from_pipeline(json.dumps(operation)).to_wkt(pretty=True)


def _method(transformation: Transformation) -> dict[str, Any]:
    helmert = transformation.helmert
    if helmert.exact:  # The EPSG methods that PROJ has long known mean the small-angle matrix.
        swap = "+proj=axisswap +order=2,1"
        pipeline = _pipeline([swap, *_steps(transformation), swap])
        return {"method": {"name": f"PROJ-based operation method: {pipeline}"}, "parameters": []}
    name, code = _METHODS[helmert.convention]
    parameters = [
        {"name": label, "value": value, "unit": unit, "id": {"authority": "EPSG", "code": 8605 + i}}
        for i, ((label, unit), value) in enumerate(zip(_PARAMETERS, helmert.values, strict=True))
    ]
    method = {"name": name, "id": {"authority": "EPSG", "code": code}}
    return {"method": method, "parameters": parameters}


def _crs(frame: Frame) -> dict[str, Any]:
    if frame.srid is not None:
        return pyproj.CRS.from_epsg(frame.srid).to_3d().to_json_dict()
    crs = pyproj.CRS.from_epsg(4979).to_json_dict()
    ellipsoid = {
        "name": frame.ellipsoid.name,
        "semi_major_axis": frame.ellipsoid.semi_major_axis,
        "inverse_flattening": frame.ellipsoid.inverse_flattening,
    }
    name = frame.name or "unknown"
    return {
        "type": "GeographicCRS",
        "name": name,
        "datum": {"type": "GeodeticReferenceFrame", "name": name, "ellipsoid": ellipsoid},
        "coordinate_system": crs["coordinate_system"],
    }
