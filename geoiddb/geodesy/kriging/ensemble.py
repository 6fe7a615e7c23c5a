"""Collocation under many candidate covariances, weighed by their restricted likelihood.

A few dozen points do not pin a covariance down. Averaging over the candidates carries that doubt
into the sigma. And since each candidate's likelihood without a point has a closed form, the
errors left out never see their own point, not even through the covariance.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import softmax, stdtrit

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.bases import Basis, Family
from geoiddb.geodesy.kriging.kernels import THIN_PLATE, Kernel
from geoiddb.geodesy.kriging.spectrum import Contrasts, Deletion, Spectrum
from geoiddb.geodesy.leave_out import LeftOut, pair_errors
from geoiddb.geodesy.misfits import Misfits
from geoiddb.geodesy.positions import in_space

#: No heights are known better than this, in m². It keeps flawless input from dividing by zero.
LEAST_VARIANCE = 1e-5**2
#: GNSS and levelling together are seldom better than this, in m².
USUAL_LEAST_NOISE = 0.005**2
#: Candidates with less than this share of the best one's weight are dropped from predictions.
NEGLIGIBLE = 2e-3
#: Matrices are made in slices of about this many numbers, which stay in the processor's cache.
SLICE = 60_000


@dataclass(frozen=True, eq=False)
class Candidates:
    trend: Family
    kernels: tuple[Kernel, ...]
    #: Of the noise variance to the signal's.
    ratios: Floats
    #: Whether to average by posterior probability, rather than take the likeliest.
    averaged: bool = False


@dataclass(frozen=True)
class Covariance:
    """One covariance function, with variances in m²."""

    kernel: Kernel
    signal_variance: float
    noise_variance: float

    def __str__(self) -> str:
        return (
            f"{self.kernel.model} covariance: signal {self.signal_variance**0.5:.3f} m, "
            f"correlation length {self.kernel.length / 1000:.3g} km, "
            f"noise {self.noise_variance**0.5:.3f} m"
        )


@dataclass(frozen=True, eq=False)
class Estimate:
    value: Floats
    #: Of the error of `value` as an estimate of trend and signal.
    variance: Floats
    #: The variance of the noise of a typical benchmark there.
    noise: Floats


def slices(count: int, width: int) -> Iterator[slice]:
    step = max(SLICE // width, 16)
    return (slice(start, start + step) for start in range(0, count, step))


def log_likelihood(
    squares: Floats, log_determinant: Floats, freedom: int, least_scale: Floats
) -> tuple[Floats, Floats]:
    """The restricted log-likelihood at its best scale, and that scale."""
    scale = np.maximum(squares / max(freedom, 1), least_scale)
    return -0.5 * (freedom * np.log(scale) + squares / scale + log_determinant), scale


def student_widening(freedom: int) -> float:
    """The factor on a variance that makes 1.96 sigma hold 95%, though the scale is estimated."""
    return float(stdtrit(max(freedom, 1), 0.975) / 1.959964) ** 2


class Ensemble:
    """Arrays over the candidates end in the axes kernels × ratios."""

    def __init__(self, misfits: Misfits, candidates: Candidates) -> None:
        self.misfits, self.candidates = misfits, candidates
        self.basis = Basis(candidates.trend, misfits)
        self._places = self._place(misfits.lon, misfits.lat)
        distance, contrasts = cdist(self._places, self._places), Contrasts(misfits, self.basis)
        self._spectra = [
            Spectrum(contrasts, kernel(distance), candidates.ratios)
            for kernel in candidates.kernels
        ]
        self._freedom = self._spectra[0].degrees_of_freedom
        scores, self._scales = self._score(
            np.array([spectrum.squares for spectrum in self._spectra]),
            np.array([spectrum.log_determinant for spectrum in self._spectra]),
            self._freedom,
        )
        self._weights = self._weigh(scores)

    def _place(self, lon: Floats, lat: Floats) -> Floats:
        if self.candidates.kernels[0].model == THIN_PLATE:
            return self.misfits.plane.project(lon, lat)
        return in_space(lon, lat)

    def _score(
        self, squares: Floats, log_determinant: Floats, freedom: int, ratios: Floats | None = None
    ) -> tuple[Floats, Floats]:
        ratios = self.candidates.ratios if ratios is None else ratios
        least_scale = max(self.misfits.measuring_variance, LEAST_VARIANCE) / ratios
        scores, scales = log_likelihood(squares, log_determinant, freedom, least_scale)
        if self.candidates.averaged and not self.misfits.measuring_variance:
            # The prior: noise well below the usual has to be shown by the data.
            scores = (
                scores - 0.125 * np.minimum(np.log(scales * ratios / USUAL_LEAST_NOISE), 0) ** 2
            )
        return scores, scales

    def _weigh(self, scores: Floats) -> Floats:
        flat = scores.reshape(*scores.shape[:-2], -1)
        if self.candidates.averaged:
            weights = softmax(flat, axis=-1)
            weights[weights < NEGLIGIBLE * weights.max(axis=-1, keepdims=True)] = 0
        else:
            weights = 1.0 * (np.arange(flat.shape[-1]) == flat.argmax(axis=-1)[..., None])
        return (weights / weights.sum(axis=-1, keepdims=True)).reshape(scores.shape)

    def _in_use(self) -> Iterator[tuple[Kernel, Spectrum, Floats, Floats, Floats]]:
        """Each kernel that has weight, with its ratios, their weights and their scales."""
        for k in np.flatnonzero(self._weights.any(axis=1)):
            used = self._weights[k] > 0
            yield (
                self.candidates.kernels[k],
                self._spectra[k],
                self.candidates.ratios[used],
                self._weights[k, used],
                self._scales[k, used],
            )

    @property
    def likeliest(self) -> Covariance:
        k, r = np.unravel_index(self._weights.argmax(), self._weights.shape)
        scale = float(self._scales[k, r])
        return Covariance(self.candidates.kernels[k], scale, scale * self.candidates.ratios[r])

    def trend_parameters(self) -> tuple[Floats, Floats]:
        """The trend's published parameters and their covariance."""
        size = len(self.basis.family.terms)
        mean, second_moment = np.zeros(size), np.zeros((size, size))
        for _, spectrum, ratios, weights, scales in self._in_use():
            trends = spectrum.coefficients(ratios)[1]
            mean += trends @ weights
            second_moment += trends * weights @ trends.T
            for ratio, share in zip(ratios, weights * scales, strict=True):
                second_moment += share * spectrum.trend_cofactors(ratio)
        to_published = self.basis.to_published
        covariance = second_moment - np.outer(mean, mean)
        return to_published @ mean, to_published @ covariance @ to_published.T

    @cached_property
    def _coefficients(self) -> list[tuple[Kernel, Floats, Floats]]:
        found: list[tuple[Kernel, Floats, Floats]] = []
        for kernel, spectrum, ratios, weights, _ in self._in_use():
            signal, trend = spectrum.coefficients(ratios)
            found.append((kernel, signal @ weights, trend @ weights))
        return found

    def values(self, lon: Floats, lat: Floats) -> Floats:
        values = self.basis(lon, lat) @ sum(trend for _, _, trend in self._coefficients)
        places = self._place(lon, lat)
        for part in slices(len(lon), len(self.misfits)):
            distance = cdist(places[part], self._places)
            for kernel, signal, _ in self._coefficients:
                values[part] += kernel(distance) @ signal
        return values

    def estimate(self, lon: Floats, lat: Floats) -> Estimate:
        centre, widening = self.values(lon, lat), student_widening(self._freedom)
        places, terms = self._place(lon, lat), self.basis(lon, lat)
        variance, in_use = np.zeros(len(lon)), list(self._in_use())
        for part in slices(len(lon), len(self.misfits)):
            distance = cdist(places[part], self._places)
            for kernel, spectrum, ratios, weights, scales in in_use:
                values, excess = spectrum.predict(kernel(distance), terms[part], ratios)
                variance[part] += (kernel.at_zero + excess) @ (widening * weights * scales)
                variance[part] += (values - centre[part, None]) ** 2 @ weights
        noise = widening * (self._weights * self._scales * self.candidates.ratios).sum()
        return Estimate(centre, np.maximum(variance, 0), np.full(len(lon), noise))

    def covariance(self, lon: Floats, lat: Floats) -> Floats:
        """The matrix whose diagonal is the variance of `estimate`."""
        centre, widening = self.values(lon, lat), student_widening(self._freedom)
        places, terms = self._place(lon, lat), self.basis(lon, lat)
        distance, among = cdist(places, self._places), cdist(places, places)
        covariance = np.zeros_like(among)
        for kernel, spectrum, ratios, weights, scales in self._in_use():
            shares, correlation = widening * weights * scales, kernel(distance)
            covariance += shares.sum() * kernel(among)
            covariance += spectrum.excess_covariance(correlation, terms, ratios, shares)
            spread = spectrum.predict(correlation, terms, ratios)[0] - centre[:, None]
            covariance += spread * weights @ spread.T
        return covariance

    def _delete_each(self) -> tuple[Deletion, Floats, Floats]:
        """The deletions as points × kernels × ratios, with their scores and scales."""
        each = [vars(spectrum.delete_each()) for spectrum in self._spectra]
        deletion = Deletion(**{key: np.stack([one[key] for one in each], 1) for key in each[0]})
        return deletion, *self._score(deletion.squares, deletion.log_determinant, self._freedom - 1)

    @cached_property
    def _left_out(self) -> tuple[LeftOut, Floats]:
        deletion, scores, scales = self._delete_each()
        weights = self._weigh(scores)
        errors = (weights * deletion.errors).sum(axis=(1, 2))
        variances = student_widening(self._freedom - 1) * scales * deletion.variances
        variances += (deletion.errors - errors[:, None, None]) ** 2
        redundancy = (self._weights * deletion.redundancy).sum(axis=(1, 2))
        return LeftOut(errors, redundancy), (weights * variances).sum(axis=(1, 2))

    def left_out(self) -> LeftOut:
        return self._left_out[0]

    def left_out_variances(self) -> Floats:
        return self._left_out[1]

    def pair_errors(self) -> Floats:
        """At [i, j], the error of j when both are left out and the candidates are weighed anew."""
        deletion, scores, _ = self._delete_each()
        relative = scores - scores.max(axis=(1, 2), keepdims=True)
        count = len(self.misfits)
        best, total, weighted = np.full((count, count), -np.inf), 0.0, 0.0
        for k, r in np.argwhere(relative.max(axis=0) > 1.5 * np.log(NEGLIGIBLE)):
            ratio = self.candidates.ratios[r]
            projector = self._spectra[k].projector(ratio)
            errors, remaining = pair_errors(projector, projector @ self.misfits.value)
            squares = deletion.squares[:, k, r, None] - errors**2 * remaining
            log_determinant = deletion.log_determinant[:, k, r, None] + np.log(remaining)
            score = self._score(np.maximum(squares, 0), log_determinant, self._freedom - 2, ratio)[
                0
            ]
            higher = np.maximum(best, score)
            if self.candidates.averaged:
                old, new = np.exp(best - higher), np.exp(score - higher)
            else:
                old, new = 1.0 * (score <= best), 1.0 * (score > best)
            best, total, weighted = higher, old * total + new, old * weighted + new * errors
        return np.asarray(weighted / total)
