"""The seven-parameter similarity transformation of geocentric coordinates."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geoiddb.errors import BadInput
from geoiddb.geodesy.arrays import Floats
from geoiddb.geodesy.conventions import CONVENTIONS

UNITS = {"tx": "m", "ty": "m", "tz": "m", "rx": "″", "ry": "″", "rz": "″", "scale_ppm": "ppm"}
PARAMETERS = tuple(UNITS)
ARC_SECOND = math.pi / 648_000

#: The derivatives of the coordinate-frame rotation about X, Y and Z at zero.
_GENERATORS = np.array(
    [
        [[0, 0, 0], [0, 0, 1], [0, -1, 0]],
        [[0, 0, -1], [0, 0, 0], [1, 0, 0]],
        [[0, 1, 0], [-1, 0, 0], [0, 0, 0]],
    ],
    dtype=float,
)


@dataclass(frozen=True)
class Helmert:
    """target = shift + (1 + scale) · rotation · source, in the Bursa–Wolf form.

    Shifts are metres, angles arc seconds and the scale parts per million. The rotation is the
    small-angle matrix, or if `exact` the product Rz·Ry·Rx. The position-vector convention
    transposes it. Both are as in PROJ.

    >>> Helmert(rz=1).forward([6378137, 0, 0]).round(2).tolist()  # 1″ of the equator
    [6378137.0, -30.92, 0.0]
    """

    tx: float = 0.0
    ty: float = 0.0
    tz: float = 0.0
    rx: float = 0.0
    ry: float = 0.0
    rz: float = 0.0
    scale_ppm: float = 0.0
    convention: str = "coordinate_frame"
    exact: bool = False

    def __post_init__(self) -> None:
        if self.convention not in CONVENTIONS:
            raise BadInput(
                f"unknown rotation convention {self.convention!r}: use {' or '.join(CONVENTIONS)}"
            )
        for name, value in zip(PARAMETERS, self.values, strict=True):
            if not math.isfinite(value):
                raise BadInput(f"{name} is {value}: give a number")

    @property
    def values(self) -> Floats:
        """The seven parameters, in the order and units of `UNITS`."""
        return np.array([getattr(self, name) for name in PARAMETERS], dtype=float)

    @property
    def shift(self) -> Floats:
        """tx, ty and tz, in metres."""
        return self.values[:3]

    @property
    def matrix(self) -> Floats:
        """(1 + scale) · rotation, 3 × 3."""
        return (1 + self.scale_ppm * 1e-6) * self._rotation()[0]

    def with_values(self, values: Floats) -> "Helmert":
        """The same convention and kind of matrix, with other `values`."""
        tx, ty, tz, rx, ry, rz, scale_ppm = values.tolist()
        return Helmert(tx, ty, tz, rx, ry, rz, scale_ppm, self.convention, self.exact)

    def displacement(self, xyz: ArrayLike) -> Floats:
        """Target minus source, without the rounding of coordinates as large as the Earth."""
        return self.shift + np.asarray(xyz, dtype=float) @ (self.matrix - np.eye(3)).T

    def forward(self, xyz: ArrayLike) -> Floats:
        """shift + matrix · xyz, for geocentric metres along the last axis."""
        return np.asarray(xyz, dtype=float) + self.displacement(xyz)

    def inverse(self, xyz: ArrayLike) -> Floats:
        """matrix⁻¹ · (xyz − shift), in metres. A transpose would not undo a small-angle matrix."""
        return (np.asarray(xyz, dtype=float) - self.shift) @ np.linalg.inv(self.matrix).T

    def jacobian(self, xyz: Floats) -> Floats:
        """The derivatives of `forward` by the seven parameters, n × 3 × 7."""
        rotation, by_angle = self._rotation()
        by_angle = by_angle * ARC_SECOND * (1 + self.scale_ppm * 1e-6)
        matrices = np.concatenate([by_angle, [rotation * 1e-6]])
        by_shift = np.broadcast_to(np.eye(3), (len(xyz), 3, 3))
        return np.concatenate([by_shift, np.einsum("pij,nj->nip", matrices, xyz)], axis=2)

    def _rotation(self) -> tuple[Floats, Floats]:
        """The rotation matrix, and its derivatives by the three angles in radians."""
        angles = self.values[3:6] * ARC_SECOND
        if self.exact:
            x, y, z = (
                np.eye(3) + math.sin(angle) * axis + (1 - math.cos(angle)) * axis @ axis
                for angle, axis in zip(angles, _GENERATORS, strict=True)
            )
            about_x, about_y, about_z = _GENERATORS
            rotation = z @ y @ x
            by_angle = np.array([rotation @ about_x, z @ y @ about_y @ x, about_z @ rotation])
        else:
            rotation, by_angle = np.eye(3) + np.tensordot(angles, _GENERATORS, 1), _GENERATORS
        if self.convention == "position_vector":
            return rotation.T, by_angle.transpose(0, 2, 1)
        return rotation, by_angle
