"""What a user does to check a stored match: astropy's reader, SPICE and scipy, and none of ours."""

from contextlib import contextmanager

import numpy as np
import spiceypy
from scipy.integrate import solve_ivp

LENGTH_KM, SPEED_KM_S = 778.4e6, 13.06


@contextmanager
def loaded(kernel):
    spiceypy.furnsh(str(kernel))
    try:
        yield
    finally:
        spiceypy.unload(str(kernel))


def columns(table, prefix=""):
    return np.transpose([table[prefix + name] for name in ("x", "y", "z", "vx", "vy", "vz")])


def seconds(table):
    return (np.array(table["jd_tdb"]) - 2451545.0) * 86400


def fly(state, times, masses):
    """Heliocentric states at the times, from the state at the first."""

    def rates(t, y):
        pull = -masses[10] * y[:3] / np.linalg.norm(y[:3]) ** 3
        for body in masses.keys() - {10}:
            planet = spiceypy.spkgps(body, times[0] + t, "J2000", 10)[0]
            apart = y[:3] - planet
            pull -= masses[body] * apart / np.linalg.norm(apart) ** 3
            pull -= masses[body] * planet / np.linalg.norm(planet) ** 3
        return np.concatenate([y[3:], pull])

    elapsed = times - times[0]
    options = {"method": "DOP853", "rtol": 3e-14, "atol": 1e-14, "max_step": 20 * 86400}
    return solve_ivp(rates, elapsed[[0, -1]], state, t_eval=elapsed, **options).y.T


def replay(states, times, masses, rows=20):
    """Every row as it follows from an earlier one, which is at most ``rows`` before it."""
    pieces = [
        fly(states[i], times[i : i + rows + 1], masses)[1:] for i in range(0, len(times) - 1, rows)
    ]
    return np.concatenate([states[:1], *pieces])


def largest_gap(states, others):
    return abs((states - others) / np.repeat([LENGTH_KM, SPEED_KM_S], 3)).max()
