"""Newton's method for a connection, by multiple shooting.

From seed to section an error grows a million times, so one shot could not close the gap to better
than about 1e-10. Short segments bring every joint down to rounding error.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsccomets._core import bundle
from tsccomets._core.arrays import Array
from tsccomets._core.circular import circular_model, derivative
from tsccomets._core.stepper import solve
from tsccomets.cr3bp._potential import distances, onto_level
from tsccomets.manifolds._trace import TOLERANCE as TRACING
from tsccomets.manifolds._trace import Tracer

TOLERANCE = 1e-15
_SEGMENT = 1.2
_MOST_STEPS = 12


@dataclass
class Half:
    """Half of a connection: a seed on a tube, and nodes from there to the section.

    The seed slides along its eigenvector. That gives the same trajectories as a change of phase,
    and leaves the nodes nearly where they are.
    """

    tracer: Tracer
    direction: Array
    nodes: Array
    times: Array  # of the nodes, and then of the crossing
    end: Array

    @classmethod
    def shoot(cls, tracer: Tracer, phase: float, jacobi: float) -> "Half | None":
        """The trajectory of one phase, moved onto the energy surface. None if it is lost."""
        tube, mu = tracer.tube, tracer.system.mu
        orbit: Any = tube.orbit
        crossing = tracer(np.array([phase]))
        seed, flight = tracer.seeds(crossing.phases)[0], crossing.times[0, -1]
        if np.isnan(flight):
            return None
        count = int(np.ceil(abs(flight) / _SEGMENT))
        # Of five places for each node, take the farthest from a body, where rounding matters least.
        times = (np.arange(1, count)[:, None] + np.linspace(-0.25, 0.25, 5)) * flight / count
        states = bundle.sample(mu, [seed], [0, *times.ravel()], tol=TRACING)[0][0, 1:]
        best = np.minimum(*distances(mu, states)).reshape(-1, 5).argmax(axis=1)
        best += 5 * np.arange(count - 1)
        seed = onto_level(mu, seed, jacobi)
        direction = orbit.eigenvectors(tube.stability, phase % tracer.turns)
        nodes, times = np.vstack([seed, states[best]]), np.array([0, *times.ravel()[best], flight])
        return cls(tracer, direction, nodes, times, crossing.states[0, -1])

    def defects(self) -> Array:
        """The gaps at the joints. This also brings `end` and its time up to date."""
        mu, section, spans = self.tracer.system.mu, self.tracer.section, np.diff(self.times)
        ends = bundle.flow(mu, self.nodes[:-1], spans[:-1], tol=TOLERANCE).states
        plane = bundle.Plane([*section.normal, 0, 0, 0], section.value)
        t, states, *_ = bundle.crossings(
            mu, self.nodes[-1:], 1.1 * spans[-1], plane, 32, tol=TOLERANCE
        )
        which = np.nan_to_num(np.abs(t[0] - spans[-1]), nan=np.inf).argmin()
        self.end, self.times[-1] = states[0, which], self.times[-2] + t[0, which]
        return (ends - self.nodes[1:]).ravel()

    def jacobian(self) -> tuple[Array, Array]:
        """The derivatives of `defects` and of `end` by the slide and by the later nodes."""
        mu, n = self.tracer.system.mu, len(self.nodes)
        matrix = -np.eye(6 * n, k=6)
        for k, (node, span) in enumerate(zip(self.nodes, np.diff(self.times), strict=True)):
            path = solve(circular_model(mu), node, 0.0, span, tol=1e-10, stm=True)
            matrix[6 * k : 6 * k + 6, 6 * k : 6 * k + 6] = path.stm
        matrix = np.column_stack([matrix[:, :6] @ self.direction, matrix[:, 6:]])
        normal, rate = np.array([*self.tracer.section.normal, 0, 0, 0]), derivative(mu, path.y)
        onto_section = np.eye(6) - np.outer(rate, normal) / (rate @ normal)
        return matrix[:-6], onto_section @ matrix[-6:]

    def move(self, step: Array) -> None:
        """Apply a correction, in the order of `jacobian`'s columns."""
        self.nodes = self.nodes + np.vstack([step[0] * self.direction, step[1:].reshape(-1, 6)])


def residuals(first: Half, second: Half) -> Array:
    """The gaps at all joints, the one on the section last."""
    return np.concatenate([first.defects(), second.defects(), first.end - second.end])


def _corrector(first: Half, second: Half) -> Callable[[Array], Array]:
    """The function from `residuals` to the Newton step."""
    from scipy.linalg import block_diag, solve_triangular

    (joints_a, end_a), (joints_b, end_b) = first.jacobian(), second.jacobian()
    matrix = np.vstack([block_diag(joints_a, joints_b), np.hstack([end_a, -end_b])])
    # There are more equations than unknowns, but they agree where a connection exists.
    weights = 1 / np.maximum(np.linalg.norm(matrix, axis=1), 1)
    q, r = np.linalg.qr(weights[:, None] * matrix)
    return lambda errors: solve_triangular(r, q.T @ (-weights * errors))


def converge(first: Half, second: Half) -> float:
    """Close the gaps between and within two halves, and return the norm of those that are left."""
    errors, correct = residuals(first, second), _corrector(first, second)
    size, split = float(np.linalg.norm(errors)), 6 * len(first.nodes) - 5
    for _ in range(_MOST_STEPS):
        step, before = correct(errors), [(h, h.nodes, h.times.copy()) for h in (first, second)]
        first.move(step[:split])
        second.move(step[split:])
        errors = residuals(first, second)
        new = float(np.linalg.norm(errors))
        if not np.isfinite(new) or size < min(1e-11, new):
            for half, nodes, times in before:
                half.nodes, half.times = nodes, times
            return float(np.linalg.norm(residuals(first, second)))
        if new < 1e-13:
            return new
        if new > max(1e-2 * size, 1e-10):  # else the old derivatives still serve
            correct = _corrector(first, second)
        size = new
    return size
