"""A comet's path over a capture, at the epochs at which arcs are scored."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tsccomets._core.arrays import Array
from tsccomets._utils.times import J2000
from tsccomets.comets import Capture
from tsccomets.coordinates._model_map import ModelMap, model_map
from tsccomets.cr3bp import System

SYSTEM = System.from_name("sun-jupiter")
JUPITER = np.array([1 - SYSTEM.mu, 0.0, 0.0])
JUPITER_PERIOD = 4332.589  # sidereal, in days
LONGEST_STEP = 4.999  # days; just under the five that a table may have
_FEWEST_EPOCHS = 65


def exact_days(days: ArrayLike) -> Array:
    """The nearest epochs that one Julian date holds exactly, so that a table loses nothing."""
    return (np.asarray(days, dtype=float) + J2000) - J2000


def even_days(first: float, last: float, fewest: int = 2) -> Array:
    """Evenly spaced epochs, both ends included, less than five days apart."""
    count = max(int(np.ceil(abs(last - first) / LONGEST_STEP)) + 1, fewest)
    return exact_days(np.linspace(first, last, count))


def rms(differences: Array) -> float:
    """The root mean square length of vectors."""
    return float(np.sqrt(np.mean(np.sum(differences**2, axis=-1))))


@dataclass(frozen=True, eq=False)
class Track:
    """Heliocentric states on ICRF axes, at evenly spaced days from J2000."""

    days: Array
    states: Array
    map: ModelMap

    @classmethod
    def of(cls, capture: Capture) -> "Track":
        days = even_days(*capture._span, _FEWEST_EPOCHS)
        states = capture._states(np.clip(days, *capture._span))
        return cls(days, states, model_map(capture._live_comet()._path.ephemeris))

    def __getitem__(self, rows: slice) -> "Track":
        return Track(self.days[rows], self.states[rows], self.map)

    def __len__(self) -> int:
        return len(self.days)

    @cached_property
    def angles(self) -> Array:
        """The epochs in the time of the circular problem."""
        return self.map.angle(self.days)

    @cached_property
    def model(self) -> Array:
        """The states in model coordinates."""
        return self.map.to_model(self.days, self.states)

    @cached_property
    def scale(self) -> Array:
        """The model's unit of length at each epoch, in au."""
        return self.map.distance(self.days)

    @cached_property
    def from_jupiter(self) -> Array:
        """The comet's distance from Jupiter, in au."""
        return self.scale * np.linalg.norm(self.model[:, :3] - JUPITER, axis=1)

    def earliest_departure(self, stable: bool, flight_days: float) -> float:
        """The farthest epoch at which an arc that covers this track may touch its orbit."""
        day = self.days[0] + flight_days if stable else self.days[-1] - flight_days
        first, last = self.map.ephemeris._span
        return float(np.clip(day, first + 1, last - 1))

    def longest_arc(self, stable: bool, flight_days: float) -> float:
        """The same limit, as a duration of the circular problem."""
        angle = float(self.map.angle(self.earliest_departure(stable, flight_days)))
        return abs(angle - self.angles[0 if stable else -1]) - 1e-9
