"""Benchmarks with both heights, as a fit or an orientation takes them."""

from dataclasses import dataclass, fields

from geoiddb.geodesy.arrays import Booleans, Floats, Integers, Texts


@dataclass(frozen=True, eq=False)
class Benchmarks:
    """Parallel arrays, sorted by name. NaN and None mean not stated."""

    name: Texts
    lon: Floats
    lat: Floats
    ellipsoidal_height: Floats
    normal_height: Floats
    base_anomaly: Floats
    sigma_ellipsoidal: Floats
    sigma_normal: Floats
    sigma_base: Floats
    frame: Texts
    epoch: Floats
    vertical_datum: Texts
    ellipsoidal_tide_system: Texts
    normal_tide_system: Texts
    #: `ok`, or why the mark is unfit for use: `moved` or `destroyed`.
    status: Texts
    #: The runs (a load, or an accepted adjustment) that gave each of the two heights.
    ellipsoidal_run: Integers
    normal_run: Integers

    def __len__(self) -> int:
        return len(self.name)

    def __getitem__(self, which: Booleans | Integers) -> "Benchmarks":
        return Benchmarks(**{f.name: getattr(self, f.name)[which] for f in fields(self)})
