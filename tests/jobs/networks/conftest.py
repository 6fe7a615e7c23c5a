import pytest

from tests.geodesy.networks.simulation import write_table


@pytest.fixture
def load(cli, tmp_path):
    """`load(campaign, "heading heading", rows)`: write a table and load it."""

    def load_table(campaign, headings, rows, *options, file=None):
        path = tmp_path / (file or f"{campaign}-{len(list(tmp_path.iterdir()))}.csv")
        path.parent.mkdir(exist_ok=True)
        return cli("load", write_table(path, rows, headings), "--campaign", campaign, *options)

    return load_table


@pytest.fixture
def triangle(load):
    """Campaign `net`: A fixed at 10, and a loop that closes by 3 mm. B is 11.001, C 13.002."""
    load(
        "net",
        "name role normal_height",
        [("A", "fixed", 10), ("B", "free", 99), ("C", "free", None)],
    )
    sections = [("A", "B", 1.002, 0.001), ("B", "C", 2.002, 0.001), ("C", "A", -3.001, 0.001)]
    load("net", "from to height_difference sigma", sections, file="sections.csv")
    return sections


@pytest.fixture
def plane_release(cli, tmp_path):
    """The release `plane`, with an anomaly of 2·(lon − 105) + 3·(lat − 21) − 28, in ITRF2014."""
    rows = [
        [2 * (lon - 105) + 3 * (lat - 21) - 28 for lon in (104, 105, 106)] for lat in (22, 21, 20)
    ]
    path = tmp_path / "plane.gri"
    path.write_text("20 22 104 106 1 1\n" + "\n".join(" ".join(map(str, row)) for row in rows))
    cli("grid", "import", path, "--name", "plane", "--frame", "ITRF2014")
    cli("publish", "plane")
    return lambda lon, lat: 2 * (lon - 105) + 3 * (lat - 21) - 28
