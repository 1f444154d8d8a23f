"""Orbits found with no guess, against other people's."""

import json

import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tsccomets import HaloOrbit, LyapunovOrbit, System

SUN_EARTH = System(3.054248395726e-6)
EARTH_MOON = System(1.215058560962404e-2)


@pytest.mark.parametrize(
    ("point", "x", "vy", "period", "jacobi", "multiplier"),
    [
        ("L1", 0.92700260, 0.07876433, 2.93229493, 3.02924524, 1022.88),
        ("L2", 1.07551693, -0.07764056, 3.18799745, 3.02903517, 898.66),
    ],
)
def test_sun_jupiter_halos_of_a_separate_implementation(point, x, vy, period, jacobi, multiplier):
    halo = HaloOrbit.from_amplitude(point, 25e6 * u.km)
    assert_allclose(halo.state, [x, 0, 0.03211716, 0, vy, 0], 0, 1e-8)
    assert_allclose([halo.period, halo.jacobi], [period, jacobi], 0, 1e-8)
    assert halo.multipliers[0] == pytest.approx(multiplier, abs=0.005)


def test_mireles_james_l1_halo():
    halo = HaloOrbit.from_jacobi("L1", 3.00079710038642, system=SUN_EARTH)
    state = [0.99197555537727, 0, -0.00191718187218, 0, -0.01102950210737, 0]
    assert_allclose(halo.at(0.5), state, 0, 1e-11)
    assert halo.period == pytest.approx(3.05553470727118, abs=1e-10)
    assert halo.multipliers[0] == pytest.approx(1503.58387, abs=1e-5)
    assert halo.multipliers[1] == pytest.approx(0.96647414 + 0.25676398j, abs=1e-8)


def test_mireles_james_l2_halo():
    state = [1.00842815565444, 0, 1e-4, 0, 0.00981039306520, 0]
    amplitude = -SUN_EARTH.flow(state, 3.10262658029110 / 2)[2]
    halo = HaloOrbit.from_amplitude("L2", amplitude, branch="southern", system=SUN_EARTH)
    assert_allclose(halo.at(0.5), state, 0, 1e-11)
    assert halo.period == pytest.approx(3.10262658029110, abs=1e-10)


def test_mireles_james_lyapunov():
    orbit = LyapunovOrbit.from_jacobi("L1", 3.18894909055242, system=System(0.012277471))
    assert_allclose(orbit.at(0.5), [0.83946302646687, 0, 0, 0, -0.02596831282986, 0], 0, 1e-11)
    assert orbit.period == pytest.approx(2.69239959528586, abs=1e-10)


def test_the_l2_halos_reach_the_fold_of_howell_and_campbell():
    assert HaloOrbit.from_jacobi("L2", 3.000214304, system=System(3.0404234e-6)).period < 2.4
    with pytest.raises(ValueError, match=r"between 3\.000214303 and"):
        HaloOrbit.from_jacobi("L2", 3.000214302, system=System(3.0404234e-6))


def catalogue(data_dir, name):
    """Rows of state, Jacobi constant, period and stability index."""
    path = data_dir / "periodic_orbits" / f"jpl_earth-moon_{name}"
    if path.suffix == ".json":
        return np.array(json.loads(path.read_text())["data"], dtype=float)
    columns = [1, 2, 3, 4, 5, 6, 7, 8, 10]
    return np.loadtxt(path, delimiter=",", quotechar='"', skiprows=1, usecols=columns)


def agrees(orbit, row):
    assert_allclose([orbit.jacobi, orbit.period], row[6:8], 0, 1e-8)
    assert orbit.stability_index == pytest.approx(row[8], rel=1e-5)


def test_jpl_lyapunov_orbits(data_dir):
    for row in catalogue(data_dir, "lyapunov.csv")[5::25]:
        agrees(LyapunovOrbit.from_jacobi("L1", row[6], system=EARTH_MOON), row)


def test_jpl_l1_halos(data_dir):
    rows = catalogue(data_dir, "halo_L1_N.csv")
    for row in rows[rows[:, 0] > 0.1][::25]:  # those before the largest
        agrees(HaloOrbit.from_amplitude("L1", row[2], system=EARTH_MOON), row)


def test_jpl_l2_halos(data_dir):
    rows = catalogue(data_dir, "halo_L2_S_api.json")
    for row in rows[rows[:, 7] > 2.5][::25]:  # those before the largest
        agrees(HaloOrbit.from_amplitude("L2", abs(row[2]), system=EARTH_MOON), row)
