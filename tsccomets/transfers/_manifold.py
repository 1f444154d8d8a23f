"""The cheapest single impulse from an unstable manifold to a stable one."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tsccomets._core.arrays import finite_number
from tsccomets._utils.progress import progress_bar
from tsccomets.exceptions import ConvergenceError, OutOfRangeError
from tsccomets.orbits import OrbitFamily, PeriodicOrbit
from tsccomets.transfers._closing import closed
from tsccomets.transfers._descent import Descent, Pairs
from tsccomets.transfers._ends import both_legs
from tsccomets.transfers._legs import TIME, Legs
from tsccomets.transfers._survey import cloud, distinct, starts
from tsccomets.transfers._transfer import CLOSED, Transfer

#: In each round, how many of the cheapest pairs of legs go on, and for how many steps: between
#: two orbits; and between families, first on the surveyed members and then with the orbits free.
_ROUNDS = ((240, 3), (48, 8), (8, 50))
_FAMILY_ROUNDS, _ROAMING_ROUNDS = ((400, 3), (200, 4)), ((24, 3), (8, 6), (3, 30))


def manifold_transfer(
    source: PeriodicOrbit | OrbitFamily,
    target: PeriodicOrbit | OrbitFamily,
    *,
    duration: Any = None,
    toward: str | None = None,
    offset: Any = None,
    resolution: float = 1.0,
    progress: bool | None = None,
) -> Transfer:
    """The cheapest single impulse from the source's unstable manifold to the target's stable one.

    The two manifolds meet in position along curves. The search samples both, starts wherever they
    come close, and follows the curves to the least change of velocity (Howell and Campbell 1999).
    Arcs that hit a body are left out.

    Parameters
    ----------
    source, target : `~tsccomets.orbits.PeriodicOrbit` or `~tsccomets.orbits.OrbitFamily`
        Orbits whose largest multiplier is real. Of a family, or a slice of one, the search also
        chooses the member.
    duration : float or `~astropy.units.Quantity`, or a pair of them, optional
        The longest time from the source's seed to the impulse, and from there to the target's.
        Longer arcs find ever cheaper transfers, so this limit is part of the answer. The default
        lets the offset grow to the Hill radius, and adds one revolution of the bodies.
    toward : {"secondary", "away"}, optional
        Use only this side of both manifolds. The default is both sides.
    offset : `~astropy.units.Quantity`, optional
        The seeds' distance from their orbits, as in `~tsccomets.manifolds.ManifoldTube`.
    resolution : float
        A factor on the density of samples and the number of starts, from 0.1 to 4. The search is
        not exhaustive: raise this to check a result, above all one for families or long arcs.
    progress : bool, optional
        Show a progress bar. The default is to show it on a terminal.

    Raises
    ------
    OutOfRangeError
        If the manifolds do not meet within ``duration``.
    ConvergenceError
        If the cheapest transfer cannot be closed to 1e-10.

    Examples
    --------
    >>> from tsccomets import HaloOrbit
    >>> from tsccomets.transfers import manifold_transfer
    >>> l1 = HaloOrbit.from_jacobi("L1", 3.0008, system="sun-earth")
    >>> l2 = HaloOrbit.from_jacobi("L2", 3.0008, branch="southern", system="sun-earth")
    >>> manifold_transfer(l1, l2, resolution=0.3)
    <Transfer: L1 northern halo to L2 southern halo, delta-v = 4.101 m / s, flight time = 1002 d>
    """
    detail = finite_number(resolution, "resolution")
    if not 0.1 <= detail <= 4:
        raise OutOfRangeError(f"resolution must be from 0.1 to 4, not {resolution}")
    sides = both_legs(source, target, duration, toward, offset, detail)
    roam = any(side.last for side in sides)
    rounds = [(False, *each) for each in (_FAMILY_ROUNDS if roam else _ROUNDS)]
    rounds += [(True, *each) for each in _ROAMING_ROUNDS if roam]
    surveys = sum(len(side.places) for side in sides)
    with progress_bar(surveys + surveys // 2 * (1 + len(rounds)), "Transfer", progress) as bar:
        pairs = _meetings(sides, detail, bar.update)
        bar.update(surveys // 2)
        for number, (free, keep, steps) in enumerate(rounds):
            descent = Descent(sides, free)
            if free and not rounds[number - 1][0]:
                pairs = descent.by_promise(pairs)
            kept = distinct(pairs.legs, 2e-3, 0.2)[: max(round(keep * detail), 2)]
            pairs = descent.descend(pairs.take(kept), steps)
            bar.update(surveys // 2)
    transfer = closed(sides, pairs.legs[0])
    if not transfer.residual < CLOSED:
        raise ConvergenceError(
            f"the cheapest transfer, of {transfer.delta_v:.4g}, closes only to"
            f" {transfer.residual:.2g}; a shorter duration, or radii for the bodies, may avoid it"
        )
    return transfer


def _meetings(sides: tuple[Legs, Legs], detail: float, tick: Callable[[], object]) -> Pairs:
    """Pairs of legs that meet in position, the cheapest first."""
    # The tubes of a family are many, so each is sampled more thinly.
    ours, theirs = (cloud(s, 0.4 * detail**0.5 if s.last else detail, tick) for s in sides)
    effort = detail * (2 if any(side.last for side in sides) else 1)
    pairs = Descent(sides).meet(starts(sides[0].system, ours, theirs, effort), 8)[1]
    if not len(pairs.legs):
        limits = " and ".join(f"{each.legs[:, TIME].max(initial=0):.4g}" for each in (ours, theirs))
        raise OutOfRangeError(
            f"the manifolds do not meet within nondimensional times of {limits} from their orbits;"
            " try a longer duration"
        )
    return pairs.take(np.argsort(pairs.costs))
