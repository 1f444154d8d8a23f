import pickle
from fractions import Fraction

import astropy.units as u
import numpy as np
import pytest
import spiceypy
from numpy.testing import assert_allclose

from tsccomets import System
from tsccomets.exceptions import InputError, OutOfRangeError, UnitError
from tsccomets.resonance import Delaunay, resonance_axis, resonance_name

SYSTEM = System(0.01)


def conic(elements, gm, origin):
    """The rotating state of a, e, i, node, periapsis and mean anomaly, by SPICE."""
    a, e, *angles = elements
    x, y, z, vx, vy, vz = spiceypy.conics([a * (1 - e), e, *angles, 0, gm], 0)
    return [x + origin, y, z, vx + y, vy - x, vz]


@pytest.mark.parametrize(
    ("center", "gm", "origin"), [("primary", 0.99, -0.01), ("barycenter", 1, 0)]
)
def test_recovers_the_elements_that_spice_was_given(center, gm, origin):
    rng = np.random.default_rng(1)
    elements = rng.uniform([0.3, 0.01, 0.1, 0.1, 0.1, 0.1], [3, 0.95, 3, 6, 6, 6], (50, 6))
    states = [conic(row, gm, origin) for row in elements]
    found = Delaunay.from_states(states, system=SYSTEM, center=center)
    a, e, i, *angles = elements.T
    momentum = np.sqrt(gm * a * (1 - e**2))
    assert_allclose([found.L, found.G, found.H], [np.sqrt(gm * a), momentum, momentum * np.cos(i)])
    assert_allclose([found.h, found.g, found.l], angles, atol=1e-10)
    assert_allclose([found.a.value, found.e, found.mean_motion], [a, e, np.sqrt(gm / a**3)])


def test_the_variables_are_canonical():
    def variables(point):
        state = point + np.array([0, 0, 0, point[1], -point[0], 0])  # from momenta to velocities
        found = Delaunay.from_states(state, system=SYSTEM, center="barycenter")
        return np.array([getattr(found, name) for name in "lghLGH"])

    point, steps = np.array([0.3, 0.5, 0.2, -0.9, 0.7, 0.3]), 1e-6 * np.eye(6)
    matrix = np.transpose([(variables(point + d) - variables(point - d)) / 2e-6 for d in steps])
    form = np.kron([[0, 1], [-1, 0]], np.eye(3))
    assert_allclose(matrix @ form @ matrix.T, form, atol=1e-7)


def test_without_a_secondary_only_the_angles_move():
    system, t = System(1e-15), np.linspace(0, 0.9, 10)
    states = system.flow(np.tile(conic([0.6, 0.3, 0, 0, 2, 1], 1, 0), (10, 1)), t)
    found = Delaunay.from_states(states, system=system)
    assert_allclose(found.L, np.sqrt(0.6))
    assert_allclose([found.l, found.g, found.h], [1 + t / 0.6**1.5, 2 - t, 0 * t], atol=1e-9)


def test_open_orbits_shapes_and_pickling():
    escaping = Delaunay.from_states([2, 0, 0, 3, 0, 0])
    assert np.isnan([escaping.L, escaping.l]).all()
    assert (escaping.e > 1, escaping.resonance) == (True, "")
    assert Delaunay.from_states(np.empty((0, 6))).resonance.shape == (0,)
    grid = pickle.loads(
        pickle.dumps(Delaunay.from_states(np.tile([0.5, 0, 0, 0, 0.9, 0], (2, 3, 1))))
    )
    assert grid.resonance.shape == grid.a.shape == (2, 3)
    assert not grid.L.flags.writeable
    assert repr(grid) == "<Delaunay variables of 6 states>"


@pytest.mark.parametrize(
    ("name", "au"), [("3:1", 2.50), ("5:2", 2.82), ("2:1", 3.28), ("3:2", 3.97), ("1:1", 5.20)]
)
def test_the_kirkwood_gaps_the_hildas_and_the_trojans(name, au):
    assert resonance_axis(name).to_value(u.au) == pytest.approx(au, abs=0.005)
    assert resonance_name(au * u.au) == name


def test_other_systems():
    assert resonance_name(39.5 * u.au, system="sun-neptune") == "2:3"  # Pluto
    assert resonance_name(671100 * u.km, system="jupiter-ganymede") == "2:1"  # Europa
    assert resonance_axis("2:1", system="jupiter-ganymede").unit == u.km
    assert resonance_name(resonance_axis("1:2", system=SYSTEM), system=SYSTEM) == "1:2"


def test_names_agree_with_a_search_of_all_fractions():
    ratios = {Fraction(p, q) for p in range(1, 200) for q in range(max(p - 4, 1), p + 5)}
    pairs = [ratio.as_integer_ratio() for ratio in ratios]
    table = [(abs(p - q), (0.99 * q**2 / p**2) ** (1 / 3), f"{p}:{q}") for p, q in pairs]

    def slowly(a):
        offsets = [(order, abs(a / exact - 1), name) for order, exact, name in table]
        near = [row for row in offsets if row[1] <= 0.02 / max(row[0], 1)]
        return min(near)[2] if near else ""

    axes = np.random.default_rng(2).uniform(0.3, 3, 400)
    found = resonance_name(axes, system=SYSTEM, tolerance=0.02, max_order=4)
    assert found.tolist() == [slowly(a) for a in axes]
    assert len(set(found)) > 20


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: resonance_axis("3/2"), InputError, "such as '3:2'"),
        (lambda: resonance_axis("0:1"), InputError, "above 0"),
        (lambda: resonance_name(3.97), UnitError, "needs a unit"),
        (lambda: resonance_name(4 * u.au, system=SYSTEM), UnitError, "no length"),
        (lambda: resonance_name(4 * u.au, tolerance=3), OutOfRangeError, "between 0 and 1"),
        (lambda: resonance_name(4 * u.au, max_order=99), OutOfRangeError, "max_order"),
        (lambda: Delaunay.from_states([1, 0, 0]), InputError, "six columns"),
        (lambda: Delaunay.from_states([-0.01, 0, 0, 0, 1, 0], system=SYSTEM), InputError, "no ang"),
        (lambda: Delaunay.from_states(np.ones(6), center="sun"), InputError, "center must be"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
