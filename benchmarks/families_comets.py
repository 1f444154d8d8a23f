"""Whether the bifurcated families match 82P or 147P better than the default search does.

    python benchmarks/families_comets.py

It prints the position RMS in million km, for each group of Sun-Jupiter families alone and for all
of them together with the default ones. It takes a few minutes.
"""

import astropy.units as u

from tsccomets import Comet, CometMatch
from tsccomets.orbits import OrbitFamily

MEMBERS = 30


def branches(parents, names):
    """Every side of these bifurcations."""
    return [
        parent.branch(each, side=side, members=MEMBERS)
        for parent in parents
        for each in parent.bifurcations
        if each.name in names
        # The odd families of a planar orbit come in mirror pairs, and the search covers both.
        for side in range(
            0, each.sides, 2 if parent.name == "lyapunov" and each.multiple % 2 else 1
        )
    ]


def main():
    halos = [OrbitFamily.halo(point) for point in ("L1", "L2")]
    lyapunovs = [OrbitFamily.lyapunov(point) for point in ("L1", "L2")]
    groups = {
        "default": ["halo", "lyapunov", "vertical"],
        "axial": branches(lyapunovs, ["axial"]),
        "halo 2P": branches(halos, ["2Pa", "2Pb", "2Pc", "2Pd"]),
        "halo 3P": branches(halos, ["3Pa", "3Pb"]),
        "halo 4Pa, 5Pa": branches(halos, ["4Pa", "5Pa"]),
        "Lyapunov 2Pa, 3Pa": branches(lyapunovs, ["2Pa", "3Pa"]),
    }
    groups["all together"] = [family for group in groups.values() for family in group]
    captures = [
        Comet.from_name("82P").captures("1960", "1980")[0],
        Comet.from_name("147P").captures("1940", "1970")[0],
    ]
    print(f"{'families':20}{'82P':>7}{'147P':>7}  the arcs' orbits")
    for name, families in groups.items():
        matches = CometMatch.search_all(captures, families=families)
        scores = "".join(f"{m.position_rms.to_value(u.km) / 1e6:7.1f}" for m in matches)
        orbits = "; ".join(", ".join(f"{a.point} {a.family}" for a in m.arcs) for m in matches)
        print(f"{name:20}{scores}  {orbits}", flush=True)


if __name__ == "__main__":
    main()
