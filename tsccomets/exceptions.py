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
    """Base of every error that tsccomets raises on purpose."""


class InputError(TscError, ValueError):
    """An argument has a value or a shape that cannot be used."""


class UnitError(InputError, TypeError):
    """A physical value came without its unit, or with a unit of another kind."""


class OutOfRangeError(InputError):
    """A date, an amplitude or another value lies outside the range that is covered."""


class FileFormatError(InputError):
    """A file is not in a form that can be read."""


class ConvergenceError(TscError, RuntimeError):
    """A solver did not reach its tolerance."""


class IntegrationError(TscError, RuntimeError):
    """A trajectory could not be followed as far as was needed."""


class TscWarning(UserWarning):
    """Base of every warning that tsccomets gives."""
