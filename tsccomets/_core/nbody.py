"""The n-body model in C: barycentric, in au and days."""

import ctypes
from collections.abc import Sequence
from ctypes import POINTER, c_double

import numpy as np
from scipy import LowLevelCallable

from tsccomets._core.chebyshev import Series
from tsccomets._core.library import event_callable, rhs_callable

Vector = tuple[float, float, float]


class Forces(ctypes.Structure):
    """A ``tsc_nbody``: the Sun and then the planets outward, Jupiter's J2, and outgassing."""

    _fields_ = (
        ("bodies", POINTER(Series) * 9),
        ("gm", c_double * 9),
        ("j2", c_double),  # times the radius squared
        ("pole", c_double * 3),
        ("outgassing", c_double * 9),  # A1, A2, A3, DT, alpha, r0, m, n, k
    )

    def __init__(
        self,
        bodies: Sequence[Series],
        gm: Sequence[float],
        j2: float,
        pole: Vector,
        outgassing: Sequence[float] = (),
    ) -> None:
        super().__init__(tuple(map(ctypes.pointer, bodies)), tuple(gm), j2, pole, tuple(outgassing))

    def rhs(self) -> LowLevelCallable:
        """The equations of motion."""
        return rhs_callable("tsc_nbody_rhs", self)

    def variational(self) -> LowLevelCallable:
        """The equations of the state and its transition matrix."""
        return rhs_callable("tsc_nbody_variational", self)


class _Target(ctypes.Structure):
    _fields_ = (
        ("body", POINTER(Series)),
        ("gm", c_double),
        ("radius", c_double),
        ("stretch", c_double),
        ("pole", c_double * 3),
        ("inner", c_double),
        ("outer", c_double),
    )


def distance(body: Series, radius: float) -> LowLevelCallable:
    """The distance from ``body``, less ``radius``."""
    return event_callable("tsc_target_distance", _Target(ctypes.pointer(body), radius=radius))


def radial_velocity(body: Series) -> LowLevelCallable:
    """The rate of change of the distance from ``body``."""
    return event_callable("tsc_target_radial_velocity", _Target(ctypes.pointer(body)))


def energy(body: Series, gm: float) -> LowLevelCallable:
    """The two-body energy about ``body``."""
    return event_callable("tsc_target_energy", _Target(ctypes.pointer(body), gm=gm))


def surface(
    body: Series, radius: float, flattening: float = 0.0, pole: Vector = (0.0, 0.0, 1.0)
) -> LowLevelCallable:
    """A function that is negative inside a spheroid, and cheap far from the body's orbit."""
    times = body.start + np.linspace(0, body.records * body.interval, 1009)
    reach = np.linalg.norm(body(times), axis=-1)
    margin = 0.05 * reach.max() + 20 * radius
    target = _Target(
        ctypes.pointer(body),
        radius=radius,
        stretch=(1 - flattening) ** -2 - 1,
        pole=pole,
        inner=max(reach.min() - margin, 0.0),
        outer=reach.max() + margin,
    )
    return event_callable("tsc_target_surface", target)
