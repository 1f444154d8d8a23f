"""The embedded table of periodic comets: reading it, and making it from a reply of JPL's."""

import csv
import warnings
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from statistics import median

from tsccomets._utils.files import PathLike, atomic_path
from tsccomets.exceptions import FileFormatError, TscWarning
from tsccomets.io._names import CometName, NameIndex
from tsccomets.io._records import FORCE_FIELDS, OrbitRecord, orbit_record
from tsccomets.io._sbdb_query import FIELDS

TABLE = Path(__file__).with_name("data") / "comets.csv"
_TERMS = TABLE.with_name("nongravitational.csv")
_VERSION = 1
_MARK = "# tsccomets catalogue, format "
_HEADER = f"""{_MARK}{_VERSION}
# Periodic comets. Credit: NASA/JPL Solar System Dynamics, Small-Body Database.
# Heliocentric osculating elements on the ecliptic of J2000; orbit_id is JPL's solution.
# epoch, tp: Julian dates (TDB). q: au. i, om, w: degrees. A1, A2, A3: au/d^2. DT: days.
# Written by `tsccomets catalogue`.
"""
_LEAST_DIGITS = 8  # the service rounds to four or five unless it is asked not to


def _rows(lines: Iterable[str]) -> list[dict[str, str]]:
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


class Catalogue:
    """A table in the package's own format."""

    def __init__(self, path: PathLike) -> None:
        lines = Path(path).read_text(encoding="utf-8").splitlines()
        if not lines or not lines[0].startswith(_MARK):
            raise FileFormatError(f"{path} is not a tsccomets catalogue")
        if (version := lines[0].removeprefix(_MARK)) != str(_VERSION):
            raise FileFormatError(
                f"{path} is in format {version}, and this version of tsccomets reads format "
                f"{_VERSION}: upgrade it"
            )
        self._rows = _rows(lines)
        self.names = tuple(row["full_name"] for row in self._rows)
        self._index = NameIndex(self.names, "the embedded catalogue of periodic comets")

    def find(self, name: str) -> OrbitRecord:
        """The orbit of the comet that ``name`` names."""
        return orbit_record(self._rows[self._index.find(name)])


@cache
def embedded_catalogue() -> Catalogue:
    """The table that ships with the package."""
    return Catalogue(TABLE)


def write_catalogue(
    rows: Iterable[dict[str, str]], path: PathLike, source: str
) -> list[OrbitRecord]:
    """Write the periodic comets among a reply's rows as a table, and return their records.

    A reply without non-gravitational fields gets the terms on file for the same solutions.
    """
    terms = {
        (row["full_name"], row["orbit_id"]): row
        for row in _rows(_TERMS.read_text(encoding="utf-8").splitlines())
    }
    kept, records = [], []
    for row in rows:
        if not CometName.parse(row["full_name"]).periodic:
            continue
        if not any(field in row for field in FORCE_FIELDS):
            row = row | terms.get((row["full_name"], row["orbit_id"]), {})
        try:
            records.append(orbit_record(row))
        except FileFormatError as error:
            warnings.warn(f"left out {row['full_name']}: {error}", TscWarning, stacklevel=2)
        else:
            kept.append(row)
    if not kept:
        raise FileFormatError(f"{source} holds no periodic comet with a usable orbit")
    if median(len(row["q"]) for row in kept) < _LEAST_DIGITS:
        raise FileFormatError(f"{source} holds rounded elements: query with full-prec=true")

    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write(_HEADER)
        writer = csv.DictWriter(file, FIELDS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(kept)
    embedded_catalogue.cache_clear()
    return records
