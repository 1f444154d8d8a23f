"""Many short integrations of one model in a single call."""

from ctypes import POINTER, c_int, c_int64, c_void_p, pointer
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tsccomets._core.arrays import Array
from tsccomets._core.library import function
from tsccomets._core.model import Model
from tsccomets._core.stepper import _WORK, _Run, _watches

_MOST_STEPS = 5000  # to a segment, so that a call is always short

_segments = function("tsc_segments", c_int, POINTER(_Run), c_int64, c_void_p, c_void_p, c_void_p)


class Segments(NamedTuple):
    """States at the ends and at the samples. With a transition matrix, it follows in each row."""

    ends: Array
    samples: Array


def segments(
    model: Model,
    states: Array,
    starts: ArrayLike,
    stops: ArrayLike,
    *,
    tol: float,
    atol: Array,
    stm: bool = False,
    times: ArrayLike = (),
    firsts: NDArray[np.intp] | None = None,
) -> Segments | None:
    """Carry each state from its start to its stop. None if any collides or fails.

    Segment i is sampled at ``times[firsts[i]:firsts[i + 1]]``, which must lie in order within it.
    """
    count, size = len(states), model.size
    n = size + stm * size**2
    rows = np.empty((count, n))
    rows[:, :size], rows[:, size:] = states, np.eye(size).ravel()[: n - size]
    spans, times = np.empty((count, 2)), np.array(times, dtype=float)
    spans[:, 0], spans[:, 1] = starts, stops
    edges = np.zeros(count + 1, np.int64) if firsts is None else np.array(firsts, np.int64)
    if edges.shape != (count + 1,) or edges.min() < 0 or edges.max() > times.size:
        raise ValueError("firsts must give each segment a slice of times")
    samples, hits = np.empty((times.size, n)), np.empty((2 * len(model.surfaces), 2 + n))
    floor, work = np.full(size, atol, dtype=float), np.empty(_WORK * n + 2)

    run = _Run(pointer(model._record), n, 0, 0, 0, tol, np.inf, 0, _MOST_STEPS)
    run.atol, run.work, run.t_eval = floor.ctypes.data, work.ctypes.data, times.ctypes.data
    run.watches, run.n_watches = _watches(list(model.surfaces), 0, size), len(model.surfaces)
    run.samples.reserve(samples, 0)
    run.hits.reserve(hits, 0)
    failed = _segments(run, count, rows.ctypes.data, spans.ctypes.data, edges.ctypes.data)
    return None if failed else Segments(rows, samples)
