"""From a trajectory that winds onto a libration orbit, to a Lissajous trajectory and a true arc.

Followed away from the capture, such a trajectory stays by the orbit. Its reference is the one that
shares that far end and never leaves. The arc starts where the two are the offset apart.
"""

from typing import NamedTuple

import numpy as np

from tsccomets._core.arrays import Array
from tsccomets.exceptions import ConvergenceError
from tsccomets.matching._departure import Departure
from tsccomets.matching._space import LENGTH_AU
from tsccomets.matching._track import Track, exact_days, rms
from tsccomets.orbits._lissajous import (
    STIFFNESSES,
    LissajousTrajectory,
    nodes_per_revolution,
    tether,
)
from tsccomets.orbits._shooting import Cost, Mesh, Shot

_REVOLUTIONS_AHEAD = 2.5  # the least that the reference goes on beyond the departure
_PIN = 1e6  # the weight that holds the far end in place
_LEFT = 2e-3  # a distance from the reference at which the arc is plainly leaving


class Anchored(NamedTuple):
    """One solution of the ephemeris model, from its offset at the reference through the track."""

    departure: Departure
    reference: LissajousTrajectory
    days: Array
    states: Array


def escape_time(departure: Departure, offset: float) -> float:
    """How long the arc stays so near its reference that the two cannot be told apart."""
    return max(float(np.log(_LEFT / offset)), 0.0) / departure.orbit._growth_rate()


def _states_at(mesh: Mesh, nodes: Array, days: Array) -> Array:
    index = np.clip(np.searchsorted(mesh.days, days, "right") - 1, 0, len(mesh.days) - 2)
    return mesh.model._carry(mesh.heliocentric(nodes)[index], mesh.days[index], days)


def _reference(
    mesh: Mesh, shot: Shot, departure: Departure, track: Track, offset: float, revolutions: int
) -> LissajousTrajectory:
    frame, orbit, order = track.map, departure.orbit, departure.order
    each, sense = nodes_per_revolution(orbit), -1 if departure.stable else 1
    far = mesh.days[order][0]
    times = orbit.period * np.arange(revolutions * each + 1) / each
    days = np.append(far, frame.days(frame.angle(far) + sense * times[1:]))
    shared = (
        times
        <= abs(frame.angle(departure.day) - frame.angle(far)) + escape_time(departure, offset) / 2
    )
    shared &= sense * days <= sense * mesh.days[order][-1]
    known = frame.to_model(days[shared], _states_at(mesh, shot.nodes, days[shared]))
    phases = np.arange(360) / 360
    phase = phases[np.linalg.norm(orbit.at(phases) - known[-1], axis=1).argmin()]
    guess = orbit.at(phase + sense * (times - times[shared][-1]) / orbit.period)
    guess[shared] = known
    end = -1 if departure.stable else 0

    def objective(shot: Shot) -> Cost:
        value, gradient, hessian = tether(orbit, shot.nodes, np.full(len(days), 1 / len(days)))
        slip = shot.nodes[end] - known[0]
        gradient[end] += _PIN * slip
        hessian[end] += _PIN * np.eye(6)
        return Cost(value + _PIN * float(slip @ slip), gradient, hessian)

    nodes = Mesh(mesh.model, days[order]).fit(guess[order], objective, (*STIFFNESSES, 1e5)).nodes
    return LissajousTrajectory(orbit, mesh.model, days[order], nodes)


def _parting(
    mesh: Mesh, shot: Shot, reference: LissajousTrajectory, departure: Departure, offset: float
) -> tuple[float, int]:
    """The day on which the trajectory is the offset from its reference, and the side it is on."""
    days = reference._days_of(np.linspace(0, reference.revolutions, 48 * reference.revolutions))
    days = days[(days > mesh.days[0]) & (days < mesh.days[-1])][departure.order]
    states, directions = reference._directions(days, departure.stability)
    apart = (_states_at(mesh, shot.nodes, days) - states)[:, :3] / (offset * LENGTH_AU)
    sizes = np.linalg.norm(apart, axis=1)
    i = int(np.argmax(sizes > 1))
    if i == 0:
        raise ConvergenceError("the trajectory does not part from its reference within the mesh")
    day = np.interp(0, np.log(sizes[i - 1 : i + 1]), days[i - 1 : i + 1])
    return float(day), int(np.sign(apart[i] @ directions[i, :3]))


def anchor(mesh: Mesh, shot: Shot, departure: Departure, track: Track, offset: float) -> Anchored:
    """The manifold arc that the mesh's trajectory is, integrated in one piece from its seed."""
    revolutions = 5
    while True:
        reference = _reference(mesh, shot, departure, track, offset, revolutions)
        day, sign = _parting(mesh, shot, reference, departure, offset)
        phase = float(reference._phases_of(np.array(day)))
        behind = revolutions - phase if departure.stable else phase
        if behind + _REVOLUTIONS_AHEAD <= revolutions:
            break
        revolutions = int(np.ceil(behind + _REVOLUTIONS_AHEAD))
    if behind < 1:
        raise ConvergenceError("the arc leaves its reference before the direction is known")
    order, model = departure.order, mesh.model

    def flown(day: float) -> tuple[Departure, Array, Array, Array]:
        moved = departure._replace(day=float(exact_days(day)))
        days = moved.days(track)[order]
        if (np.diff(days) * (days[-1] - days[-2]) <= 0).any():
            raise ConvergenceError("the arc leaves its reference after the capture has begun")
        seed = reference._seed_states(days[:1], departure.stability, sign, offset)[0]
        states = model._solve(seed, days[0], days[-1], t_eval=days).require().y_eval
        return moved, days[order], states[order], states[-len(track) :][order]

    # The seed is linear in the offset and its direction is not exact, so the day needs a trim.
    # It is matched at nodes ever farther along, as each brings the next within the linear range.
    wanted = mesh.heliocentric(shot.nodes)[order]
    ahead = np.flatnonzero((mesh.days[order] - day) * (-1 if departure.stable else 1) > 1000)
    for node in [*ahead[:: len(ahead) // 3 + 1], *ahead[-1:]]:
        days = exact_days([day, day + 1e-4])
        seeds = reference._seed_states(days, departure.stability, sign, offset)
        here, there = (
            model._solve(seed, start, mesh.days[order][node]).require().y[:3]
            for seed, start in zip(seeds, days, strict=True)
        )
        slope = (there - here) / (days[1] - days[0])
        day = float(days[0] + np.clip(slope @ (wanted[node, :3] - here) / (slope @ slope), -20, 20))
    moved, days, states, scored = flown(day)

    phases = np.arange(3600) / 3600
    seed = track.map.to_model(moved.day, states[order][0])
    moved = moved._replace(
        toward=moved.orbit._toward(sign),
        phase=float(phases[np.linalg.norm(moved.orbit.at(phases) - seed, axis=1).argmin()]),
        rms=rms((scored - track.states)[:, :3]),
    )
    return Anchored(moved, reference, days, states)
