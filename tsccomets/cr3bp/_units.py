"""The way between physical values and the nondimensional ones of a system."""

from typing import Any

import astropy.units as u
import numpy as np
from numpy.typing import ArrayLike

from tsccomets._core.arrays import Array, finite_array, finite_number, state_array
from tsccomets._utils.checks import value_in, values_in
from tsccomets.exceptions import InputError, UnitError


class Units:
    """The units of a `System`. It may lack either scale."""

    _length_km: float | None
    _time_s: float | None

    def _scale(self, value: float | None, option: str) -> float:
        if value is None:
            raise UnitError(
                f"this system has no {option}, so it takes and gives plain nondimensional numbers;"
                f" for units, use System(mu, {option}=...) or System.from_name(...)"
            )
        return value

    @property
    def length(self) -> u.Quantity:
        """The unit of length: the distance between the bodies."""
        return self._scale(self._length_km, "length") * u.km

    @property
    def time(self) -> u.Quantity:
        """The unit of time, in which the bodies turn by one radian."""
        return (self._scale(self._time_s, "period") * u.s).to(u.day)

    @property
    def speed(self) -> u.Quantity:
        """The unit of speed: that of one body relative to the other."""
        return (self.length / self.time).to(u.km / u.s)

    def to_physical(self, states: ArrayLike) -> tuple[u.Quantity, u.Quantity]:
        """The positions (km) and velocities (km/s) of states, still in the rotating frame."""
        array = state_array(states)
        return array[..., :3] * self.length, array[..., 3:] * self.speed

    def from_physical(self, position: u.Quantity, velocity: u.Quantity) -> Array:
        """The states of positions and velocities, each (..., 3), in the rotating frame."""
        r = values_in(position, u.km, "position") / self.length.value
        v = values_in(velocity, u.km / u.s, "velocity") / self.speed.value
        if r.shape != v.shape or r.shape[-1:] != (3,):
            raise InputError(
                f"position and velocity must both be (..., 3), not {r.shape}, {v.shape}"
            )
        return np.concatenate([r, v], axis=-1)

    def _to_length(self, value: Any, name: str) -> float:
        """A user's length: with a unit if the system has one, else a plain number."""
        if self._length_km is None and not str(getattr(value, "unit", "")):
            return finite_number(value, name)
        return value_in(value, u.km, name) / self._scale(self._length_km, "length")

    def _from_length(self, value: float) -> u.Quantity:
        return value * (u.one if self._length_km is None else self.length)

    def _to_time(self, value: Any, name: str) -> Array:
        """A user's times: nondimensional numbers, or with a unit."""
        if str(getattr(value, "unit", "")):
            return values_in(value, u.s, name) / self._scale(self._time_s, "period")
        return finite_array(value, name)
