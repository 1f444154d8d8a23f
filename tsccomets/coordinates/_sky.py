"""Barycentric states as astropy coordinates."""

from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np

from tsccomets._core.arrays import Array
from tsccomets._utils.times import from_days

if TYPE_CHECKING:
    from astropy.coordinates import SkyCoord


def icrs_coordinates(states: Array, days: Array) -> "SkyCoord":
    """The `SkyCoord` of states in au and au/day, of shape (..., 6)."""
    from astropy.coordinates import CartesianDifferential, CartesianRepresentation, SkyCoord

    columns = np.moveaxis(states, -1, 0)
    velocity = CartesianDifferential((columns[3:] * u.au / u.day).to(u.km / u.s))
    position = CartesianRepresentation(columns[:3] * u.au, differentials=velocity)
    return SkyCoord(position, frame="icrs", obstime=from_days(days))
