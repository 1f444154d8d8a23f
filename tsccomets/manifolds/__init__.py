"""Stable and unstable manifolds of libration point orbits, and the transport through them."""

from tsccomets.manifolds._chain import Chain
from tsccomets.manifolds._connection import Connection, connections
from tsccomets.manifolds._construct import ItineraryOrbit, construct_orbit
from tsccomets.manifolds._cut import Cut, Overlap
from tsccomets.manifolds._halo import halo_connections
from tsccomets.manifolds._itinerary import Itinerary, Visit
from tsccomets.manifolds._neck import PointManifold, conley_class
from tsccomets.manifolds._passage import transition_probability
from tsccomets.manifolds._section import Section
from tsccomets.manifolds._tube import ManifoldArcs, ManifoldTube

__all__ = [
    "Chain",
    "Connection",
    "Cut",
    "Itinerary",
    "ItineraryOrbit",
    "ManifoldArcs",
    "ManifoldTube",
    "Overlap",
    "PointManifold",
    "Section",
    "Visit",
    "conley_class",
    "connections",
    "construct_orbit",
    "halo_connections",
    "transition_probability",
]
