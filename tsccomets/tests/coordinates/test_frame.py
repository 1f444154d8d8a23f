import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import (
    ICRS,
    CartesianDifferential,
    CartesianRepresentation,
    Galactic,
    HeliocentricMeanEcliptic,
    SkyCoord,
)
from astropy.tests.helper import assert_quantity_allclose
from astropy.time import Time

from tsccomets import SunJupiterSynodic
from tsccomets.ephemeris import get_ephemeris
from tsccomets.exceptions import InputError, OutOfRangeError

TIMES = Time(2451545.25 + np.arange(-36000, 36000, 7001), format="jd", scale="tdb")
CENTERS = ["barycenter", "sun", "jupiter"]
KM_S = u.km / u.s


def body(name, times=TIMES):
    position, velocity = get_ephemeris().state(name, times)
    differential = CartesianDifferential(velocity, xyz_axis=-1)
    data = CartesianRepresentation(position, xyz_axis=-1, differentials=differential)
    return SkyCoord(ICRS(data), obstime=times)


def assert_same(first, second):
    assert_quantity_allclose(first.cartesian.xyz, second.cartesian.xyz, rtol=0, atol=1 * u.cm)
    assert_quantity_allclose(first.velocity.d_xyz, second.velocity.d_xyz, rtol=0, atol=1e-11 * KM_S)


@pytest.mark.parametrize("center", CENTERS)
def test_the_primaries_never_leave_the_x_axis(center):
    frame = SunJupiterSynodic(obstime=TIMES, center=center)
    sun, jupiter = body("sun").transform_to(frame), body("jupiter").transform_to(frame)
    for coord in (sun, jupiter):
        assert np.abs(coord.cartesian.xyz[1:]).max() < 1 * u.cm
        assert np.abs(coord.velocity.d_xyz[1:]).max() < 1e-13 * KM_S
    assert_quantity_allclose(jupiter.x - sun.x, body("sun").separation_3d(body("jupiter")))
    share = {"sun": 0, "barycenter": 1 / 1048.3486, "jupiter": 1}[center]
    assert np.abs(sun.x + share * (jupiter.x - sun.x)).max() < 1 * u.m


def test_z_is_north_and_y_leads():
    frame = SunJupiterSynodic(obstime=TIMES)
    ahead = body("jupiter", TIMES + 10 * u.day).transform_to(frame)
    assert (ahead.y > 0.06 * u.au).all()
    pole = SkyCoord(0 * u.deg, 90 * u.deg, 1e4 * u.au, frame="barycentricmeanecliptic")
    assert_quantity_allclose(
        pole.transform_to(frame).spherical.lat, 88.7 * u.deg, atol=0.01 * u.deg
    )


@pytest.mark.parametrize("center", CENTERS)
def test_the_velocity_is_the_derivative_of_the_position(center):
    step = 2.0**-6 * u.day
    before, now, after = (
        body("pluto", times).transform_to(SunJupiterSynodic(center=center))
        for times in (TIMES - step, TIMES, TIMES + step)
    )
    slope = (after.cartesian.xyz - before.cartesian.xyz) / (2 * step)
    # The roll of Jupiter's orbital plane alone adds about 1e-5 km/s.
    assert_quantity_allclose(now.velocity.d_xyz, slope, rtol=0, atol=3e-8 * KM_S)


@pytest.mark.parametrize("center", CENTERS)
@pytest.mark.parametrize("other", [ICRS(), Galactic(), SunJupiterSynodic(obstime="1950")])
def test_round_trips(center, other):
    frame = SunJupiterSynodic(obstime=TIMES, center=center)
    coord = body("mars").transform_to(frame)
    assert_same(coord.transform_to(other).transform_to(frame), coord)


def test_a_change_of_obstime_keeps_the_barycentric_state():
    coord = body("saturn").transform_to("sunjupitersynodic")
    later = coord.transform_to(SunJupiterSynodic(obstime=TIMES + 1000 * u.day))
    assert (np.abs(later.spherical.lon - coord.spherical.lon) > 70 * u.deg).all()
    assert_same(later.icrs, body("saturn"))


def test_a_change_of_center_keeps_the_obstime():
    coord = body("jupiter").transform_to(SunJupiterSynodic()).frame
    assert coord.transform_to(SunJupiterSynodic(center="Jupiter")).cartesian.norm().max() < 1 * u.cm


def test_ordinary_coordinates():
    frame, place = SunJupiterSynodic(obstime=TIMES), (10 * u.deg, 20 * u.deg, 7e8 * u.km)
    motion = {"pm_ra_cosdec": 3 * u.arcsec / u.h, "pm_dec": -1 * u.deg / u.yr}
    moving = SkyCoord(*place, **motion, radial_velocity=4 * KM_S)
    back = moving.transform_to(frame).icrs
    assert back.shape == TIMES.shape
    assert_quantity_allclose(back.pm_dec, moving.pm_dec)
    assert_quantity_allclose(back.radial_velocity, 4 * KM_S)

    still = SkyCoord(*place, frame=HeliocentricMeanEcliptic(obstime=TIMES[0]))
    found = still.transform_to(SunJupiterSynodic(center="sun"))
    assert not found.data.differentials
    assert_quantity_allclose(found.cartesian.norm(), 7e8 * u.km, atol=15 * u.km, rtol=0)
    with pytest.raises(InputError, match="radial velocity"):
        SkyCoord(*place, **motion).transform_to(frame)


def test_text_is_tdb_here_and_nowhere_else():
    coord = SkyCoord(1 * u.au, 0 * u.au, 0 * u.au, frame=SunJupiterSynodic, obstime="1999-10-27")
    assert coord.obstime == SunJupiterSynodic(obstime="1999-10-27").obstime
    assert coord.obstime.scale == coord.icrs.obstime.scale == "tdb"
    assert SkyCoord(0 * u.deg, 0 * u.deg, obstime="1999-10-27").obstime.scale == "utc"


def test_offset_frames_still_work():
    coord = body("mars", TIMES[0]).transform_to(SunJupiterSynodic(center="sun"))
    offset = coord.transform_to(SkyCoord(1 * u.deg, 2 * u.deg).skyoffset_frame())
    assert_same(offset.transform_to(SunJupiterSynodic()), coord)


def test_slices_and_pickles():
    coord = body("mars").transform_to(SunJupiterSynodic(center="barycentre"))
    copy = pickle.loads(pickle.dumps(coord))
    assert copy.center == "barycenter"
    assert_same(copy[3].icrs, body("mars")[3])


def test_bad_input_is_named():
    with pytest.raises(InputError, match="distance"):
        SkyCoord(1 * u.deg, 2 * u.deg).transform_to(SunJupiterSynodic(obstime="2000"))
    with pytest.raises(InputError, match="distance"):
        SunJupiterSynodic(1, 0, 0, obstime="2000").transform_to(ICRS())
    with pytest.raises(InputError, match="obstime"):
        body("mars").frame.transform_to(SunJupiterSynodic())
    with pytest.raises(InputError, match="shape"):
        body("mars").transform_to(SunJupiterSynodic(obstime=TIMES[:2]))
    with pytest.raises(OutOfRangeError, match="1500"):
        body("mars").transform_to(SunJupiterSynodic(obstime="1500"))
    with pytest.raises(InputError, match="center"):
        SunJupiterSynodic(center="saturn")
