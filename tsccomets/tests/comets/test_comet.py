"""Making comets, their positions and elements, and their plots."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

from tsccomets import Comet, SunJupiterSynodic
from tsccomets.ephemeris import NBodyModel, get_ephemeris
from tsccomets.exceptions import InputError, OutOfRangeError, UnitError

KM_S = u.km / u.s
ORBIT = {
    "epoch": "2020-01-01",
    "tp": "2020-06-01",
    "q": 2 * u.au,
    "e": 0.5,
    "i": 12 * u.deg,
    "node": 80 * u.deg,
    "peri": 200 * u.deg,
}


def vectors(coords):
    return coords.cartesian.xyz.T, coords.velocity.d_xyz.T


@pytest.mark.parametrize("e", [0.01, 0.5, 1.0, 3.0])
def test_elements_come_back_at_the_epoch(e):
    elements = Comet.from_elements(**ORBIT | {"e": e}).elements()
    for key in ("q", "i", "node", "peri"):
        assert u.isclose(getattr(elements, key), ORBIT[key], rtol=1e-11)
    assert elements.e == pytest.approx(e, abs=1e-12)
    assert abs(elements.tp - Time(ORBIT["tp"], scale="tdb")) < 0.01 * u.s


def test_derived_elements():
    ellipse = Comet.from_elements(**ORBIT).elements()
    assert u.allclose([ellipse.a, ellipse.aphelion], [4, 6] * u.au)
    assert u.isclose(ellipse.period, 8 * u.yr, rtol=1e-4)
    hyperbola = Comet.from_elements(**ORBIT | {"e": 3}).elements()
    assert u.isclose(hyperbola.a, -1 * u.au)
    assert np.isinf([hyperbola.period.value, hyperbola.aphelion.value]).all()


def test_jupiters_own_orbit_has_a_tisserand_parameter_of_three():
    orbit = {"q": 5.202887 * u.au, "e": 0, "i": 1.3044 * u.deg, "node": 100.474 * u.deg}
    assert Comet.from_elements(**ORBIT | orbit).elements().tisserand == pytest.approx(3, abs=1e-8)


@pytest.mark.parametrize(("a", "e"), [(4, 0.5), (-4, 1.5)])
def test_axis_and_mean_anomaly(a, e):
    given = {"q": None, "tp": None, "a": a * u.au, "e": e, "mean_anomaly": 45 * u.deg}
    elements = Comet.from_elements(**ORBIT | given).elements()
    assert u.isclose(elements.q, 2 * u.au)
    assert u.isclose((elements.epoch - elements.tp).to(u.day), 365.2569 * u.day, rtol=1e-6)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"q": 2}, UnitError, "q needs a unit"),
        ({"i": 3 * u.km}, UnitError, "i must be in a unit like deg"),
        ({"a": 4 * u.au}, InputError, "either q or a"),
        ({"tp": None}, InputError, "either tp or mean_anomaly"),
        ({"e": -0.1}, OutOfRangeError, "e must be"),
        ({"e": np.nan}, InputError, "finite"),
        ({"q": -1 * u.au}, OutOfRangeError, "q must be"),
        ({"i": 200 * u.deg}, OutOfRangeError, "i must be"),
        ({"q": None, "a": 4 * u.au, "e": 1}, InputError, "parabola"),
        ({"q": None, "a": 4 * u.au, "e": 2}, InputError, "negative for a hyperbola"),
        ({"epoch": "1066"}, OutOfRangeError, "outside the ephemeris"),
        ({"nongravitational": 1e-8}, InputError, "NonGravitational"),
    ],
)
def test_bad_elements(change, error, message):
    with pytest.raises(error, match=message):
        Comet.from_elements(**ORBIT | change)


@pytest.mark.parametrize("center", ["sun", "jupiter", "barycenter"])
def test_a_state_about_any_centre_gives_the_same_path(center):
    comet = Comet.from_name("39P")
    position, velocity = vectors(comet.at("1970"))
    if center != "barycenter":
        origin = get_ephemeris().state(center, "1970")
        position, velocity = position - origin[0], velocity - origin[1]
    copy = Comet.from_state(position, velocity, "1970", center=center)
    assert copy.at("1990").separation_3d(comet.at("1990")) < 1 * u.km


@pytest.mark.parametrize(
    ("position", "velocity", "options", "message"),
    [
        ([4, 0, 0], [0, 15, 0] * KM_S, {}, "position needs a unit"),
        ([4, 0] * u.au, [0, 15, 0] * KM_S, {}, "three components"),
        ([4, 0, 0] * u.au, [0, 15, 0] * u.au / u.s, {}, "slower than light"),
        ([4, 0, 0] * u.au, [0, 15, 0] * KM_S, {"axes": "galactic"}, "axes must be"),
        ([4, 0, 0] * u.au, [0, 15, 0] * KM_S, {"center": "vulcan"}, "vulcan"),
    ],
)
def test_bad_states(position, velocity, options, message):
    with pytest.raises(InputError, match=message):
        Comet.from_state(position, velocity, "2000", **options)


def test_the_legs_join_into_one_solution():
    comet = Comet.from_elements(**ORBIT)
    times = comet.epoch + np.random.default_rng(3).uniform(-40, 40, (5, 4)) * u.yr
    expected = NBodyModel().propagate(
        *vectors(comet.at(comet.epoch)), comet.epoch, times, tol=1e-15
    )
    coords = comet.at(times)
    assert coords.shape == comet.elements(times).q.shape == (5, 4)
    assert u.allclose(np.moveaxis(coords.cartesian.xyz, 0, -1), expected[0], 0, 1 * u.km)
    assert u.allclose(np.moveaxis(coords.velocity.d_xyz, 0, -1), expected[1], 0, 1e-6 * KM_S)
    assert comet.at(times[:0, 0]).shape == (0,)


def test_oterma_passes_jupiter_in_the_rotating_frame():
    time = Time("1963-04-12", scale="tdb")
    frame = SunJupiterSynodic(obstime=time)
    x, y, z = Comet.from_name("39P").at(time).transform_to(frame).cartesian.xyz.to_value(u.au)
    jupiter = np.linalg.norm(get_ephemeris().state("jupiter", time)[0].value)
    assert np.linalg.norm([x - jupiter, y, z]) == pytest.approx(0.095, abs=0.01)


def test_shoemaker_levy_9_against_horizons(data_dir):
    (path,) = (data_dir / "horizons/comets").glob("SL9-A*")
    lines = path.read_text().split("$$SOE")[1].split("$$EOE")[0].strip().splitlines()
    times = Time([float(line.split()[0]) for line in lines[::3]], format="jd", scale="tdb")
    expected = np.linalg.norm(np.loadtxt(lines[1::3]), axis=1) * u.km
    position, _ = vectors(Comet.from_name("D/1993 F2-A").at(times))
    distance = np.linalg.norm(position - get_ephemeris().state("jupiter", times)[0], axis=1)
    assert u.isclose(distance.min(), expected.min(), rtol=0.03)


def labelled(ax, start):
    return [line.get_xydata() for line in ax.lines if line.get_label().startswith(start)]


def test_plots_show_the_captures_where_they_are():
    comet = Comet.from_name("39P")
    ax = comet.plot("1930", "1970")
    (jupiter,) = labelled(ax, "Jupiter")
    closest = [np.linalg.norm(xy - jupiter, axis=1).min() for xy in labelled(ax, "captured")]
    assert len(closest) == 2
    assert max(closest) < 0.2

    ax = comet.plot("1945", "1955", frame="inertial")
    (path,) = labelled(ax, "1945")
    assert np.linalg.norm(path, axis=1).min() == pytest.approx(3.4, abs=0.03)
    assert comet.captures()[0].plot(plane="xz").get_ylabel().startswith("z")


def test_bad_plots():
    comet = Comet.from_name("D/1993 F2-A")
    with pytest.raises(InputError, match="frame must be"):
        comet.plot("1990", "1994", frame="galactic")
    with pytest.raises(OutOfRangeError, match="hits Jupiter"):
        comet.plot("1995", "1999")
