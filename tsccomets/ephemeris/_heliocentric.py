"""The ephemeris model of Marchand (2000): the Sun as the centre, and planets as perturbers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from tsccomets._core.arrays import Array, frozen
from tsccomets._core.heliocentric import heliocentric_model
from tsccomets._core.segments import segments
from tsccomets._core.stepper import Model, Solution, solve
from tsccomets._utils.checks import one_of
from tsccomets._utils.files import PathLike
from tsccomets.ephemeris._constants import AU_KM, RADII_KM
from tsccomets.ephemeris._ephemeris import Ephemeris, get_ephemeris
from tsccomets.exceptions import IntegrationError

# NAIF ids of the Sun, of Jupiter, and of the other perturbers.
_BODIES = {"jupiter": (10, 5), "all": (10, 5, 1, 2, 3, 4, 6, 7, 8)}
TOLERANCE = 1e-14
SCALES = frozen([1, 1, 1, 1.5e-3, 1.5e-3, 1.5e-3])  # of absolute errors, in au and au/day


@dataclass(frozen=True, init=False)
class HeliocentricModel:
    """A massless body that orbits the Sun, perturbed by point-mass planets on their real paths.

    Parameters
    ----------
    planets : {"jupiter", "all"}
        Jupiter alone, as in Marchand (2000), or the barycentres of all eight planets.
    ephemeris : `Ephemeris`, str or path-like, optional
        The default is that of ``conf.kernel``.

    Examples
    --------
    >>> from tsccomets.ephemeris import HeliocentricModel
    >>> from tsccomets.integrate import solve
    >>> path = solve(HeliocentricModel().equations, [4, 0, 0, 0, 0.008, 0], 0, 1000, stm=True)
    >>> path.stm.shape
    (6, 6)
    """

    planets: str
    ephemeris: Ephemeris

    def __init__(
        self, planets: str = "jupiter", *, ephemeris: Ephemeris | PathLike | None = None
    ) -> None:
        planets = one_of(planets, _BODIES, "planets")
        vars(self).update(planets=planets, ephemeris=get_ephemeris(ephemeris))

    @property
    def description(self) -> str:
        """The forces in words, for the record of a result."""
        perturbers = "Jupiter" if self.planets == "jupiter" else "eight planets"
        return f"Sun as the centre, perturbed by {perturbers} ({self.ephemeris.name})"

    @cached_property
    def equations(self) -> Model:
        """The compiled model, with its variational equations, for `tsccomets.integrate.solve`.

        Time is in days of TDB from J2000. States are heliocentric on ICRF axes, in au and au/day.
        The Sun and Jupiter have surfaces.
        """
        bodies = [self.ephemeris._body(code) for code in self._masses]
        radii = RADII_KM["sun"] / AU_KM, RADII_KM["jupiter"] / AU_KM
        return heliocentric_model(bodies, list(self._masses.values()), radii)

    @property
    def _masses(self) -> dict[int, float]:
        return {code: self.ephemeris._gm(code) for code in _BODIES[self.planets]}

    def _solve(self, state: ArrayLike, day0: float, day1: float, **options: Any) -> Solution:
        self.ephemeris._check([day0, day1])
        tol = options.setdefault("tol", TOLERANCE)
        return solve(self.equations, state, day0, day1, atol=tol * SCALES, **options)

    def _carry(self, states: Array, starts: Array, stops: Array, stm: bool = False) -> Array:
        """Each state at its own stop, a short way off; with ``stm``, its matrix follows it."""
        options = {"tol": TOLERANCE, "atol": TOLERANCE * SCALES, "stm": stm}
        found = segments(self.equations, states, starts, stops, **options)  # type: ignore[arg-type]
        if found is None:
            raise IntegrationError("the trajectory collides with the Sun or with Jupiter")
        return found.ends

    def __getstate__(self) -> dict[str, Any]:
        return {"planets": self.planets, "ephemeris": self.ephemeris}
