import pickle

import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import LowLevelCallable

from tsccomets import System
from tsccomets.exceptions import InputError, UnitError
from tsccomets.integrate import Outcome, solve
from tsccomets.tests.tour import inertial
from tsccomets.tour import Bicircular

MOONS = Bicircular("jupiter-ganymede", "jupiter-europa", phase=-40 * u.deg)
STATE = np.array([0.72, 0.03, 0.01, 0.02, 0.42, -0.01])  # Europa passes close by


def physical(moons, t, state):
    return np.concatenate([part.value for part in moons.to_inertial(t, state)])


def test_agrees_with_scipy_in_the_inertial_frame():
    seconds = 4.0 * MOONS.system.time.to_value(u.s)
    longitudes = {"ganymede": 0.0, "europa": np.radians(-40)}
    expected = inertial.integrate(longitudes, physical(MOONS, 0.0, STATE), (0, seconds)).y[:, -1]
    end = MOONS.propagate(STATE, seconds * u.s, tol=1e-13).y
    found = physical(MOONS, 4.0, end)
    assert_allclose(found[:3], expected[:3], rtol=0, atol=1e-4)
    assert_allclose(found[3:], expected[3:], rtol=0, atol=1e-9)
    assert np.abs(end - MOONS.system.flow(STATE, 4.0)).max() > 1e-3  # Europa does matter here


@pytest.mark.parametrize("seed", range(4))
def test_both_frames_give_one_trajectory(seed):
    rng = np.random.default_rng(seed)
    moons = Bicircular("jupiter-ganymede", "jupiter-europa", phase=rng.uniform(0, 360) * u.deg)
    state, times = STATE + 0.01 * rng.normal(size=6), rng.uniform(-3, 3, 2)
    states = np.array([state, moons.propagate(state, times[1], start=times[0], tol=1e-13).y])
    (first, last), images = moons.to_other(times, states)
    other = moons.swapped()
    assert_allclose(
        other.propagate(images[0], last, start=first, tol=1e-13).y, images[1], atol=1e-9
    )
    back_times, back = other.to_other([first, last], images)
    assert_allclose(back_times, times, rtol=1e-14)
    assert_allclose(back, states, atol=1e-14)


def test_a_massless_moon_leaves_the_circular_problem():
    ganymede = MOONS.system
    period = 2 * np.pi * ganymede.time * 0.5**1.5
    speck = System(1e-30, length=ganymede.length / 2, period=period)
    end = Bicircular(ganymede, speck).propagate(STATE, 5.0, tol=1e-13).y
    assert_allclose(end, ganymede.flow(STATE, 5.0, tol=1e-14), atol=1e-11)


def test_the_right_hand_side_is_a_low_level_callable():
    assert isinstance(MOONS.model.rhs, LowLevelCallable)
    assert_allclose(solve(MOONS.model.rhs, STATE, 0, 2.0).y, MOONS.propagate(STATE, 2.0).y)


def test_transition_matrix_matches_differences():
    def end(state):
        return MOONS.propagate(state, 2.0, tol=1e-14).y

    expected = np.transpose([(end(STATE + d) - end(STATE - d)) / 2e-6 for d in 1e-6 * np.eye(6)])
    assert_allclose(MOONS.propagate(STATE, 2.0, stm=True).stm, expected, atol=1e-6)
    assert np.abs(MOONS.system.propagate(STATE, 2.0, stm=True).stm - expected).max() > 1e-2


def test_a_planar_state_stays_planar():
    assert not MOONS.propagate(STATE * [1, 1, 0, 1, 1, 0], 5.0).y[[2, 5]].any()


def test_a_fall_ends_on_the_other_moon():
    other = MOONS.swapped()
    state = other.to_other(0.0, [1 - other.system.mu + 0.005, 0, 0, 0, 0, 0])[1]
    path = MOONS.propagate(state, 1.0)
    assert (path.outcome, path.stopped_by) == (Outcome.COLLISION, "other")
    offset = MOONS.to_other(path.t, path.y)[1][:3] - [1 - other.system.mu, 0, 0]
    assert np.linalg.norm(offset) * 671100 == pytest.approx(1560.8)


def test_an_observed_period_gives_way_to_keplers_law():
    europa = System.from_name("jupiter-europa")
    observed = System(europa.mu, length=europa.length, period=3.551 * u.day)
    assert u.isclose(Bicircular("jupiter-ganymede", observed).other.time, europa.time, rtol=1e-13)


def test_pickles():
    MOONS.propagate(STATE, 0.1)
    copy = pickle.loads(pickle.dumps(MOONS))
    assert copy == MOONS
    assert_allclose(copy.propagate(STATE, 1.0).y, MOONS.propagate(STATE, 1.0).y, rtol=0)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: Bicircular("jupiter-io", "saturn-titan"), InputError, "share their primary"),
        (lambda: Bicircular("jupiter-io", "jupiter-io"), InputError, "run into each other"),
        (lambda: Bicircular("jupiter-io", System(1e-5)), UnitError, "no length"),
        (lambda: Bicircular("jupiter-io", "jupiter-europa", phase=1), UnitError, "needs a unit"),
        (lambda: MOONS.propagate([0.7, 0, 0, 0.4], 1.0), InputError, "six columns"),
        (lambda: MOONS.propagate(STATE, np.nan), InputError, "finite"),
        (lambda: MOONS.to_other([0.0, 1.0], STATE), InputError, "times must be one"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
