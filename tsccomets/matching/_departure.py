"""Where and when an arc touches its periodic orbit."""

from typing import Any, NamedTuple

import numpy as np

from tsccomets._core import bundle
from tsccomets._core.arrays import Array
from tsccomets._utils.checks import one_of
from tsccomets.exceptions import IntegrationError
from tsccomets.matching._scan import Candidate
from tsccomets.matching._track import SYSTEM, Track, even_days, exact_days
from tsccomets.orbits import PeriodicOrbit
from tsccomets.orbits._periodic import STABILITIES


class Departure(NamedTuple):
    """An unstable arc leaves the orbit at ``day``; a stable one arrives then."""

    orbit: PeriodicOrbit
    stability: str
    toward: str
    phase: float
    day: float
    rms: float  # au

    @classmethod
    def of(cls, candidate: Candidate, track: Track) -> "Departure":
        """The mirror image of a candidate, which lies along the real track."""
        mirror, original = candidate.mirror, candidate.sheet.orbit(candidate.place)
        orbit, shift = original._mirrored(*mirror)
        stability = STABILITIES[not mirror.time]
        phase = float(shift + (-candidate.phase if mirror.time else candidate.phase)) % 1
        image = candidate.sign * original.eigenvectors("unstable", candidate.phase) * mirror.signs
        sign = float(np.sign(image @ orbit.eigenvectors(stability, phase)))
        toward = orbit._toward(sign)
        angle = (
            track.angles[-1] + candidate.lead if mirror.time else track.angles[0] - candidate.lead
        )
        day = float(exact_days(track.map.days(angle)))
        day = max(day, track.days[-1]) if mirror.time else min(day, track.days[0])
        return cls(orbit, stability, toward, phase, float(day), candidate.rms)

    @property
    def stable(self) -> bool:
        return self.stability == "stable"

    @property
    def order(self) -> slice:
        """Puts rows that are in time order in the order of integration, and back."""
        return slice(None, None, -1 if self.stable else 1)

    @property
    def sign(self) -> int:
        return self.orbit._sign(self.stability, self.toward)

    def flight_days(self, track: Track) -> float:
        """From the orbit to the far end of the track."""
        return abs(self.day - float(track.days[self.order][-1]))

    def days(self, track: Track) -> Array:
        """The epochs of the whole arc, in time order: the track's, and those that lead to it."""
        along = track.days[self.order]
        lead = even_days(self.day, along[0])[:-1] if self.day != along[0] else along[:0]
        return np.concatenate([lead, along])[self.order]

    def model_states(self, angles: Array, offset: float) -> Array:
        """The arc of the circular problem at these angles, which begin or end at `day`."""
        seed = self.orbit._seeds(self.phase, self.stability, self.sign, offset)
        times = angles[self.order] - angles[self.order][0]
        states, ends = bundle.sample(SYSTEM.mu, [seed], times, radii=SYSTEM._radii, tol=1e-14)
        if ends.outcome.any():
            raise IntegrationError(f"the arc from {self.orbit!r} ends in a collision")
        return states[0, self.order]

    def record(self) -> dict[str, Any]:
        return {
            "orbit": self.orbit._record(),
            "stability": self.stability,
            "toward": self.toward,
            "phase": self.phase,
            "day": self.day,
            "position_rms_au": self.rms,
        }

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> "Departure":
        orbit = PeriodicOrbit._from_record(record["orbit"])
        return cls(
            orbit,
            one_of(record["stability"], STABILITIES, "stability"),
            one_of(record["toward"], orbit._sides, "toward"),
            *(float(record[key]) for key in ("phase", "day", "position_rms_au")),
        )
