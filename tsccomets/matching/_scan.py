"""The coarse search: every arc of a grid against every track, at every time shift.

Only unstable arcs are integrated. The other three kinds are met by mirroring the comet.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tsccomets._core.arrays import Array
from tsccomets._core.scoring import Target, score
from tsccomets.matching._space import MIRRORS, Mirror, Sheet, Space
from tsccomets.matching._track import JUPITER, SYSTEM, Track

_SPACING = 1 / 16  # of the samples, in the model's time: about six weeks
_COARSE, _FINE = 1e-9, 1e-12  # tolerances; the first shifts an arc by about 1e-4 in phase
_BATCH = 60_000
_ZOOMS = (1000, 400, 2000)  # the arcs kept for each track, at each fineness of phase
_SCORED = np.dtype(
    [("sum", "f4"), ("lead", "f4"), ("tube", "i4"), ("phase", "f8"), ("mirror", "i4")]
)

Indices = NDArray[np.intp]


class Candidate(NamedTuple):
    """An unstable arc, and the mirror that lays it along a track."""

    rms: float  # au
    sheet: Sheet
    place: float  # a fractional index into the sheet
    phase: float
    sign: int
    mirror: Mirror
    lead: float  # the arc's time when it meets the track

    def resembles(self, other: "Candidate") -> bool:
        """Whether the two are much the same arc."""
        kind = self.sheet, self.sign, self.mirror
        near = abs(self.place - other.place) <= 2 and abs(self.lead - other.lead) < 0.5
        return near and kind == (other.sheet, other.sign, other.mirror)


def _target(track: Track, mirror: Mirror, flight_days: float) -> Target:
    """The track's image on the scoring grid. The weights give the mean square over days."""
    span = np.ptp(track.angles)
    last = max(round(span / _SPACING), 1)
    places = np.unique(np.linspace(0, last, max(last // 3 + 1, 12)).round().astype(int))
    grid = _SPACING * places
    angles = track.angles[-1] - grid if mirror.time else track.angles[0] + grid
    columns = (*track.model.T, track.scale, np.gradient(track.days, track.angles))
    *state, scale, days = (np.interp(angles, track.angles, column) for column in columns)
    beyond = angles - np.clip(angles, track.angles[0], track.angles[-1])
    positions = np.transpose(state[:3]) + beyond[:, None] * np.transpose(state[3:])
    days *= np.gradient(grid)
    days[[0, -1]] /= 2
    limit = track.longest_arc(mirror.time, flight_days)
    image = (positions - JUPITER) * mirror.signs[:3]
    return Target(places, image, scale**2 * days / days.sum(), limit)


class _Grid:
    """Arcs named by a tube (an orbit and a side) and a phase, and their scores so far."""

    def __init__(
        self, space: Space, tracks: Sequence[Track], tol: float, threads: int | None
    ) -> None:
        self.space = space
        self.tubes = [
            (sheet, place, sign)
            for sheet in space.sheets
            for place in range(len(sheet.orbits))
            for sign in sheet.signs
        ]
        self.sheet_of = np.array([space.sheets.index(sheet) for sheet, _, _ in self.tubes])
        self.targets = [{m: _target(t, m, space.flight_days) for m in MIRRORS} for t in tracks]
        self.options = {"tol": tol, "radii": SYSTEM._radii, "threads": threads}
        self.best = [np.empty(0, _SCORED) for _ in tracks]

    def seeds(self, tubes: Indices, phases: Array) -> Array:
        seeds = np.empty((len(tubes), 6))
        for tube in np.unique(tubes):
            (sheet, place, sign), rows = self.tubes[tube], tubes == tube
            orbit = sheet.orbits[place]
            seeds[rows] = orbit._seeds(phases[rows], "unstable", sign, self.space.offset)
        return seeds

    def add(self, tubes: Indices, phases: Array, keep: int) -> None:
        """Score these arcs, and keep the best ``keep`` of all for each track."""
        for index, sheet in enumerate(self.space.sheets):
            rows = self.sheet_of[tubes] == index
            if rows.any():
                self._add_from(sheet, tubes[rows], phases[rows], keep)

    def _add_from(self, sheet: Sheet, tubes: Indices, phases: Array, keep: int) -> None:
        targets = [
            images[mirror]._replace(bound=best["sum"][keep - 1] if len(best) >= keep else np.inf)
            for images, best in zip(self.targets, self.best, strict=True)
            for mirror in sheet.mirrors
        ]
        results = score(SYSTEM.mu, self.seeds(tubes, phases), _SPACING, targets, **self.options)
        sums, shifts = (each.reshape(len(tubes), len(self.best), -1) for each in results)
        for track, best in enumerate(self.best):
            arcs, mirrors = np.nonzero(np.isfinite(sums[:, track]))
            new = np.empty(len(arcs), _SCORED)
            new["sum"], new["lead"] = sums[arcs, track, mirrors], shifts[arcs, track, mirrors]
            new["tube"], new["phase"], new["mirror"] = tubes[arcs], phases[arcs], mirrors
            both = np.concatenate([best, new])
            self.best[track] = both[np.argsort(both["sum"], kind="stable")[:keep]]

    def peaks(self, track: int, keep: int) -> list[Candidate]:
        """A track's best arcs, each one silencing those of like orbit and timing."""
        peaks: list[Candidate] = []
        for total, lead, tube, phase, mirror in self.best[track].tolist():
            sheet, place, sign = self.tubes[tube]
            arc = Candidate(total**0.5, sheet, place, phase, sign, sheet.mirrors[mirror], lead)
            if not any(map(arc.resembles, peaks)):
                peaks.append(arc)
            if len(peaks) == keep:
                break
        return peaks


def scan(
    space: Space,
    tracks: Sequence[Track],
    keep: int,
    threads: int | None,
    advance: Callable[[float], object],
) -> list[list[Candidate]]:
    """For each track, the best ``keep`` distinct arcs. The calls of ``advance`` sum to 1."""
    grid = _Grid(space, tracks, _COARSE, threads)
    tubes, steps = np.divmod(np.arange(len(grid.tubes) * space.phases), space.phases)
    # Each batch spreads over the whole space, so that the first ones already set tight bounds.
    batches = len(tubes) // _BATCH + 1
    for first in range(batches):
        grid.add(tubes[first::batches], steps[first::batches] / space.phases, _ZOOMS[0])
        advance(0.8 / batches)
    peaks = []
    for track, best in zip(tracks, grid.best, strict=True):
        # Long arcs match within slivers of phase, so look again round the best ones.
        for level, survivors in enumerate(_ZOOMS[1:], start=1):
            fine = _Grid(space, [track], _FINE, threads)
            cells = np.unique(np.column_stack([best["tube"], best["phase"]]), axis=0)
            phases = cells[:, 1:] + np.arange(-2, 3) / (5**level * space.phases)
            fine.add(np.repeat(cells[:, 0].astype(int), 5), phases.ravel(), survivors)
            (best,) = fine.best
        peaks.append(fine.peaks(0, keep))
        advance(0.2 / len(tracks))
    return peaks
