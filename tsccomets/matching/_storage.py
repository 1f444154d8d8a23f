"""A match as a table, and as an ECSV file."""

import warnings
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.table import Column, QTable, Table

from tsccomets._utils.files import PathLike
from tsccomets._utils.tables import read_table, write_table
from tsccomets._utils.times import J2000
from tsccomets._version import __version__
from tsccomets.comets import Capture
from tsccomets.coordinates._model_map import model_map
from tsccomets.ephemeris import Ephemeris, get_ephemeris
from tsccomets.ephemeris._constants import AU_KM
from tsccomets.exceptions import FileFormatError, TscWarning
from tsccomets.matching._arc import KM_S, MatchArc
from tsccomets.matching._departure import Departure
from tsccomets.matching._track import SYSTEM, Track
from tsccomets.orbits._lissajous import LissajousTrajectory

if TYPE_CHECKING:
    from tsccomets.matching._match import CometMatch

FORMAT, VERSION = "tsccomets match", 1
_STATE = ("x", "y", "z", "vx", "vy", "vz")
_UNITS = [u.km] * 3 + [u.km / u.s] * 3
_SCALE = np.repeat([AU_KM, KM_S], 3)


def to_table(match: "CometMatch") -> QTable:
    arcs = match.arcs
    scored = np.concatenate([arc._in_capture for arc in arcs])
    states = _SCALE * np.concatenate([arc._states for arc in arcs])
    comet = np.zeros_like(states)
    comet[scored] = _SCALE * np.concatenate([arc._track.states for arc in arcs])
    table = QTable(meta=_metadata(match))
    table["arc"] = np.repeat(np.arange(len(arcs)), [len(arc._days) for arc in arcs])
    table["jd_tdb"] = J2000 + np.concatenate([arc._days for arc in arcs])
    for name, column, unit in zip(_STATE, states.T, _UNITS, strict=True):
        table[name] = column * unit
    table["in_capture"] = Column(scored, description="the rows that the scores are taken over")
    for name, column, unit in zip(_STATE, comet.T, _UNITS, strict=True):
        table[f"comet_{name}"] = np.where(scored, column, np.nan) * unit
    return table


def _metadata(match: "CometMatch") -> dict[str, Any]:
    ephemeris = match.arcs[0]._track.map.ephemeris
    return {
        "format": FORMAT,
        "format_version": VERSION,
        "creator": f"tsccomets {__version__}",
        "frame": "heliocentric, ICRF axes, geometric; epochs in TDB",
        "comet": match.capture.name,
        "solution": match.capture.solution,
        "forces": match.capture.forces,
        "ephemeris": ephemeris.name,
        **match._scores(),
        "dynamics": _dynamics(match),
        "search": dict(match._options),
        "capture": match.capture._record(),
        "arcs": [_arc_record(arc) for arc in match.arcs],
    }


def _dynamics(match: "CometMatch") -> dict[str, Any]:
    """What it takes to integrate the arcs again."""
    reference = match.arcs[0].lissajous
    if reference is None:
        text = "circular restricted problem, in model coordinates of the Sun and Jupiter"
        return {"description": text, "mu": SYSTEM.mu}
    gm = {code: value * AU_KM * KM_S**2 for code, value in reference.model._masses.items()}
    return {"description": reference.model.description, "gm_km3_s2_by_naif_id": gm}


def _arc_record(arc: MatchArc) -> dict[str, Any]:
    return {
        **arc._summary(),
        "rows": len(arc._days),
        "departure": arc._departure.record(),
        "runners_up": [other.record() for other in arc._runners_up],
        "spares": [other.record() for other in arc._spares],
        "lissajous_nodes": arc.lissajous and arc.lissajous._record(),
    }


def write(match: "CometMatch", path: PathLike, overwrite: bool) -> None:
    write_table(to_table(match), path, overwrite)


def read(path: PathLike) -> tuple[Any, ...]:
    """The fields of a stored match."""
    table = read_table(path, FORMAT, VERSION)
    try:
        meta = table.meta
        frame = model_map(_ephemeris(str(meta["ephemeris"])))
        arcs = []
        for index, record in enumerate(meta["arcs"]):
            rows = table[table["arc"] == index]
            if len(rows) != record["rows"]:
                raise ValueError(f"arc {index} has {len(rows)} of its {record['rows']} rows")
            arcs.append(_arc(rows, record, frame))
        if len(arcs) not in (1, 2):
            raise ValueError(f"it has {len(arcs)} arcs")
        errors = np.concatenate([arc._errors[:, :3] for arc in arcs])
        score = AU_KM * np.linalg.norm(errors) / np.sqrt(len(errors))
        if not np.isclose(score, meta["position_rms_km"], rtol=1e-6, atol=1e-3):
            raise ValueError("its rows do not give the score in its header")
        return Capture._from_record(meta["capture"]), tuple(arcs), dict(meta["search"])
    except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise FileFormatError(f"the match in {path} is damaged: {cause}") from None


def _arc(rows: Table, record: dict[str, Any], frame: Any) -> MatchArc:
    def states(prefix: str, of: Table) -> Any:
        columns = [
            u.Quantity(np.ma.filled(of[prefix + name], np.nan), of[prefix + name].unit, float)
            for name in _STATE
        ]
        values = np.transpose([c.to_value(unit) for c, unit in zip(columns, _UNITS, strict=True)])
        if not np.isfinite(values).all():
            raise ValueError("a state is missing")
        return values / _SCALE

    days = np.ma.filled(rows["jd_tdb"].data.astype(float), np.nan) - J2000
    scored = np.asarray(rows["in_capture"], dtype=bool)
    if not (np.diff(days) > 0).all():
        raise ValueError("its epochs are out of order")
    departure, nodes = Departure.from_record(record["departure"]), record["lissajous_nodes"]
    return MatchArc(
        departure,
        Track(days[scored], states("comet_", rows[scored]), frame),
        days,
        states("", rows),
        float(record["floor_km"]) / AU_KM,
        tuple(map(Departure.from_record, record["runners_up"])),
        tuple(map(Departure.from_record, record["spares"])),
        nodes and LissajousTrajectory._from_record(nodes, departure.orbit, frame.ephemeris),
    )


def _ephemeris(name: str) -> Ephemeris:
    ephemeris = get_ephemeris("de405" if name == "DE405" else None)
    if ephemeris.name != name:
        warnings.warn(
            f"this match was made with {name}, but {ephemeris.name} will place Jupiter in its "
            "plots: set conf.kernel to change that. Its table and scores are as stored.",
            TscWarning,
            stacklevel=4,
        )
    return ephemeris
