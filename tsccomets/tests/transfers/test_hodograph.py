"""Transfers where hodographs cross."""

import pickle

import astropy.units as u
import numpy as np
import pytest

from tsccomets import System
from tsccomets.exceptions import InputError
from tsccomets.orbits import OrbitFamily
from tsccomets.tests.transfers.checks import assert_periodic, fly, nondimensional
from tsccomets.transfers import hodograph_transfers


@pytest.fixture(scope="module")
def halos():
    return OrbitFamily.halo("L2", system="sun-earth", members=26)


def confirm(transfer):
    """By scipy, both orbits pass through one place, and the impulse makes up the rest."""
    states = []
    for orbit, phase in zip((transfer.source, transfer.target), transfer.phases, strict=True):
        assert_periodic(orbit)
        states.append(fly(orbit.system, orbit.state, phase * orbit.period)[-1])
    gap, (delta_v, _, time) = states[1] - states[0], nondimensional(transfer)
    assert abs(gap[:3]).max() < 1e-10
    assert np.linalg.norm(gap[3:]) == pytest.approx(delta_v, abs=1e-9)
    assert time == 0


@pytest.mark.parametrize("mu", [1e-7, 1e-3])
def test_halos_to_vertical_orbits(mu):
    halos = OrbitFamily.halo("L1", system=System(mu), members=40)
    verticals = OrbitFamily.vertical("L1", system=System(mu), members=20)
    found = hodograph_transfers(halos, verticals)
    # A count by other means: how often a halo's mirror point changes sides of the verticals' curve.
    x, z = verticals.hodographs[0, :, 0], verticals.hodographs[0, :, 2]
    rising = slice(z.argmax() + 1)
    sides = halos.hodographs[..., 0] > np.interp(
        abs(halos.hodographs[..., 2]), z[rising], x[rising]
    )
    assert len(found) == np.count_nonzero(np.diff(sides, axis=1)) > 0
    for transfer in found:
        confirm(transfer)
        assert abs(transfer.impulses[0, [0, 2]]).max() < 1e-9


def test_a_branch_crosses_its_parent_and_the_way_back_costs_the_same(halos):
    branch = halos.branch("2Pa", members=24)
    (there,), (back,) = hodograph_transfers(halos, branch), hodograph_transfers(branch, halos)
    confirm(there)
    assert there.delta_v > 1 * u.m / u.s  # not the bifurcation
    assert u.allclose(there.impulses, -back.impulses, atol=1e-4 * u.m / u.s)
    copy = pickle.loads(pickle.dumps(there))
    assert np.array_equal(copy.at(0), there.before[0])
    assert "impulse" in [line.get_label() for line in copy.plot(plane="xz").lines]


def test_no_crossing_and_no_impulse(halos):
    assert hodograph_transfers(halos, halos.mirrored()) == []
    assert hodograph_transfers(halos[2:5], halos[3:6]) == []


def test_planar_families_give_the_cheapest_of_their_overlap():
    ours = OrbitFamily.lyapunov("L1", system="earth-moon", members=20)
    theirs = OrbitFamily.distant_retrograde(system="earth-moon", members=70)
    found = hodograph_transfers(ours, theirs)
    assert [t.delta_v for t in found] == sorted(t.delta_v for t in found)
    confirm(found[0])
    sunward = theirs.hodographs[theirs.hodographs[:, 0, 0].argmin()][::-1]
    points = ours.hodographs.reshape(-1, 6)
    others = np.interp(points[:, 0], sunward[:, 0], sunward[:, 4], left=np.nan, right=np.nan)
    assert nondimensional(found[0])[0] == pytest.approx(np.nanmin(abs(others - points[:, 4])), 0.02)


def test_bad_families(halos):
    other = OrbitFamily.halo("L2", members=3)
    for arguments, via, message in [
        ((halos[0], halos), None, "source must be an OrbitFamily, not HaloOrbit"),
        ((halos, halos), None, "not to the same one"),
        ((halos, other), None, "one system"),
        ((halos, halos.mirrored()), "vertical", "via must be an OrbitFamily"),
    ]:
        with pytest.raises(InputError, match=message):
            hodograph_transfers(*arguments, via=via)
