"""Least-squares collocation: a trend, a correlated signal and noise."""

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.surfaces.kernel_surface import KernelSurface
from geoiddb.geodesy.surfaces.kriging import estimation
from geoiddb.geodesy.surfaces.kriging.candidates import Candidates
from geoiddb.geodesy.surfaces.kriging.empirical import fit_empirical
from geoiddb.geodesy.surfaces.kriging.ensemble import Ensemble
from geoiddb.geodesy.surfaces.kriging.error_model import averaged_collocation, default_trend
from geoiddb.geodesy.surfaces.kriging.kernels import MODELS, Covariance
from geoiddb.geodesy.surfaces.kriging.patchwork import Solution, solve
from geoiddb.geodesy.surfaces.leave_out import FEW_POINTS, LeftOut
from geoiddb.geodesy.surfaces.terms import TRENDS

ESTIMATORS = ("reml", "empirical")


class Collocation(KernelSurface):
    """With one covariance function: given, or estimated for a model.

        value = a·β + cᵀ·C⁻¹·(y − A·β)    β = (Aᵀ·C⁻¹·A)⁻¹·Aᵀ·C⁻¹·y

    C is the covariance of signal plus noise among the misfits y, and c that of the signal between
    them and the place. A and a are the trend's terms there. This is universal kriging.
    """

    name = "collocation"
    covariance: Covariance

    def __init__(
        self,
        covariance: str | Covariance = "markov",
        estimator: str = "reml",
        trend: str | None = None,
    ) -> None:
        for option, value, known in (
            ("covariance", covariance, MODELS),
            ("estimator", estimator, ESTIMATORS),
            ("trend", trend, TRENDS),
        ):
            if isinstance(value, str) and value not in known:
                raise BadInput(f"unknown {option} {value!r}: use one of {', '.join(known)}")
        self._model, self._estimator, self._trend = covariance, estimator, trend

    def _solve(self) -> Solution:
        misfits, model = self.misfits, self._model
        self.trend = trend = TRENDS[self._trend] if self._trend else default_trend(misfits)
        if isinstance(model, Covariance):
            self.covariance = model
        elif self._estimator == "empirical":
            self.covariance = fit_empirical(misfits, trend, [model])
        elif len(misfits) > FEW_POINTS:
            self.covariance = estimation.likeliest_covariance(misfits, trend, (model,))
        else:
            kernels = estimation.kernels(misfits, [model], 6)
            ensemble = Ensemble(misfits, Candidates((trend,), kernels, estimation.ratios(3)))
            self.covariance = ensemble.likeliest
            return ensemble
        ratio = self.covariance.noise_variance / self.covariance.signal_variance
        return solve(misfits, Candidates((trend,), (self.covariance.kernel,), np.array([ratio])))

    def left_out(self) -> LeftOut:
        """In closed form, but an empirical covariance of few points is estimated anew for each."""
        misfits, closed_form = self.misfits, super().left_out()
        spare = len(misfits) - len(self.trend.terms)
        if self._estimator != "empirical" or len(misfits) > FEW_POINTS or spare < 3:
            return closed_form
        # The binned estimate has no closed form without a point, so it is made again.
        errors = np.empty(len(misfits))
        for i, others in enumerate(~np.eye(len(misfits), dtype=bool)):
            refit = Collocation(self._model, self._estimator, self.trend.name).fit(misfits[others])
            errors[i] = misfits.value[i] - refit.values(misfits.lon[[i]], misfits.lat[[i]])[0]
        return LeftOut(errors, closed_form.redundancy)

    def describe(self) -> str:
        """The trend and the covariance function that were used."""
        return f"collocation over a {self.trend.name}, {self.covariance}"


class AveragedCollocation(KernelSurface):
    """Averaged over trends and covariance functions, by how probable the data make each."""

    name = "averaged collocation"

    def _solve(self) -> Solution:
        return averaged_collocation(self.misfits)

    def describe(self) -> str:
        """Whether it follows the terrain."""
        return self.name + " with the terrain" * (self.misfits.terrain is not None)
