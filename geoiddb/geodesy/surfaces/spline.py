"""The thin-plate spline."""

from dataclasses import replace

import numpy as np

from geoiddb.errors import BadInput
from geoiddb.geodesy.frames.positions import typical_spacing
from geoiddb.geodesy.surfaces.base import Parameter
from geoiddb.geodesy.surfaces.kernel_surface import KernelSurface
from geoiddb.geodesy.surfaces.kriging.candidates import Candidates
from geoiddb.geodesy.surfaces.kriging.kernels import THIN_PLATE, Kernel, ladder
from geoiddb.geodesy.surfaces.kriging.patchwork import Solution, solve
from geoiddb.geodesy.surfaces.terms import PLANE

#: As good as none, yet enough to take the mean of benchmarks that share a place.
LEAST_SMOOTHING = 1e-7


class Spline(KernelSurface):
    """A plane plus Σ a·r²·ln r, with r in units of the benchmarks' typical spacing.

    `smoothing` is added to the diagonal of that system: 0 passes through the benchmarks, and "auto"
    takes the value that has the highest restricted likelihood.
    """

    name = "spline"

    def __init__(self, smoothing: float | str = 0.0) -> None:
        try:
            self.smoothing = None if smoothing == "auto" else float(smoothing)
        except ValueError:
            self.smoothing = np.nan
        if self.smoothing is not None and not 0 <= self.smoothing < np.inf:
            raise BadInput(f"`smoothing={smoothing}`: give a number from 0 up, or auto")

    def _solve(self) -> Solution:
        if self.smoothing is None:
            ratios = ladder(1e-4, 1e5, 2)
        else:
            ratios = np.array([max(self.smoothing, LEAST_SMOOTHING)])
        kernel = Kernel(THIN_PLATE, typical_spacing(self.misfits.xyz))
        return solve(self.misfits, Candidates((PLANE.named(self.name),), (kernel,), ratios))

    def parameters(self) -> list[Parameter]:
        """The plane's, whose sigmas mean nothing under a kernel that is no covariance."""
        return [replace(parameter, sigma=None) for parameter in super().parameters()]

    def describe(self) -> str:
        """Whether it passes through the benchmarks or smooths them."""
        return "exact spline" if self.smoothing == 0 else "smoothing spline"
