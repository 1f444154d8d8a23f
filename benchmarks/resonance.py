"""The million-year resonance diagram, a section with its background map, and the Petit Grand Tour.

Run with ``python benchmarks/resonance.py``. The diagram's peer is scipy's DOP853, which is timed
over the first 2,000 years and scaled up.
"""

import time

import astropy.units as u
import numpy as np
from scipy.integrate import solve_ivp

from tsccomets.resonance import ResonanceDiagram, ResonanceSection
from tsccomets.tour import Tour

PEER_SHARE = 0.002


def timed(work):
    wall, cpu = time.perf_counter(), time.process_time()
    result = work()
    return result, time.perf_counter() - wall, time.process_time() - cpu


def show(name, wall, cpu, note):
    print(f"{name:44}{wall:8.1f}{cpu:8.1f}  {note}")


def with_scipy(diagram):
    system = diagram.manifold.system
    mu, span = system.mu, (0, PEER_SHARE * diagram.duration)

    def rates(t, state):
        x, y, vx, vy = state
        a, b = (1 - mu) / ((x + mu) ** 2 + y**2) ** 1.5, mu / ((x - 1 + mu) ** 2 + y**2) ** 1.5
        return vx, vy, 2 * vy + x - a * (x + mu) - b * (x - 1 + mu), y - 2 * vx - (a + b) * y

    start, options = diagram.manifold.seed[[0, 1, 3, 4]], {"rtol": 1e-12, "atol": 1e-12}
    end = solve_ivp(rates, span, start, "DOP853", events=lambda t, y: y[1], **options).y[:, -1]
    return abs(system.jacobi(np.insert(end, [2, 4], 0)) - diagram.manifold.jacobi)


def section():
    found = ResonanceSection.from_jacobi("exterior", 3.03)
    return f"{', '.join(found.intersections['resonance'])}; {found.background().L.size:,} points"


def main():
    print(f"{'':44}{'wall s':>8}{'CPU s':>8}")
    diagram, *times = timed(lambda: ResonanceDiagram.from_point("L1", 1e6 * u.yr, progress=False))
    note = f"{len(diagram):,} crossings, Jacobi drift {diagram.jacobi_drift:.0e}"
    show("L1 diagram, a million years (target: 10 s)", *times, note)
    drift, *times = timed(lambda: with_scipy(diagram))
    note = f"Jacobi drift {drift:.0e} in the 2,000 years"
    show("the same by scipy, scaled up", *np.divide(times, PEER_SHARE), note)
    note, *times = timed(section)
    show("exterior section at C = 3.03, with its map", *times, note)
    tour, *times = timed(lambda: Tour.search(progress=False))
    note = f"{tour.delta_v:.0f}, Hohmann {tour.hohmann_delta_v:.0f}"
    show("tour from Ganymede to Europa", *times, note)


if __name__ == "__main__":
    main()
