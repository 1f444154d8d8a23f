"""What all periodic orbits share: states along them, stability, and invariant directions."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import astropy.units as u
import numpy as np
from numpy.typing import ArrayLike, NDArray

from tsccomets._core.arrays import Array, finite_array, finite_number, frozen, state_array
from tsccomets._core.circular import derivative
from tsccomets._core.stepper import Solution
from tsccomets._utils.checks import one_of
from tsccomets.cr3bp import System
from tsccomets.cr3bp._potential import TIME_MIRROR, jacobi_constant, jacobi_gradient
from tsccomets.cr3bp._scene import Scene
from tsccomets.exceptions import FileFormatError, InputError
from tsccomets.orbits._corrector import follow
from tsccomets.plotting.rotating import COLORS

if TYPE_CHECKING:
    from tsccomets.manifolds import ManifoldTube

STABILITIES = ("stable", "unstable")
#: The sign of x, seen from the libration point, on each side of its orbits.
SIDES = {
    "L1": {"secondary": 1, "primary": -1, "interior": -1, "away": -1},
    "L2": {"secondary": -1, "exterior": 1, "away": 1},
}
_CLASSES: dict[str, type["PeriodicOrbit"]] = {}


@dataclass(frozen=True, eq=False, repr=False)
class PeriodicOrbit:
    """A symmetric periodic orbit of the circular problem, with the bodies as point masses.

    Get one from `HaloOrbit`, `LyapunovOrbit` or `VerticalOrbit`. A *phase* is the time since
    `state`, as a fraction of the period.

    Attributes
    ----------
    system : `~tsccomets.cr3bp.System`
    point : str
        The libration point that the family belongs to.
    state : array of shape (6,)
        The nondimensional state at phase 0, where the orbit crosses y = 0 at right angles.
    period : float
        The nondimensional period. Multiply by ``system.time`` for days.
    family : str
        "halo", "lyapunov" or "vertical".

    Examples
    --------
    >>> from tsccomets import LyapunovOrbit
    >>> orbit = LyapunovOrbit.from_jacobi("L1", 3.03)
    >>> orbit.at([0, 0.25, 0.5]).shape, orbit.stability_index > 1
    ((3, 6), True)
    """

    system: System
    point: str
    state: Array
    period: float

    family: ClassVar[str] = "periodic"
    #: The time-reversing mirror that leaves the orbit and its `state` as they are.
    _mirror: ClassVar[Array] = TIME_MIRROR

    def __init_subclass__(cls) -> None:
        _CLASSES.setdefault(cls.family, cls)

    def __post_init__(self) -> None:
        state, period = state_array(self.state, "state"), finite_number(self.period, "period")
        if state.shape != (6,) or period <= 0:
            raise InputError("an orbit needs one state and a positive period")
        vars(self).update(state=frozen(state), period=period)

    @property
    def branch(self) -> str | None:
        """For a halo, "northern" or "southern"; else None."""
        return None

    @property
    def _amplitude(self) -> float:
        return abs(float(self.state[2]))

    @property
    def amplitude(self) -> u.Quantity:
        """The amplitude as the family defines it: in km, or dimensionless if there is no length."""
        return self.system._from_length(self._amplitude)

    @cached_property
    def jacobi(self) -> float:
        """The Jacobi constant."""
        return float(jacobi_constant(self.system.mu, self.state))

    @cached_property
    def _path(self) -> Solution:
        return follow(self.system.mu, self.state, self.period, dense=True)[0].require()

    def at(self, phases: ArrayLike) -> Array:
        """The nondimensional states at any phases, of shape (..., 6)."""
        phase = finite_array(phases, "phases") % 1
        # The second half mirrors the first, which has had less time to gather error.
        states = self._path(np.minimum(phase, 1 - phase) * self.period)
        return np.where((phase > 0.5)[..., None], states * self._mirror, states)

    @property
    def monodromy(self) -> Array:
        """The state transition matrix over one period from `state`."""
        return frozen(self._path.stm)

    @cached_property
    def _pairs(self) -> tuple[complex, complex]:
        """The larger multiplier of each reciprocal pair, but for the pair at 1.

        That pair is defective, and would split by the square root of the error. It goes with the
        directions along the orbit and across the energy surface, so these are projected out.
        """
        mu = self.system.mu
        trivial = np.column_stack([derivative(mu, self.state), jacobi_gradient(mu, self.state)])
        basis = np.linalg.qr(trivial, mode="complete")[0][:, 2:]
        values = [complex(value) for value in np.linalg.eigvals(basis.T @ self.monodromy @ basis)]
        first, *rest = sorted(values, key=lambda value: (-round(abs(value), 6), -value.imag))
        rest.remove(min(rest, key=lambda value: abs(value - 1 / first)))
        if abs(first) > 2:  # far from the pair at 1, it is more exact without the projection
            first = complex(min(np.linalg.eigvals(self.monodromy), key=lambda v: abs(v - first)))
        return first, rest[0]

    @property
    def multipliers(self) -> NDArray[np.complex128]:
        """The six eigenvalues of `monodromy`, largest first, each the reciprocal of its opposite.

        The two in the middle are 1, as for any periodic orbit of this problem.
        """
        first, second = self._pairs
        return np.array([first, second, 1, 1, 1 / second, 1 / first])

    @property
    def stability_index(self) -> float:
        """Half the sum of the largest multiplier's modulus and its reciprocal: 1 if stable."""
        largest = abs(self._pairs[0])
        return (largest + 1 / largest) / 2

    @property
    def _saddle(self) -> bool:
        """Whether the largest multiplier is real and off the unit circle."""
        return self._pairs[0].imag == 0 and abs(self._pairs[0]) > 1 + 1e-5

    @property
    def _unstable(self) -> bool:
        """Whether the orbit has manifolds with two separate sides."""
        return self._saddle and self._pairs[0].real > 0

    @cached_property
    def _unstable_vector(self) -> Array:
        if not self._saddle:
            cause = (
                "is linearly stable" if self.stability_index < 1 + 1e-9 else "is complex unstable"
            )
            raise InputError(f"{self!r} {cause}, so it has no stable or unstable direction")
        values, vectors = np.linalg.eig(self.monodromy)
        vector = vectors[:, np.abs(values - self._pairs[0]).argmin()].real
        return vector if vector[0] > 0 else -vector

    def eigenvectors(self, stability: str, phases: ArrayLike = 0.0) -> Array:
        """The stable or the unstable direction along the orbit, of shape (..., 6).

        Parameters
        ----------
        stability : {"stable", "unstable"}
            The direction of the smallest multiplier, or of the largest.
        phases : float or array

        Returns
        -------
        array
            Vectors whose position parts have unit length (Marchand 2000, eq. 2.64). They vary
            continuously with phase, and have x > 0 at phase 0. If the multiplier is
            negative they come back reversed after each period.
        """
        phase = finite_array(phases, "phases")
        if one_of(stability, STABILITIES, "stability") == "stable":
            # Carried forward, a stable vector would be swamped by its own error.
            return self.eigenvectors("unstable", -phase) * self._mirror
        turns, phase = np.divmod(phase, 1)
        vectors = self._path.stm_at(phase * self.period) @ self._unstable_vector
        flips = np.sign(self._pairs[0].real) ** (turns % 2)
        return vectors * (flips / np.linalg.norm(vectors[..., :3], axis=-1))[..., None]

    def manifold(
        self, stability: str, *, toward: str = "secondary", offset: Any = None
    ) -> "ManifoldTube":
        """One side of the stable or unstable manifold: see `~tsccomets.manifolds.ManifoldTube`."""
        from tsccomets.manifolds import ManifoldTube

        return ManifoldTube(self, stability, toward=toward, offset=offset)

    def plot(
        self,
        *,
        plane: str = "xy",
        zero_velocity: bool = False,
        unit: Any = None,
        ax: Any = None,
        **style: Any,
    ) -> Any:
        """Draw the orbit with the secondary and its libration point, and return the axes.

        Parameters
        ----------
        plane : {"xy", "xz", "yz", "3d"}
        zero_velocity : bool
            Shade the region that the orbit's Jacobi constant forbids.
        unit : `~astropy.units.Unit`, optional
            A unit of length for the axes. The default is nondimensional.
        ax : `~matplotlib.axes.Axes`, optional
        **style
            Line properties.
        """
        scene = Scene(self.system, ax, plane, unit)
        self._draw(scene, **style)
        return scene.finish(self.jacobi if zero_velocity else None)

    def _draw(self, scene: Scene, **style: Any) -> None:
        # The stepper's own times crowd where the path bends.
        steps = self._path.times / self.period
        phases = np.interp(np.linspace(0, 1, 8 * len(steps)), np.linspace(0, 1, len(steps)), steps)
        scene.paths([self.at(phases)], {"color": COLORS["orbit"], "linewidth": 1.2}, **style)
        scene.include(self.system.libration_point(self.point).position)
        scene.include(np.array([1 - self.system.mu, 0, 0]))

    def _seeds(self, phases: ArrayLike, stability: str, sign: int, offset: float) -> Array:
        """States ``offset`` away in position, along the eigenvector times ``sign``."""
        return self.at(phases) + sign * offset * self.eigenvectors(stability, phases)

    def _sign(self, stability: str, toward: str) -> int:
        """The sign for `_seeds` of a named side. It is the same for both stabilities."""
        sides = SIDES[self.point]
        return sides[one_of(toward, sides, f"at {self.point}, toward")]

    def _growth_rate(self) -> float:
        """The logarithm of the factor by which an unstable offset grows in unit time."""
        return float(np.log(abs(self._pairs[0]))) / self.period

    def _north_south_image(self) -> tuple["PeriodicOrbit", float]:
        image = self.system.mirror_north_south(self.state) + 0.0
        return type(self)(self.system, self.point, image, self.period), 0.0

    def _mirrored(self, time: bool, north_south: bool) -> tuple["PeriodicOrbit", float]:
        """The image orbit and a shift: phase p goes to shift - p with ``time``, else shift + p."""
        return self._north_south_image() if north_south else (self, 0.0)

    def _record(self) -> dict[str, Any]:
        """Plain values, from which `_from_record` makes an equal orbit."""
        return {
            "family": self.family,
            "point": self.point,
            "state": self.state.tolist(),
            "period": self.period,
            "system": self.system._record(),
        }

    @staticmethod
    def _from_record(record: dict[str, Any]) -> "PeriodicOrbit":
        try:
            system, point = (
                System._from_record(record["system"]),
                one_of(record["point"], SIDES, "point"),
            )
            return _CLASSES[record["family"]](system, point, record["state"], record["period"])
        except (KeyError, TypeError, InputError) as error:
            raise FileFormatError(f"the record of an orbit is damaged: {error}") from None

    def _key(self) -> tuple[Any, ...]:
        return type(self), self.system, self.point, tuple(self.state), self.period

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PeriodicOrbit) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    def __repr__(self) -> str:
        name = " ".join(
            filter(None, [type(self).__name__, self.system.name, self.point, self.branch])
        )
        size = f"{self.amplitude:.6g}".strip()
        return f"<{name}: amplitude = {size}, period = {self.period:.6f}, C = {self.jacobi:.8f}>"
