"""`load --dry-run`, the reading options, and the warning about misfits."""

import numpy as np
import pytest

from geoiddb.geodesy.assessment.mixups import misfit_warning

TABLE = "Tên điểm;X;Y;H;h (mm);Ghi chú\n0012;2326169,001;510393,926;-22,5;5500;mới\n"
OPTIONS = ("--crs", "EPSG:9210", "--column", "ellipsoidal_height=H", "--column", "normal_height=h")


def test_a_dry_run_shows_each_column_and_needs_no_database(cli_for, table_file):
    cli = cli_for("postgresql:///none?host=/nonexistent")
    (file,) = cli.json("load", table_file(TABLE), "--dry-run", *OPTIONS)["files"]
    assert file["records"] == {"benchmarks": 1}
    assert file["columns"]["X"].startswith("northing of EPSG:9210")
    assert file["columns"]["h (mm)"] == "normal_height, mm"
    assert file["columns"]["Ghi chú"] == "ignored"
    assert "normal_height, mm" in cli("load", table_file(TABLE), "--dry-run", *OPTIONS).out
    assert "--campaign" in cli.fails("load", table_file(TABLE))
    assert "NAME=HEADING" in cli.fails("load", table_file(TABLE), "--dry-run", "--column", "h")


def test_the_options_reach_the_database(cli, conn, table_file):
    assert "--column" in cli.fails("load", table_file(TABLE), "--campaign", "c")
    cli("load", table_file(TABLE), "--campaign", "c", *OPTIONS)
    rows = conn.execute("SELECT name, lon, lat, normal_height FROM geoid.benchmarks").fetchall()
    assert rows == [("0012", pytest.approx(105.85), pytest.approx(21.03), 5.5)]
    swapped = "name,ellipsoidal_height,normal_height,base_anomaly\nA,5.5,-22.5,-27.99\n"
    assert "swapped" in cli("load", table_file(swapped), "--campaign", "c").err


def heights_of(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, usecols=(3, 4, 5), encoding="utf-8").T


def check_warnings(ellipsoidal, normal, base):
    assert misfit_warning(ellipsoidal, normal, base) is None
    assert "swapped" in misfit_warning(normal, ellipsoidal, base)
    assert "sign reversed" in misfit_warning(ellipsoidal, normal, -base)


def test_misfits_of_the_central_highlands(examples):
    """The anomaly is near zero there, and the heights are on a local ellipsoid."""
    check_warnings(*heights_of(examples / "central_highlands.csv"))


def test_misfits_of_other_countries(shared):
    for name in ("norway", "auvergne", "brazil_parana", "new_mexico"):
        check_warnings(*heights_of(shared / "points" / f"{name}.csv"))


def test_misfits_of_one_swapped_row_of_feet_and_of_blanks():
    normal, base = np.linspace(100, 900, 9), np.linspace(-25, -24, 9)
    ellipsoidal = normal + base + 0.3
    assert "feet" in misfit_warning(ellipsoidal, normal / 0.3048, base)
    assert misfit_warning(ellipsoidal, normal, base * np.nan) is None
    ellipsoidal[4], normal[4] = normal[4], ellipsoidal[4]
    assert "at 1 of 9" in misfit_warning(ellipsoidal, normal, base)
