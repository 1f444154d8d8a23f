import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tsccomets import HaloOrbit, LyapunovOrbit, System
from tsccomets.exceptions import InputError, OutOfRangeError
from tsccomets.manifolds import Section
from tsccomets.tests.manifolds.checks import KOON, integrate, lyapunov_pair, stays

MU = KOON.mu


@pytest.fixture(scope="module")
def orbits():
    return lyapunov_pair(3.03)


@pytest.fixture(scope="module")
def facing(orbits):
    l1, l2 = orbits
    return l2.manifold("unstable").cut("secondary"), l1.manifold("stable").cut("secondary")


@pytest.mark.parametrize("sense", [1, -1])
def test_a_slanted_section_with_limits_agrees_with_scipy(sense):
    start, normal = [0.5, 0, 0.05, 0, 0.9, 0.1], np.array([3, 4, 12]) / 13
    section = Section([3, 4, 12], 0.02, direction=-1, within={"y": (None, 0.6), "vz": (-0.1, 1)})
    times, states = section.crossings(start, sense * 20.0, 9, system=KOON)

    def plane(t, state, mu):
        return state[:3] @ normal - 0.02

    path = integrate(start, sense * 20.0, MU, events=plane)
    t, y = path.t_events[0], path.y_events[0]
    falling = y[:, 3:] @ normal < 0
    kept = falling & (y[:, 1] < 0.6) & (y[:, 5] > -0.1)
    assert 0 < kept.sum() < falling.sum()
    assert_allclose(times[: kept.sum()], t[kept], 0, 1e-8)
    assert_allclose(states[: kept.sum()], y[kept], 0, 1e-8)
    assert np.isnan(times[kept.sum() :]).all()


@pytest.mark.parametrize(
    ("name", "point", "toward", "holds"),
    [
        ("U1", 0, "interior", lambda x, y, vx, vy: (y == 0) & (x > -1) & (x < 0) & (vy < 0)),
        ("U2", 0, "secondary", lambda x, y, vx, vy: (x == 1 - MU) & (y < 0) & (vx > 0)),
        ("U3", 1, "secondary", lambda x, y, vx, vy: (x == 1 - MU) & (y > 0) & (vx < 0)),
        ("U4", 1, "exterior", lambda x, y, vx, vy: (y == 0) & (x < -1) & (vy > 0)),
    ],
)
def test_the_papers_sections(name, point, toward, holds):
    tube = lyapunov_pair(3.037)[point].manifold("unstable", toward=toward)
    cut = tube.cut(name)
    assert cut.closed
    assert cut.lost == {}
    assert holds(*cut.states[:, [0, 1, 3, 4]].T).all()
    assert_allclose(KOON.jacobi(cut.states), 3.037, 0, 1e-11)
    seed = integrate(cut.states[7], -cut.times[7], MU).y[:, -1]
    assert_allclose(seed, tube.seeds(cut.phases[7:8])[0], 0, 1e-6)


@pytest.mark.parametrize(
    ("system", "jacobi", "toward", "section"),
    [
        (KOON, 3.03, "interior", "U1"),
        (KOON, 3.03, "interior", Section("x", 0.0, within={"y": (0, None)})),
        ("sun-jupiter", 3.03, "secondary", "secondary"),  # some of this tube hits Jupiter
        ("earth-moon", 3.18, "secondary", "secondary"),
        ("sun-earth", 3.00088, "secondary", "secondary"),
    ],
)
def test_a_cuts_area_is_the_action_of_its_orbit(system, jacobi, toward, section):
    orbit = LyapunovOrbit.from_jacobi("L1", jacobi, system=system)
    x, y, _, vx, vy, _ = orbit.at(np.arange(400) / 400).T
    action = orbit.period * np.mean((vx - y) * vx + (vy + x) * vy)
    area = orbit.manifold("unstable", toward=toward).cut(section).area
    assert area == pytest.approx(action, rel=2e-4)


def test_a_cut_is_refined_where_it_stretches(orbits):
    cut = orbits[1].manifold("unstable", toward="exterior").cut("U4")
    widths = np.diff(cut.phases) % 1
    assert widths.max() > 5 * widths.min()
    halfway = cut.tube.seeds(cut.phases[:-1] + widths / 2)
    states = cut.section.crossings(halfway, cut.duration, system=KOON)[1][:, 0]
    ends = cut.states[:, [0, 3]]
    (a, b), (c, d) = np.diff(ends, axis=0).T, (states[:, [0, 3]] - ends[:-1]).T
    assert (np.abs(a * d - b * c) / np.hypot(a, b)).max() < 2e-5


def test_a_cut_is_broken_where_trajectories_collide():
    system = System.from_name("earth-moon")
    tube = LyapunovOrbit.from_jacobi("L1", 3.15, system=system).manifold("unstable")
    cut = tube.cut("secondary")
    assert not cut.closed
    for piece in cut.pieces:
        assert (np.abs(piece[:, 1]) * 384400 > 1737.4 - 1e-6).all()
        assert len(set(np.sign(piece[:, 1]))) == 1
    missing = np.isnan(cut.section.crossings(tube.seeds(4000), 20.0, system=system)[0])
    assert cut.lost == pytest.approx({"collision": missing.mean()}, abs=1e-3)


def test_a_second_cut_leaves_out_what_has_gone_through_a_neck(facing):
    first, gone = facing
    second = first.tube.cut("secondary", 2)
    phases = np.arange(4000) / 4000
    states = first.section.crossings(first.tube.seeds(phases), 20.0, system=KOON)[1][:, 0]
    assert len(second.pieces) > 1
    inside = gone.contains(states[np.isfinite(states[:, 0])])
    assert second.lost["left"] == pytest.approx(inside.sum() / len(phases), abs=2e-3)


def test_the_overlap_holds_the_transit_orbits(facing):
    overlap = facing[0].overlap(facing[1])
    (state,) = overlap.states
    assert 0 < overlap.area < min(cut.area for cut in facing)
    assert [realm for realm, _ in stays(state, (-9, 8), MU)] == ["X", "J", "S"]
    assert all(cut.contains(state) for cut in facing)
    assert not facing[0].contains(KOON.mirror_time(state))


def test_results_pickle_and_are_read_only(facing):
    overlap = facing[0].overlap(facing[1])
    copy = pickle.loads(pickle.dumps(overlap))
    assert repr(copy) == repr(overlap)
    assert copy.cuts[0].section == Section.named("secondary", KOON)
    assert np.array_equal(copy.cuts[0].states, facing[0].states)
    with pytest.raises(ValueError, match="read-only"):
        copy.states[0] = 0


def test_plots_show_the_chosen_components(facing):
    ax = facing[0].overlap(facing[1]).plot(("y", "vx"))
    assert (ax.get_ylabel(), len(ax.lines), len(ax.patches)) == ("vx (nondimensional)", 2, 1)
    assert np.nanmin(ax.lines[0].get_ydata()) == facing[0].states[:, 3].min()


def test_refusals(orbits, facing):
    tube, halo = facing[0].tube, HaloOrbit.from_jacobi("L1", 3.03)
    other = lyapunov_pair(3.037)[0].manifold("stable").cut("secondary")
    for message, call in {
        "section must be one of": lambda: tube.cut("U5"),
        "from 1 to 20": lambda: tube.cut("U3", 0),
        "itself crosses": lambda: tube.cut(Section("y", 0.0)),
        "another system": lambda: tube.cut(Section.named("U3", "earth-moon")),
        "duration must be above 0": lambda: tube.cut("U3", duration=-1),
        "resolution must be": lambda: tube.cut("U3", resolution=1e6),
        "planar orbit's tube": lambda: halo.manifold("stable").cut("secondary").area,
        "not a closed curve": lambda: tube.cut("secondary", duration=4.3).area,
        "so it has no interior": lambda: tube.cut("U3").area,
        "one Jacobi constant": lambda: facing[0].overlap(other),
        "pair of names": lambda: facing[0].plot("xy"),
        "not all zero": lambda: Section([0, 0, 0], 1.0),
        "with a number in them": lambda: Section("x", 1.0, within={"y": (1, 0)}),
    }.items():
        with pytest.raises((InputError, OutOfRangeError), match=message):
            call()
