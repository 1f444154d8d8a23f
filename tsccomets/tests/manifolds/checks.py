"""Checks that use scipy and the plain equations, and none of the package's steppers."""

from itertools import groupby

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial import KDTree

from tsccomets import LyapunovOrbit, System
from tsccomets.tests.reference import circular_rhs

KOON = System(9.537e-4)


def lyapunov_pair(jacobi, system=KOON):
    return [LyapunovOrbit.from_jacobi(point, jacobi, system=system) for point in ("L1", "L2")]


def integrate(state, t, mu, **options):
    return solve_ivp(
        circular_rhs, (0, t), state, "DOP853", args=(mu,), rtol=1e-13, atol=1e-14, **options
    )


def distance_from(orbit, states):
    """The distance in phase space from each state to the orbit, taken across the orbit."""
    points = orbit.at(np.arange(20000) / 20000)
    nearest = points[KDTree(points).query(states)[1]]
    along = circular_rhs(0, nearest.T, orbit.system.mu).T
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    apart = states - nearest
    return np.linalg.norm(apart - (apart * along).sum(axis=1, keepdims=True) * along, axis=1)


def stays(state, span, mu):
    """Each realm that a path visits, with its crossings of y = 0 (x < 0) or of x = 1 - mu."""
    marks = []
    for end in span:
        # Starting a little way along the other half shows a crossing at time 0 exactly once.
        start = integrate(state, 1e-6, mu).y[:, -1]
        events = [lambda t, s, mu: s[1], lambda t, s, mu: s[0] - (1 - mu)]
        path = integrate(start, end, mu, events=events)
        for t, (x, *_) in zip(path.t_events[0], path.y_events[0], strict=True):
            if x < -mu:
                marks.append((t, "S" if x > -1 else "X"))
        for t, (_, y, *_) in zip(path.t_events[1], path.y_events[1], strict=True):
            if abs(y) < 2 * (mu / 3) ** (1 / 3):
                marks.append((t, "J"))
    return [(realm, len(list(run))) for realm, run in groupby(m[1] for m in sorted(marks))]
