"""The report of a network adjustment."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.networks.adjustment import CRITICAL_VALUE
from geoiddb.geodesy.networks.adjustment_summary import Summary
from geoiddb.wording import counted, listed
from geoiddb_etl.reports.network_maps import Rows, network_pictures, residual_histogram
from geoiddb_etl.reports.page import BLANK, Block, Facts, Note, Section, Table, number, render_page

_TITLES = {
    "levelling": "Levelling adjustment",
    "gnss": "GNSS adjustment",
    "differences": "Adjustment of differences",
}
_TERMS = Note(
    "A residual is adjusted minus observed. Redundancy is the share of an error that shows in it. "
    "The test finds a detectable blunder four times in five."
)
#: A table shows at most this many rows, the worst first; the views hold them all.
MOST_ROWS = 2000


class Cells:
    """The cells of chosen rows. A table too long to show keeps those highest in `badness`."""

    def __init__(self, rows: Rows, badness: Floats, *, ranked: bool = False) -> None:
        self._rows, self._total = rows, len(badness)
        worst = np.argsort(-np.nan_to_num(badness), kind="stable")[:MOST_ROWS]
        self._chosen = worst if ranked else np.sort(worst)

    def __getitem__(self, name: str) -> list[Any]:
        return self._rows[name][self._chosen].tolist()

    def text(self, name: str) -> list[str]:
        return [cell or "" for cell in self[name]]

    def numbers(self, name: str, digits: int, factor: float = 1) -> list[str]:
        return [number(cell * factor, digits) for cell in self[name]]

    def mm(self, name: str, digits: int = 1) -> list[str]:
        return self.numbers(name, digits, 1000)

    def caption(self, text: str, view: str) -> str:
        if self._total <= MOST_ROWS:
            return text
        return f"{text} Only the worst of the {self._total:,} in {view}."


def render(
    stamp: str,
    summary: Summary,
    files: list[str],
    marks: Rows,
    observations: Rows,
    closures: Rows,
    dates: Sequence[tuple[str, str]] = (),
) -> str:
    title = f"{_TITLES[summary.network]}: {listed(summary.campaigns)}"
    facts = _facts(
        summary, files, dates, corrected=bool(np.isfinite(observations["normal_correction"]).any())
    )
    sections = [
        Section("Summary", [_headline(summary, marks), *_notes(summary, observations), facts]),
        Section("Map", network_pictures(marks, observations)),
        Section("Closures", _closures(closures)),
        Section(
            "Observations", [*_tests(summary, observations), _TERMS, _observations(observations)]
        ),
        Section("Marks", [_marks(marks)]),
    ]
    return render_page(title, stamp, sections)


def _headline(summary: Summary, marks: Rows) -> Facts:
    factor, largest = summary.variance_factor, np.fmax.reduce(marks["sigma"])
    pairs = [
        ("marks", f"{len(marks['name']):,}"),
        ("observations", f"{summary.observations:,}"),
        ("degrees of freedom", f"{summary.degrees_of_freedom:,}"),
        ("variance factor", BLANK if factor is None else f"{factor:.3g}"),
        ("largest sigma", f"{number(1000 * largest, 1)} mm"),
    ]
    return Facts(pairs, headline=True)


def _notes(summary: Summary, observations: Rows) -> list[Note]:
    test, factor = summary.global_test, summary.variance_factor
    if test is None or factor is None:
        return [Note("There is no redundancy: nothing is checked, and sigmas are a priori.", True)]
    bounds = f"the variance factor should lie from {test.lower:.3g} to {test.upper:.3g}"
    if test.passed:
        notes = [Note(f"The global test passes at 95 %: {bounds}.")]
    elif factor < test.lower:
        notes = [Note(f"The observations are better than their sigmas say: {bounds}.")]
    else:
        notes = [Note(f"The global test fails: {bounds}. Look for blunders or poor sigmas.", True)]
    unchecked = int((observations["redundancy"] == 0).sum())
    for count, text in (
        (summary.closures_exceeded, "Closures over their limit"),
        (summary.suspects, f"Standardised residuals over {CRITICAL_VALUE:.2f}"),
        (len(summary.rejected), "Observations rejected by snooping"),
        (unchecked, "Observations that nothing checks"),
    ):
        if count:
            notes.append(Note(f"{text}: {count:,}.", warning=True))
    for rejection in [r for r in summary.rejected if r.in_series_with][:10]:
        others = listed(rejection.in_series_with, 6)
        text = f"The blunder of {rejection.from_} to {rejection.to} may as well be in {others}."
        notes.append(Note(text, warning=True))
    return notes


def _facts(
    summary: Summary, files: list[str], dates: Sequence[tuple[str, str]], corrected: bool
) -> Facts:
    datum = summary.datum
    counts = {"fixed": datum.fixed, "weighted": datum.weighted, "datum": datum.datum}
    held = [counted(count, f"{role} mark") for role, count in counts.items() if count]
    correction = "applied" if corrected else "not applied"
    pairs = {
        "Datum": ", ".join(held) + (f", in {datum.parts} parts" if datum.parts > 1 else ""),
        "Vertical datum": summary.vertical_datum,
        "Frame": summary.frame,
        "Epoch": None if summary.epoch is None else f"{summary.epoch:.2f}",
        "Tide system": summary.tide_system,
        "Base model": summary.base,
        "Normal-height correction": summary.network == "levelling" and correction,
        "Marks with no observation": listed(summary.unobserved, 100),
        **dict(dates),
        "Files": listed(files, 40),
    }
    return Facts([(label, text) for label, text in pairs.items() if text])


def _closures(closures: Rows) -> list[Block]:
    if not len(closures["kind"]):
        return []
    size = np.abs(closures["misclosure"])
    judged = closures["tolerance"] > 0
    cells = Cells(closures, size / np.where(judged, closures["tolerance"], 1), ranked=True)
    columns = {
        "Check": [
            {"section": "forward and back", "run": "forward and back, line"}.get(k, k)
            for k in cells["kind"]
        ],
        "Route": cells.text("route"),
        "km": cells.numbers("length_km", 2),
        "Misclosure mm": cells.mm("misclosure", 2),
        "Limit mm": cells.mm("tolerance", 2),
    }
    caption = cells.caption("Closures before adjustment, worst first.", "geoid.closures")
    table = Table.of_columns(columns, caption, left=["Route"], marked=cells["exceeded"])
    unjudged = int(np.isnan(closures["tolerance"]).sum())
    text = f"Closures that are not judged, for want of a limit: {unjudged:,}."
    return [Note(text, warning=True), table] if unjudged else [table]


def _tests(summary: Summary, observations: Rows) -> list[Block]:
    standardised = observations["standardised_residual"]
    if not np.isfinite(standardised).any():
        return []
    groups = [row for row in summary.variance_components if row.group != "none"]
    columns = {
        "Group": [f"{row.by} {row.group}" for row in groups],
        "Observations": [f"{row.observations:,}" for row in groups],
        "Redundancy": [number(row.redundancy, 1) for row in groups],
        "Variance factor": [number(row.variance_factor, 3) for row in groups],
        "Applied": ["yes" if row.applied else "" for row in groups],
    }
    return [
        residual_histogram(standardised[np.isfinite(standardised)], CRITICAL_VALUE),
        Table.of_columns(columns, "Variance components.", half=True),
    ]


def _observations(rows: Rows) -> Table:
    badness = np.where(rows["rejected"], np.inf, np.abs(rows["standardised_residual"]))
    cells = Cells(rows, badness, ranked=True)
    verdicts = [
        "rejected" if rejected else "suspect" if suspect else ""
        for rejected, suspect in zip(cells["rejected"], cells["suspect"], strict=True)
    ]
    columns = {
        "From": [name or "(given)" for name in cells["from"]],
        "To": cells.text("to"),
        "Axis": cells.text("axis"),
        "Row": cells.numbers("source_row", 0),
        "Observed m": cells.numbers("observed", 5),
        "Correction mm": cells.mm("normal_correction", 2),
        "Sigma mm": cells.mm("sigma", 2),
        "Residual mm": cells.mm("residual", 2),
        "Redundancy": cells.numbers("redundancy", 3),
        "Standardised": cells.numbers("standardised_residual", 2),
        "Detectable mm": cells.mm("detectable_blunder"),
        "Verdict": verdicts,
    }
    caption = cells.caption("Residuals, worst first.", "geoid.adjusted_observations")
    return Table.of_columns(columns, caption, left=["To"], marked=[bool(v) for v in verdicts])


def _marks(marks: Rows) -> Table:
    cells = Cells(marks, marks["sigma"])
    columns = {
        "Mark": cells.text("name"),
        "Role": cells.text("role"),
        **{f"{axis.upper()} m": cells.numbers(axis, 4) for axis in "xyz"},
        **{f"σ{axis.upper()} mm": cells.mm(f"sigma_{axis}") for axis in "xyz"},
        "Ellipsoidal height m": cells.numbers("ellipsoidal_height", 4),
        "Normal height m": cells.numbers("normal_height", 4),
        "Correction m": cells.numbers("correction", 4),
        "Sigma mm": cells.mm("sigma", 2),
        "A priori mm": cells.mm("sigma_a_priori", 2),
    }
    caption = cells.caption("Adjusted marks.", "geoid.adjusted_marks")
    return Table.of_columns(columns, caption, left=["Role"])
