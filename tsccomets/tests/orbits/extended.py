"""An independent integrator for close passes: plain Taylor series in extended precision."""

import numpy as np
import pytest

ORDER = 24
needed = pytest.mark.skipif(np.finfo(np.longdouble).eps > 1e-18, reason="no extended precision")


def _series(mu, state):
    """The Taylor coefficients of a state that is measured from the secondary."""
    c, arms = np.zeros((ORDER + 1, 6), np.longdouble), np.zeros((ORDER + 1, 2, 3), np.longdouble)
    squares, cubes = np.zeros((2, ORDER + 1, 2), np.longdouble)  # r^2 and r^-3, for each body
    c[0], masses = state, np.array([1 - mu, mu])
    for n in range(ORDER):
        arms[n] = c[n, :3]
        arms[n, 0, 0] += n == 0
        squares[n] = (arms[: n + 1] * arms[n::-1]).sum(axis=(0, 2))
        if n:
            weights = (np.arange(n) / 2 - 1.5 * n)[:, None]
            cubes[n] = (weights * squares[n:0:-1] * cubes[:n]).sum(axis=0) / (n * squares[0])
        else:
            cubes[0] = 1 / (squares[0] * np.sqrt(squares[0]))
        force = -((masses * cubes[n::-1])[..., None] * arms[: n + 1]).sum(axis=(0, 1))
        force[0] += c[n, 0] + (1 - mu) * (n == 0) + 2 * c[n, 4]
        force[1] += c[n, 1] - 2 * c[n, 3]
        c[n + 1] = np.concatenate([c[n, 3:], force]) / (n + 1)
    return c


def flow(mu, state, time):
    """A barycentric state after a time."""
    mu, left = np.longdouble(mu), np.longdouble(time)
    shift = (1 - mu) * np.eye(6)[0]
    state = np.asarray(state, np.longdouble) - shift
    while left > 0:
        c = _series(mu, state)
        sizes = np.abs(c[:, :3]).max(axis=1)
        radius = min((sizes[0] / sizes[n]) ** (1 / n) for n in (ORDER - 1, ORDER))
        step = min(0.15 * radius, left)
        state, left = np.polynomial.polynomial.polyval(step, c), left - step
    return (state + shift).astype(float)
