"""The errors at the benchmarks: in sum, on the map, and one by one."""

from collections.abc import Callable, Sequence

import numpy as np

from geoiddb.geodesy.assessment.accuracy import SAMPLES, Statistics
from geoiddb.geodesy.assessment.figures import Assessment, Point
from geoiddb.geodesy.assessment.priors import SIGNS
from geoiddb_etl.reports.accuracy import plots
from geoiddb_etl.reports.accuracy.content import AccuracyReport, Points
from geoiddb_etl.reports.page import BLANK, Block, Note, Table, millimetres, number, picture, share


def overview(report: AccuracyReport, found: Assessment) -> list[Block]:
    points = Points.of(found.points)
    blocks: list[Block] = [
        Note(
            "A benchmark's error d is its levelled height minus the height predicted without it. "
            "It holds the errors of that benchmark's own two heights as well as the model's."
        )
    ]
    if np.isfinite(points.error[points.role != "rejected"]).any():
        blocks += [
            picture(
                plots.error_map(points, report.coverage),
                "Red: levelled higher than predicted. A patch of one colour is something that "
                "the model misses.",
            ),
            picture(
                plots.histograms(points),
                "Without rejected benchmarks. Where sigma is honest, errors divided by it follow "
                "the standard normal curve, or under a heavy tail a more pointed one.",
            ),
        ]
    shared = (
        "Accuracy by double observation shares each error equally between the model and the "
        "benchmark, so it is always the RMS divided by √2. It holds only if the two are equally "
        "good; the RMS makes no such assumption."
    )
    blocks += [_statistics(found.statistics), Note(shared)]
    if rejected := [point for point in found.points if point.role == "rejected"]:
        columns = {
            "Benchmark": [point.name for point in rejected],
            "Error (mm)": [millimetres(point.error, signed=True) for point in rejected],
            "Evidence": [point.evidence or "" for point in rejected],
        }
        left = ("Benchmark", "Evidence")
        blocks.append(Table.of_columns(columns, "Rejected benchmarks", left=left))
    return blocks


def _statistics(sets: Sequence[Statistics]) -> Table:
    lines: dict[str, Callable[[Statistics], str]] = {
        "Benchmarks, n": lambda s: f"{s.count:,}",
        "RMS, √(Σd²/n)": lambda s: millimetres(s.rms),
        "Accuracy by double observation, m = √(Σd²/2n)": lambda s: millimetres(
            s.double_observation
        ),
        "Its limit, 2·√2·m": lambda s: millimetres(s.error_limit),
        "Errors within that limit": lambda s: share(s.within_limit, s.count),
        "Mean error": lambda s: millimetres(s.mean, signed=True),
        "Largest error": lambda s: millimetres(s.largest),
        "Errors within 1.96 sigma (95% expected)": lambda s: share(s.within_sigma, s.count),
    }
    rows = [[label, *map(cell, sets)] for label, cell in lines.items()]
    headings = ["Lengths in mm", *(SAMPLES[row.sample] for row in sets)]
    return Table(headings, [row for row in rows if set(row[1:]) != {BLANK}])


def listing(rows: Sequence[Point]) -> Table:
    points = Points.of(rows)
    columns = {
        "Benchmark": list(points.name),
        "Role": list(points.role),
        "Longitude": [number(lon, 5) for lon in points.lon],
        "Latitude": [number(lat, 5) for lat in points.lat],
        "Misfit (m)": [number(point.misfit, 4) for point in rows],
        "Error": [millimetres(error, signed=True) for error in points.error],
        "Sigma": [millimetres(sigma) for sigma in points.sigma],
        "Error ÷ sigma": [number(ratio, 2, signed=True) for ratio in plots.standardised(points)],
    }
    for name in SIGNS:
        residuals = (getattr(point, f"residual_{name}") for point in rows)
        columns[f"Residual: {name}"] = [millimetres(value, signed=True) for value in residuals]
    return Table.of_columns(
        columns,
        "Every benchmark, with errors, sigmas and residuals in mm",
        left=("Benchmark", "Role"),
        marked=list(points.role == "rejected"),
    )
