"""The planets, from DE405 or another SPICE kernel, and the motion of a comet among them."""

from tsccomets.ephemeris._ephemeris import Conf, Ephemeris, conf, get_ephemeris
from tsccomets.ephemeris._heliocentric import HeliocentricModel
from tsccomets.ephemeris._nbody import NBodyModel
from tsccomets.ephemeris._nongravitational import NonGravitational

__all__ = [
    "Conf",
    "Ephemeris",
    "HeliocentricModel",
    "NBodyModel",
    "NonGravitational",
    "conf",
    "get_ephemeris",
]
