"""A choice among methods by cross-validation, itself cross-validated."""

from abc import abstractmethod

import numpy as np

from geoiddb.errors import GeoidError
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.surfaces.base import Contender, Parameter, Surface
from geoiddb.geodesy.surfaces.kriging.candidates import LEAST_VARIANCE
from geoiddb.geodesy.surfaces.leave_out import FEW_POINTS, LeftOut


class Selection(Surface):
    """A weighted sum of members. Each point left out gets weights found without it."""

    members: list[Contender]
    weights: Floats

    @abstractmethod
    def _contenders(self) -> list[Contender]:
        """Not yet fitted. Those that refuse the points take no part."""

    @abstractmethod
    def _weigh(self, errors: Floats) -> Floats:
        """Weights for the members, from their errors left out: members × points."""

    def _fit(self) -> None:
        self.members, refusals = [], []
        for contender in self._contenders():
            try:
                self.members.append(contender.fit(self.misfits))
            except GeoidError as refusal:
                refusals.append(refusal)
        if not self.members:
            raise refusals[0]
        self._each = [member.left_out() for member in self.members]
        self._errors = np.array([one.errors for one in self._each])
        self.weights = self._weigh(self._standardise(self._errors))

    def _standardise(self, errors: Floats) -> Floats:
        """A point known to be poor has less say, but a precise one no more than a typical one."""
        return errors / np.sqrt(np.maximum(self.misfits.variances, 1))

    def values(self, lon: Floats, lat: Floats) -> Floats:
        """Σweight·member, in metres."""
        values = np.zeros(len(lon))
        for member, weight in zip(self.members, self.weights, strict=True):
            if weight:
                values += weight * member.values(lon, lat)
        return values

    def left_out(self) -> LeftOut:
        """Nested cross-validation: each point's errors in metres, under weights found without it.

        Beyond `FEW_POINTS` the weights are found once for each of twenty folds.
        """
        count = len(self.misfits)
        errors = np.empty(count)
        if len(self.members) == 1:
            return self._each[0]
        if count <= FEW_POINTS:
            inner = self._standardise(np.array([member.pair_errors() for member in self.members]))
            for i in range(count):
                errors[i] = self._weigh(np.delete(inner[:, i], i, axis=1)) @ self._errors[:, i]
        else:
            inner = self._standardise(self._errors)
            for fold in np.arange(count) % 20 == np.arange(20)[:, None]:
                errors[fold] = self._weigh(inner[:, ~fold]) @ self._errors[:, fold]
        return LeftOut(errors, self.weights @ [one.redundancy for one in self._each])

    def parameters(self) -> list[Parameter]:
        """Those of the member with the most weight."""
        return self.members[int(self.weights.argmax())].parameters()


def mean_squares(errors: Floats) -> Floats:
    """Σd²/n along the last axis, in m², kept above zero so that it has a logarithm."""
    return np.maximum(np.mean(errors**2, axis=-1), LEAST_VARIANCE**2)
