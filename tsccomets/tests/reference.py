"""The circular problem in plain numpy, for scipy to integrate as an independent check."""

import numpy as np


def circular_rhs(t, state, mu):
    r, v = state[:3], state[3:]
    d1, d2 = r - [-mu, 0, 0], r - [1 - mu, 0, 0]
    gravity = -(1 - mu) * d1 / np.linalg.norm(d1) ** 3 - mu * d2 / np.linalg.norm(d2) ** 3
    return np.concatenate([v, gravity + np.array([r[0] + 2 * v[1], r[1] - 2 * v[0], 0])])


def jacobi(states, mu):
    r, v = states[..., :3], states[..., 3:]
    r1, r2 = (np.linalg.norm(r - [x, 0, 0], axis=-1) for x in (-mu, 1 - mu))
    return (r[..., :2] ** 2).sum(-1) + 2 * (1 - mu) / r1 + 2 * mu / r2 - (v**2).sum(-1)
