"""The frame that turns with the Sun and Jupiter."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tsccomets.coordinates._frame import SunJupiterSynodic

__all__ = ["SunJupiterSynodic"]


def __getattr__(name: str) -> Any:
    # astropy.coordinates is slow to import, and the search for a match does without it.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from tsccomets.coordinates import _frame

    return getattr(_frame, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
