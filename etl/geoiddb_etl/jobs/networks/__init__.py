"""Networks: adjusting levelling, GNSS and differences, comparing epochs, and mean sea level."""

from pathlib import Path

from geoiddb.coercion import Held, Names, held
from geoiddb.geodesy.frames.systems import Stated
from geoiddb.options import ABOVE_ZERO, REQUIRED, Limit, Options, argument, between, group, option
from geoiddb_etl.jobs.networks.settings import (
    MODEL_MM_PER_KM,
    DatumChoice,
    Screening,
    Weighting,
    model_sigma,
)
from geoiddb_etl.jobs.request import HTML, Request, campaigns, report_page


class Adjusting(Options):
    campaign: Names = campaigns("Whose observations to adjust together.")
    report: Path | None = report_page()
    screening: Screening = group(Screening, "Screening")


class AdjustingMarks(Adjusting):
    accept: bool = option(False, "", "Make the results the current heights.", recorded=False)
    datum: DatumChoice = group(DatumChoice, "Datum")


class OfRun(Options):
    run: int = argument("RUN", "The number of the adjustment's run.")


class AdjustLevelling(AdjustingMarks, Request, command="adjust levelling", job="levelling:adjust"):
    """Adjust levelled sections into normal heights, and check their closures."""

    normal_correction: bool = option(False, "", "Apply the normal-height correction.")
    with_gnss: bool = option(False, "", "Add GNSS differences, less their base_difference.")
    release: str | None = option(None, "R", "Add GNSS baselines and differences, less this model.")
    model_mm_per_km: float = model_sigma(MODEL_MM_PER_KM)
    weighting: Weighting = group(Weighting, "Weights")
    reference: Stated = group(Stated, "Frames and tides", without=["frame", "kind"])


class AdjustGnss(AdjustingMarks, Request, command="adjust gnss", job="gnss:adjust"):
    """Adjust GNSS baselines into geocentric coordinates and ellipsoidal heights."""

    reference: Stated = group(Stated, "Frames and tides", without=["vertical_datum", "kind"])


class AdjustDifferences(Adjusting, Request, command="adjust differences", job="differences:adjust"):
    """Adjust GNSS/levelling differences and deflections into corrections that sum to zero."""

    base: str | None = option(None, "R", "The release to correct, in place of base_difference.")
    mm_per_km: float = option(
        MODEL_MM_PER_KM, "MM", "The sigma in mm/√km, where none is given.", limit=ABOVE_ZERO
    )


class Accept(OfRun, Request, command="adjust accept", job="stored:accept"):
    """Make a run's results the benchmarks' current heights. Older heights stay readable."""


class ReportRun(OfRun, Request, command="adjust report", job="reporting:report"):
    """Write the report of an adjustment or a comparison of epochs, with its map."""

    file: Path = argument("FILE.html", "The page to write.", limit=HTML)


class Covariance(OfRun, Request, command="adjust covariance", job="covariances:of_marks"):
    """Give the a posteriori covariance of chosen marks, in m²."""

    marks: Names = argument("MARK...", "Marks of that run.", limit=Limit(bool, "at least one"))


class Compare(Request, command="compare", job="movements:compare"):
    """Find the stable marks of two epochs, and how far and how fast the others moved."""

    before: str = argument("BEFORE", "The campaign of the earlier epoch.", recorded=False)
    after: str = argument("AFTER", "The campaign of the later epoch.", recorded=False)
    years: float | None = option(
        None, "YEARS", "Between the epochs. By default, from the dates.", limit=ABOVE_ZERO
    )
    stable: Names = option((), "A,B", "Take the stable marks from among these.")
    critical: float | None = option(
        None, "W", "A movement is significant above this many sigmas.", limit=ABOVE_ZERO
    )
    flag: bool = option(True, "", "Flag the marks that moved, which keeps them out of fits.")
    report: Path | None = report_page()
    weighting: Weighting = group(Weighting, "Weights")


def _is_tie(tie: Held) -> bool:
    values = next(iter(tie.values()), ())
    return len(tie) == 1 and len(values) in (1, 2) and sum(values[1:]) >= 0


_TIE = "NAME=HEIGHT[,SIGMA]"
_ONE_TIE = Limit(_is_tie, f"one {_TIE}, in metres, with a sigma of zero or more")


class SeaLevel(Request, command="sea-level", job="gauges:sea_level"):
    """Estimate mean sea level at a tide gauge, and tie a benchmark to it as a datum."""

    campaign: str = option(REQUIRED, "C", "The campaign with the series.")
    gauge: str | None = option(None, "NAME", "If it has several.")
    epoch: float | None = option(
        None, "YEAR", "Of the level. By default, the series' middle.", limit=between(1600, 2200)
    )
    tie: Held | None = option(
        None, _TIE, "A benchmark, above the gauge's zero.", read=held, many=True, limit=_ONE_TIE
    )
    vertical_datum: str | None = option(
        None, "NAME", "The datum that the tie defines. By default, after gauge and epoch."
    )
