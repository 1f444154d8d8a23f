"""The tools of Marchand (2000) for exploring the manifolds of halo orbits by hand."""

from tsccomets.thesis._amplitudes import AmplitudeCurve, AmplitudeGuess
from tsccomets.thesis._angles import EigenvectorAngles, alpha_at, phase_at
from tsccomets.thesis._contour import Contour
from tsccomets.thesis._encounter import FirstEncounters
from tsccomets.thesis._pair import PairMatch
from tsccomets.thesis._returns import ReturnMap
from tsccomets.thesis._symmetry import NearSymmetry

__all__ = [
    "AmplitudeCurve",
    "AmplitudeGuess",
    "Contour",
    "EigenvectorAngles",
    "FirstEncounters",
    "NearSymmetry",
    "PairMatch",
    "ReturnMap",
    "alpha_at",
    "phase_at",
]
