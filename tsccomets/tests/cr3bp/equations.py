"""The equations of motion in plain numpy, as a check on the compiled ones."""

import numpy as np


def rates(t, state, mu):
    x, y, z, vx, vy, vz = state
    a = (1 - mu) / ((x + mu) ** 2 + y**2 + z**2) ** 1.5
    b = mu / ((x - (1 - mu)) ** 2 + y**2 + z**2) ** 1.5
    ax = 2 * vy + x - a * (x + mu) - b * (x - (1 - mu))
    return np.array([vx, vy, vz, ax, -2 * vx + y - (a + b) * y, -(a + b) * z])
