"""The circular problem in plain numpy, for scipy to integrate as an independent check."""

import numpy as np


def circular_rhs(t, state, mu):
    x, y, z, vx, vy, vz = state
    a = (1 - mu) / ((x + mu) ** 2 + y**2 + z**2) ** 1.5
    b = mu / ((x - (1 - mu)) ** 2 + y**2 + z**2) ** 1.5
    ax = 2 * vy + x - a * (x + mu) - b * (x - (1 - mu))
    return np.array([vx, vy, vz, ax, -2 * vx + y - (a + b) * y, -(a + b) * z])


def jacobi(states, mu):
    r, v = states[..., :3], states[..., 3:]
    r1, r2 = (np.linalg.norm(r - [x, 0, 0], axis=-1) for x in (-mu, 1 - mu))
    return (r[..., :2] ** 2).sum(-1) + 2 * (1 - mu) / r1 + 2 * mu / r2 - (v**2).sum(-1)
