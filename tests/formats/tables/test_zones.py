"""A central meridian in the title, held against --crs."""

import pytest

TABLE = "\nTên điểm,X,Y,Độ cao trắc địa\nA,2326169.001,510393.926,5\n"


@pytest.mark.parametrize(
    "title",
    ["Kinh tuyến trục 105°45'", "KTT: 105 độ 45", "KTT 105.45", "Central meridian 105.75"],
)
def test_the_wrong_zone_draws_a_warning_that_names_the_right_one(read, caplog, title):
    read(title + TABLE, crs="EPSG:9210")
    assert "meridian" not in caplog.text
    read(title + TABLE, crs="EPSG:9209")
    assert "row 1 names a central meridian, that of EPSG:9210" in caplog.text


def test_without_crs_the_zones_of_the_title_are_named(refusal):
    message = refusal("Kinh tuyến trục 105°00'" + TABLE)
    assert "EPSG:3405 (VN-2000 / UTM zone 48N) and of EPSG:5897" in message
