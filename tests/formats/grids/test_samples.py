"""Other programs' files, against the values that their notes, GDAL and PROJ give."""

import numpy as np
import pytest
import rasterio

from geoiddb.geodesy.reference import Reference
from geoiddb_etl.formats.grids import read_grid_file

CHECK_VALUES = {
    "egm2008_vietnam.gtx": [(108, 12, 1.4033), (105.85, 21.03, -28.2292)],
    "egm96_15_downsampled.gtx": [(106, 21, -27.0902), (179.9, 0, 20.8352)],
    "hydroc1.gtx": [(-82.75, 42.5, -0.00133), (-82.75, 42.35, -0.00562)],
    "lv_lgia_lv14.tif": [(24.10014, 56.95014, 20.8140), (26.51, 55.88, 21.8233)],
    "test_vgrid_pixelisarea.tif": [(5, 54, 6), (6, 53, 11)],
    "test_vgrid_uint16_with_scale_offset.tif": [(5, 54, 6), (6, 53, 11)],
    "us_noaa_geoid06_ak_subset_at_antimeridian.tif": [
        (179.99, 54.5, -2.2226),
        (-179.99, 54.5, -2.3488),
    ],
    "g2012bg0.bin": [(144.5, 14.5, 54.1727), (143, 11, 41.1454)],
    "g1999p01.bin": [(-66.5, 18, -41.7488), (-69, 15, -31.7650)],
    "cgg2013ai08_reduced.byn": [(-88.333333, 48.333333, -36.268), (-168.333333, 11.666667, 11.599)],
    "bolivia_north.isg": [(-68.75, -15.275, 46.382), (-70, -16, 47.491)],
    "isg1_example.isg": [(120.375, 40.625, 42.2345), (120.125, 40.125, 61.9999)],
    "isg2_example_edges_dms.isg": [(120, 41, 30.1234), (120, 40, 61.9999)],
    "isg2_example_nodes_deg.isg": [(120.333333, 40.666667, 42.2345), (120, 40, 61.9999)],
    "gravsoft_denmark.gri": [(7, 57.5, 40.4529), (13, 54.5, 36.5205)],
    "OSGM15_Malin_north.gri": [(-11.5, 56, 54.845), (-5, 55.6, 55.128)],
    "egm84-60.pgm": [(0, 0, 18.330), (106, 21, -25.950)],
    "egm96_15_subset.grd": [(12, 56, 36.5966), (8, 54, 39.1942)],
    "EGM2008_simplified.gdf": [(0, 0, 17.6302), (90, 0, -62.8808), (180, 45, -5.9327)],
    "GGM05C_AN01.gdf": [(201, 66.8, 6.1669), (211.25, 63.05, 16.1378)],
    "lv14.ggf": [
        (24.10014, 56.95014, 20.8140),
        (26.51, 55.88, 21.8233),
        (20.90014, 58.10014, np.nan),
    ],
    "SA2010.GGF": [(16, -35, 26.0454), (28, -26, 25.5600), (18.43, -33.93, 30.8097)],
}
KNOWN_TO_GDAL = [
    name for name in CHECK_VALUES if name.endswith(("gtx", "tif", "bin", "grd", "north.isg"))
]


@pytest.mark.parametrize("name", CHECK_VALUES)
def test_check_values(shared, read, name):
    lon, lat, expected = np.transpose(CHECK_VALUES[name])
    np.testing.assert_allclose(read(shared / "grids" / name).sample(lon, lat), expected, 0, 6e-5)


@pytest.mark.parametrize("name", KNOWN_TO_GDAL)
def test_every_node_is_where_gdal_has_it(shared, read, name):
    with rasterio.open(shared / "grids" / name) as peer:
        expected = peer.read(1, masked=True).astype(float) * peer.scales[0] + peer.offsets[0]
        lon, lat = peer.xy(*np.indices(peer.shape).reshape(2, -1))
    ours = read(shared / "grids" / name).sample(lon, lat)
    np.testing.assert_allclose(ours, expected.filled(np.nan).ravel(), 0, 1e-5)


def test_one_model_as_ggf_and_as_geotiff(shared, read):
    ggf, tiff = (read(shared / "grids" / name) for name in ("lv14.ggf", "lv_lgia_lv14.tif"))
    np.testing.assert_array_equal(ggf.values, tiff.values)
    assert np.isnan(ggf.values).sum() == 12_526


@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("lv_lgia_lv14.tif", Reference("LKS-92", "Latvia 2000")),
        ("isg2_example_nodes_deg.isg", Reference("ITRF2014", None, "mean-tide", "geoid")),
        ("GGM05C_AN01.gdf", Reference("WGS 84", None, "zero-tide", "quasigeoid")),
        ("cgg2013ai08_reduced.byn", Reference(vertical_datum="CGVD2013")),
        ("test_vgrid_pixelisarea.tif", Reference()),
    ],
)
def test_what_a_file_says_of_itself(shared, name, reference):
    assert read_grid_file(shared / "grids" / name).reference == reference


def test_gravity_anomalies_are_refused(shared, refusal):
    assert "gravity_anomaly_sa" in refusal(shared / "grids" / "GGM05C_gravityanomaly.gdf")


@pytest.mark.parametrize(
    ("lon", "lat", "anomaly"),
    [
        (255, 39, -15.9621),
        (-105, 39, -15.9621),
        (179.9, 10, 12.7772),
        (180, 10, 12.6841),
        (0, 90, 13.6062),
        (0, -90, -29.5338),
    ],
)
def test_egm96(egm96, read, lon, lat, anomaly):
    assert read(egm96).sample(lon, lat) == pytest.approx(anomaly, abs=6e-5)


def test_the_low_south_of_india_is_not_nodata(egm96, read, caplog):
    grid = read(egm96)
    assert not np.isnan(grid.values).any()
    assert grid.sample(78.75, 4.75) < -106
    assert not caplog.records
