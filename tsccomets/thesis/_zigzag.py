"""Fitting two arcs and the Lissajous trajectory that they share, as one chain of segments.

The chain runs along the stable arc until it cannot be told from the Lissajous trajectory, back in
time along that, and forward again along the unstable arc. At the two turns the arcs are far
nearer to the trajectory than the gaps that a stiff penalty leaves, so the chain counts as
continuous. Then the trajectory alone is closed, and both arcs are flown anew from their seeds.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from tsccomets._core.arrays import Array
from tsccomets.ephemeris import HeliocentricModel
from tsccomets.exceptions import ConvergenceError, IntegrationError
from tsccomets.matching._anchor import Anchored, _parting
from tsccomets.matching._departure import Departure
from tsccomets.matching._reacquire import Limits, _Fit
from tsccomets.matching._starts import REVOLUTIONS_BEHIND, transferred
from tsccomets.matching._track import JUPITER, Track, exact_days, rms
from tsccomets.orbits._lissajous import LissajousTrajectory, nodes_per_revolution, tether
from tsccomets.orbits._members import between
from tsccomets.orbits._periodic import SIDES
from tsccomets.orbits._shooting import Cost, Mesh, Objective, Shot

_GIVE = 1e-12  # of the gaps in the last steps: the inverse square of a stiffness
_SETTLED = 1e-9  # the largest gap of a chain that arcs are flown from
_WELL, _SLIDES = 0.02, np.array([0, -0.4, 0.4])  # a distance, and shares of a segment
_TRIM_NODES, _NUDGE = 8, 2.0**-14  # nodes between trims, and days for their slopes
_PHASES = np.arange(3600) / 3600


def _from_jupiter(states: Array) -> Array:
    return np.linalg.norm(states[:, :3] - JUPITER, axis=1)


def phase_slip(stable: Departure, unstable: Departure, track: Track) -> float:
    """How far the stable arc's phase is ahead of the other's, carried to the same day."""
    elapsed = float(track.map.angle(stable.day) - track.map.angle(unstable.day))
    turns = 2 * elapsed / (stable.orbit.period + unstable.orbit.period)
    return (stable.phase - unstable.phase - turns + 0.5) % 1 - 0.5


class Zigzag(Mesh):
    """The chain for a stable and an unstable arc of the circular problem, on like orbits.

    The first guess makes up their difference of phase evenly, between the days of the two seeds.
    """

    def __init__(
        self,
        departures: Sequence[Departure],
        tracks: Sequence[Track],
        model: HeliocentricModel,
        limits: Limits,
    ) -> None:
        stable, unstable = departures
        self.orbit = orbit = between(stable.orbit, unstable.orbit, 0.5)
        starts = [transferred(d, t, limits.offset) for d, t in zip(departures, tracks, strict=True)]
        starts = [each._replace(departure=each.departure._replace(orbit=orbit)) for each in starts]
        self.fits = [_Fit(*each, model, limits) for each in zip(starts, tracks, strict=True)]
        frame, first, last = tracks[0].map, self.fits[0].mesh, self.fits[1].mesh
        touches = frame.angle([unstable.day, stable.day])
        turns = int(np.ceil(np.ptp(touches) / orbit.period)) + 2 * REVOLUTIONS_BEHIND
        each = nodes_per_revolution(orbit)
        grid = touches.mean() + orbit.period * (turns / 2 - np.arange(turns * each + 1) / each)

        def bridge(start: float, stop: float) -> Array:
            return np.linspace(start, stop, int(abs(stop - start) * each / orbit.period) + 2)[1:-1]

        ends = frame.angle([first.days[-1], last.days[0]])
        lead = bridge(ends[0], grid[0])
        angles = np.r_[lead, grid, bridge(grid[-1], ends[1])]
        share = np.interp(angles, np.sort(touches), np.argsort(touches))  # 1 at the stable arc
        phases = unstable.phase + (angles - touches[0]) / orbit.period
        middle = orbit.at(phases + share * phase_slip(stable, unstable, tracks[0]))
        days = frame.days(angles)

        self.guess = np.concatenate([self.fits[0].guess, middle, self.fits[1].guess])
        a, b = len(first.days), len(first.days) + len(days)
        self.middle = Mesh(model, np.r_[first.days[-1], days, last.days[0]])
        self.parts = slice(a), slice(a - 1, b + 1), slice(b, None)
        self.shared = a + len(lead) + np.arange(len(grid))[::-1]  # in time order
        self._join()

    def _join(self) -> None:
        self.meshes = first, middle, last = self.fits[0].mesh, self.middle, self.fits[1].mesh
        super().__init__(middle.model, np.r_[first.days, middle.days[1:-1], last.days])

    def _respace(self, nodes: Array) -> Array:
        """Slide nodes along the path and out of Jupiter's well, where a fit can draw them."""
        nodes, frame = nodes.copy(), self.fits[0].track.map
        for fit, part in zip(self.fits, self.parts[::2], strict=True):
            own, days = nodes[part], fit.mesh.days.copy()
            states = np.repeat(fit.mesh.heliocentric(own)[:, None], len(_SLIDES), axis=1)
            for i in 1 + np.flatnonzero(_from_jupiter(own[1:-1]) < _WELL):
                choices = np.interp(_SLIDES, [-1, 0, 1], days[i - 1 : i + 2])
                with suppress(IntegrationError):
                    moved = frame.to_model(choices, self.model._carry(states[i], days[i], choices))
                    best = _from_jupiter(moved).argmax()
                    days[i], own[i] = choices[best], moved[best]
            fit.mesh = Mesh(self.model, days, fit.mesh.samples)
        self._join()
        return nodes

    def shoot(self, nodes: Array, *tol: float) -> Shot | None:  # type: ignore[override]
        shots = [
            mesh.shoot(nodes[part], *tol)
            for mesh, part in zip(self.meshes, self.parts, strict=True)
        ]
        if any(shot is None for shot in shots):
            return None
        return Shot(
            nodes, *(np.concatenate(fields) for fields in list(zip(*shots, strict=True))[1:])
        )

    def _arcs(self, shot: Shot) -> list[Shot]:
        """The nodes and samples of each arc."""
        count = len(self.fits[0].wanted)
        return [
            shot._replace(
                nodes=shot.nodes[part], positions=shot.positions[rows], slopes=shot.slopes[rows]
            )
            for part, rows in zip(self.parts[::2], (slice(count), slice(count, None)), strict=True)
        ]

    def objective(self, weight: float) -> Objective:
        """The two mean square errors, and ``weight`` squared times those of the tethers."""
        held = np.zeros(len(self.days))
        held[self.shared] = weight**2 / len(self.shared)
        costs = [fit.objective(weight / 2) for fit in self.fits]

        def cost(shot: Shot) -> Cost:
            value, gradient, hessian = tether(self.orbit, shot.nodes, held)
            for each, arc, part in zip(costs, self._arcs(shot), self.parts[::2], strict=True):
                own = each(arc)
                value += own.value
                gradient[part] += own.gradient
                hessian[part] += own.hessian
            return Cost(value, gradient, hessian)

        return cost

    def relax(
        self, nodes: Array, weight: float, stiffnesses: Sequence[float], bound: float = np.inf
    ) -> Shot | None:
        """Descend under ever stiffer penalties on the gaps. None if the score passes ``bound``.

        Closing the gaps only raises the score, so a start that is behind can be given up early.
        """
        for stiffness in stiffnesses:
            shot = self.shoot(self._respace(nodes))
            shot = shot and self.descend(shot, self.objective(weight), stiffness)
            if shot is None or self.rms(shot) > bound:
                return None
            nodes = shot.nodes
        shot = self.shoot(self._respace(nodes))
        return shot and self._settled(shot, self.objective(weight)(shot).hessian + 1e-2 * np.eye(6))

    def _settled(self, shot: Shot | None, metric: Array) -> Shot | None:
        """Newton's method on the gaps. It leaves a little give, or the arcs would never part."""
        for _ in range(10):
            if shot is None or abs(shot.gaps).max() > 1e-2:
                break
            if abs(shot.gaps).max() < _SETTLED:
                return shot
            shot = self.shoot(shot.nodes + self.step(shot, metric, 0.0, shot.gaps, _GIVE)[0], 1e-12)
        return None

    def rms(self, shot: Shot) -> float:
        """The position RMS in au, with both captures counting alike."""
        arcs = zip(self.fits, self._arcs(shot), strict=True)
        return combined([rms(arc.positions - fit.wanted) for fit, arc in arcs])

    def anchored(self, shot: Shot) -> list[Anchored]:
        """The two arcs, each integrated in one piece from its seed on the closed trajectory."""
        days = self.days[self.shared]
        nodes = Mesh(self.model, days).close(shot.nodes[self.shared], np.eye(6)).nodes
        reference = LissajousTrajectory(self.orbit, self.model, days, nodes)
        arcs = zip(self.fits, self._arcs(shot), strict=True)
        return [_anchor(fit, arc, reference) for fit, arc in arcs]


def combined(scores: Sequence[float]) -> float:
    """The root mean square of the arcs' own scores."""
    return float(np.sqrt(np.mean(np.square(scores))))


def _anchor(fit: _Fit, shot: Shot, reference: LissajousTrajectory) -> Anchored:
    track, offset, departure = fit.track, fit.limits.offset, fit.departure
    day, sign = _parting(fit.mesh, shot, reference, departure, offset)
    day, order, sense = float(exact_days(day)), departure.order, -1 if departure.stable else 1

    def fly(days: Array) -> Array:
        seed = reference._seed_states(days[:1], departure.stability, sign, offset)[0]
        return reference.model._solve(seed, days[0], days[-1], t_eval=days).require().y_eval

    # The seed is only linear in the offset, and chaos magnifies that. So its day is trimmed by
    # Newton's method, to meet nodes ever farther along.
    epochs, places = fit.mesh.days[order], fit.mesh.heliocentric(shot.nodes)[order, :3]
    ahead = np.flatnonzero(sense * (epochs - day) > 1000)
    for node in ahead[::-_TRIM_NODES][::-1]:
        here, there = (fly(np.array([day + step, epochs[node]]))[-1, :3] for step in (0, _NUDGE))
        slope = (there - here) / _NUDGE
        day = float(
            exact_days(day + np.clip(slope @ (places[node] - here) / (slope @ slope), -5, 5))
        )
    if not 1 <= reference._phases_of(np.array(day)) <= reference.revolutions - 1:
        raise ConvergenceError("the arc leaves its reference where the direction is not known")
    if sense * (track.days[order][0] - day) <= 0:
        raise ConvergenceError("the arc leaves its reference after the capture has begun")

    days = departure._replace(day=day).days(track)[order]
    states, orbit = fly(days), departure.orbit
    apart = np.linalg.norm(orbit.at(_PHASES) - track.map.to_model(day, states[0]), axis=1)
    toward = next(name for name, side in SIDES[orbit.point].items() if side == sign)
    score = rms((states[-len(track) :][order] - track.states)[:, :3])
    found = Departure(
        orbit, departure.stability, toward, float(_PHASES[apart.argmin()]), day, score
    )
    return Anchored(found, reference, days[order], states[order])
