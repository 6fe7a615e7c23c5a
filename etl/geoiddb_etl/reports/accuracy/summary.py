"""What a reader needs first: how good the release is, and which heights it is for."""

import numpy as np
from scipy.special import bdtr

from geoiddb.geodesy.assessment.accuracy import SAMPLES, Statistics
from geoiddb.geodesy.assessment.dating import Dates
from geoiddb.geodesy.assessment.figures import Assessment
from geoiddb_etl.reports.accuracy.content import AccuracyReport
from geoiddb_etl.reports.maps import latitude_text, longitude_text
from geoiddb_etl.reports.page import Block, Facts, Note, number

_NOT_STATED = "not stated"
_STATES = {
    "draft": "This release is a draft: no height is converted with it until it is published.",
    "withdrawn": "This release has been withdrawn: do not use it for new work.",
}


def subtitle(report: AccuracyReport) -> str:
    parts = [f"{report.state.capitalize()} {report.reference.kind or 'height'} model"]
    if report.found:
        parts.append(f"method: {report.found.method}")
    if report.base_name:
        parts.append(f"base: {report.base_name}")
    return " · ".join(parts)


def verdict(report: AccuracyReport) -> list[Block]:
    blocks: list[Block] = [Facts(_headline(report.found), headline=True)] if report.found else []
    blocks += _sigma_range(report)
    if report.state in _STATES:
        blocks.append(Note(_STATES[report.state], warning=report.state == "withdrawn"))
    blocks += [Note(text, warning=True) for text in [*_doubts(report), *report.warnings]]
    return [*blocks, Facts(_reference(report))]


def origin(report: AccuracyReport) -> list[Block]:
    return [Facts(report.lineage)] if report.lineage else []


def _headline(found: Assessment) -> list[tuple[str, str]]:
    figures = [
        (f"RMS error: {SAMPLES[row.sample].lower()}", _rounded(1000 * row.rms))
        for row in found.statistics
    ]
    if found.pairs is not None:
        figures.append(("Levelling class borne out", found.pairs.supported_class or "none"))
    roles = [point.role for point in found.points]
    others = [f"{roles.count(role):,} {role}" for role in ("check", "rejected") if role in roles]
    return [*figures, ("; ".join(["Benchmarks fitted", *others]), f"{roles.count('fit'):,}")]


def _doubts(report: AccuracyReport) -> list[str]:
    """What the page cannot vouch for."""
    reference, doubts = report.reference, []
    if report.found is None:
        doubts.append(
            "No benchmarks are recorded with this release, so its accuracy is unknown. "
            "To measure it, run assess with this release as its base model."
        )
    if report.grid.sigma is None:
        doubts.append(
            "The release has no sigma: heights converted with it come with no stated error."
        )
    risks = {
        "frame": "the frame of the ellipsoidal heights (frames differ by up to metres)",
        "vertical_datum": "the vertical datum (datums differ by up to metres)",
        "tide_system": "the tide system (systems differ by up to decimetres)",
    }
    if unknown := [risk for name, risk in risks.items() if getattr(reference, name) is None]:
        doubts.append(
            f"Not stated: {'; '.join(unknown)}. "
            "No figure on this page allows for heights in a different one."
        )
    for row in report.found.statistics if report.found else ():
        if _too_few_within_sigma(row):
            doubts.append(
                f"Sigma looks too small. {SAMPLES[row.sample]}: only {row.within_sigma:,} of "
                f"{row.count:,} errors lie within 1.96 sigma, where 95% should."
            )
    return doubts


def _too_few_within_sigma(row: Statistics) -> bool:
    """Whether under 90% are, and an honest sigma would do as badly once in a hundred times."""
    if row.within_sigma is None or row.within_sigma >= 0.9 * row.count:
        return False
    return bool(bdtr(row.within_sigma, row.count, 0.95) < 0.01)


def _sigma_range(report: AccuracyReport) -> list[Note]:
    nodes = report.sigma_millimetres()
    if nodes is None or np.isnan(sigmas := nodes.covered()).all():
        return []
    low, middle, high = (_rounded(value) for value in np.nanquantile(sigmas, [0, 0.5, 1]))
    text = f"Over the coverage, sigma runs from about {low} to {high}, with a median of {middle}."
    if low == high:
        text = f"Sigma is {middle} throughout the coverage."
    return [
        Note(f"The errors above hold where the benchmarks are. {text}" if report.found else text)
    ]


def _rounded(length_mm: float) -> str:
    return f"{number(length_mm, 1 if length_mm < 99.95 else 0)} mm"


def _step(degrees: float) -> str:
    return f"{60 * degrees:.4g}′" if degrees >= 1 / 60 else f"{3600 * degrees:.4g}″"


def _dates(dates: Dates | None) -> list[tuple[str, str]]:
    if dates is None:
        return []
    periods = (("Levelling observed", dates.levelling), ("GNSS observed", dates.gnss))
    return [(label, period.describe(dates.benchmarks, "benchmarks")) for label, period in periods]


def _reference(report: AccuracyReport) -> list[tuple[str, str]]:
    reference, grid, box = report.reference, report.grid, report.grid.bounds
    heights = {"quasigeoid": "normal", "geoid": "orthometric", None: _NOT_STATED}
    longitudes = (
        "all"
        if box.east - box.west > 359.999
        else f"{longitude_text(round(box.west, 3))} to {longitude_text(round(box.east, 3))}"
    )
    latitudes = f"{latitude_text(round(box.south, 3))} to {latitude_text(round(box.north, 3))}"
    facts = [
        ("Expects ellipsoidal heights in", reference.frame or _NOT_STATED),
        ("Gives heights of the kind", heights[reference.kind]),
        ("Vertical datum", reference.vertical_datum or _NOT_STATED),
        ("Tide system", reference.tide_system or _NOT_STATED),
        *_dates(report.dates),
        ("Longitudes", longitudes),
        ("Latitudes", latitudes),
        (
            "Grid",
            f"{grid.columns:,} × {grid.rows:,} nodes, "
            f"{_step(grid.lon_step)} × {_step(grid.lat_step)} apart",
        ),
        ("Coverage", "the whole grid" if report.coverage is None else "the outline on the maps"),
    ]
    if report.coverage is None and (holes := np.count_nonzero(np.isnan(grid.values))):
        facts.append(("Nodes without a value", f"{holes:,}"))
    return facts
