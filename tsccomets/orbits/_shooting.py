"""Multiple shooting in the ephemeris model: least squares over one continuous trajectory.

The unknowns are states at fixed epochs, in model coordinates, so that gaps are nondimensional.
Gaps are first penalised ever more stiffly, and at last closed by Newton's method.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tsccomets._core.arrays import Array
from tsccomets._core.segments import segments
from tsccomets.coordinates._model_map import model_map
from tsccomets.ephemeris._heliocentric import SCALES, TOLERANCE, HeliocentricModel
from tsccomets.exceptions import ConvergenceError

LARGEST_GAP = 1e-10  # a larger one is a manoeuvre in disguise
_ROUGH_TOLERANCE = 1e-8  # while gaps are still open
_BAND = 11
_STEPS = 15  # at each stiffness
_MOST_STRETCH = 2000.0  # of a segment; beyond it the steps that converge are uselessly short


class Shot(NamedTuple):
    """The segments from one set of nodes."""

    nodes: Array  # (n + 1, 6)
    gaps: Array  # (n, 6): each segment's end, less the next node
    matrices: Array  # (n, 6, 6): the derivative of each end by its start
    positions: Array  # (m, 3): heliocentric, in au, at the mesh's samples
    slopes: Array  # (m, 3, 6): their derivatives by the node that each comes from


class Cost(NamedTuple):
    """A sum of squares, with half its gradient and half its Gauss-Newton Hessian by node."""

    value: float
    gradient: Array
    hessian: Array


Objective = Callable[[Shot], Cost]


class Mesh:
    """Nodes at rising ``days``, and the rising epochs at which positions are wanted.

    Samples beyond the first or the last node are reached by a free tail from that node.
    """

    def __init__(self, model: HeliocentricModel, days: Array, samples: ArrayLike = ()) -> None:
        self.model, self.days, self.samples = model, days, np.asarray(samples, dtype=float)
        images = model_map(model.ephemeris).from_model(days[:, None], np.eye(7, 6, -1))
        self.origin = images[:, 0]
        self.axes = (images[:, 1:] - images[:, :1]).swapaxes(1, 2)
        self.inverse = np.linalg.inv(self.axes)
        # The segments: a tail backward, one between each two nodes, and a tail forward.
        self._sources = np.r_[0, np.arange(len(days))]
        self._stops = np.r_[
            self.samples.min(initial=days[0]), days[1:], self.samples.max(initial=days[-1])
        ]
        self._firsts = np.r_[0, np.searchsorted(self.samples, days), self.samples.size]
        self._order = np.r_[np.arange(self._firsts[1])[::-1], self._firsts[1] : self.samples.size]
        self.node_of = np.repeat(self._sources, np.diff(self._firsts))
        rows, columns = np.indices((6, 6))
        self._band_rows = _BAND + rows - columns
        self._band_columns = 12 * np.arange(len(days))[:, None, None] + columns

    def heliocentric(self, nodes: Array) -> Array:
        return self.origin + np.einsum("nij,nj->ni", self.axes, nodes)

    def shoot(self, nodes: Array, tol: float = _ROUGH_TOLERANCE) -> Shot | None:
        """None if a segment collides."""
        states = self.heliocentric(nodes)
        found = segments(
            self.model.equations,
            states[self._sources],
            self.days[self._sources],
            self._stops,
            tol=tol,
            atol=tol * SCALES,
            stm=True,
            times=self.samples[self._order],
            firsts=self._firsts,
        )
        if found is None:
            return None
        ends, samples = found.ends[1:-1], found.samples[self._order]
        return Shot(
            nodes,
            np.einsum("nij,nj->ni", self.inverse[1:], ends[:, :6] - states[1:]),
            self.inverse[1:] @ ends[:, 6:].reshape(-1, 6, 6) @ self.axes[:-1],
            samples[:, :3],
            samples[:, 6:24].reshape(-1, 3, 6) @ self.axes[self.node_of],
        )

    def step(
        self, shot: Shot, hessian: Array, gradient: Array | float, gaps: Array, give: float
    ) -> tuple[Array, Array]:
        """The change of nodes that minimises the quadratic plus gaps^2 / give, and its gaps.

        With nodes and multipliers interleaved, the optimality conditions are banded.
        """
        from scipy.linalg import solve_banded

        n, rows, columns = len(gaps), self._band_rows, self._band_columns
        band, right = np.zeros((2 * _BAND + 1, 12 * n + 12)), np.zeros((n + 1, 2, 6))
        band[rows, columns] = hessian
        band[rows + 6, columns[:-1]] = shot.matrices
        band[rows - 6, columns[:-1] + 6] = shot.matrices.swapaxes(1, 2)
        blocks = band.reshape(-1, n + 1, 2, 6)
        blocks[_BAND, :-1, 1] = -give
        blocks[_BAND - 6, 1:, 0] = blocks[_BAND + 6, :-1, 1] = -1
        right[:, 0], right[:-1, 1] = -gradient, -gaps
        found = solve_banded((_BAND, _BAND), band[:, :-6], right.ravel()[:-6], check_finite=False)
        found = np.append(found, np.zeros(6)).reshape(n + 1, 2, 6)
        return found[:, 0], give * found[:-1, 1]

    def descend(self, shot: Shot, objective: Objective, stiffness: float) -> Shot:
        """Levenberg-Marquardt steps on the cost plus (stiffness * gaps)^2."""

        def judged(shot: Shot | None) -> tuple[float, Cost | None]:
            if shot is None:
                return np.inf, None
            cost = objective(shot)
            return cost.value + stiffness**2 * float(np.sum(shot.gaps**2)), cost

        (merit, cost), give, damping = judged(shot), stiffness**-2, 1e-4
        for _ in range(_STEPS):
            assert cost is not None
            hessian = cost.hessian + damping * np.eye(6)
            change, gaps = self.step(shot, hessian, cost.gradient, shot.gaps, give)
            slope = 2 * cost.gradient + np.einsum("nij,nj->ni", cost.hessian, change)
            gain = merit - (cost.value + np.sum(slope * change) + np.sum(gaps**2) / give)
            if (gain < 1e-3 * merit and damping < 1e-5) or gain < 1e-6 * merit:
                break
            trial = self.shoot(shot.nodes + change)
            new = judged(trial)
            # The constraints are curved: take back the gaps that the step did not foresee.
            for _ in range(3):
                if trial is None or new[0] < merit - 0.5 * gain:
                    break
                back = self.step(trial, hessian, 0.0, trial.gaps - gaps, give)[0]
                corrected = self.shoot(trial.nodes + back)
                newer = judged(corrected)
                if not newer[0] < new[0]:
                    break
                trial, new = corrected, newer
            ratio = (merit - new[0]) / gain
            damping *= 0.2 if ratio > 0.5 else 1 if ratio > 0 else 8
            if trial is not None and ratio > 0:
                shot, (merit, cost) = trial, new
        return shot

    def close(self, nodes: Array, metric: Array) -> Shot:
        """The nearest continuous trajectory, by Newton's method."""
        best, size = None, np.inf
        for count in range(14):
            shot = self.shoot(nodes, TOLERANCE)
            gap = np.inf if shot is None else float(abs(shot.gaps).max())
            if (
                shot is None
                or (gap > 0.3 * size and size <= LARGEST_GAP)
                or (gap > size and count > 3)
            ):
                break
            if gap < size:
                best, size = shot, gap
            nodes = nodes + self.step(shot, metric, 0.0, shot.gaps, 0.0)[0]
        if best is None or size > LARGEST_GAP:
            raise ConvergenceError(
                f"multiple shooting left a gap of {size:.1e}, and must close it to {LARGEST_GAP:g}"
            )
        return best

    def fit(self, nodes: Array, objective: Objective, stiffnesses: Sequence[float]) -> Shot:
        """The continuous trajectory of least cost near these nodes."""
        shot = self.shoot(nodes)
        if shot is None:
            raise ConvergenceError("the first guess for multiple shooting collides with Jupiter")
        for stiffness in stiffnesses:
            shot = self.descend(shot, objective, stiffness)
            if stiffness > 1 and abs(shot.matrices).max() > _MOST_STRETCH:
                raise ConvergenceError("the trajectory passes too near Jupiter to be corrected")
        return self.close(shot.nodes, objective(shot).hessian + 1e-2 * np.eye(6))
