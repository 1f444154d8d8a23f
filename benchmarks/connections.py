"""The time to find all connections at one energy.

Run with ``python benchmarks/connections.py``. Each row includes finding the two orbits, in a
system that the process has not met before. "All" is every connection of the earliest cuts: both
ways between L1 and L2, and from each orbit back to itself on either side.
"""

import time

from tsccomets import LyapunovOrbit, System
from tsccomets.manifolds import Chain, connections


def lyapunov_pair(jacobi, system):
    return [LyapunovOrbit.from_jacobi(point, jacobi, system=system) for point in ("L2", "L1")]


def first_cuts(jacobi, system):
    return connections(*lyapunov_pair(jacobi, system), progress=False)


def second_cuts(jacobi, system):
    return connections(*lyapunov_pair(jacobi, system), cuts=(2, 2), progress=False)


def everything(jacobi, system):
    chain = Chain.from_jacobi(jacobi, system=system, progress=False)
    returns = (connections(orbit, orbit, progress=False) for orbit in (chain.l1, chain.l2))
    parts = chain.interior, chain.inward, chain.outward, chain.exterior, *returns
    return [link for part in parts for link in part]


CASES = (
    ("Sun-Jupiter, L2 to L1, cuts 1 and 1", first_cuts, 9.537e-4, 3.03),
    ("Sun-Jupiter, L2 to L1, cuts 2 and 2", second_cuts, 9.538e-4, 3.03),
    ("Sun-Jupiter, all", everything, 9.5388e-4, 3.03),
    ("Earth-Moon, all", everything, 0.01215058561, 3.15),
    ("Sun-Earth, all", everything, 3.0404234e-6, 3.00085),
)


def main():
    first_cuts(3.1, System(0.01))  # loads scipy and shapely
    print(f"{'case':38}{'C':>9}{'found':>7}{'worst residual':>16}{'wall (s)':>10}{'CPU (s)':>9}")
    for name, find, mu, jacobi in CASES:
        wall, cpu = time.perf_counter(), time.process_time()
        links = find(jacobi, System(mu))
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        worst = max(link.residual for link in links)
        print(f"{name:38}{jacobi:9}{len(links):7}{worst:16.1e}{wall:10.2f}{cpu:9.2f}")


if __name__ == "__main__":
    main()
