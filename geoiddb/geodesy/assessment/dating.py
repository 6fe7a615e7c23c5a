"""When the two heights of the benchmarks were observed. Ground that moved between is misfit."""

from dataclasses import dataclass

import numpy as np

from geoiddb.geodesy.arrays import Floats
from geoiddb.notices import Notice, warn

#: Heights observed this many years apart, or more, draw a warning.
NOTABLE_YEARS = 2.0


def _day(year: float) -> str:
    start, end = (np.datetime64(f"{int(year) + i:04}", "D") for i in (0, 1))
    return str(start + int(year % 1 * (end - start).astype(int)))


@dataclass(frozen=True)
class Period:
    """How many heights of one kind have a date, and the first and last in decimal years."""

    count: int
    first: float | None
    last: float | None

    @classmethod
    def of(cls, years: Floats) -> "Period":
        """NaN is a date that nobody stated."""
        known = years[np.isfinite(years)].round(4).tolist()
        return cls(len(known), min(known, default=None), max(known, default=None))

    def describe(self, total: int, things: str) -> str:
        """As days, and with how many of the `total` have a date unless all do.

        >>> Period.of(np.array([2014.5, 2016.0014, np.nan])).describe(3, "sections")
        '2014-07-02 to 2016-01-01, for 2 of 3 sections'
        """
        if self.first is None or self.last is None:
            return "not stated"
        days = " to ".join(dict.fromkeys(map(_day, (self.first, self.last))))
        return days + f", for {self.count:,} of {total:,} {things}" * (self.count < total)


@dataclass(frozen=True)
class Dates:
    """Of the benchmarks that a model was fitted to."""

    benchmarks: int
    levelling: Period
    gnss: Period
    #: At how many of them `NOTABLE_YEARS` or more lie between the two; the median and the most.
    apart: int
    typical_years: float | None
    most_years: float | None

    @classmethod
    def of(cls, levelling: Floats, gnss: Floats) -> "Dates":
        """From each benchmark's two dates in decimal years.

        >>> dates = Dates.of(np.array([2014.5, 2023.0, np.nan]), np.full(3, 2024.5))
        >>> dates.levelling.count, dates.apart, dates.most_years
        (2, 1, 10.0)
        """
        gaps = np.abs(gnss - levelling).round(2)
        gaps = gaps[gaps >= NOTABLE_YEARS]
        sizes = (float(np.median(gaps)), float(gaps.max())) if len(gaps) else (None, None)
        return cls(len(gnss), Period.of(levelling), Period.of(gnss), len(gaps), *sizes)

    def warn_if_apart(self) -> list[Notice]:
        """Give the warning that years lie between the two, if they do."""
        if self.typical_years is None or self.most_years is None:
            return []
        most = ", and up to {most:.0f}," * (round(self.most_years) > round(self.typical_years))
        sentence = (
            "At {count} of {total} benchmarks, {years:.0f} years" + most + " lie between the "
            "levelling and the GNSS. Whatever the ground moved in that time is in the model and in "
            "no sigma: where it sinks 10 mm a year, heights come out {effect:mm.0f} mm wrong."
        )
        years = {"years": self.typical_years, "most": self.most_years}
        counts = {"count": self.apart, "total": self.benchmarks}
        return [warn("dates-apart", sentence, **counts, **years, effect=self.typical_years / 100)]
