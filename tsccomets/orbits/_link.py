"""The part of a family between two neighbouring members."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from tsccomets._core.arrays import Array
from tsccomets.exceptions import ConvergenceError
from tsccomets.orbits._corrector import Arc, Node, bracketed_root, hermite
from tsccomets.orbits._measures import AMPLITUDE, JACOBI, WATCHED, Kind, Vertebra, inspect

_BESIDE = 1e-6  # this near to a member, the cubic is closer than rounding lets Newton come


class Link:
    """The cubic from one member, at the fraction 0, to the next, at 1, and the orbits along it."""

    def __init__(self, kind: Kind, first: Vertebra, second: Vertebra) -> None:
        self.kind, self.first, self.second = kind, first, second
        self.corrector = corrector = kind.corrector(first.node.unknowns)
        self.length = corrector.norm(second.node.unknowns - first.node.unknowns)
        start, end = (self.length / corrector.norm(v.node.tangent) for v in (first, second))
        ends = first.node.unknowns, second.node.unknowns
        self._cubic = (*ends, start * first.node.tangent, end * second.node.tangent)
        #: The rates of `FIELDS` by the fraction, at both ends. A zero amplitude has either sign.
        self._slopes = np.array([start * first.slopes, end * second.slopes]).T
        rise = second.values[AMPLITUDE] - first.values[AMPLITUDE]
        self._slopes[AMPLITUDE] = np.copysign(self._slopes[AMPLITUDE], rise)

    def guess(self, fraction: float) -> Node:
        """The interpolated member, before correction."""
        return Node(*hermite(*self._cubic, fraction))

    def at(self, fraction: float) -> Arc:
        """The corrected member."""
        if abs(min(fraction, 1 - fraction)) * self.length < _BESIDE:
            return self.corrector.shoot(self.guess(fraction).unknowns)
        return self.corrector.between(self.first.node, self.second.node, fraction)

    def vertebra(self, fraction: float) -> Vertebra:
        """The corrected member, with all that is kept of it."""
        heading = self.guess(fraction).tangent
        return inspect(self.kind, self.corrector.node(self.at(fraction), heading))

    def fraction(self, field: int, low: float, high: float) -> float:
        """Where one of `FIELDS` has a value that it exceeds by ``low`` at 0 and ``high`` at 1."""
        start, end = self._slopes[field].tolist()
        return bracketed_root(lambda s: hermite(low, high, start, end, s)[0], low, high, 1e-14)

    def settle(self, fraction: float, field: int, value: float) -> Arc:
        """The member near that `fraction` that has the value exactly."""
        guess, margin = self.guess(fraction).unknowns, min(fraction, 1 - fraction)
        if not margin or (margin * self.length < _BESIDE and field == AMPLITUDE):
            return self.corrector.shoot(guess)

        def miss(arc: Arc) -> tuple[float, Array]:
            if field == AMPLITUDE and not self.kind.ruler:
                arc = self.corrector.shoot(arc.unknowns, WATCHED)
            measured, gradient = self.kind.measure(arc, field)
            return measured - value, gradient

        # Next to a fold, Newton's method could reach the member on its other side.
        with suppress(ConvergenceError):
            return self.corrector.correct(guess, miss, min(0.2 * margin, 0.02) * self.length + 1e-9)
        low, high = (float(each.values[field]) - value for each in (self.first, self.second))
        return self.at(
            bracketed_root(lambda s: miss(self.at(s))[0], low, high, 1e-13, 2e-16 * value)
        )

    def locate(self, test: Callable[[Vertebra], float]) -> Vertebra:
        """The member where ``test`` vanishes. It has opposite signs at the ends."""
        found = {0.0: self.first, 1.0: self.second}

        def value(fraction: float) -> float:
            found[fraction] = self.vertebra(fraction)
            return test(found[fraction])

        return found[bracketed_root(value, test(self.first), test(self.second), 1e-7)]

    def folds(self) -> list[Vertebra]:
        """The members where one of `FIELDS` turns, in order."""
        norm, known = self.corrector.norm, [self.first, self.second]
        for field in np.flatnonzero(self.first.slopes * self.second.slopes < 0):
            with suppress(ConvergenceError):
                fold = self.locate(lambda each: each.slopes[field])  # noqa: B023
                if min(norm(fold.node.unknowns - each.node.unknowns) for each in known) > 1e-7:
                    known.append(fold)
        return sorted(
            known[2:], key=lambda fold: norm(fold.node.unknowns - self.first.node.unknowns)
        )

    def junction(self, rounds: int = 3) -> Vertebra:
        """The member where the family meets a more symmetric one, and turns back on itself.

        Newton's method is singular there, so it is interpolated between two close neighbours.
        """
        start, end = self._slopes[JACOBI]
        middle, width = start / (start - end), max(1e-3 / self.length, 0.05)
        if rounds and width < 0.25:
            with suppress(ConvergenceError):
                closer = Link(self.kind, *map(self.vertebra, (middle - width, middle + width)))
                return closer.junction(rounds - 1)
        return inspect(self.kind, self.guess(middle))
