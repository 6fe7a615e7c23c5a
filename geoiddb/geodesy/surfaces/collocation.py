"""Least-squares collocation: a trend, a correlated signal and noise."""

import numpy as np

from geoiddb.errors import GeoidError
from geoiddb.geodesy.bases import Family
from geoiddb.geodesy.kriging import estimation
from geoiddb.geodesy.kriging.empirical import fit_empirical
from geoiddb.geodesy.kriging.ensemble import Candidates, Covariance, Ensemble
from geoiddb.geodesy.kriging.error_model import averaged_collocation, default_trend
from geoiddb.geodesy.kriging.kernels import MODELS
from geoiddb.geodesy.kriging.patchwork import Solution, solve
from geoiddb.geodesy.leave_out import FEW_POINTS, LeftOut
from geoiddb.geodesy.surfaces.kernel_surface import KernelSurface

ESTIMATORS = ("reml", "empirical")


class Collocation(KernelSurface):
    """With one covariance function: given, or estimated for a model."""

    name = "collocation"
    covariance: Covariance

    def __init__(
        self,
        model: str | Covariance = "markov",
        estimator: str = "reml",
        trend: Family | None = None,
    ) -> None:
        if isinstance(model, str) and model not in MODELS:
            raise GeoidError(f"unknown covariance {model!r}: use one of {', '.join(MODELS)}")
        if estimator not in ESTIMATORS:
            raise GeoidError(f"unknown estimator {estimator!r}: use {' or '.join(ESTIMATORS)}")
        self._model, self._estimator, self._trend = model, estimator, trend

    def _solve(self) -> Solution:
        misfits, model = self.misfits, self._model
        self.trend = trend = self._trend or default_trend(misfits)
        if isinstance(model, Covariance):
            self.covariance = model
        elif self._estimator == "empirical":
            self.covariance = fit_empirical(misfits, trend, [model])
        elif len(misfits) > FEW_POINTS:
            self.covariance = estimation.likeliest_covariance(misfits, trend, (model,))
        else:
            kernels = estimation.kernels(misfits, [model], 6)
            ensemble = Ensemble(misfits, Candidates(trend, kernels, estimation.ratios(3)))
            self.covariance = ensemble.likeliest
            return ensemble
        ratio = self.covariance.noise_variance / self.covariance.signal_variance
        return solve(misfits, Candidates(trend, (self.covariance.kernel,), np.array([ratio])))

    def left_out(self) -> LeftOut:
        misfits, closed_form = self.misfits, super().left_out()
        spare = len(misfits) - len(self.trend.terms)
        if self._estimator != "empirical" or len(misfits) > FEW_POINTS or spare < 3:
            return closed_form
        # The binned estimate has no closed form without a point, so it is made again.
        errors = np.empty(len(misfits))
        for i, others in enumerate(~np.eye(len(misfits), dtype=bool)):
            refit = Collocation(self._model, self._estimator, self.trend).fit(misfits[others])
            errors[i] = misfits.value[i] - refit.values(misfits.lon[[i]], misfits.lat[[i]])[0]
        return LeftOut(errors, closed_form.redundancy)

    def describe(self) -> str:
        return f"collocation over a {self.trend.name}, {self.covariance}"


class AveragedCollocation(KernelSurface):
    """Averaged over the covariance functions, by how probable the data make each."""

    def __init__(self, trend: Family) -> None:
        self.trend, self.name = trend, f"collocation over a {trend.name}"

    def _solve(self) -> Solution:
        return averaged_collocation(self.misfits, self.trend)
