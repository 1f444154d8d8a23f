"""First guesses for a match in the ephemeris model."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from tsccomets._core.arrays import Array
from tsccomets._core.stepper import solve
from tsccomets._utils.times import from_days
from tsccomets.ephemeris import HeliocentricModel
from tsccomets.exceptions import ConvergenceError, OutOfRangeError
from tsccomets.matching._departure import Departure
from tsccomets.matching._track import JUPITER, SYSTEM, Track, rms
from tsccomets.orbits._lissajous import LissajousTrajectory

REVOLUTIONS_BEHIND = 2  # of the reference trajectory, on the far side of the departure
_NODE_SPACING = 0.3
_SLIPS = (-0.05, 0.0, 0.05)  # of the Lissajous trajectory's phase, in revolutions
_DEPARTURES = np.linspace(-1.5, 1.5, 181)  # scanned, in revolutions from the circular match's


class Start(NamedTuple):
    """A path to begin from. Its times count from the departure toward the capture."""

    departure: Departure
    path: Callable[[Array], Array]  # model states, from two revolutions before the departure

    def nodes(self, track: Track) -> tuple[Array, Array, Array]:
        """The days, times and states of a mesh along the path, in time order."""
        departure, frame = self.departure, track.map
        angle, sense = frame.angle(departure.day), -1 if departure.stable else 1
        last = abs(track.angles[departure.order][-1] - angle)
        first = -REVOLUTIONS_BEHIND * departure.orbit.period
        times = np.linspace(first, last, int((last - first) / _NODE_SPACING) + 2)[:-1]
        # A node deep in Jupiter's well would make the problem needlessly nonlinear.
        choices = times[1:, None] + _NODE_SPACING * np.array([0, -0.2, 0.2, -0.4, 0.4])
        distances = np.linalg.norm(self.path(choices)[..., :3] - JUPITER, axis=-1)
        times[1:] = choices[np.arange(len(choices)), np.minimum(distances, 0.03).argmax(axis=1)]
        times = times[departure.order]
        return frame.days(angle + sense * times), times, self.path(times)


def _joined(
    before: Callable[[Array], Array], after: Callable[[Array], Array]
) -> Callable[[Array], Array]:
    return lambda t: np.where((t < 0)[..., None], before(np.minimum(t, 0)), after(np.maximum(t, 0)))


def transferred(departure: Departure, track: Track, offset: float) -> Start:
    """The circular match itself, in model coordinates. It does not solve the ephemeris model."""
    orbit, sense = departure.orbit, -1 if departure.stable else 1
    seed = orbit._seeds(departure.phase, departure.stability, departure.sign, offset)
    duration = track.angles[departure.order][-1] - track.map.angle(departure.day)
    arc = solve(SYSTEM._model, seed, 0.0, float(duration), tol=1e-14, dense=True)
    return Start(
        departure,
        _joined(
            lambda t: orbit.at(departure.phase + sense * t / orbit.period),
            lambda t: arc(sense * np.minimum(t, abs(arc.t))),
        ),
    )


def scanned(
    departure: Departure, track: Track, model: HeliocentricModel, offset: float, flight_days: float
) -> Iterator[Start]:
    """For Lissajous trajectories like the match's orbit, each one's best arc at the true epochs."""
    frame, orbit = track.map, departure.orbit
    rows = np.linspace(0, len(track) - 1, 24).round().astype(int)[departure.order]
    days, wanted = track.days[rows], track.states[rows, :3]

    def score(start: float, seed: Array) -> float:
        if (
            not abs(days[-1] - days[0])
            < (days[-1] - start) * np.sign(days[-1] - days[0])
            <= flight_days
        ):
            return np.inf
        arc = model._solve(seed, start, days[-1], t_eval=days, tol=1e-10, max_steps=5000)
        return np.inf if arc.outcome else rms(arc.y_eval[:, :3] - wanted)

    for slip in _SLIPS:
        try:
            epoch = from_days(frame.days(frame.angle(departure.day) - 4 * orbit.period))
            options: dict[str, Any] = {"planets": model.planets, "ephemeris": model.ephemeris}
            path = LissajousTrajectory.from_orbit(
                orbit, epoch, 8, phase=departure.phase + slip, **options
            )
        except (ConvergenceError, OutOfRangeError):
            continue
        phases, width = 4 + _DEPARTURES, _DEPARTURES[1] - _DEPARTURES[0]
        for _ in range(3):  # the whole range, then twice more between the best departures
            starts = path._days_of(phases)
            seeds = path._seed_states(starts, departure.stability, departure.sign, offset)
            scores = np.array([score(*each) for each in zip(starts, seeds, strict=True)])
            width /= 5
            phases = (phases[scores.argsort()[:4], None] + width * np.arange(-4, 5)).ravel()
        best = int(scores.argmin())
        if np.isfinite(scores[best]):
            found = departure._replace(day=float(starts[best]), rms=float(scores[best]))
            yield _along(path, found, seeds[best], float(days[-1]))


def _along(path: LissajousTrajectory, departure: Departure, seed: Array, last: float) -> Start:
    frame, sense = path._map, -1 if departure.stable else 1
    arc = path.model._solve(seed, departure.day, last, dense=True, tol=1e-10)
    angle, phase = frame.angle(departure.day), path._phases_of(np.array(departure.day))

    first, final = sorted([departure.day, arc.t])

    def after(t: Array) -> Array:
        days = np.clip(frame.days(angle + sense * t), first, final)
        return frame.to_model(days, arc(days))

    return Start(
        departure, _joined(lambda t: path.at(phase + sense * t / path.orbit.period), after)
    )
