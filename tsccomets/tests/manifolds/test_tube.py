import pickle

import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from tsccomets import HaloOrbit, LyapunovOrbit, ManifoldTube, System, VerticalOrbit
from tsccomets.exceptions import InputError, OutOfRangeError, UnitError
from tsccomets.integrate import Outcome
from tsccomets.tests.reference import circular_rhs

JUPITER = System.from_name("sun-jupiter")


@pytest.fixture(scope="module")
def halo():
    return HaloOrbit.from_amplitude("L1", 25e6 * u.km)


@pytest.mark.parametrize(("stability", "inward"), [("stable", 1), ("unstable", -1)])
def test_seeds_wind_onto_the_orbit(halo, stability, inward):
    seeds, points = halo.manifold(stability).seeds(16), halo.at(np.arange(16) / 16)
    assert_allclose(np.linalg.norm((seeds - points)[:, :3], axis=1) * 778.4e6, 1000)
    assert_allclose(JUPITER.jacobi(seeds), halo.jacobi, 0, 1e-10)
    near = halo.manifold(stability, offset=10 * u.km).seeds(16)
    ends = JUPITER.flow(near, inward * halo.period, tol=1e-15)
    shrunk = np.linalg.norm((ends - points)[:, :3], axis=1) * 778.4e6
    assert (shrunk < 10 / 100).all()


@pytest.mark.parametrize("cls", [HaloOrbit, LyapunovOrbit, VerticalOrbit])
@pytest.mark.parametrize("stability", ["stable", "unstable"])
@pytest.mark.parametrize(("point", "outside"), [("L1", "interior"), ("L2", "exterior")])
def test_tubes_go_where_they_are_asked(cls, stability, point, outside):
    orbit = cls.from_jacobi(point, 3.03)
    centre = JUPITER.libration_point(point).position[0]
    for toward, region in (("secondary", "capture"), ("away", outside), (outside, outside)):
        states = orbit.manifold(stability, toward=toward).arcs(8, phases=12).states
        first = (np.abs(states[..., 0] - centre) > 0.04).argmax(axis=1)
        assert set(JUPITER.region(states[np.arange(12), first])) == {region}


def test_arcs_agree_with_scipy(halo):
    tube = halo.manifold("stable", toward="primary")
    arcs = tube.arcs(5 * JUPITER.time, phases=[0.2], samples=6, tol=1e-14)
    options = {"args": (JUPITER.mu,), "rtol": 1e-13, "atol": 1e-14, "t_eval": arcs.times}
    peer = solve_ivp(circular_rhs, (0, arcs.times[-1]), tube.seeds(0.2), "DOP853", **options)
    assert_allclose(arcs.times, -np.arange(6))
    assert_allclose(arcs.states[0], peer.y.T, atol=1e-7)


def test_collisions_end_their_own_arcs():
    arcs = LyapunovOrbit.from_jacobi("L1", 3.15, system="earth-moon").manifold("unstable").arcs(8)
    hit = np.array(arcs.outcomes) == Outcome.COLLISION
    assert 0 < hit.sum() < len(arcs)
    assert_allclose(
        np.linalg.norm(arcs.states[hit, -1, :3] - [0.98784941439, 0, 0], axis=1), 1737.4 / 384400
    )
    assert ((arcs.end_times < 8) == hit).all()
    assert f"{hit.sum()} collision" in repr(arcs)


def test_the_default_offset_scales_with_the_hill_radius(halo):
    orbit = HaloOrbit.from_amplitude("L1", 0.005, system=System(JUPITER.mu / 8))
    assert float(orbit.manifold("stable").offset) == pytest.approx(500 / 778.4e6)


def test_pickles(halo):
    tube = halo.manifold("unstable")
    assert pickle.loads(pickle.dumps(tube)) == tube == ManifoldTube(halo, "Unstable")
    arcs = pickle.loads(pickle.dumps(tube.arcs(phases=3)))
    assert not arcs.states.flags.writeable
    assert_allclose(arcs.states, tube.arcs(phases=3).states)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda o: o.manifold("centre"), InputError, "'stable', 'unstable'"),
        (lambda o: o.manifold("stable", toward="exterior"), InputError, "at L1.*'interior'"),
        (lambda o: o.manifold("stable", offset=1000), UnitError, "needs a unit"),
        (lambda o: o.manifold("stable", offset=1 * u.au), OutOfRangeError, "Hill radius"),
        (lambda o: o.manifold("stable").arcs(-1), InputError, "positive"),
        (lambda o: o.manifold("stable").arcs(samples=10**9), OutOfRangeError, "samples"),
        (lambda o: o.manifold("stable").seeds(0), OutOfRangeError, "phases"),
        (lambda o: ManifoldTube(o.state, "stable"), InputError, "needs an orbit"),
    ],
)
def test_bad_input(halo, call, error, words):
    with pytest.raises(error, match=words):
        call(halo)


@pytest.mark.parametrize(
    ("point", "amplitude", "cause"),
    [("L2", 0.08486, "linearly stable"), ("L1", 0.15, "complex unstable")],
)
def test_an_orbit_with_no_real_multiplier_has_no_tube(point, amplitude, cause):
    with pytest.raises(InputError, match=cause):
        HaloOrbit.from_amplitude(point, amplitude, system=System(JUPITER.mu)).manifold("stable")


def test_plot_holds_the_whole_tube(halo):
    tube = halo.manifold("stable", toward="primary")
    ax = tube.plot(10, phases=5, zero_velocity=True, unit=u.au)
    reach = (tube.arcs(10, phases=5).states[..., 0].min() * JUPITER.length).to_value(u.au)
    assert ax.get_xlim()[0] < np.nanmin(ax.lines[0].get_xdata()) == pytest.approx(reach, abs=0.01)
