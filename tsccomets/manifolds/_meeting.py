"""Where two cuts meet, or come closest: the phases from which Newton's method starts."""

from typing import Any

import numpy as np

from tsccomets._core.arrays import Array
from tsccomets.manifolds._cut import Cut
from tsccomets.manifolds._trace import sag

_PARTS = 4  # each round divides a chord by this, and its sag by the square
_ROUNDS = 4


def _lines(ends: Array) -> Any:
    import shapely

    return shapely.linestrings(ends)


def _chords(cut: Cut) -> tuple[Array, Array, Array, Array]:
    """The phases (n, 2) and points (n, 2, 2) of a cut's chords, their slack and their sheets."""
    phases, states = cut._samples.phases, cut._samples.states[:, cut.number - 1]
    points, rows = cut._chart.points(states), np.flatnonzero(cut._joined)
    slack = 3 * sag(np.where(cut._joined[:, None], np.diff(points, axis=0), np.nan)) + 1e-7
    pairs = rows[:, None] + [0, 1]
    return phases[pairs], points[pairs], slack[rows], cut.section._sheet(states[rows])


def _divide(cut: Cut, spans: Array) -> tuple[Array, Array, Array]:
    """The parts of chords: phases (n, parts, 2), points (n, parts, 2, 2) and slack (n,)."""
    distinct, back = np.unique(spans, axis=0, return_inverse=True)
    phases = np.linspace(*distinct.T, _PARTS + 1, axis=1)
    states = cut._tracer(phases.ravel()).states[:, cut.number - 1]
    points = cut._chart.points(states).reshape(*phases.shape, 2)
    slack = 3 * np.nan_to_num(sag(np.diff(points, axis=1).swapaxes(0, 1))).max(axis=0) + 1e-12
    pairs, back = np.arange(_PARTS)[:, None] + [0, 1], back.ravel()
    return phases[:, pairs][back], points[:, pairs][back], slack[back]


def _cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def crossing_phases(first: Cut, second: Cut) -> Array:
    """The phases (n, 2) at which two planar cuts cross.

    Chords that come closer than the curves may stray from them are divided again and again. So a
    near tangency gives two crossings or none, as the curves have it and not as the chords do.
    """
    import shapely

    (spans_a, ends_a, slack_a, sheet_a), (spans_b, ends_b, slack_b, sheet_b) = map(
        _chords, (first, second)
    )
    if not len(spans_a) or not len(spans_b):
        return np.empty((0, 2))
    boxes = [
        shapely.box(*(ends.min(axis=1) - slack[:, None]).T, *(ends.max(axis=1) + slack[:, None]).T)
        for ends, slack in ((ends_a, slack_a), (ends_b, slack_b))
    ]
    i, j = shapely.STRtree(boxes[1]).query(boxes[0])
    i, j = i[same := sheet_a[i] == sheet_b[j]], j[same]
    spans, ends = np.stack([spans_a[i], spans_b[j]]), np.stack([ends_a[i], ends_b[j]])
    slack = slack_a[i] + slack_b[j]
    for round_ in range(_ROUNDS + 1):
        near = np.isfinite(ends).all(axis=(0, 2, 3))
        near[near] = shapely.distance(*_lines(ends[:, near])) <= slack[near]
        spans, ends = spans[:, near], ends[:, near]
        if round_ == _ROUNDS or not near.any():
            break
        spans_a, ends_a, slack_a = _divide(first, spans[0])
        spans_b, ends_b, slack_b = _divide(second, spans[1])
        n, i, j = np.indices((len(spans_a), _PARTS, _PARTS)).reshape(3, -1)
        spans = np.stack([spans_a[n, i], spans_b[n, j]])
        ends, slack = np.stack([ends_a[n, i], ends_b[n, j]]), slack_a[n] + slack_b[n]
    (a, b), apart = ends[:, :, 1] - ends[:, :, 0], ends[1, :, 0] - ends[0, :, 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.stack([_cross(apart, b), _cross(apart, a)]) / _cross(a, b)
    hit = (np.abs(shares - 0.5) <= 0.5 + 1e-6).all(axis=0)
    spans = spans[:, hit]
    return (spans[..., 0] + shares[:, hit] * (spans[..., 1] - spans[..., 0])).T


def closest_phases(first: Cut, second: Cut, most: int = 8) -> Array:
    """The phases (n, 2) of the least distances between two cuts in all six components."""
    from scipy.optimize import least_squares
    from scipy.spatial import KDTree

    if not first.pieces or not second.pieces:
        return np.empty((0, 2))
    gaps, nearest = KDTree(second.states).query(first.states)
    walled = np.concatenate([[np.inf], gaps, [np.inf]])
    dips = np.flatnonzero((gaps <= walled[:-2]) & (gaps <= walled[2:]))
    size, found = first._orbit.system.hill_radius, []
    for row in dips[np.argsort(gaps[dips])][:most]:
        start = np.array([first.phases[row], second.phases[nearest[row]]])
        # Each phase is counted in its local spacing of samples, which follows the stretching.
        unit = np.array([_spacing(first, start[0]), _spacing(second, start[1])])

        def gap(steps: Array, start: Array = start, unit: Array = unit) -> Array:
            a, b = (start + unit * (steps - 1))[:, None]
            apart = first._tracer(a).states[0, -1] - second._tracer(b).states[0, -1]
            return np.nan_to_num(apart / size, nan=1e3)

        fit = least_squares(gap, np.ones(2), "3-point", diff_step=1e-2, xtol=1e-8, gtol=1e-14)
        found.append((fit.cost, *(start + unit * (fit.x - 1))))
    return np.array(sorted(found))[:, 1:]


def _spacing(cut: Cut, phase: float) -> float:
    phases = cut._samples.phases
    row = np.clip(np.searchsorted(phases, phase), 1, len(phases) - 2)
    return float(phases[row + 1] - phases[row - 1]) / 2
