"""A family as a chain of corrected members, which grows by continuation.

Any other member is interpolated between two of the chain and then corrected, so no guess can lead
to another family. A *place* is a fractional index into the chain.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import count
from threading import RLock
from typing import Any, NamedTuple

import numpy as np

from tsccomets._core.arrays import Array
from tsccomets.cr3bp._potential import distances
from tsccomets.exceptions import ConvergenceError
from tsccomets.orbits._corrector import Arc, Node, bracketed_root, hermite
from tsccomets.orbits._measures import AMPLITUDE, JACOBI, PERIOD, WATCHED, Kind, Vertebra, inspect

#: In Hill radii. Nearer to the secondary, a barycentric state holds too few digits to start from.
NEAREST_START = 1e-3
JUNCTION = "it joins another family"
LOOP = "it returns to where it began"
FULL = "it has as many members as were asked for"
STUCK = "the corrector cannot follow it any further"
_FARTHEST, LONGEST_PERIOD = 5.0, 200.0


class Limits(NamedTuple):
    """How a family is followed, and how far."""

    secondary: float  # the closest approach to each body
    primary: float = 0.01
    step: float = 0.1
    members: int = 1000
    shrink: float = 0.0  # the share of its largest to which the amplitude may fall back
    amplitude: float = np.inf


class Backbone:
    """The chain of one family. Its `FIELDS` are monotonic between neighbours.

    With ``limits`` it grows from its last member on demand, until `ending` says why it stopped.
    If it is ``born``, its first member belongs to another family, or is a libration point.
    """

    def __init__(
        self,
        kind: Kind,
        chain: Sequence[Vertebra],
        limits: Limits | None = None,
        step: float = 0.02,
        born: bool = True,
    ) -> None:
        self.kind, self.chain, self.ending = kind, list(chain), ""
        self._limits, self._lock = limits, RLock()
        self._step = min(step, limits.step) if limits else step
        self.born = born
        self._last = [vertebra.node for vertebra in chain[-2:]]  # the last two, without folds

    def __reduce__(self) -> tuple[Any, ...]:
        return Backbone, (self.kind, self.chain)

    def links(self) -> Iterator[tuple[Vertebra, Vertebra]]:
        """Pairs of neighbours, from the birth of the family to its end."""
        for index in count(1):
            with self._lock:
                if index == len(self.chain) and self._limits and not self.ending:
                    try:
                        self.ending = self._extend(self._limits)
                    except ConvergenceError:
                        self.ending = STUCK
                if index == len(self.chain):
                    return
            yield self.chain[index - 1], self.chain[index]

    def span(self, field: int) -> tuple[float, float]:
        """The least and the greatest value of one of `FIELDS`."""
        values = [float(vertebra.values[field]) for link in self.links() for vertebra in link]
        return min(values), max(values)

    # Members between those of the chain

    def _link(self, place: float) -> tuple[Node, Node, float]:
        index = min(int(place), len(self.chain) - 2)
        return self.chain[index].node, self.chain[index + 1].node, place - index

    def guess(self, place: float) -> Node:
        """The interpolated member at a place, before correction."""
        first, second, fraction = self._link(place)
        return self.kind.corrector(first.unknowns).interpolate(first, second, fraction)

    def at(self, place: float) -> Arc:
        """The member at a place."""
        return _between(self.kind, *self._link(place))

    def places(self, field: int, value: float) -> Iterator[float]:
        """The places, as interpolated, where one of `FIELDS` has this value."""
        grain = (1e-15 if field == JACOBI else 1e-13) * abs(value)  # so that the ends are found
        for index, (first, second) in enumerate(self.links()):
            low, high = float(first.values[field]) - value, float(second.values[field]) - value
            low, high = low * (abs(low) > grain), high * (abs(high) > grain)
            if low * high < 0 or high == 0 or (low == 0 and not index):
                start, end = _slopes(self.kind, first, second)[:, field].tolist()

                def miss(s: float, cubic: Any = (low, high, start, end)) -> Any:
                    return hermite(cubic[0], cubic[1], cubic[2], cubic[3], s)[0]

                yield index + bracketed_root(miss, low, high, 1e-14)

    def settle(self, place: float, field: int, value: float) -> Arc:
        """The member near one of `places` that has this value exactly."""
        kind, (first, second, fraction) = self.kind, self._link(place)
        corrector = kind.corrector(first.unknowns)
        guess, heading = corrector.interpolate(first, second, fraction)
        length = corrector.norm(heading)
        if min(fraction, 1 - fraction) * length < 1e-6 and (
            field == AMPLITUDE or fraction % 1 == 0
        ):
            return corrector.shoot(guess)  # the cubic is closer than rounding lets Newton come

        def miss(arc: Arc) -> tuple[float, Array]:
            if field == AMPLITUDE and not kind.ruler:
                arc = corrector.shoot(arc.unknowns, WATCHED)
            measured, gradient = kind.measure(arc, field)
            return measured - value, gradient

        index = round(place - fraction)
        low, high = (float(v.values[field]) - value for v in self.chain[index : index + 2])
        # Next to a fold, Newton's method could reach the member on its other side.
        with suppress(ConvergenceError):
            return corrector.correct(
                guess, miss, 0.02 * length * min(10 * fraction, 10 - 10 * fraction, 1) + 1e-9
            )
        root = bracketed_root(
            lambda s: miss(self.at(index + s))[0], low, high, 1e-13, 2e-16 * value
        )
        return self.at(index + root)

    def first(self, field: int, value: float) -> Arc | None:
        """The first member with this value of one of `FIELDS`, if there is one."""
        place = next((place for place in self.places(field, value) if place > 0), None)
        return None if place is None else self.settle(place, field, value)

    # Growth

    def _extend(self, limits: Limits) -> str:
        """Add a member, and those before it where a value turns. Say why, if the family ends."""
        kind, last, born = self.kind, self.chain[-1], self.born and len(self.chain) == 1
        corrector, previous = (
            kind.corrector(last.node.unknowns),
            self._last[0] if len(self.chain) > 1 else None,
        )
        node, _, step = corrector.advance(last.node, self._step, previous)
        new, ending = inspect(kind, node), ""
        turned = last.slopes * new.slopes < 0
        if not born and turned[JACOBI] and last.orientation != new.orientation:
            self.chain.append(self._junction(last, new))
            return JUNCTION
        for body, name in enumerate(("secondary", "primary")):
            if new.closest[body] < (least := limits[body]):
                if last.closest[body] <= least:
                    return f"it is already closer to the {name} than is allowed"
                new = self._locate(last, new, lambda v: np.log(v.closest[body] / least), 1e-7)  # noqa: B023
                ending = f"it comes as close to the {name} as is allowed"
        self.chain += [*([] if born else self._folds(last, new)), new]
        self._last, self._step = [last.node, new.node], min(step, limits.step)
        return ending or self._ending(limits)

    def _ending(self, limits: Limits) -> str:
        kind, origin, (last, new) = self.kind, self.chain[0].node.unknowns, self._last
        values, norm = self.chain[-1].values, kind.corrector(new.unknowns).norm
        reach = distances(kind.mu, kind.symmetry.state(new.unknowns))[1]
        if reach < NEAREST_START * (kind.mu / 3) ** (1 / 3):
            return "its starting point has come too close to the secondary"
        if reach > _FARTHEST or values[PERIOD] > LONGEST_PERIOD:
            return "its orbits have grown too large"
        if limits.shrink:
            largest = max(vertebra.values[AMPLITUDE] for vertebra in self.chain)
            if not limits.shrink * largest < values[AMPLITUDE] < limits.amplitude:
                return "its amplitude has left the range"
        detour = norm(origin - last.unknowns) + norm(new.unknowns - origin)
        if len(self.chain) > 10 and detour < 1.005 * norm(new.unknowns - last.unknowns):
            return LOOP
        return FULL if len(self.chain) > limits.members else ""

    def _locate(
        self, first: Vertebra, second: Vertebra, test: Callable[[Vertebra], float], tol: float
    ) -> Vertebra:
        """The member between two where ``test`` vanishes."""
        kind, found = self.kind, {0.0: first, 1.0: second}
        corrector, chord = (
            kind.corrector(first.node.unknowns),
            second.node.unknowns - first.node.unknowns,
        )

        def value(fraction: float) -> float:
            arc = corrector.between(first.node, second.node, fraction)
            found[fraction] = inspect(kind, corrector.node(arc, chord))
            return test(found[fraction])

        return found[bracketed_root(value, test(first), test(second), tol)]

    def _folds(self, first: Vertebra, second: Vertebra) -> list[Vertebra]:
        """The members between two where one of `FIELDS` turns."""
        norm, folds = self.kind.corrector(first.node.unknowns).norm, []
        for field in np.flatnonzero(first.slopes * second.slopes < 0):
            with suppress(ConvergenceError):
                fold = self._locate(first, second, lambda v: v.slopes[field], 1e-7)  # noqa: B023
                others = (first, second, *folds)
                if min(norm(fold.node.unknowns - v.node.unknowns) for v in others) > 1e-7:
                    folds.append(fold)
        return sorted(folds, key=lambda fold: norm(fold.node.unknowns - first.node.unknowns))

    def _junction(self, first: Vertebra, second: Vertebra) -> Vertebra:
        """The member where the family meets a more symmetric one, and turns back on itself.

        Newton's method is singular there, so it is interpolated between two close neighbours.
        """
        kind, corrector = self.kind, self.kind.corrector(first.node.unknowns)
        for _ in range(3):
            chord = second.node.unknowns - first.node.unknowns
            start, end = _slopes(kind, first, second)[:, JACOBI]
            middle, width = start / (start - end), 1e-3 / corrector.norm(chord)
            if width > 0.25:
                break
            width = max(width, 0.05)
            with suppress(ConvergenceError):
                arcs = [
                    corrector.between(first.node, second.node, middle + w) for w in (-width, width)
                ]
                first, second = (inspect(kind, corrector.node(arc, chord)) for arc in arcs)
        start, end = _slopes(kind, first, second)[:, JACOBI]
        return inspect(kind, corrector.interpolate(first.node, second.node, start / (start - end)))


def _slopes(kind: Kind, first: Vertebra, second: Vertebra) -> Array:
    """The rates of `FIELDS` by the place, at both ends of a link."""
    norm = kind.corrector(first.node.unknowns).norm
    length = norm(second.node.unknowns - first.node.unknowns)
    slopes = np.array([v.slopes * (length / norm(v.node.tangent)) for v in (first, second)])
    # An amplitude of zero has a slope of either sign.
    slopes[:, AMPLITUDE] = np.copysign(
        slopes[:, AMPLITUDE], (second.values - first.values)[AMPLITUDE]
    )
    return slopes


def _between(kind: Kind, first: Node, second: Node, fraction: float) -> Arc:
    corrector = kind.corrector(first.unknowns)
    if min(fraction, 1 - fraction) * corrector.norm(second.unknowns - first.unknowns) < 1e-6:
        return corrector.shoot(corrector.interpolate(first, second, fraction).unknowns)
    return corrector.between(first, second, fraction)
