"""The unstable direction along a chain of transition matrices, ``each`` to a revolution."""

import numpy as np

from tsccomets._core.arrays import Array
from tsccomets.exceptions import ConvergenceError, OutOfRangeError


def _carry_along(matrices: Array, vector: Array) -> Array:
    """A vector at the start and at the end of each segment, of shape (n, 2, 6)."""
    pairs = []
    for matrix in matrices:
        vector = vector / np.linalg.norm(vector)
        pairs.append((vector, matrix @ vector))
        vector = pairs[-1][1]
    return np.array(pairs)


def _outward(pairs: Array) -> Array:
    """The same vectors, or their opposites: whichever point to larger x on the whole."""
    return pairs * np.sign(pairs[:, 0, 0].sum())


def _by_power(matrices: Array, each: int) -> Array:
    """The end's vector is taken back to the start, until that changes nothing."""
    vector = np.eye(6)[0]
    for _ in range(200):
        pairs = _carry_along(matrices, vector)
        vector = pairs[-1, 1] / np.linalg.norm(pairs[-1, 1])
        if min(np.linalg.norm(vector - sign * pairs[0, 0]) for sign in (1, -1)) < 1e-12:
            return _outward(pairs)
    raise ConvergenceError("the power method did not settle: the trajectory is hardly unstable")


def _by_two_revolutions(matrices: Array, each: int) -> Array:
    """Two revolutions count as a period, and the eigenvector of their matrix is carried along.

    It is used on the second of the two, by when the error of that pretence has died away.
    """
    if len(matrices) < 2 * each:
        raise OutOfRangeError("the two-revolution method needs two revolutions or more")
    pieces = []
    for first in range(0, len(matrices) - each, each):
        window = matrices[first : first + 2 * each]
        values, vectors = np.linalg.eig(np.linalg.multi_dot(window[::-1]))
        pairs = _outward(_carry_along(window, vectors[:, abs(values).argmax()].real))
        pieces.append(pairs[each:] if first else pairs)
    return np.concatenate(pieces)


METHODS = {"power": _by_power, "two-revolution": _by_two_revolutions}
