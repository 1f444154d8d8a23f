"""Periodic orbits of the circular restricted three-body problem."""

from tsccomets.orbits._families import HaloOrbit, LyapunovOrbit, VerticalOrbit
from tsccomets.orbits._periodic import PeriodicOrbit

__all__ = ["HaloOrbit", "LyapunovOrbit", "PeriodicOrbit", "VerticalOrbit"]
