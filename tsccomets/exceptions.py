"""The errors and warnings that all parts of the package share."""

__all__ = [
    "ConvergenceError",
    "FileFormatError",
    "InputError",
    "IntegrationError",
    "OutOfRangeError",
    "TscError",
    "TscWarning",
    "UnitError",
]


class TscError(Exception):
    """Base of every error that tsccomets raises on purpose.

    Examples
    --------
    >>> from tsccomets import Comet, TscError
    >>> try:
    ...     Comet.from_name("Otrema")
    ... except TscError as error:
    ...     print(error)
    no comet 'Otrema' in ...; did you mean 39P/Oterma?
    """


class InputError(TscError, ValueError):
    """An argument has a value or a shape that cannot be used.

    Examples
    --------
    >>> from tsccomets import HaloOrbit
    >>> HaloOrbit.from_jacobi("L1", 3.03, branch="eastern")
    Traceback (most recent call last):
    tsccomets.exceptions.InputError: branch must be ...
    """


class UnitError(InputError, TypeError):
    """A physical value came without its unit, or with a unit of another kind.

    Examples
    --------
    >>> from tsccomets import HaloOrbit
    >>> HaloOrbit.from_amplitude("L1", 25e6)
    Traceback (most recent call last):
    tsccomets.exceptions.UnitError: amplitude ...
    """


class OutOfRangeError(InputError):
    """A date, an amplitude or another value lies outside the range that is covered.

    Examples
    --------
    >>> from tsccomets import Comet
    >>> Comet.from_name("39P").at("1500-01-01")
    Traceback (most recent call last):
    tsccomets.exceptions.OutOfRangeError: ...DE405...
    """


class FileFormatError(InputError):
    """A file is not in a form that can be read.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tsccomets import CometMatch
    >>> _ = Path("notes.txt").write_text("Oterma")
    >>> CometMatch.read("notes.txt")
    Traceback (most recent call last):
    tsccomets.exceptions.FileFormatError: notes.txt is not a tsccomets match file...
    """


class ConvergenceError(TscError, RuntimeError):
    """A solver did not reach its tolerance.

    Examples
    --------
    >>> from tsccomets.orbits import PeriodicOrbit
    >>> PeriodicOrbit.from_state([5, 0, 0, 0, 9, 0], 0.1, fix="period")
    Traceback (most recent call last):
    tsccomets.exceptions.ConvergenceError: ...
    """


class IntegrationError(TscError, RuntimeError):
    """A trajectory could not be followed as far as was needed.

    Examples
    --------
    >>> from tsccomets import System
    >>> System.from_name("earth-moon").propagate([0.02, 0, 0, 0, 0, 0], 1).require()
    Traceback (most recent call last):
    tsccomets.exceptions.IntegrationError: ...primary...
    """


class TscWarning(UserWarning):
    """Base of every warning that tsccomets gives.

    Examples
    --------
    >>> import warnings
    >>> from tsccomets import TscWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", TscWarning)  # a script then stops at any doubt
    """
