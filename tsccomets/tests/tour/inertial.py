"""The bicircular problem about the planet, in km and s, for scipy as an independent check."""

import numpy as np
from scipy.integrate import solve_ivp

JUPITER_GM = 126686532.0
#: GM, the orbit's radius and the moon's own.
MOONS = {"ganymede": (9887.83, 1070400.0, 2631.2), "europa": (3202.71, 671100.0, 1560.8)}


def longitude(name, start, t):
    gm, distance, _ = MOONS[name]
    return start + np.sqrt((JUPITER_GM + gm) / distance**3) * t


def place(name, start, t):
    angle = longitude(name, start, t)
    return MOONS[name][1] * np.array([np.cos(angle), np.sin(angle), 0 * angle])


def integrate(longitudes, state, span):
    """``longitudes`` holds each moon's at time 0."""

    def rates(t, y):
        pull = -JUPITER_GM * y[:3] / np.linalg.norm(y[:3]) ** 3
        for name, start in longitudes.items():
            (gm, distance, _), moon = MOONS[name], place(name, start, t)
            pull -= gm * ((y[:3] - moon) / np.linalg.norm(y[:3] - moon) ** 3 + moon / distance**3)
        return np.concatenate([y[3:], pull])

    return solve_ivp(rates, span, state, "DOP853", rtol=3e-14, atol=1e-14, dense_output=True)
