"""The halo, Lyapunov and vertical families, each traced from where it is born.

A backbone is a chain of members that is extended on demand and kept. Any other member is
interpolated between two of them and then corrected, so no guess can lead to another family.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import count
from threading import RLock
from typing import NamedTuple

import numpy as np

from tsccomets._core.arrays import Array
from tsccomets._core.circular import circular_model
from tsccomets._core.outcome import Outcome
from tsccomets._core.stepper import solve
from tsccomets.cr3bp._libration import LibrationPoint
from tsccomets.cr3bp._potential import jacobi_constant, jacobi_gradient
from tsccomets.exceptions import ConvergenceError, OutOfRangeError
from tsccomets.orbits._corrector import (
    PLANAR,
    PLANE,
    PLANE_TO_AXIS,
    VZ,
    Arc,
    Corrector,
    Node,
    Z,
    bracketed_root,
)

SYMMETRIES = {"halo": PLANE, "lyapunov": PLANAR, "vertical": PLANE_TO_AXIS}
LEAST_MU = 1e-12  # below this, rounding in barycentric x spoils orbits near the secondary
_LONGEST_STEP = 0.15
_MOST_NODES = 600


class Vertebra(NamedTuple):
    """A node with the values that users choose by. Both are monotonic up to the next one."""

    node: Node
    amplitude: float
    jacobi: float


class Backbone:
    """One family at L1 or L2. Halos are northern, and all lengths are nondimensional."""

    def __init__(self, kind: str, point: str, mu: float) -> None:
        if mu < LEAST_MU:
            raise OutOfRangeError(f"periodic orbits need mu of at least {LEAST_MU}, not {mu}")
        self.kind, self.mu, self.point = kind, mu, LibrationPoint(point, mu)
        # The amplitude is axis @ unknowns - origin: z, or x measured away from the secondary.
        self.axis, self._origin = np.array([0.0, 1.0, 0.0, 0.0]), 0.0
        if kind == "lyapunov":
            self.axis = np.array([-1.0 if point == "L1" else 1.0, 0.0, 0.0])
            self._origin = self.axis[0] * self.point.position[0]
        self._chain = [self._vertebra(self._birth())]
        self._step, self._ended, self._lock = 0.02, False, RLock()

    def amplitude(self, unknowns: Array) -> float:
        """The amplitude of a member."""
        return float(self.axis @ unknowns - self._origin)

    def corrector(self, amplitude: float) -> Corrector:
        """The corrector for members of about this amplitude."""
        return Corrector(self.mu, SYMMETRIES[self.kind], self.point.distance + amplitude)

    def _jacobi(self, unknowns: Array) -> float:
        return float(jacobi_constant(self.mu, self.corrector(0.0).state(unknowns)))

    def _vertebra(self, node: Node) -> Vertebra:
        return Vertebra(node, self.amplitude(node.unknowns), self._jacobi(node.unknowns))

    def _birth(self) -> Node:
        """The member of zero amplitude: a linear mode, or the Lyapunov orbit where halos branch."""
        x, (planar, vertical) = self.point.position[0], np.abs(self.point.eigenvalues[2::2])
        if self.kind == "vertical":
            return Node(np.array([x, 0.0, 0.0, np.pi / 2 / vertical]), self.axis)
        if self.kind == "lyapunov":
            speed = -(planar**2 + 1 + 2 * vertical**2) / 2
            return Node(np.array([x, 0.0, np.pi / planar]), self.axis[0] * np.array([1, speed, 0]))
        # There a small lift of the start comes back, half a period later, with no vertical speed.
        parent = backbone("lyapunov", self.point.name, self.mu)
        low = -vertical * np.sin(np.pi * vertical / planar)
        for first, second in parent.links():
            corrector = parent.corrector(first.amplitude)
            high = corrector.shoot(second.node.unknowns)[1].stm[VZ, Z]
            if low * high <= 0:
                arc = corrector.locate(first.node, second.node, lambda a: a.stm[VZ, Z], low, high)
                return Node(np.insert(arc.unknowns, 1, 0.0), self.axis)
            low = high
        raise ConvergenceError(f"no halo family was found at {self.point.name} for mu = {self.mu}")

    def _slopes(self, node: Node) -> Array:
        """The rates of the amplitude and of the Jacobi constant along the family."""
        state, change = map(self.corrector(0.0).state, node)
        return np.array([self.axis @ node.tangent, jacobi_gradient(self.mu, state) @ change])

    def _folds(self, corrector: Corrector, first: Node, second: Node) -> list[Node]:
        """The members between two nodes where the amplitude or the Jacobi constant turns."""
        chord, folds = second.unknowns - first.unknowns, []
        low, high = self._slopes(first), self._slopes(second)
        for which in np.flatnonzero(low * high < 0):

            def slope(arc: Arc, which: int = int(which)) -> float:
                return self._slopes(corrector.node(arc, chord))[which]

            arc = corrector.locate(first, second, slope, low[which], high[which])
            folds.append(corrector.node(arc, chord))
        return sorted(folds, key=lambda fold: corrector.norm(fold.unknowns - first.unknowns))

    def _extend(self) -> None:
        """Add a member. The family ends next to a body, far away, or well past its largest."""
        last = self._chain[-1]
        corrector = self.corrector(last.amplitude)
        previous = self._chain[-2].node if len(self._chain) > 1 else None
        try:
            node, _, step = corrector.advance(last.node, self._step, previous)
            folds = self._folds(corrector, last.node, node) if previous else []
        except ConvergenceError:
            self._ended = True
            return
        bodies = circular_model(self.mu, (0.1, 1e-3 * self.point.distance))
        state, time = corrector.state(node.unknowns), 1.01 * node.unknowns[-1]
        if solve(bodies, state, 0.0, time, tol=1e-9).outcome != Outcome.COMPLETED:
            self._ended = True
            return
        self._chain += [self._vertebra(new) for new in (*folds, node)]
        self._step = min(step, _LONGEST_STEP)
        largest = max(vertebra.amplitude for vertebra in self._chain)
        in_range = 0.7 * largest < self._chain[-1].amplitude < 2
        self._ended = not in_range or len(self._chain) > _MOST_NODES

    def links(self) -> Iterator[tuple[Vertebra, Vertebra]]:
        """Pairs of neighbours, from the birth of the family to its end."""
        for index in count(1):
            with self._lock:
                if index == len(self._chain) and not self._ended:
                    self._extend()
                if index == len(self._chain):
                    return
            yield self._chain[index - 1], self._chain[index]

    def span(self, field: str) -> tuple[float, float]:
        """The least and the greatest "amplitude" or "jacobi" in the family."""
        values = [getattr(vertebra, field) for link in self.links() for vertebra in link]
        return min(values), max(values)

    def at_amplitude(self, amplitude: float) -> Array | None:
        """The unknowns of the first member with this amplitude, if there is one."""
        if amplitude <= 0:
            return None
        link = next((link for link in self.links() if amplitude <= link[1].amplitude), None)
        return link and self._member(*link, self.amplitude, amplitude, self.axis)

    def at_jacobi(self, jacobi: float) -> Array | None:
        """The unknowns of the first member with this Jacobi constant, if there is one."""
        for first, second in self.links():
            if jacobi == second.jacobi or (first.jacobi - jacobi) * (second.jacobi - jacobi) < 0:
                return self._member(first, second, self._jacobi, jacobi, None)
        return None

    def _member(
        self,
        first: Vertebra,
        second: Vertebra,
        measure: Callable[[Array], float],
        value: float,
        normal: Array | None,
    ) -> Array:
        """The member between two where ``measure`` has ``value``; ``normal`` if that is linear."""
        corrector = self.corrector(first.amplitude)
        start, end = first.node.unknowns, second.node.unknowns
        low, high = measure(start) - value, measure(end) - value
        curve = corrector.interpolate(first.node, second.node)
        guess = curve(bracketed_root(lambda s: measure(curve(s)) - value, low, high, 1e-14))
        if self.amplitude(guess) < 1e-6 * corrector.size:
            return guess  # so near the birth, the cubic is closer than rounding lets Newton come
        if normal is not None:
            try:
                return corrector.correct(guess, normal, 0.02 * corrector.norm(end - start)).unknowns
            except ConvergenceError:
                pass  # near a fold: bracket the member instead
        arc = corrector.locate(
            first.node, second.node, lambda a: measure(a.unknowns) - value, low, high
        )
        return arc.unknowns


backbone = lru_cache(maxsize=128)(Backbone)
