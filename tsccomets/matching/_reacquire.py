"""Finding a match again in the ephemeris model, at the comet's true epochs.

The arc and the Lissajous trajectory behind it are fitted as one continuous trajectory: near the
comet during the capture, and tethered to the periodic orbit for two revolutions at its far end.
So the Lissajous trajectory is free to change, by as much as the tether allows.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import chain, takewhile
from typing import NamedTuple

import numpy as np

from tsccomets._core.arrays import Array
from tsccomets._utils.times import iso_date
from tsccomets.ephemeris import HeliocentricModel
from tsccomets.exceptions import ConvergenceError, IntegrationError, OutOfRangeError
from tsccomets.matching._anchor import Anchored, anchor, escape_time
from tsccomets.matching._arc import MatchArc
from tsccomets.matching._departure import Departure
from tsccomets.matching._floor import Problem, floor
from tsccomets.matching._space import LENGTH_AU
from tsccomets.matching._starts import Start, scanned, transferred
from tsccomets.matching._track import Track, rms
from tsccomets.orbits._lissajous import distances, tether
from tsccomets.orbits._shooting import Cost, Mesh, Objective, Shot

_FIRST_TETHER, _LOOSER, _TIGHTER = 0.3, (0.1, 0.03), (0.55, 1.0, 3.0)
_FROM_AFAR, _FROM_NEARBY = (1.0, 10.0, 100.0, 1e3, 1e4), (100.0, 1e3, 1e4)  # stiffnesses
_PURSUED = 5  # starts that go on to other tethers
_SAMPLES = 120
_FAILURES = (ConvergenceError, IntegrationError, OutOfRangeError)


class Limits(NamedTuple):
    """What an arc must keep to. Lengths are nondimensional."""

    offset: float
    flight_days: float
    deviation: float


class _Fit:
    """One start on its way to a match."""

    def __init__(
        self, start: Start, track: Track, model: HeliocentricModel, limits: Limits
    ) -> None:
        self.start, self.departure, self.track, self.limits = start, start.departure, track, limits
        days, times, self.guess = start.nodes(track)
        rows = np.unique(np.linspace(0, len(track) - 1, _SAMPLES).round().astype(int))
        self.mesh, self.wanted = Mesh(model, days, track.days[rows]), track.states[rows, :3]
        held = times <= escape_time(start.departure, limits.offset)
        self.held = held / held.sum()

    def objective(self, weight: float) -> Objective:
        """The mean square error, plus ``weight`` squared times that of the tether."""

        def cost(shot: Shot) -> Cost:
            value, gradient, hessian = tether(
                self.departure.orbit, shot.nodes, weight**2 * self.held
            )
            scale = 1 / (LENGTH_AU * np.sqrt(len(self.wanted)))
            errors, slopes = scale * (shot.positions - self.wanted), scale * shot.slopes
            np.add.at(gradient, self.mesh.node_of, np.einsum("mi,mij->mj", errors, slopes))
            np.add.at(hessian, self.mesh.node_of, slopes.swapaxes(1, 2) @ slopes)
            return Cost(value + float(np.sum(errors**2)), gradient, hessian)

        return cost

    def solve(
        self, weight: float, nodes: Array, stiffnesses: tuple[float, ...]
    ) -> "_Solved | None":
        """The best continuous trajectory under one tether, if the gaps close."""
        try:
            shot = self.mesh.fit(nodes, self.objective(weight), stiffnesses)
        except _FAILURES:
            return None
        strayed = distances(self.departure.orbit, shot.nodes[self.held > 0]).max()
        return _Solved(
            rms(shot.positions - self.wanted), strayed <= self.limits.deviation, self, shot
        )

    def anchored(self, shot: Shot) -> Anchored | None:
        """The trajectory as a manifold arc, if that keeps to the limits."""
        with suppress(*_FAILURES):
            found = anchor(self.mesh, shot, self.departure, self.track, self.limits.offset)
            brief = found.departure.flight_days(self.track) <= self.limits.flight_days
            if brief and found.reference._deviation <= self.limits.deviation:
                return found
        return None


class _Solved(NamedTuple):
    rms: float
    near: bool  # whether its tethered nodes keep to the limit
    fit: _Fit
    shot: Shot


def _ladder(first: _Solved, weights: tuple[float, ...]) -> Iterator[_Solved]:
    """The solutions under each of these tethers in turn."""
    solved: _Solved | None = first
    for weight in weights:
        solved = solved and first.fit.solve(weight, solved.shot.nodes, _FROM_NEARBY)
        if solved:
            yield solved


def _first_solutions(
    arc: MatchArc, model: HeliocentricModel, limits: Limits, count: int, threads: int
) -> Iterator[tuple[_Solved | None, float]]:
    """Each start's solution under the first tether, with its share of the work.

    The starts are the best of a scan, the best circular matches, and the best of the broad ones.
    """
    track, best = arc._track, [arc._departure, *arc._runners_up][: (count + 1) // 2]
    circular = [*best, *arc._spares, *arc._runners_up[len(best) - 1 :]][:count]

    def solve(departure: Departure | None) -> tuple[_Solved | None, float]:
        solved = None
        with suppress(OutOfRangeError):  # its reference would begin outside the ephemeris
            if departure is None:
                scan = scanned(arc._departure, track, model, limits.offset, limits.flight_days)
                start = min(scan, key=lambda start: start.departure.rms, default=None)
            else:
                start = transferred(departure, track, limits.offset)
            if start:
                fit = _Fit(start, track, model, limits)
                solved = fit.solve(_FIRST_TETHER, fit.guess, _FROM_AFAR)
        return solved, 1 / (len(circular) + 1)

    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(solve, [None, *circular])


def reacquire(
    arc: MatchArc,
    model: HeliocentricModel,
    limits: Limits,
    count: int,
    threads: int,
    advance: Callable[[float], object],
) -> MatchArc:
    """The best arc of the ephemeris model for a circular arc's track. ``advance`` sums to 1."""
    track, firsts = arc._track, []
    # The other planets make each step dear and change little, so they join only the best starts.
    simple = HeliocentricModel(ephemeris=model.ephemeris)
    for solution, share in _first_solutions(arc, simple, limits, count, threads):
        firsts.append(solution)
        advance(0.7 * share)

    best: Anchored | None = None
    ranked = sorted(filter(None, firsts), key=lambda solved: solved.rms)
    for rank, first in enumerate(ranked):
        if best and rank >= _PURSUED:
            break
        if model != simple:
            fit = _Fit(first.fit.start, track, model, limits)
            if not (moved := fit.solve(_FIRST_TETHER, first.shot.nodes, _FROM_NEARBY)):
                continue
            first = moved
        ladder = _ladder(first, _LOOSER if first.near else ())
        looser = list(takewhile(lambda solved: solved.near, ladder))
        for solved in chain(reversed(looser), [first], _ladder(first, _TIGHTER)):
            if best and solved.rms >= best.departure.rms:
                break
            found = solved.fit.anchored(solved.shot) if solved.near else None
            if found:
                best = found if not best or found.departure.rms < best.departure.rms else best
                break
    advance(0.3)
    if best is None:
        raise ConvergenceError(
            f"none of {len(firsts)} starts led to a ballistic arc of the ephemeris model for "
            f"{iso_date(track.days[0])} to {iso_date(track.days[-1])}, so none improves on the "
            "circular match. More starts or a larger deviation may find one."
        )
    scored = best.states[best.departure.order][-len(track) :][best.departure.order]
    problem = Problem(model.equations, track.days, track.states, np.ones(len(track)))
    others = (arc._departure, *arc._runners_up)
    lowest = floor(problem, track, scored)
    return MatchArc(
        best.departure, track, best.days, best.states, lowest, others, arc._spares, best.reference
    )
