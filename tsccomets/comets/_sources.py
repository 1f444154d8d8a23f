"""The constructors of `Comet` that read files or ask JPL."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from tsccomets._utils.files import PathLike
from tsccomets.comets._build import Options, build, warn_of_rounding
from tsccomets.ephemeris import Ephemeris, NonGravitational
from tsccomets.exceptions import TscError

if TYPE_CHECKING:
    from astropy.table import Table

    from tsccomets.comets._comet import Comet


def read(
    cls: type["Comet"],
    source: "PathLike | Table",
    name: str | None = None,
    *,
    nongravitational: NonGravitational | bool | None = True,
    j2: bool = True,
    forces: Sequence[Any] = (),
    ephemeris: Ephemeris | PathLike | None = None,
) -> "Comet":
    """A comet from a file or an astropy table. The format is told from the content.

    An orbit is integrated. A table of states, or an SPK kernel, is interpolated over the dates
    that it covers. :doc:`/howto/files` lists the formats.

    Parameters
    ----------
    source : str, path-like or `~astropy.table.Table`
        Horizons vectors or elements, an SBDB reply or CSV, ELEMENTS.COMET, the MPC's comet
        orbits, a small-body SPK kernel, or an astropy table. A file can be gzipped.
    name : str, optional
        The comet to pick from a catalogue, as for `from_name`.
    nongravitational, j2, forces, ephemeris : optional
        The force model, as for `from_name`. For a table it acts only between the rows.

    Raises
    ------
    ~tsccomets.exceptions.FileFormatError
        If the file is damaged, or its centre, axes or time scale cannot be placed.

    Examples
    --------
    >>> from astropy.table import Table
    >>> from tsccomets import Comet
    >>> orbit = dict(full_name="P/2020 A1 (Example)", epoch=2459000.5, tp=2459060.25,
    ...              q=2.123456, e=0.512345, i=5.1234, om=80.1234, w=30.1234)
    >>> Table([orbit]).write("orbits.csv")
    >>> Comet.read("orbits.csv", name="Example").elements().a.round(3)
    <Quantity 4.354 AU>
    """
    from tsccomets.io._read import pick, read_entries

    record = pick(read_entries(source), name, source)
    comet = build(cls, record, Options(nongravitational, j2, forces, ephemeris))
    warn_of_rounding([record])
    return comet


def read_all(
    cls: type["Comet"],
    source: "PathLike | Table",
    *,
    nongravitational: NonGravitational | bool | None = True,
    j2: bool = True,
    forces: Sequence[Any] = (),
    ephemeris: Ephemeris | PathLike | None = None,
) -> list["Comet"]:
    """Every comet in a file or an astropy table, in order. The arguments are those of `read`.

    Rows that are damaged, or whose epoch is outside the ephemeris, are left out and reported by
    line in one warning. No orbit is integrated until it is used.

    Examples
    --------
    >>> from astropy.table import Table
    >>> from tsccomets import Comet
    >>> orbit = dict(epoch=2459000.5, tp=2459060.25, e=0.512345, i=5.1234, om=80.1234, w=30.1234)
    >>> table = Table([dict(orbit, name="near", q=2.1), dict(orbit, name="far", q=3.1)])
    >>> [comet.name for comet in Comet.read_all(table)]
    ['near', 'far']
    """
    from tsccomets.io._read import read_entries, warn_of_bad

    options = Options(nongravitational, j2, forces, ephemeris)
    options = options._replace(ephemeris=options.model().ephemeris)
    entries = read_entries(source)
    comets, records = [], []
    for row, entry in enumerate(entries):
        if entry.record is None:
            continue
        try:
            comets.append(build(cls, entry.record, options))
            records.append(entry.record)
        except TscError as error:
            if len(entries) == 1:
                raise
            entries[row] = entry._replace(problem=str(error))
    warn_of_bad(entries, source)
    warn_of_rounding(records)
    return comets
