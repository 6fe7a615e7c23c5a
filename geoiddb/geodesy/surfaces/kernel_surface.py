"""What the spline and collocation share: a trend and a kernel at each benchmark."""

from abc import abstractmethod

from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.surfaces.base import Contender, Parameter
from geoiddb.geodesy.surfaces.kriging.ensemble import Ensemble
from geoiddb.geodesy.surfaces.kriging.patchwork import Solution
from geoiddb.geodesy.surfaces.leave_out import LeftOut
from geoiddb.geodesy.surfaces.trend import trend_parameters


class KernelSurface(Contender):
    """A method that only chooses its trends and kernels, and leaves the solving to kriging."""

    @abstractmethod
    def _solve(self) -> Solution: ...

    def _fit(self) -> None:
        self.solution = self._solve()

    def values(self, lon: Floats, lat: Floats) -> Floats:
        """trend + Σαᵢ·kernel(distance to benchmark i), in metres."""
        return self.solution.values(lon, lat)

    def left_out(self) -> LeftOut:
        """Leave-one-out errors in metres, with the candidates weighed anew for each point."""
        return self.solution.left_out()

    def pair_errors(self) -> Floats:
        """At [i, j], the error at j in metres without both. Only for a set solved as one."""
        assert isinstance(self.solution, Ensemble), "only few points are left out in pairs"
        return self.solution.pair_errors()

    def parameters(self) -> list[Parameter]:
        """The trend's. Patches each have their own, so a large set reports none."""
        if not isinstance(self.solution, Ensemble):
            return []
        values, covariance = self.solution.trend_parameters()
        return trend_parameters(self.solution.trend, values, covariance)
