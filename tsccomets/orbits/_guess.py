"""From a user's rough state to a periodic orbit."""

import numpy as np
from numpy.typing import ArrayLike

from tsccomets._core.arrays import Array, state_array
from tsccomets._core.events import Event
from tsccomets._core.regular import CROSSINGS, TIME, VALUE, RegularPath
from tsccomets._utils.checks import one_of
from tsccomets.cr3bp._potential import distances, jacobi_constant
from tsccomets.exceptions import ConvergenceError, InputError, IntegrationError, OutOfRangeError
from tsccomets.orbits._backbone import LONGEST_PERIOD
from tsccomets.orbits._births import checked_mu
from tsccomets.orbits._corrector import Arc, Constraint, Corrector
from tsccomets.orbits._measures import FIELDS, Kind
from tsccomets.orbits._symmetry import (
    AXIS,
    COMPONENTS,
    DOUBLE,
    PLANAR,
    PLANE,
    SYMMETRIES,
    VZ,
    Symmetry,
    Y,
    Z,
)

_STRIDE = 0.1  # the longest of the first, damped steps


def from_guess(
    mu: float, guess: ArrayLike, period: float | None, name: str | None, fix: str | None
) -> tuple[Kind, Arc]:
    """The orbit next to a state, by damped Newton steps that each end on the section."""
    state = state_array(guess, "state")
    if state.shape != (6,):
        raise InputError(f"state must be six numbers, not of shape {state.shape}")
    if period is not None and not 0 < period <= LONGEST_PERIOD:
        raise OutOfRangeError(
            f"period must be above 0 and at most {LONGEST_PERIOD:g}, not {period}"
        )
    kind = Kind("periodic", "", _symmetry(checked_mu(mu), state, name), mu)
    symmetry, unknowns = kind.symmetry, np.append(state[list(kind.symmetry.free)], 1.0)
    names = [COMPONENTS[i] for i in symmetry.free]
    fix = fix if fix is None else one_of(fix, [*names, "period", "jacobi"], "fix")
    if fix == "period" and period is None:
        raise InputError("fix='period' needs a period")
    wanted = period if fix == "period" else float(jacobi_constant(mu, state))

    def miss(arc: Arc) -> tuple[float, Array]:
        value, gradient = kind.measure(arc, FIELDS.index(str(fix)))
        return value - (wanted or 0.0), gradient

    time = period and period / symmetry.arcs
    try:
        for _ in range(60):
            unknowns[-1], time = _crossing(kind, unknowns, time)
            corrector = kind.corrector(unknowns)
            arc = corrector.shoot(unknowns)
            constraint: Array | Constraint = miss
            if fix not in FIELDS:
                constraint = (
                    np.eye(len(unknowns))[names.index(fix)] if fix else _along(corrector, arc)
                )
            step = corrector.newton_step(arc, constraint)
            if corrector.norm(step) < 1e-5:
                arc = corrector.correct(unknowns, constraint, _STRIDE)
                if (
                    abs(np.linalg.norm(symmetry.state(arc.unknowns)[3:]))
                    < 1e-9 * corrector.scales[0]
                ):
                    raise ConvergenceError("the corrector ended on a libration point")
                return kind, arc
            unknowns = unknowns - step * min(1.0, _STRIDE / corrector.norm(step))
        raise ConvergenceError("the corrector did not settle")
    except (ConvergenceError, IntegrationError) as error:
        raise ConvergenceError(
            f"no periodic orbit of symmetry {symmetry.name!r} was found near this state ({error}): "
            "check the system, give the period, or fix another value"
        ) from None


def _along(corrector: Corrector, arc: Arc) -> Array:
    """The constraint that keeps the first state from sliding along the family."""
    normal = corrector.node(arc, arc.unknowns).tangent / corrector.scales**2
    return np.append(normal[:-1], 0.0)


def _symmetry(mu: float, state: Array, name: str | None) -> Symmetry:
    """The symmetry that was asked for or that the state suggests, if the state is near it."""
    size = float(min(distances(mu, state)))
    if size < 1e-9:
        raise InputError("the state lies at the centre of a body")
    scaled = np.abs(state) / np.repeat([size, max(size, float(np.linalg.norm(state[3:])))], 3)
    if name is not None:
        symmetry = SYMMETRIES[one_of(name, SYMMETRIES, "symmetry")]
    elif max(scaled[Z], scaled[VZ]) < 1e-12:
        symmetry = PLANAR
    else:
        symmetry = PLANE if scaled[Z] > scaled[VZ] else AXIS
    if np.delete(scaled, symmetry.free).max() > 0.2:
        form = ", ".join(COMPONENTS[i] if i in symmetry.free else "0" for i in range(6))
        raise InputError(
            f"the state must be near a mirror point, ({form}) for the symmetry {symmetry.name!r}: "
            "propagate it to where it crosses y = 0 at right angles"
        )
    return symmetry


def _crossing(kind: Kind, unknowns: Array, time: float | None) -> tuple[float, float]:
    """The s and the time of the section's crossing nearest to ``time``, or else of the first."""
    section, state = Z if kind.symmetry is DOUBLE else Y, kind.symmetry.state(unknowns)
    event = Event(CROSSINGS[section], terminal=0 if time else 1)
    path = RegularPath(kind.mu, state, time=1.5 * time if time else 30.0, events=[event])
    times = path.met(0)[:, TIME, VALUE]
    if not times.size:
        raise ConvergenceError(f"the trajectory does not return to {COMPONENTS[section]} = 0")
    nearest = np.abs(times - (time or 0.0)).argmin()
    return float(path.s_met(0)[nearest]), float(times[nearest])
