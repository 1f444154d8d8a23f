"""Exchange with the real poliastro, hapsira and sbpy, where they are installed."""

import sys

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from numpy.testing import assert_allclose

from tsccomets import Comet, TscError
from tsccomets.exceptions import InputError

OTERMA = Comet.from_name("39P")
TIMES = Time("1961-01-01", scale="tdb") + np.arange(0, 1800, 10) * u.day


@pytest.fixture(params=["poliastro", "hapsira"])
def library(request):
    package = pytest.importorskip(request.param)
    for part in ("twobody", "ephem"):
        __import__(f"{request.param}.{part}")
    return package


def apart_km(one, other, times=TIMES):
    offsets = one.at(times).cartesian.xyz - other.at(times).cartesian.xyz
    return np.abs(offsets.to_value(u.km)).max()


def test_the_library_finds_our_elements(library):
    orbit = OTERMA.to_poliastro("1950", axes="ecliptic", library=library.__name__)
    ours = OTERMA.elements("1950")
    assert isinstance(orbit, library.twobody.Orbit)
    for theirs, mine in [(orbit.r_p, ours.q), (orbit.inc, ours.i), (orbit.raan, ours.node)]:
        assert u.allclose(theirs, mine, rtol=1e-7)


def test_an_orbit_of_the_librarys_making(library):
    angles = {"i": 30 * u.deg, "node": 80 * u.deg, "peri": 200 * u.deg}
    epoch = Time("2020-01-01", scale="utc")
    orbit = library.twobody.Orbit.from_classical(
        library.bodies.Sun, 4 * u.au, 0.5 * u.one, *angles.values(), 0 * u.deg, epoch,
        library.frames.Planes.EARTH_ECLIPTIC,
    )  # fmt: skip
    ours = Comet.from_elements(epoch=epoch, tp=epoch, q=2 * u.au, e=0.5, **angles)
    assert apart_km(Comet.from_poliastro(orbit), ours, epoch + 10 * u.day) < 1


def test_an_orbit_about_jupiter(library):
    orbit = library.twobody.Orbit.circular(library.bodies.Jupiter, 5e6 * u.km, epoch=TIMES[0])
    (capture,) = Comet.from_poliastro(orbit).captures(TIMES[0], TIMES[30])
    assert_allclose(capture.perijoves["distance"].to_value(u.km), 5.07e6, rtol=0.01)


@pytest.mark.parametrize("axes", ["icrf", "ecliptic"])
def test_round_trips(library, axes):
    options = {"axes": axes, "library": library.__name__}
    assert apart_km(Comet.from_poliastro(OTERMA.to_poliastro(**options)), OTERMA) < 1
    ephem = OTERMA.to_poliastro(TIMES, **options)
    middle = TIMES[3] + 5 * u.day
    assert u.allclose(ephem.rv(middle)[0], OTERMA.to_poliastro(middle, **options).r, atol=5 * u.km)
    with pytest.raises(InputError, match="center="):
        Comet.from_poliastro(ephem)
    back = Comet.from_poliastro(ephem, center="sun")
    assert apart_km(back, OTERMA, TIMES[:-1] + 5 * u.day) < 0.1
    assert len(back.captures()) == 1


def test_sbpy():
    data = pytest.importorskip("sbpy.data")
    e = OTERMA.elements()
    row = {"targetname": "39P/Oterma", "epoch": e.epoch.tt, "Tp": e.tp, "q": e.q.to(u.km), "e": e.e}
    row |= {"incl": e.i.to(u.rad), "longnode": e.node, "argper": e.peri}
    assert apart_km(Comet.from_sbpy(data.Orbit.from_dict(row)), OTERMA) < 10
    both = data.Orbit.from_dict(row)
    both.vstack(data.Orbit.from_dict(row | {"targetname": "other", "e": 0.5}))
    assert Comet.from_sbpy(both, "other").elements().e == pytest.approx(0.5)
    del row["Tp"]
    with pytest.raises(InputError, match="lacks the fields tp"):
        Comet.from_sbpy(data.Orbit.from_dict(row))


def test_other_objects_are_refused():
    for make in (Comet.from_poliastro, Comet.from_sbpy):
        with pytest.raises(InputError, match="expected an"):
            make(OTERMA)


def test_a_missing_library(monkeypatch):
    monkeypatch.setitem(sys.modules, "hapsira.bodies", None)
    with pytest.raises(ImportError, match="extra 'hapsira'") as caught:
        OTERMA.to_poliastro(library="hapsira")
    assert isinstance(caught.value, TscError)
