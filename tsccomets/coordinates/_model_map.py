"""The map between real bodies and the circular problem, both ways.

Lengths are divided by the distance from the Sun to Jupiter at each instant, and the time is the
angle that Jupiter has travelled. So both bodies stand still, at x = -mu and x = 1 - mu.
"""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from tsccomets._core.arrays import Array
from tsccomets._core.chebyshev import Series
from tsccomets.coordinates._axes import SynodicAxes
from tsccomets.cr3bp._named import SUN_JUPITER_MU
from tsccomets.ephemeris import Ephemeris, get_ephemeris

# Jupiter's angular rate is interpolated at this many nodes in each of its records.
_NODES = 8
_SUN = np.array([-SUN_JUPITER_MU, 0.0, 0.0])


class ModelMap:
    """The map for one ephemeris. Epochs are days from J2000, of any shape; lengths are au."""

    def __init__(self, ephemeris: Ephemeris) -> None:
        self.ephemeris = ephemeris

    def angle(self, days: ArrayLike) -> Array:
        """The angle that Jupiter has travelled since J2000: the integral of `rate`."""
        self.ephemeris._check(days)
        return self._angle(days)[..., 0]

    def days(self, angle: ArrayLike) -> Array:
        """The inverse of `angle`."""
        angle = np.asarray(angle, dtype=float)
        knots, angles = self._knots
        days = np.interp(angle, angles, knots)
        # Beyond the ends, the mean rate is good enough to name the date that is refused.
        beyond = angle - np.clip(angle, angles[0], angles[-1])
        self.ephemeris._check(days + beyond * np.ptp(knots) / np.ptp(angles))
        for _ in range(2):  # the error falls from 0.01 day to 1e-8, and then to rounding
            values = self._angle(days, 1)
            days = days - (values[..., 0] - angle) / values[..., 3]
        return np.clip(days, knots[0], knots[-1])

    def distance(self, days: ArrayLike) -> Array:
        """The distance from the Sun to Jupiter."""
        return np.linalg.norm(self._jupiter(days, 0), axis=-1)

    def rate(self, days: ArrayLike) -> Array:
        """Jupiter's angular rate about the Sun, in rad/day."""
        self.ephemeris._check(days)
        return self._rate(days)

    def matrix(self, days: ArrayLike) -> Array:
        """Matrices whose columns are the synodic axes, on ICRF."""
        return SynodicAxes(self.ephemeris, days).matrix

    def to_model(self, days: ArrayLike, states: ArrayLike) -> Array:
        """Model states of heliocentric ones. The velocity is the derivative by the angle."""
        axes = SynodicAxes(self.ephemeris, days)
        distance, growth, rate = _scales(axes)
        rotating = axes.to_rotating(np.asarray(states, dtype=float)) / distance
        position = rotating[..., :3]
        velocity = (rotating[..., 3:] - growth * position) / rate
        return np.concatenate([position + _SUN, velocity], axis=-1)

    def from_model(self, days: ArrayLike, states: ArrayLike) -> Array:
        """The inverse of `to_model`."""
        axes = SynodicAxes(self.ephemeris, days)
        distance, growth, rate = _scales(axes)
        states = np.asarray(states, dtype=float)
        position = states[..., :3] - _SUN
        velocity = states[..., 3:] * rate + growth * position
        return axes.to_inertial(np.concatenate([position * distance, velocity * distance], axis=-1))

    def _jupiter(self, days: ArrayLike, derivatives: int) -> Array:
        states = self.ephemeris._states
        return states("jupiter", days, derivatives) - states("sun", days, derivatives)

    def _rate(self, days: ArrayLike) -> Array:
        x, y, z, u, v, w = np.moveaxis(self._jupiter(days, 1), -1, 0)
        h = np.sqrt((y * w - z * v) ** 2 + (z * u - x * w) ** 2 + (x * v - y * u) ** 2)
        return h / (x * x + y * y + z * z)

    @cached_property
    def _angle(self) -> Series:
        """The angle, as the first component of a series."""
        first, last = self.ephemeris._span
        count = int(np.ceil((last - first) / self.ephemeris._body("jupiter").interval))
        interval = (last - first) / count
        nodes = chebyshev.chebpts1(_NODES)
        rates = self._rate(first + interval * (np.arange(count)[:, None] + (nodes + 1) / 2))
        fit = np.linalg.inv(chebyshev.chebvander(nodes, _NODES - 1))
        coefficients = np.zeros((count, 3, _NODES + 1))
        coefficients[:, 0] = rates @ chebyshev.chebint(fit, lbnd=-1, scl=interval / 2).T
        coefficients[1:, 0, 0] += np.cumsum(coefficients[:-1, 0].sum(axis=-1))
        coefficients[:, 0, 0] -= Series(coefficients, first, interval)(np.clip(0, first, last))[0]
        return Series(coefficients, first, interval)

    @cached_property
    def _knots(self) -> tuple[Array, Array]:
        days = np.linspace(*self.ephemeris._span, self._angle.records + 1)
        return days, self.angle(days).copy()

    def __reduce__(self) -> tuple[Any, ...]:
        return model_map, (self.ephemeris,)


def _scales(axes: SynodicAxes) -> tuple[Array, Array, Array]:
    """The unit of length, its relative rate of growth and the angular rate, as columns."""
    distance = axes.distance[..., None]
    return distance, axes.radial_velocity[..., None] / distance, axes.rate[..., None]


_cached = lru_cache(maxsize=4)(ModelMap)


def model_map(ephemeris: Ephemeris | None = None) -> ModelMap:
    """The map for an ephemeris; by default, for that of ``conf.kernel``."""
    return _cached(get_ephemeris(ephemeris))
