"""GeoTIFF in PROJ's profile for geodetic grids, through GDAL."""

import re
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
from pyproj.database import query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import CRSError
from rasterio.enums import MaskFlags
from rasterio.windows import Window

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.frames.rules import frame_key
from geoiddb.geodesy.reference import Reference
from geoiddb_etl.formats.grids.contents import GridFile, length_unit
from geoiddb_etl.formats.grids.gdal import open_strictly, plain_gdal
from geoiddb_etl.formats.grids.lattice import MAX_NODES, Layout, row_blocks
from geoiddb_etl.formats.read_options import GridOptions

#: More nodes than this for each byte of a large file is a decompression bomb.
MAX_NODES_PER_BYTE = 1000
_GEOID_TYPE = "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"
_SIGMA_BAND = re.compile("sigma|uncertainty|accuracy|deviation", re.IGNORECASE)
_OTHER_BAND = re.compile("gravity|deflection|velocity|(vertical|itude)_offset", re.IGNORECASE)
_NODATA = -32768.0
_TILE = 256
#: Our metadata items: this, then a field of Reference.
_ITEM = "geoiddb_"


def read(path: Path, options: GridOptions) -> GridFile:
    with open_strictly(path) as tiff:
        _check_contents(tiff)
        crs = _crs(tiff)
        layout = _layout(tiff, path.stat().st_size)
        bands = [_read_band(tiff, band, layout) for band in tiff.indexes]
        return GridFile(
            layout.grid(*bands),
            _reference(tiff.tags(), crs),
            tiff.tags().get("TIFFTAG_IMAGEDESCRIPTION", ""),
            length_unit(tiff.units[0]),
        )


def _check_contents(tiff: Any) -> None:
    if tiff.subdatasets:
        raise BadInput(
            f"it holds {len(tiff.subdatasets)} grids, and a release is one; take out the one "
            "you want, as with `gdal_translate GTIFF_DIR:1:FILE one.tif`"
        )
    names = [name or "unnamed" for name in tiff.descriptions]
    if tiff.tags().get("TYPE", _GEOID_TYPE) != _GEOID_TYPE or _OTHER_BAND.search(names[0]):
        raise BadInput(f"it holds {tiff.tags().get('TYPE', names[0])}, not heights of a geoid")
    if len(names) > 2 or not all(_SIGMA_BAND.search(name) for name in names[1:]):
        raise BadInput(
            f"it has {len(names)} bands ({', '.join(names[:4])}), and only a second one named "
            "sigma is understood; take out the one you want with `gdal_translate -b 1`"
        )
    if len({length_unit(unit) for unit in tiff.units if unit}) > 1:
        raise BadInput(f"its bands are in different units: {', '.join(tiff.units)}")
    if "complex" in tiff.dtypes[0]:
        raise BadInput("it holds complex numbers, not heights of a geoid")


def _crs(tiff: Any) -> pyproj.CRS | None:
    if not tiff.crs:
        return None
    crs = pyproj.CRS(tiff.crs.to_wkt(version="WKT2_2019"))
    greenwich = crs.prime_meridian is None or crs.prime_meridian.longitude == 0
    if not (crs.is_geographic and greenwich and "degree" in crs.axis_info[0].unit_name.lower()):
        raise BadInput(
            f"its nodes are in {crs.name}, not in degrees from Greenwich; "
            "resample it first, as with `gdalwarp -r bilinear -t_srs`"
        )
    return crs


def _layout(tiff: Any, file_size: int) -> Layout:
    """GDAL gives the corner of the first cell under both pixel conventions."""
    affine = tiff.transform
    if affine.is_identity or affine.b or affine.d:
        raise BadInput("it is not georeferenced, or its rows do not run east")
    south = min(affine.f + affine.e / 2, affine.f + affine.e * (tiff.height - 0.5))
    west = affine.c + affine.a / 2
    layout = Layout(west, south, affine.a, abs(affine.e), tiff.height, tiff.width)
    nodes = max(tiff.height * tiff.width, int(np.prod(tiff.block_shapes[0])))
    if nodes > min(max(MAX_NODES_PER_BYTE * file_size, 1 << 22), MAX_NODES):
        raise BadInput(
            f"it claims {nodes:,} nodes in {file_size:,} bytes, over the limit of "
            f"{MAX_NODES_PER_BYTE:,} a byte or {MAX_NODES:,} in all"
        )
    return layout


def _read_band(tiff: Any, band: int, layout: Layout) -> Floats:
    values = layout.empty()
    in_file_order = values[::-1] if tiff.transform.e < 0 else values
    scale, offset = tiff.scales[band - 1], tiff.offsets[band - 1]
    has_mask = MaskFlags.per_dataset in tiff.mask_flag_enums[band - 1]
    for rows in row_blocks(layout.rows, layout.columns):
        window = Window.from_slices(rows, (0, layout.columns))
        raw, block = tiff.read(band, window=window), in_file_order[rows]
        block[:] = raw if (scale, offset) == (1, 0) else raw * np.float64(scale) + offset
        if tiff.nodata is not None:
            block[raw == tiff.nodata] = np.nan
        if has_mask:
            block[tiff.read_masks(band, window=window) == 0] = np.nan
    return values


def _reference(tags: dict[str, str], crs: pyproj.CRS | None) -> Reference:
    if _ITEM + "release" in tags:
        return Reference(**{item.name: tags.get(_ITEM + item.name) for item in fields(Reference)})
    # A plain 2D system only places the nodes. It says nothing of the ellipsoidal heights.
    frame = None
    if crs and not crs.is_compound and (len(crs.axis_info) == 3 or "TYPE" in tags):
        frame = None if crs.name.lower() in ("unknown", "unnamed") else crs.name
    vertical_datum = None
    if code := tags.get("target_crs_epsg_code"):
        try:
            vertical_datum = pyproj.CRS.from_epsg(code).name.removesuffix(" height")
        except CRSError:
            vertical_datum = f"EPSG:{code}"
    return Reference(frame=frame, vertical_datum=vertical_datum)


def write(path: Path, contents: GridFile) -> None:
    grid = contents.grid
    bands = {"geoid_undulation": grid.values}
    if grid.sigma is not None:
        bands["geoid_undulation_uncertainty"] = grid.sigma
    frame = _epsg_code(contents.reference.frame, PJType.GEOGRAPHIC_3D_CRS, PJType.GEOGRAPHIC_2D_CRS)
    left, top = grid.west - grid.lon_step / 2, grid.north + grid.lat_step / 2
    profile = {
        "driver": "GTiff",
        "width": grid.columns,
        "height": grid.rows,
        "count": len(bands),
        "dtype": "float32",
        "nodata": _NODATA,
        "crs": f"EPSG:{frame or 4326}",
        "transform": rasterio.Affine(grid.lon_step, 0, left, 0, -grid.lat_step, top),
        "compress": "deflate",
        "predictor": 3,
        "interleave": "band",
        "tiled": max(grid.rows, grid.columns) > _TILE,
        "geotiff_version": "1.1",
    }
    # Made in memory, because a full disk can pass unreported when GDAL closes a file.
    with plain_gdal(), rasterio.MemoryFile() as memory:
        with memory.open(**profile) as tiff:
            tiff.update_tags(**_tags(contents))
            for band, (description, values) in enumerate(bands.items(), start=1):
                _write_band(tiff, band, description, values)
        path.write_bytes(memory.getbuffer())


def _write_band(tiff: Any, band: int, description: str, values: Floats) -> None:
    tiff.set_band_description(band, description)
    tiff.set_band_unit(band, "metre")
    for first in range(0, tiff.height, _TILE):
        block = np.nan_to_num(values[::-1][first : first + _TILE], nan=_NODATA)
        tiff.write(block.astype(np.float32), band, window=Window(0, first, tiff.width, len(block)))


def _tags(contents: GridFile) -> dict[str, str]:
    tags = {
        "AREA_OR_POINT": "Point",
        "TYPE": _GEOID_TYPE,
        "TIFFTAG_IMAGEDESCRIPTION": contents.title,
        _ITEM + "release": contents.title or "unnamed",
    }
    tags |= {_ITEM + name: value for name, value in asdict(contents.reference).items() if value}
    datum = contents.reference.vertical_datum
    if code := _epsg_code(datum, PJType.VERTICAL_CRS):
        return tags | {"target_crs_epsg_code": code}
    name = (datum or "unknown").replace('"', '""')
    axis = 'CS[vertical,1],AXIS["gravity-related height (H)",up,LENGTHUNIT["metre",1]]'
    return tags | {"target_crs_wkt": f'VERTCRS["{name} height",VDATUM["{name}"],{axis}]'}


def _epsg_code(name: str | None, *types: PJType) -> str | None:
    """The code of the system so named, of the first of `types` that has one."""

    def key(text: str) -> str:
        return frame_key(text).removesuffix("height")

    if not name:
        return None
    for crs_type in types:
        for known in query_crs_info("EPSG", crs_type):
            if key(name) in (key(known.name), f"epsg:{known.code}"):
                return known.code
    return None
