"""Stable and unstable manifolds of libration point orbits."""

from tsccomets.manifolds._tube import ManifoldArcs, ManifoldTube

__all__ = ["ManifoldArcs", "ManifoldTube"]
