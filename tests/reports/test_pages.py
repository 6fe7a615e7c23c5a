import base64
import io
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imread

from geoiddb.geodesy.assessment.accuracy import Line, Pairs, Statistics
from geoiddb.geodesy.assessment.figures import Assessment, CovarianceFit, MethodScore, Point
from geoiddb.geodesy.assessment.planning import Site
from geoiddb.geodesy.assessment.prior_factors import VarianceComponents
from geoiddb.geodesy.grid import Bounds, Grid
from geoiddb.geodesy.reference import Reference
from geoiddb.geodesy.surfaces.base import Parameter
from geoiddb_etl.reports import accuracy, change_page
from geoiddb_etl.reports.accuracy import summary
from geoiddb_etl.reports.maps import Map, Nodes, bounds_around, longitude_text
from geoiddb_etl.reports.page import Table, millimetres, number, picture, share

pytestmark = pytest.mark.filterwarnings("error")
AWKWARD = "<script>alert(1)</script> $\\frac{$ & Hòn Dấu 水"
KNOWN = Reference("VN-2000", "Hòn Dấu 1992", "zero-tide", "quasigeoid")


class Page(HTMLParser):
    """What a browser would make of a page."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.pieces, self.rows = [], [], [], []
        self.feed(html)
        self.text = " ".join(self.pieces)
        self.pictures = [link for link in self.links if link.startswith("data:image/png")]

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]
        if tag == "tr":
            self.rows.append([])

    def handle_data(self, data):
        if data.strip():
            self.pieces.append(data.strip())
            if self.lasttag in ("td", "th"):
                self.rows[-1].append(data.strip())


def check_points(count, rms, double_observation, limit, within, within_sigma=None):
    return Statistics("check", count, rms, 0, rms, double_observation, limit, within, within_sigma)


def with_found(report, **figures):
    return replace(report, found=replace(report.found, **figures))


def small_grid(west=100.0):
    values = np.add.outer(10 * np.arange(3.0), np.arange(3.0))
    return Grid(west, 10, 1, 1, values, 0.02 + values / 1000)


def full_report():
    """Across the antimeridian, with awkward text wherever a user can put any."""
    grid = small_grid(179.0)
    points = [
        Point("0012", "fit", 179.5, 10.5, 1.0, 0.03, 0.02, 0, residual_base=0.01),
        Point(AWKWARD, "fit", -179.5, 10.6, 1.1, -0.04, 0.04, 0, residual_base=-0.01),
        Point("C", "check", 179.8, 11.5, 1.2, 0.01, np.nan, 0),
        Point("D", "rejected", -179.2, 11.4, 2.0, -0.8, 0.05, 0, "16 sigma from its neighbours"),
    ]
    lines = [Line("0012", "C", 4000, 0.02), Line("C", AWKWARD, 25_000, -0.1)]
    along = np.array([0.0, 10, 20])
    curves = 1000 * along, 1 / (1 + along), 1 / (2 + along)
    found = Assessment(
        method="plane",
        description="a plane",
        parameters=[],
        named_parameters=[
            Parameter("x0", -473.3944, 12.345, "m"),
            Parameter("W0", 62636847.2911, unit=""),
        ],
        variance_factor=None,
        assumed_sigmas={},
        degrees_of_freedom=1,
        before_rms=1,
        loo_rms=0.125,
        blocked_rms=None,
        check_rms=0.0878,
        statistics=[check_points(164, 0.0878, 0.0621, 0.1756, 160)],
        methods=[MethodScore("plane", weight=1, loo_rms=0.125), MethodScore("idw", loo_rms=0.7)],
        variance_components=VarianceComponents([], False, "None can be estimated."),
        covariance=CovarianceFit("plane", "markov", 10_000, 1, 0.1, *curves),
        pairs=Pairs(lines, 0.0112, "mountain", {"IV": 0.025, "III": 0.012}, {}, "IV"),
        next_sites=[Site(180.5, 11.0, 0.05, 0.04)],
        notes=[],
        points=points,
    )
    return accuracy.AccuracyReport(
        release=f"{AWKWARD}@1",
        state="published",
        reference=KNOWN,
        grid=grid,
        coverage=np.array([[179.1, 10.1], [180.9, 10.1], [180.9, 11.9], [179.1, 11.9]]),
        base=replace(grid, west=-181, values=grid.values - 1),
        base_name=AWKWARD,
        lineage=[("Campaign", AWKWARD)],
        found=found,
    )


@pytest.fixture(scope="module")
def page():
    return Page(accuracy.render(full_report()))


def test_the_page_asks_for_nothing_from_outside(page):
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert "url(" not in page.text
    assert "@import" not in page.text


def test_users_text_stays_text(page):
    assert "script" not in page.tags
    assert f"Accuracy of {AWKWARD}@1" in page.text


def test_every_plot_is_there_and_not_blank(page):
    assert len(page.pictures) == 11
    for link in page.pictures:
        assert imread(io.BytesIO(base64.b64decode(link.partition(",")[2])))[..., :3].std() > 0.05


@pytest.mark.parametrize(
    "row",
    [
        ["RMS, √(Σd²/n)", "87.8"],
        ["Accuracy by double observation, m = √(Σd²/2n)", "62.1"],
        ["Errors within that limit", "160 of 164 (97%)"],
        ["D", "−800.0", "16 sigma from its neighbours"],
        ["III", "12", "1 of 2 (50%)"],
        ["C", AWKWARD, "25.000", "−100.0", "20.0", "IV"],
        ["plane", "125.0", "100%"],
        ["x0", "−473.3944", "12.3", "m"],
        ["W0", "62636847.291", "–"],
        ["1", "−179.5000", "11.0000", "50.0", "40.0"],
        ["0012", "fit", "179.50000", "10.50000", "1.0000", "+30.0", "20.0", "+1.50", "+10.0"],
    ],
)
def test_figures_reach_the_tables_in_their_units(page, row):
    assert row in page.rows


def test_the_summary(page):
    assert "Benchmarks fitted; 1 check; 1 rejected 2" in page.text
    assert "sigma runs from about 20.0 mm to 42.0 mm" in page.text
    assert "Not stated" not in page.text


@pytest.mark.parametrize(
    ("within", "count", "doubted"),
    [(2, 7, True), (6, 7, False), (2065, 2210, False), (170, 200, True)],
)
def test_a_sigma_that_the_errors_belie_is_called_too_small(within, count, doubted):
    row = check_points(count, 0.1, 0.07, 0.2, count, within_sigma=within)
    blocks = summary.verdict(with_found(full_report(), statistics=[row]))
    assert any("Sigma looks too small" in getattr(block, "text", "") for block in blocks) == doubted


def test_an_imported_grid_claims_no_accuracy_and_says_what_is_unknown():
    grid = replace(small_grid(), sigma=None)
    report = accuracy.AccuracyReport("egm@1", "withdrawn", Reference(frame="WGS 84"), grid)
    page = Page(accuracy.render(report))
    assert "accuracy is unknown" in page.text
    assert "Not stated: the vertical datum" in page.text
    assert "; the tide system" in page.text
    assert "withdrawn: do not use" in page.text
    assert "RMS" not in page.text
    assert len(page.pictures) == 2


def test_a_report_with_no_values_errors_or_class():
    report = full_report()
    report = with_found(
        replace(
            report,
            grid=replace(report.grid, values=np.full((3, 3), np.nan), sigma=None),
            base=None,
        ),
        next_sites=(),
        points=[replace(point, error=np.nan, sigma=np.nan) for point in report.found.points],
        pairs=replace(report.found.pairs, supported_class=None),
    )
    text = Page(accuracy.render(report)).text
    assert "bear out no class" in text
    assert "nan" not in text.split()


def test_the_change_page():
    tables = [Table(["Benchmark"], [[AWKWARD]], "Moved"), Table(["Setting"], [], "Settings")]
    report = change_page.ChangeReport("a@1", "a@2", small_grid(), tables, ["The frames differ."])
    page = Page(change_page.render(report))
    assert (len(page.pictures), page.rows) == (2, [["Benchmark"], [AWKWARD]])
    assert "a@2 minus a@1" in page.text
    assert "The frames differ." in page.text


def test_numbers():
    assert [number(-0.0001), number(np.nan), millimetres(-0.01234)] == ["0.000", "–", "−12.3"]
    assert share(999, 1000) == "999 of 1,000 (99%)"


def test_bounds_take_the_short_way_round():
    box = bounds_around([179, -179], [10, 11])
    assert 178 < box.west < 179 < 181 < box.east < 182
    assert [longitude_text(lon) for lon in (179.5, 180, 181)] == ["179.5°E", "180°", "179°W"]


def test_the_labels_of_neighbours_do_not_overlap():
    chart = Map(Bounds(100, 10, 102, 12), "")
    chart.labels([101, 101.05, 101.1], [11, 11, 11], ["CH10", "CH06", "CH07"])
    FigureCanvasAgg(chart.figure).draw()
    boxes = [text.get_window_extent() for text in chart.axes.texts]
    assert [box.count_overlaps(boxes) for box in boxes] == [1, 1, 1]


def test_a_map_is_true_to_shape():
    chart = Map(Bounds(0, 59, 4, 61), "")
    FigureCanvasAgg(chart.figure).draw()
    box = chart.axes.get_window_extent()
    assert box.width == pytest.approx(box.height, rel=1e-3)


def test_a_map_has_north_up_and_is_blank_outside_the_coverage():
    chart = Map(Bounds(179, 10, 181, 12), "")
    triangle = np.array([[-181.0, 10], [-179, 10], [-179, 12]])
    chart.contours(Nodes.of(small_grid(-181.0), triangle), "m", colours="gray")
    canvas = FigureCanvasAgg(chart.figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, 0]
    places = chart.axes.transData.transform([(180.8, 10.2), (180.8, 11.5), (179.3, 10.8)])
    south, north, outside = (pixels[int(y), int(x)] for x, y in places)
    assert south < 100 < north < outside == 255


def test_vietnamese_names_are_drawn_with_their_accents():
    def drawn(name):
        chart = Map(Bounds(100, 10, 102, 12), "")
        chart.labels([101], [11], [name])
        chart.figure.savefig(io.BytesIO(), dpi=30)  # a missing glyph would warn
        return picture(chart.figure, "").png_base64

    assert drawn("Hòn Dấu, Đắk Lắk ữỹệ") != drawn("Hòn Dầu, Đắk Lắk ữỹệ")
