"""The plain records that readers return."""

import math
from collections.abc import Mapping
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

from tsccomets._utils.times import J2000
from tsccomets.exceptions import FileFormatError

ELEMENT_FIELDS = ("epoch", "q", "e", "i", "om", "w", "tp")
FORCE_FIELDS = ("A1", "A2", "A3", "DT")


class OrbitRecord(NamedTuple):
    """One orbit solution: heliocentric elements on the ecliptic of J2000.

    Lengths are in au, angles in degrees and epochs in days of TDB from J2000.
    ``marsden`` is A1, A2, A3 (au/d^2) and DT (d), or None.
    """

    name: str
    solution: str
    epoch: float
    q: float
    e: float
    i: float
    node: float
    peri: float
    tp: float
    marsden: tuple[float, ...] | None = None


def _number(row: Mapping[str, str], field: str, origin: float = 0.0) -> float:
    """A field less ``origin``. Subtracting in decimal keeps all the digits of a Julian date."""
    text = row.get(field)
    if not text:
        raise FileFormatError(f"{field} is missing")
    try:
        value = float(Decimal(text) - Decimal(origin))
    except (InvalidOperation, ArithmeticError):
        value = math.nan
    if not math.isfinite(value):
        raise FileFormatError(f"{field} is not a number: {text!r:.40}")
    return value


def orbit_record(row: Mapping[str, str]) -> OrbitRecord:
    """The record of a row of text under the SBDB's field names."""
    epoch, tp = (_number(row, field, J2000) for field in ("epoch", "tp"))
    q, e, i, node, peri = (_number(row, field) for field in ("q", "e", "i", "om", "w"))
    if q <= 0 or e < 0 or not 0 <= i <= 180:
        raise FileFormatError(f"q = {q}, e = {e}, i = {i} is not an orbit")
    terms = tuple(_number(row, field) if row.get(field) else 0.0 for field in FORCE_FIELDS)
    marsden = terms if any(terms[:3]) else None
    return OrbitRecord(row["full_name"], row["orbit_id"], epoch, q, e, i, node, peri, tp, marsden)
