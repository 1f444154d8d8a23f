"""Matching a comet's captures with arcs of invariant manifolds."""

from tsccomets.matching._arc import MatchArc
from tsccomets.matching._match import CometMatch

__all__ = ["CometMatch", "MatchArc"]
