"""Least-squares adjustment of a network, with the reliability of every observation."""

from dataclasses import dataclass, fields

import numpy as np
from scipy import special

from geoiddb.geodesy.arrays import Booleans, Floats, Integers
from geoiddb.geodesy.networks.datum import first_values
from geoiddb.geodesy.networks.network import Network
from geoiddb.geodesy.networks.solver.equations import Equations
from geoiddb.geodesy.networks.solver.normals import Normals

#: Baarda's test of one observation: two-sided at 0.1 %, with a power of 80 %.
CRITICAL_VALUE = float(special.ndtri(1 - 0.001 / 2))
NON_CENTRALITY = CRITICAL_VALUE + float(special.ndtri(0.8))
#: Below this redundancy nothing checks an observation, and what is left is rounding.
UNCHECKED = 1e-8


@dataclass(frozen=True, eq=False)
class Residuals:
    """Each field is observations × axes. Tests are a priori, and NaN where nothing checks."""

    #: Adjusted minus observed.
    residual: Floats
    redundancy: Floats
    #: Baarda's w, which allows for the correlation between axes.
    standardised: Floats
    #: The smallest blunder that the test finds four times in five.
    detectable: Floats
    #: The terms of vᵀPv.
    weighted_square: Floats

    @classmethod
    def blank(cls, shape: tuple[int, ...]) -> "Residuals":
        """NaN throughout, for `put` to fill."""
        return cls(**{field.name: np.full(shape, np.nan) for field in fields(cls)})

    def put(self, places: Integers, other: "Residuals") -> None:
        """Fill the flattened `places` from `other`."""
        for field in fields(self):
            getattr(self, field.name).ravel()[places] = getattr(other, field.name)


@dataclass(frozen=True)
class GlobalTest:
    """Whether the variance factor lies within the two-sided 95 % bounds around one."""

    lower: float
    upper: float
    passed: bool


@dataclass(frozen=True, eq=False)
class Adjustment:
    """An adjusted network: values and residuals in metres, and covariances in m²."""

    network: Network
    #: False for observations that were rejected; these have a residual and nothing else.
    used: Booleans
    normals: Normals
    #: Marks × axes, and their a priori covariances; NaN for a mark with no observation.
    values: Floats
    covariances: Floats
    observations: Residuals
    #: Marks × axes: the same for the given values of weighted marks.
    priors: Residuals
    degrees_of_freedom: int

    @property
    def weighted_squares(self) -> float:
        """vᵀPv, over the used observations and the given values of weighted marks."""
        return float(sum(np.nansum(r.weighted_square) for r in (self.observations, self.priors)))

    @property
    def variance_factor(self) -> float | None:
        """vᵀPv over the degrees of freedom; None where there are none."""
        return self.weighted_squares / self.degrees_of_freedom if self.degrees_of_freedom else None

    @property
    def scale(self) -> float:
        """What turns a priori variances into a posteriori ones."""
        return 1.0 if self.variance_factor is None else self.variance_factor

    @property
    def sigma_a_priori(self) -> Floats:
        """Marks × axes, in metres: the standard deviations that the given sigmas imply."""
        return np.sqrt(np.maximum(np.einsum("mii->mi", self.covariances), 0))

    @property
    def sigma(self) -> Floats:
        """The a posteriori ones, in metres: `sigma_a_priori` · √`scale`."""
        return self.sigma_a_priori * np.sqrt(self.scale)

    @property
    def global_test(self) -> GlobalTest | None:
        """The variance factor against χ²(f)/f at 2.5 % and 97.5 %; None if f, the freedom, is 0."""
        if self.variance_factor is None:
            return None
        lower, upper = special.chdtri(self.degrees_of_freedom, [0.975, 0.025])
        lower, upper = lower / self.degrees_of_freedom, upper / self.degrees_of_freedom
        return GlobalTest(float(lower), float(upper), bool(lower <= self.variance_factor <= upper))


def adjust(network: Network, used: Booleans | None = None) -> Adjustment:
    """Minimise vᵀPv over all observations, or those marked `used`: the Gauss–Markov model.

    v = value at the end − value at the start − observed, and P is the inverse of the covariance.
    With Qv the covariance of v, the redundancy is the diagonal of Qv·P, and Baarda's statistic is
    wᵢ = (P·v)ᵢ / √(P·Qv·P)ᵢᵢ.

    A loop of three equal sections that fails to close by 3 mm gives up 1 mm on each:

    >>> names, roles = np.array([["A", "B", "C"], ["fixed", "free", "free"]], object)
    >>> start, end = np.array([[0, 1, 2], [1, 2, 0]])
    >>> rises, variances = np.array([[1.001], [1.001], [-1.999]]), np.full((3, 1, 1), 1e-6)
    >>> loop = Network(names, roles, np.zeros((3, 1)), start, end, rises, variances)
    >>> adjust(loop).values.round(6).ravel().tolist()
    [0.0, 1.0, 2.0]
    """
    used = np.ones(len(network.start), dtype=bool) if used is None else used
    normals = Normals(network, used)
    datum = normals.datum
    flat = np.append(first_values(network, used, datum.held | datum.weighted), 0)
    for _ in range(2):  # the problem is linear: the second pass only removes rounding
        pulls = (b.gather(b.weigh(b.residuals(flat)), len(flat)) for b in normals.batches)
        flat -= normals.solve(sum(pulls, np.zeros(len(flat))))
    values = flat[:-1].reshape(network.given.shape)

    observations = Residuals.blank(network.observed.shape)
    observations.residual[:] = values[network.end] - values[network.start] - network.observed
    places = np.arange(network.observed.size).reshape(network.observed.shape)[used]
    observations.put(places, _residuals(normals, normals.differences, flat))
    priors = Residuals.blank(values.shape)
    for batch in normals.priors:
        priors.put(batch.plus, _residuals(normals, batch, flat))

    return Adjustment(
        network,
        used,
        normals,
        values + datum.mean(network.given - values),
        normals.mark_covariances(),
        observations,
        priors,
        sum(batch.observed.size for batch in normals.batches) - normals.unknowns,
    )


def _residuals(normals: Normals, batch: Equations, values: Floats) -> Residuals:
    residual = batch.residuals(values)
    weighted = batch.weigh(residual)
    shares = (batch.covariance - normals.adjusted_covariance(batch)) @ batch.weight
    variance = np.einsum("bij,bji->bi", batch.weight, shares)  # of the weighted residuals
    checked = variance > UNCHECKED * np.einsum("bii->bi", batch.weight)
    spread = np.sqrt(np.where(checked, variance, np.nan))
    return Residuals(
        residual,
        np.where(checked, np.einsum("bii->bi", shares), 0),
        weighted / spread,
        NON_CENTRALITY / spread,
        residual * weighted,
    )
