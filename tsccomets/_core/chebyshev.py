"""Piecewise Chebyshev series of three components, evaluated in C."""

import ctypes
from ctypes import c_double, c_int, c_int64, c_void_p

import numpy as np
from numpy.typing import ArrayLike

from tsccomets._core.arrays import Array
from tsccomets._core.library import function

_states = function("tsc_body_states", None, c_void_p, c_void_p, c_int64, c_int, c_void_p)


class Series(ctypes.Structure):
    """A ``tsc_body``. Give C a ``ctypes.pointer`` to it, which keeps the coefficients alive.

    ``coefficients`` has the shape (records, 3, terms). The records begin at ``start`` and are
    each ``interval`` long. The values of ``centre``, another series, are added to the result.
    """

    _fields_ = (
        ("_coefficients", c_void_p),
        ("_centre", c_void_p),
        ("start", c_double),
        ("interval", c_double),
        ("records", c_int64),
        ("terms", c_int64),
    )

    def __init__(
        self, coefficients: Array, start: float, interval: float, centre: "Series | None" = None
    ) -> None:
        self.coefficients = np.ascontiguousarray(coefficients, dtype=np.float64)
        self.centre = centre
        records, _, terms = self.coefficients.shape
        address = None if centre is None else ctypes.addressof(centre)
        super().__init__(self.coefficients.ctypes.data, address, start, interval, records, terms)

    def __call__(self, times: ArrayLike, derivatives: int = 0) -> Array:
        """Values and up to two derivatives, (..., 3 * (derivatives + 1)); NaN out of range."""
        if derivatives not in (0, 1, 2):
            raise ValueError(f"derivatives must be 0, 1 or 2, not {derivatives}")
        t = np.asarray(times, dtype=np.float64, order="C")
        out = np.empty((*t.shape, 3 * (derivatives + 1)))
        _states(ctypes.addressof(self), t.ctypes.data, t.size, derivatives, out.ctypes.data)
        return out
