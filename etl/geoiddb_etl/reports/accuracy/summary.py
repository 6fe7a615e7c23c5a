"""What a reader needs first: how good the release is, and which heights it is for."""

import numpy as np

from geoiddb.wording import counted, listed
from geoiddb_etl.reports.accuracy.content import AccuracyReport
from geoiddb_etl.reports.maps import latitude_text, longitude_text
from geoiddb_etl.reports.page import Block, Facts, Note, millimetres

_NOT_STATED = "not stated"
_STATES = {
    "draft": "This release is a draft: no height is converted with it until it is published.",
    "withdrawn": "This release has been withdrawn: do not use it for new work.",
}


def subtitle(report: AccuracyReport) -> str:
    parts = [f"{report.state.capitalize()} {report.reference.kind or 'height'} model"]
    if report.method:
        parts.append(f"method: {report.method}")
    if report.base_name:
        parts.append(f"base: {report.base_name}")
    return " · ".join(parts)


def verdict(report: AccuracyReport) -> list[Block]:
    blocks: list[Block] = []
    if headline := _headline(report):
        blocks.append(Facts(headline, headline=True))
    if report.state in _STATES:
        blocks.append(Note(_STATES[report.state], warning=report.state == "withdrawn"))
    blocks += [Note(text, warning=True) for text in [*_doubts(report), *report.warnings]]
    return [*blocks, Facts(_reference(report))]


def origin(report: AccuracyReport) -> list[Block]:
    return [Facts(report.lineage)] if report.lineage else []


def _headline(report: AccuracyReport) -> list[tuple[str, str]]:
    figures = [
        (f"RMS error: {row.label[:1].lower()}{row.label[1:]}", f"{millimetres(row.rms)} mm")
        for row in report.statistics
    ]
    if report.pairs is not None:
        figures.append(("Levelling class borne out", report.pairs.supported_class or "none"))
    if report.points is not None:
        roles = list(report.points.role)
        others = [
            f"{roles.count(role):,} {role}" for role in ("check", "rejected") if role in roles
        ]
        label = "Benchmarks fitted" + (f" ({', '.join(others)} besides)" if others else "")
        figures.append((label, f"{roles.count('fit'):,}"))
    return figures


def _doubts(report: AccuracyReport) -> list[str]:
    """What the page cannot vouch for."""
    reference, doubts = report.reference, []
    if report.points is None:
        doubts.append(
            "No benchmark has tested this release, so its accuracy here is unknown. "
            "To measure it, run geoiddb assess with this release as --base."
        )
    unknown = [
        risk
        for value, risk in (
            (
                reference.frame,
                "the frame of the ellipsoidal heights (frames differ by up to metres)",
            ),
            (reference.vertical_datum, "the vertical datum (datums differ by up to metres)"),
            (reference.tide_system, "the tide system (systems differ by up to decimetres)"),
        )
        if value is None
    ]
    if unknown:
        doubts.append(
            f"Not stated: {'; '.join(unknown)}. "
            "No figure on this page allows for heights in a different one."
        )
    if report.points is not None:
        rejected = report.points.name[report.points.role == "rejected"]
        if len(rejected):
            doubts.append(
                f"The figures leave out {counted(len(rejected), 'rejected benchmark')}: "
                f"{listed(rejected, 8)}."
            )
    return doubts


def _reference(report: AccuracyReport) -> list[tuple[str, str]]:
    reference, grid, box = report.reference, report.grid, report.grid.bounds
    heights = {"quasigeoid": "normal", "geoid": "orthometric", None: _NOT_STATED}
    longitudes = (
        "all longitudes"
        if box.east - box.west > 359.999
        else f"{longitude_text(round(box.west, 3))} to {longitude_text(round(box.east, 3))}"
    )
    latitudes = f"{latitude_text(round(box.south, 3))} to {latitude_text(round(box.north, 3))}"
    facts = [
        ("Expects ellipsoidal heights in", reference.frame or _NOT_STATED),
        ("Gives heights of the kind", heights[reference.kind]),
        ("Vertical datum", reference.vertical_datum or _NOT_STATED),
        ("Tide system", reference.tide_system or _NOT_STATED),
        ("Extent", f"{longitudes}, {latitudes}"),
        (
            "Grid",
            f"{grid.columns:,} × {grid.rows:,} nodes, "
            f"{60 * grid.lon_step:.4g}′ × {60 * grid.lat_step:.4g}′ apart",
        ),
        ("Coverage", "the whole grid" if report.coverage is None else "the outline on the maps"),
        ("Sigma", "none" if grid.sigma is None else "at every node"),
    ]
    if holes := np.count_nonzero(np.isnan(grid.values)):
        facts.append(("Nodes without a value", f"{holes:,}"))
    return facts
