"""The report of a comparison of two epochs, with its subsidence map."""

from collections.abc import Sequence

import numpy as np

from geoiddb.geodesy.motion.comparison_summary import EpochSummary
from geoiddb.wording import listed
from geoiddb_etl.reports.network_maps import Rows, movement_pictures
from geoiddb_etl.reports.network_page import Cells
from geoiddb_etl.reports.page import Block, Facts, Note, Section, Table, millimetres, render_page


def render(
    stamp: str, summary: EpochSummary, marks: Rows, dates: Sequence[tuple[str, str]] = ()
) -> str:
    sections = [
        Section("Summary", [*_summary(summary, marks), Facts(dates)]),
        Section("Map", movement_pictures(marks)),
        Section("Marks", [_marks(marks)]),
    ]
    return render_page(f"Movements from {summary.before} to {summary.after}", stamp, sections)


def _summary(summary: EpochSummary, marks: Rows) -> list[Block]:
    largest = np.argmax(np.abs(marks["movement"]))
    headline = [
        ("marks compared", f"{len(marks['name']):,}"),
        ("stable", f"{summary.stable:,}"),
        ("moved", f"{summary.moved:,}"),
        ("largest movement", f"{millimetres(marks['movement'][largest], signed=True)} mm"),
    ]
    blocks: list[Block] = [
        Facts(headline, headline=True),
        Note(
            f"From the {summary.observations} of both campaigns. Movements are measured against "
            f"the stable marks, and are significant above {summary.critical_value:.2f} sigmas. "
            "What all marks did together cannot be seen."
        ),
    ]
    if summary.ambiguous:
        blocks.append(Note("Another group of marks may as well be the stable one.", warning=True))
    if summary.moved:
        flagged = "flagged, and stay out of later fits" if summary.flagged else "not flagged"
        blocks.append(Note(f"The marks that moved were {flagged}."))
    if summary.blunders:
        blocks.append(Note(f"Left out as blunders: {listed(summary.blunders)}.", warning=True))
    if summary.not_compared:
        blocks.append(Note(f"Not compared: {listed(summary.not_compared, 100)}."))
    return blocks


def _marks(marks: Rows) -> Table:
    cells = Cells(marks, np.abs(marks["movement"]) / np.maximum(marks["sigma"], 1e-12), ranked=True)
    columns = {
        "Mark": cells.text("name"),
        "Movement mm": cells.mm("movement"),
        "Sigma mm": cells.mm("sigma"),
        "Years": cells.numbers("years", 2),
        "mm a year": cells.mm("rate", 2),
        "Sigma mm a year": cells.mm("sigma_rate", 2),
        "Chance %": cells.numbers("probability", 2, 100),
        "Verdict": [
            "moved" if moved else "stable" if stable else "not significant"
            for moved, stable in zip(cells["moved"], cells["stable"], strict=True)
        ],
    }
    caption = "The most significant first, with the chance that errors alone would show as much."
    return Table.of_columns(
        columns, cells.caption(caption, "geoid.movements"), marked=cells["moved"]
    )
