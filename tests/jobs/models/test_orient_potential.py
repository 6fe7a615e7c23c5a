"""The local W0 that `orient` finds does not depend on the level that its base counts from."""

import numpy as np
import pytest
from pytest import approx

from geoiddb.store import runs
from tests.formats.grids.test_harmonics import PUBLISHED, ZONALS, gfc, summed

pytest.importorskip("pyharm")

HON_DAU = 62_636_847.2911
TERMS = {(n, m): (ZONALS.get(n, 0) * (m == 0), 0) for n in (0, *range(2, 11)) for m in range(n + 1)}
TERMS[2, 2] = (2.44e-6, -1.4e-6)
BOX = ("--bounds", "104,19,108,23")


@pytest.fixture
def orient(cli, tmp_path):
    """Over the release `base`, of marks whose zero is where the whole potential is Hon Dau's."""
    lon, lat = np.random.default_rng(2).uniform([105, 20], [107, 22], (8, 2)).T
    marks = zip(lon, lat, summed(TERMS, lon, lat, potential=HON_DAU), strict=True)
    rows = [f"P{i},{x},{y},{anomaly + 10},10\n" for i, (x, y, anomaly) in enumerate(marks)]
    path = tmp_path / "marks.csv"
    path.write_text("name,lon,lat,ellipsoidal_height,normal_height\n" + "".join(rows))
    cli("load", path, "--campaign", "c")
    return lambda *flags, base="base": cli.json(
        "orient", "--base", base, "--campaign", "c", "--name", "national", *flags
    )


@pytest.fixture
def model(tmp_path):
    (tmp_path / "model.gfc").write_text(gfc(TERMS, max_degree=10))
    return tmp_path / "model.gfc"


def icgem_grid(path, system, term):
    """Without its zero-degree term, a grid is that of a model with the ellipsoid's GM."""
    lon, lat = np.meshgrid(np.arange(104, 108.01, 0.1), np.arange(19, 23.01, 0.1))
    gm = {"wgs84": 3.986004418e14, "grs80": 3.986005e14}[system]
    terms = TERMS if term == "included" else TERMS | {(0, 0): (gm / 3.986004415e14, 0)}
    header = (
        f"functional height_anomaly_ell\nzero_degree_term {term}\nunit meter\ngmrefpot {gm:.11E}\n"
        f"normal_potential {PUBLISHED[system][0]:.12E}\nlatitude_parallels 41\n"
        "longitude_parallels 41\nend_of_head"
    )
    nodes = np.column_stack([each.ravel() for each in (lon, lat, summed(terms, lon, lat, system))])
    np.savetxt(path, nodes, "%.6f", header=header, comments="")
    return path


def import_as_released(cli, monkeypatch, path, *flags):
    """Released versions recorded no potential."""
    finish = runs.finish
    with monkeypatch.context() as patch:
        patch.setattr(
            runs,
            "finish",
            lambda conn, run, found: finish(
                conn, run, {k: found[k] for k in found if k != "potential"}
            ),
        )
        cli("grid", "import", path, "--name", "base", *flags)


def codes(found):
    return {notice["code"] for notice in found["notices"]}


@pytest.mark.parametrize("flags", [(), ("--ellipsoid", "grs80"), ("--potential", 62636853.4)])
def test_over_coefficients(cli, orient, model, flags):
    cli("grid", "import", model, "--name", "base", *BOX, *flags)
    found = orient()
    assert found["w0_local"] == approx(HON_DAU, abs=0.01)
    assert (found["d0"], found["w0_global"]) == (approx(0.890, abs=1e-3), 62_636_856)
    assert orient("--d0", 0.89)["mean_difference"] == approx(0, abs=1e-3)
    other = orient("--w0-global", 62636853.4)
    assert (other["w0_local"], other["d0"]) == approx((HON_DAU, 0.624), abs=0.01)


@pytest.mark.parametrize("term", ["included", "not included"])
def test_over_an_icgem_grid(cli, orient, tmp_path, term):
    cli("grid", "import", icgem_grid(tmp_path / "a.gdf", "grs80", term), "--name", "base")
    assert orient()["w0_local"] == approx(HON_DAU, abs=0.03)


def test_over_an_older_import_of_coefficients_here_and_unpacked(cli, orient, model, monkeypatch):
    import_as_released(cli, monkeypatch, model, *BOX)
    assert cli.json("rebuild", "base")["same"]
    model.unlink()
    assert orient()["w0_local"] == approx(HON_DAU, abs=0.01)
    cli("pack", "base", packed := model.with_suffix(".geoiddb"))
    cli("unpack", packed, "--name", "carried")
    assert orient(base="carried")["w0_local"] == approx(HON_DAU, abs=0.01)


def test_an_older_import_of_a_grid_needs_its_file(cli, orient, tmp_path, monkeypatch):
    path = icgem_grid(tmp_path / "a.gdf", "wgs84", "included")
    import_as_released(cli, monkeypatch, path)
    found = orient()
    assert found["w0_local"] == approx(HON_DAU, abs=0.01)
    assert "base-potential-assumed" not in codes(found)
    path.unlink()
    found = orient("--w0-global", PUBLISHED["wgs84"][0])
    assert (found["w0_base"], found["w0_local"]) == (None, approx(HON_DAU, abs=0.01))
    assert "base-potential-assumed" in codes(found)
