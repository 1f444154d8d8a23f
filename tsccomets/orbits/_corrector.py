"""Correction and continuation of symmetric periodic orbits.

An orbit that meets the fixed set of a time-reversing mirror twice is periodic (Roy and Ovenden
1955). The unknowns are the free components of the first such state, then the time to the second.
They are one more than the conditions, so solutions lie on a curve, the family; a linear
constraint picks one of them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from tsccomets._core.arrays import Array
from tsccomets._core.circular import circular_model, derivative
from tsccomets._core.events import Event
from tsccomets._core.outcome import Outcome
from tsccomets._core.stepper import Solution, solve
from tsccomets.exceptions import ConvergenceError

X, Y, Z, VX, VY, VZ = range(6)


class Symmetry(NamedTuple):
    """Which components are free at the start, and which vanish at the end."""

    free: tuple[int, ...]
    section: int  # the component whose zero ends the arc
    targets: tuple[int, ...]  # the others that must vanish there
    arcs: int  # arcs in one period


PLANAR = Symmetry((X, VY), Y, (VX,), 2)
PLANE = Symmetry((X, Z, VY), Y, (VX, VZ), 2)
AXIS = Symmetry((X, VY, VZ), Y, (Z, VX), 2)
PLANE_TO_AXIS = Symmetry((X, Z, VY), Z, (Y, VX), 4)


class Arc(NamedTuple):
    """Corrected unknowns, with the arc of the last iteration."""

    unknowns: Array
    end: Array
    stm: Array
    jacobian: Array  # of the conditions, by the unknowns
    tol: float  # of the integration


class Node(NamedTuple):
    """A member of a family, and the direction in which the family goes on."""

    unknowns: Array
    tangent: Array


def follow(mu: float, state: Array, time: float, **options: Any) -> tuple[Solution, float]:
    """A trajectory with its transition matrix, and the tightest tolerance that served.

    Very near the secondary, rounding in the barycentric x is larger than the tolerance, and
    shorter steps gain nothing.
    """
    model = circular_model(mu)
    for tol, steps in ((1e-13, 1500), (1e-11, 3000), (1e-9, 20_000)):
        path = solve(model, state, 0.0, time, tol=tol, stm=True, max_steps=steps, **options)
        if path.outcome != Outcome.STEP_LIMIT:
            break
    return path, tol


@cache
def _section(component: int) -> tuple[Event]:
    return (Event.plane(component, 0.0),)


@dataclass(frozen=True)
class Corrector:
    """Newton's method for one symmetry. ``size`` is the scale of the orbits' lengths and speeds."""

    mu: float
    symmetry: Symmetry
    size: float

    @property
    def scales(self) -> Array:
        """What each unknown is divided by when distances and angles are measured."""
        return np.array([self.size] * len(self.symmetry.free) + [1.0])

    def state(self, unknowns: Array) -> Array:
        """The initial state."""
        state = np.zeros(6)
        state[list(self.symmetry.free)] = unknowns[:-1]
        return state

    def period(self, unknowns: Array) -> float:
        """The full period."""
        return self.symmetry.arcs * float(unknowns[-1])

    def norm(self, change: Array) -> float:
        """The scaled length of a change of the unknowns."""
        scaled = change / self.scales
        return float(scaled @ scaled) ** 0.5

    def shoot(self, unknowns: Array) -> tuple[Array, Arc]:
        """The residuals, and the arc to the crossing of the section nearest the expected time.

        Ending on the section, and not at a fixed time, keeps the problem mild at a close pass.
        """
        free, section, targets, _ = self.symmetry
        time = unknowns[-1]
        if not 0 < time < 1e3:
            raise ConvergenceError(f"the corrector strayed to a flight time of {time:.3g}")
        for margin in (1.02, 1.5):
            path, tol = follow(
                self.mu, self.state(unknowns), margin * time, events=_section(section)
            )
            misses = np.abs(path.t_events[0] - time)
            if misses.size and misses.min() < (margin - 1) * time:
                break
        else:
            raise ConvergenceError("the trajectory does not return to its plane of symmetry")
        nearest = misses.argmin()
        end, stm = path.y_events[0][nearest], path.stm_events[0][nearest]
        rate, columns, rows = derivative(self.mu, end), stm[:, free], list(targets)
        delay = -columns[section] / rate[section]
        jacobian = np.zeros((len(free), len(free) + 1))
        jacobian[:-1, :-1] = columns[rows] + rate[rows, None] * delay
        jacobian[-1, :-1], jacobian[-1, -1] = delay, -1.0
        residuals = np.array([*end[rows], path.t_events[0][nearest] - time])
        return residuals, Arc(unknowns, end, stm, jacobian, tol)

    def correct(self, guess: Array, normal: Array, reach: float = np.inf) -> Arc:
        """The orbit whose unknowns differ from ``guess`` at right angles to ``normal``.

        An orbit further than ``reach`` from the guess may be of another family, and is refused.
        """
        unknowns, last = guess, np.inf
        for _ in range(12):
            residuals, arc = self.shoot(unknowns)
            try:
                step = np.linalg.solve(np.vstack([arc.jacobian, normal]), [*residuals, 0.0])
            except np.linalg.LinAlgError:
                break
            length = self.norm(step)
            # Convergence is quadratic, so two steps tell what error the second one leaves.
            if length < 1e-9 or (length < 1e-7 and length**3 < 1e-14 * last**2 < np.inf):
                return arc._replace(unknowns=unknowns - step)
            noise = 0.02 * arc.tol * np.abs(arc.jacobian).sum(axis=1)
            if length > last / 2 and (np.abs(residuals) < noise).all():
                return arc
            unknowns, last = unknowns - step, length
            if not self.norm(unknowns - guess) <= reach:
                raise ConvergenceError("the corrector left the family that it was following")
        raise ConvergenceError("the corrector did not converge on a periodic orbit")

    def node(self, arc: Arc, heading: Array) -> Node:
        """A corrected orbit with the family's tangent, on the side of ``heading``."""
        scaled = arc.jacobian * self.scales
        tangent = np.linalg.svd(scaled / np.abs(scaled).max(axis=1, keepdims=True))[2][-1]
        sign = 1.0 if tangent @ (heading / self.scales) > 0 else -1.0
        return Node(arc.unknowns, sign * tangent * self.scales)

    def advance(
        self, node: Node, step: float, previous: Node | None = None, turn: float = 0.1
    ) -> tuple[Node, Arc, float]:
        """One step of pseudo-arclength continuation: the new node, its arc, and the next step.

        The step shrinks until the tangent turns by no more than twice ``turn`` radians. With the
        ``previous`` node, the prediction is cubic instead of linear.
        """
        heading = node.tangent / self.norm(node.tangent)
        while step > 1e-7:
            guess = node.unknowns + step * heading
            if previous and step < 4 * (behind := self.norm(node.unknowns - previous.unknowns)):
                guess = self.interpolate(previous, node)(1 + step / behind)
            try:
                arc = self.correct(guess, heading / self.scales**2, 2 * turn * step)
            except ConvergenceError:
                step /= 2
                continue
            new = self.node(arc, heading)
            angle = self.norm(new.tangent - heading)
            if angle <= 2 * turn:
                return new, arc, step * turn / max(angle, turn / 2)
            step /= 2
        raise ConvergenceError("the family cannot be followed any further")

    def interpolate(self, first: Node, second: Node) -> Callable[[float], Array]:
        """The cubic from one node (at 0) to the next (at 1) that has their tangents."""
        chord = second.unknowns - first.unknowns
        length = self.norm(chord)
        start, end = (n.tangent * length / self.norm(n.tangent) for n in (first, second))
        cubic = np.array(
            [first.unknowns, start, 3 * chord - 2 * start - end, start + end - 2 * chord]
        )
        return lambda s: np.dot([1.0, s, s * s, s**3], cubic)

    def locate(
        self, first: Node, second: Node, test: Callable[[Arc], float], low: float, high: float
    ) -> Arc:
        """The orbit between two nodes where ``test`` vanishes, given its values at the two."""
        curve, chord = self.interpolate(first, second), second.unknowns - first.unknowns

        @cache
        def member(fraction: float) -> Arc:
            return self.correct(curve(fraction), chord / self.scales**2, 0.2 * self.norm(chord))

        return member(bracketed_root(lambda s: test(member(s)), low, high, 1e-13))


def bracketed_root(
    function: Callable[[float], float], low: float, high: float, tol: float
) -> float:
    """The root in [0, 1] of a function that is ``low`` at 0 and ``high`` at 1.

    This is the Illinois method. Importing scipy.optimize takes longer than finding an orbit does.
    """
    if low == 0 or high == 0:
        return float(low != 0)
    a, b, small = 0.0, 1.0, tol * min(abs(low), abs(high))
    for _ in range(200):
        root = b - high * (b - a) / (high - low)
        value = function(root)
        if (value > 0) == (high > 0):
            low /= 2
        else:
            a, low = b, high
        b, high = root, value
        if abs(value) <= small or abs(b - a) <= tol:
            return root
    raise ConvergenceError("the search along the family did not converge")
