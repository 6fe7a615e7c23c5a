"""Collocation under many candidate covariances, weighed by their restricted likelihood.

A few dozen points do not pin a covariance down. Averaging over the candidates carries that doubt
into the sigma. And since each candidate's likelihood without a point has a closed form, the
errors left out never see their own point, not even through the covariance.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import logsumexp, stdtrit

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.frames.positions import in_space, slices
from geoiddb.geodesy.surfaces.kriging.candidates import NEGLIGIBLE, Candidates
from geoiddb.geodesy.surfaces.kriging.kernels import THIN_PLATE, Covariance, Kernel
from geoiddb.geodesy.surfaces.kriging.spectrum import Contrasts, Deletion, Spectrum
from geoiddb.geodesy.surfaces.leave_out import LeftOut, pair_errors
from geoiddb.geodesy.surfaces.misfits import Misfits, as_matrix
from geoiddb.geodesy.surfaces.terms import Basis, Family

_CANDIDATES = (-3, -2, -1)


@dataclass(frozen=True, eq=False)
class Estimate:
    """The true surface at some places: values in metres, and variances in m²."""

    value: Floats
    #: Of the error of `value` as an estimate of trend and signal.
    variance: Floats
    #: The variance of the noise of a typical benchmark there.
    noise: Floats


@dataclass(frozen=True, eq=False)
class _Part:
    """One trend with one kernel, at those ratios that have weight."""

    trend: int
    spectrum: Spectrum
    ratios: Floats
    weights: Floats
    #: The weights times the variances of the signal.
    shares: Floats


def student_widening(freedom: int) -> float:
    """The factor on a variance that makes 1.96 sigma hold 95%, though the scale is estimated.

    It is (t / 1.96)², for Student's t at 97.5 %, which with ten degrees of freedom is 2.228:

    >>> round(1.96 * student_widening(10) ** 0.5, 3)
    2.228
    """
    return float(stdtrit(max(freedom, 1), 0.975) / 1.959964) ** 2


class Ensemble:
    """Collocation of all the points at once, as the mean of the candidates with weights w."""

    def __init__(self, misfits: Misfits, candidates: Candidates) -> None:
        self.misfits, self.candidates = misfits, candidates
        self._bases = [Basis(trend, misfits) for trend in candidates.trends]
        self._places = self._place(misfits.lon, misfits.lat)
        distance = cdist(self._places, self._places)
        correlations = [kernel(distance) for kernel in candidates.kernels]
        self._spectra = [
            [Spectrum(contrasts, correlation, candidates.ratios) for correlation in correlations]
            for contrasts in (Contrasts(misfits, basis) for basis in self._bases)
        ]
        scores, self._scales = candidates.score(
            np.array([[spectrum.squares for spectrum in row] for row in self._spectra]),
            np.array([[spectrum.log_determinant for spectrum in row] for row in self._spectra]),
            len(misfits),
            misfits.measuring_variance,
        )
        self._weights = candidates.weigh(scores)
        self._mean_score = float(logsumexp(scores) - np.log(scores.size))

    def log_evidence(self) -> float:
        """The log-density of the values under the average of the candidates, given their level.

        With a bias for the first trend, it can be compared between sets of points.
        """
        noise = as_matrix(self.misfits.noise)
        level = np.log(self.misfits.solve(np.ones(len(noise))).sum())
        constants = (len(noise) - 1) * np.log(2 * np.pi) + np.linalg.slogdet(noise)[1] + level
        return self._mean_score - float(constants) / 2

    def _place(self, lon: Floats, lat: Floats) -> Floats:
        if self.candidates.kernels[0].model == THIN_PLATE:
            return self.misfits.plane.project(lon, lat)
        return in_space(lon, lat)

    def _widening(self, points: int) -> Floats:
        factors = [student_widening(points - len(trend.terms)) for trend in self.candidates.trends]
        return np.array(factors)[:, None, None]

    @cached_property
    def _parts(self) -> dict[Kernel, list[_Part]]:
        shares = self._weights * self._scales * self._widening(len(self.misfits))
        parts: dict[Kernel, list[_Part]] = {}
        for t, k in np.argwhere(self._weights.any(axis=2)):
            used = self._weights[t, k] > 0
            ratios, weights = self.candidates.ratios[used], self._weights[t, k, used]
            parts.setdefault(self.candidates.kernels[k], []).append(
                _Part(t, self._spectra[t][k], ratios, weights, shares[t, k, used])
            )
        return parts

    @property
    def _likeliest_trend(self) -> int:
        return int(self._weights.sum(axis=(1, 2)).argmax())

    @property
    def trend(self) -> Family:
        """The trend whose candidates have the most weight together."""
        return self.candidates.trends[self._likeliest_trend]

    @property
    def likeliest(self) -> Covariance:
        """About the likeliest trend."""
        t = self._likeliest_trend
        k, r = np.unravel_index(self._weights[t].argmax(), self._weights[t].shape)
        scale, ratio = float(self._scales[t, k, r]), float(self.candidates.ratios[r])
        return Covariance(self.candidates.kernels[k], scale, scale * ratio)

    def trend_parameters(self) -> tuple[Floats, Floats]:
        """The likeliest trend's published parameters, and their covariance."""
        t, size = self._likeliest_trend, len(self.trend.terms)
        mean, second_moment = np.zeros(size), np.zeros((size, size))
        for part in (part for parts in self._parts.values() for part in parts if part.trend == t):
            trends = part.spectrum.coefficients(part.ratios)[1]
            mean += trends @ part.weights
            second_moment += trends * part.weights @ trends.T
            for ratio, share in zip(part.ratios, part.shares, strict=True):
                second_moment += share * part.spectrum.trend_cofactors(ratio)
        total, to_published = self._weights[t].sum(), self._bases[t].to_published
        covariance = second_moment / total - np.outer(mean, mean) / total**2
        return to_published @ mean / total, to_published @ covariance @ to_published.T

    @cached_property
    def _coefficients(self) -> tuple[dict[Kernel, Floats], list[Floats]]:
        """What multiplies each kernel's correlations, and each trend's terms."""
        signals: dict[Kernel, Floats] = {each: np.zeros(len(self.misfits)) for each in self._parts}
        trends: list[Floats] = [np.zeros(len(trend.terms)) for trend in self.candidates.trends]
        for kernel, parts in self._parts.items():
            for part in parts:
                signal, trend = part.spectrum.coefficients(part.ratios)
                signals[kernel] += signal @ part.weights
                trends[part.trend] += trend @ part.weights
        return signals, trends

    def values(self, lon: Floats, lat: Floats) -> Floats:
        """Σw·(each candidate's prediction), in metres."""
        (signals, trends), places = self._coefficients, self._place(lon, lat)
        values = np.zeros(len(lon))
        for basis, trend in zip(self._bases, trends, strict=True):
            values += basis(lon, lat) @ trend
        for rows in slices(len(lon), len(self.misfits)):
            distance = cdist(places[rows], self._places)
            for kernel, signal in signals.items():
                values[rows] += kernel(distance) @ signal
        return values

    def estimate(self, lon: Floats, lat: Floats) -> Estimate:
        """`values`, with the variance Σw·(a candidate's variance + (its value − the mean)²).

        Each candidate's variance and noise are widened by `student_widening`.
        """
        centre, variance = self.values(lon, lat), np.zeros(len(lon))
        places, terms = self._place(lon, lat), [basis(lon, lat) for basis in self._bases]
        for rows in slices(len(lon), len(self.misfits)):
            distance = cdist(places[rows], self._places)
            for kernel, parts in self._parts.items():
                correlation = kernel(distance)
                for part in parts:
                    values, excess = part.spectrum.predict(
                        correlation, terms[part.trend][rows], part.ratios
                    )
                    variance[rows] += (kernel.at_zero + excess) @ part.shares
                    variance[rows] += (values - centre[rows, None]) ** 2 @ part.weights
        noise = sum(part.shares @ part.ratios for parts in self._parts.values() for part in parts)
        return Estimate(centre, np.maximum(variance, 0), np.full(len(lon), noise))

    def covariance(self, lon: Floats, lat: Floats) -> Floats:
        """The matrix whose diagonal is the variance of `estimate`."""
        centre, places = self.values(lon, lat), self._place(lon, lat)
        distance, among = cdist(places, self._places), cdist(places, places)
        covariance = np.zeros_like(among)
        for kernel, parts in self._parts.items():
            covariance += sum(part.shares.sum() for part in parts) * kernel(among)
            correlation = kernel(distance)
            for part in parts:
                spectrum, ratios = part.spectrum, part.ratios
                terms = self._bases[part.trend](lon, lat)
                covariance += spectrum.excess_covariance(correlation, terms, ratios, part.shares)
                spread = spectrum.predict(correlation, terms, ratios)[0] - centre[:, None]
                covariance += spread * part.weights @ spread.T
        return covariance

    def _delete_each(self) -> tuple[Deletion, Floats, Floats]:
        """With a first axis along the points: the deletions, their scores and their scales."""
        each = [[vars(spectrum.delete_each()) for spectrum in row] for row in self._spectra]
        stacked = {key: np.array([[one[key] for one in row] for row in each]) for key in each[0][0]}
        deletion = Deletion(**{key: np.moveaxis(array, 2, 0) for key, array in stacked.items()})
        return deletion, *self.candidates.score(
            deletion.squares,
            deletion.log_determinant,
            len(self.misfits) - 1,
            self.misfits.measuring_variance,
        )

    @cached_property
    def _left_out(self) -> tuple[LeftOut, Floats, Floats]:
        deletion, scores, scales = self._delete_each()
        weights = self.candidates.weigh(scores)
        errors = (weights * deletion.errors).sum(_CANDIDATES, keepdims=True)
        scales = self._widening(len(self.misfits) - 1) * scales
        variances = scales * deletion.variances + (deletion.errors - errors) ** 2
        noise = (weights * scales * self.candidates.ratios).sum(_CANDIDATES)
        redundancy = (self._weights * deletion.redundancy).sum(_CANDIDATES)
        return LeftOut(errors.ravel(), redundancy), (weights * variances).sum(_CANDIDATES), noise

    def left_out(self) -> LeftOut:
        """Leave-one-out errors in metres, each under weights found without its point."""
        return self._left_out[0]

    def left_out_variances(self) -> Floats:
        """The variances of those errors in m², with the noise of the point itself."""
        return self._left_out[1]

    def left_out_noise(self) -> Floats:
        """The variance of a typical benchmark's noise in m², as estimated without each point."""
        return self._left_out[2]

    def pair_errors(self) -> Floats:
        """At [i, j], the error of j when both are left out and the candidates are weighed anew."""
        deletion, scores, _ = self._delete_each()
        relative = scores - scores.max(_CANDIDATES, keepdims=True)
        best, total, weighted = np.array(-np.inf), 0.0, 0.0
        for k, r in np.argwhere(relative.max(axis=(0, 1)) > np.log(NEGLIGIBLE)):
            for errors, score in zip(*self._pairs_of(deletion, k, r), strict=True):
                higher = np.maximum(best, score)
                if self.candidates.averaged:
                    old, new = np.exp(best - higher), np.exp(score - higher)
                else:
                    old, new = 1.0 * (score <= best), 1.0 * (score > best)
                best, total, weighted = higher, old * total + new, old * weighted + new * errors
        return np.asarray(weighted / total)

    def _pairs_of(self, deletion: Deletion, k: int, r: int) -> tuple[Floats, Floats]:
        """Errors and scores for one kernel and ratio, as trends × points × points."""
        ratios, value = self.candidates.ratios[[r]], self.misfits.value
        projectors = [row[k].projector(ratios[0]) for row in self._spectra]
        errors, remaining = np.stack([pair_errors(each, each @ value) for each in projectors], 1)
        squares = np.maximum(deletion.squares[:, :, k, r].T[..., None] - errors**2 * remaining, 0)
        log_determinant = deletion.log_determinant[:, :1, k, r] + np.log(remaining[0])
        # The pairs take the place of the kernels and ratios, over which scoring is elementwise.
        scores, _ = replace(self.candidates, ratios=ratios).score(
            squares, log_determinant[None], len(value) - 2, self.misfits.measuring_variance
        )
        return errors, scores
