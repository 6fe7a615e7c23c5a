"""The accuracy report of a release. It draws the figures that it is given, and judges nothing."""

from geoiddb_etl.reports.accuracy import model, pairs, point_errors, summary
from geoiddb_etl.reports.accuracy.content import AccuracyReport
from geoiddb_etl.reports.page import Section, render_page


def render(report: AccuracyReport) -> str:
    """The report as one self-contained HTML page."""
    found = report.found
    sections = [
        Section("Summary", summary.verdict(report)),
        Section("The model", model.surfaces(report)),
        Section("Errors at the benchmarks", point_errors.overview(report, found) if found else []),
        Section("Height differences", pairs.against_limits(found.pairs) if found else []),
        Section("Method", model.method(found) if found else []),
        Section("Where to level next", model.next_sites(report, found.next_sites if found else [])),
        Section("Benchmarks", [point_errors.listing(found.points)] if found else []),
        Section("Origin", summary.origin(report)),
    ]
    return render_page(f"Accuracy of {report.release}", summary.subtitle(report), sections)
