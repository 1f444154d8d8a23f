import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tsccomets import HaloOrbit, LyapunovOrbit, System
from tsccomets.exceptions import InputError
from tsccomets.manifolds import PointManifold, Section, conley_class
from tsccomets.tests.manifolds.checks import KOON, integrate


@pytest.mark.parametrize(("stability", "sense"), [("stable", 1), ("unstable", -1)])
@pytest.mark.parametrize(
    ("point", "toward", "side"),
    [("L1", "interior", -1), ("L1", "secondary", 1), ("L2", "exterior", 1), ("L3", "interior", 1)],
)
def test_a_branch_runs_into_its_point(stability, sense, point, toward, side):
    system = System.from_name("earth-moon")
    branch = PointManifold(point, stability, toward=toward, system=system)
    place = system.libration_point(point)
    before = branch.seed - place.state
    after = integrate(branch.seed, sense / place.eigenvalues[0].real, system.mu).y[:, -1]
    assert np.sign(before[0]) == side
    assert_allclose(after - place.state, before / np.e, 0, 1e-9)
    path = branch.propagate()
    assert np.sign(path.t) == -sense
    assert system.jacobi(path.y) == pytest.approx(branch.jacobi, abs=1e-8)
    assert pickle.loads(pickle.dumps(branch)) == branch


def test_small_tubes_shrink_onto_the_branch():
    branch = PointManifold("L1", "unstable", toward="interior", system=KOON)
    crossing = Section.named("U1", KOON).crossings(branch.seed, 30.0, system=KOON)[1][0]
    orbit = LyapunovOrbit.from_jacobi("L1", branch.jacobi - 1e-7, system=KOON)
    cut = orbit.manifold("unstable", toward="interior").cut("U1")
    assert cut.contains(crossing)
    assert np.abs(cut.states - crossing).max() < 2e-3
    assert branch.plot().lines[0].get_xdata().min() < -0.6


@pytest.mark.parametrize("system", ["sun-jupiter", "earth-moon", "sun-earth", System(0.4)])
@pytest.mark.parametrize("point", ["L1", "L2"])
def test_classes_follow_the_linear_theory_near_the_point(system, point):
    """There an orbit is a transit if its stable and unstable parts lie on opposite sides."""
    system = System.from_name(system) if isinstance(system, str) else system
    place, size = system.libration_point(point), 1e-4 * system.hill_radius
    unstable = place.eigenvectors[:, 0].real
    modes = np.array([unstable, system.mirror_time(unstable), place.eigenvectors[:, 2].real])
    parts = np.random.default_rng(3).choice([-1, -0.3, 0.3, 1], (12, 3))
    classes = conley_class(place.state + size * parts @ modes, point, system=system)
    expected = np.where(parts[:, 0] * parts[:, 1] < 0, "transit", "non-transit")
    assert classes.tolist() == expected.tolist()


@pytest.mark.parametrize("kind", [LyapunovOrbit, HaloOrbit])
def test_an_orbit_and_its_tubes(kind):
    orbit = kind.from_jacobi("L2", 3.03)
    assert set(conley_class(orbit.at([0.1, 0.6]), "L2")) == {"periodic"}
    for stability in ("stable", "unstable"):
        seeds = orbit.manifold(stability, toward="exterior").seeds(5)
        assert set(conley_class(seeds, "L2")) == {"asymptotic"}


def test_transit_orbits_are_those_inside_the_tube():
    tube = LyapunovOrbit.from_jacobi("L1", 3.035, system=KOON).manifold("stable")
    cut, rng = tube.cut(Section("x", 0.96)), np.random.default_rng(1)
    states = np.tile([0.96, 0, 0, 0, 0, 0], (150, 1))
    states[:, [1, 4]] = rng.uniform([-0.03, -0.1], [0.03, 0.1], (150, 2))
    squared = KOON.jacobi(states) - 3.035
    states = states[squared > 0]
    states[:, 3] = -np.sqrt(squared[squared > 0])
    transit = conley_class(states, "L1", system=KOON) == "transit"
    assert 10 < transit.sum() < len(states) - 10
    assert np.array_equal(cut.contains(states), transit)


def test_refusals():
    with pytest.raises(InputError, match="outside the neck"):
        conley_class([0.5, 0, 0, 0, 0, 0], "L1")
    with pytest.raises(InputError, match="point must be one of"):
        PointManifold("L4", "stable")
    with pytest.raises(InputError, match="duration must be positive"):
        PointManifold("L1", "stable").propagate(-1)
