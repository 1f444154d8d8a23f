"""Periodic orbits of the circular restricted three-body problem, and Lissajous trajectories."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tsccomets.orbits._named import HaloOrbit, LyapunovOrbit, VerticalOrbit
from tsccomets.orbits._periodic import PeriodicOrbit

if TYPE_CHECKING:
    from tsccomets.orbits._bifurcation import Bifurcation
    from tsccomets.orbits._family import OrbitFamily
    from tsccomets.orbits._lissajous import LissajousTrajectory

__all__ = [
    "Bifurcation",
    "HaloOrbit",
    "LissajousTrajectory",
    "LyapunovOrbit",
    "OrbitFamily",
    "PeriodicOrbit",
    "VerticalOrbit",
]

# These load on first use: one orbit needs neither the ephemeris nor tables.
_HOMES = {
    "Bifurcation": "_bifurcation",
    "OrbitFamily": "_family",
    "LissajousTrajectory": "_lissajous",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
