"""Temporary satellite capture of comets by Jupiter, and the invariant manifolds behind it."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that a script pays only for the parts that it needs.
_HOMES = {
    "Capture": "comets",
    "Comet": "comets",
    "CometMatch": "matching",
    "HaloOrbit": "orbits",
    "LyapunovOrbit": "orbits",
    "ManifoldTube": "manifolds",
    "SunJupiterSynodic": "coordinates",
    "System": "cr3bp",
    "TscError": "exceptions",
    "TscWarning": "exceptions",
    "VerticalOrbit": "orbits",
    "conf": "ephemeris",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
