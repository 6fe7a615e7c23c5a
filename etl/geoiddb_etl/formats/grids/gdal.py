"""GDAL, set up to depend on nothing but the file and to pass over no damage in it."""

import io
import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from pathlib import Path
from typing import Any

import rasterio
from pyproj.exceptions import CRSError
from rasterio._err import CPLE_BaseError
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from geoiddb.errors import BadInput
from geoiddb_etl.formats.links import named_in_utf8

#: What GDAL says when it drops a tag or the XML in one, and with it a scale or a nodata value.
_LOST_TAG = re.compile(r"tag ignored|\b[Ll]ine \d+:|Parse error|UnicodeDecodeError")


@contextmanager
def plain_gdal() -> Iterator[None]:
    """With a small cache, and blind to side files, so that one file's hash covers it all."""
    settings = rasterio.Env(
        GDAL_CACHEMAX=64 << 20,
        GDAL_PAM_ENABLED=False,
        GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR",
        GTIFF_POINT_GEO_IGNORE=False,
    )
    with settings, warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        yield


@contextmanager
def open_strictly(path: Path) -> Iterator[Any]:
    """A GeoTIFF to read within the block. Any damage that GDAL meets there is BadInput."""
    try:
        with (
            _complaints() as complaints,
            plain_gdal(),
            named_in_utf8(path) as name,
            rasterio.open(name, driver="GTiff") as tiff,
        ):
            yield tiff
    except (RasterioError, CPLE_BaseError, CRSError, ValueError) as error:
        raise BadInput(f"it is damaged or not a GeoTIFF ({error.__cause__ or error})") from None
    if _LOST_TAG.search(complaints.getvalue()):
        raise BadInput("it is damaged or cut short: some of its tags cannot be read")


@contextmanager
def _complaints() -> Iterator[io.StringIO]:
    """Collect what GDAL says. rasterio logs it, or prints a traceback if it is not UTF-8."""
    text, log = io.StringIO(), logging.getLogger("rasterio._env")
    handler, level = logging.StreamHandler(text), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with redirect_stderr(text):
            yield text
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
