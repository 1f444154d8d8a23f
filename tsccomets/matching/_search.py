"""The search in the circular problem: from captures to their best arcs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tsccomets._utils.progress import progress_bar
from tsccomets._utils.times import iso_date
from tsccomets.comets import Capture
from tsccomets.exceptions import ConvergenceError, OutOfRangeError
from tsccomets.matching._arc import MatchArc
from tsccomets.matching._departure import Departure
from tsccomets.matching._floor import Problem, floor
from tsccomets.matching._refine import refine
from tsccomets.matching._scan import Candidate, Peaks, scan
from tsccomets.matching._space import Space
from tsccomets.matching._track import SYSTEM, Track, rms

_CANDIDATES = 8  # refined for each part of a capture
_PERIJOVES = 3  # the closest ones are tried as joints
_SHORTEST_PART = 0.1  # of the capture
_CLOSE_RACE = 1.15  # a joint whose coarse score is within this factor of the best is refined too

Split = tuple[Track, ...]


def splits(capture: Capture, space: Space, max_arcs: int, joint: float | None) -> list[Split]:
    """The ways to try of sharing a capture between arcs."""
    track = Track.of(capture)
    n = len(track)
    if max_arcs == 1 or capture.type != 2:
        if joint is not None:
            raise OutOfRangeError("a joint needs two arcs, which only a capture of type 2 gets")
        ways: list[Split] = [(track,)]
    elif joint is not None:
        row = int(abs(track.days - joint).argmin())
        if not 4 <= row < n - 4:
            raise OutOfRangeError(f"the joint, {iso_date(joint)}, must lie well within {capture!r}")
        ways = [(track[: row + 1], track[row:])]
    else:
        days = np.array(capture._perijove_days)[np.argsort(capture._perijove_au)]
        rows = [int(abs(track.days - day).argmin()) for day in days]
        rows = [row for row in rows if _SHORTEST_PART < row / n < 1 - _SHORTEST_PART][:_PERIJOVES]
        if all(abs(row / n - 0.5) > 0.05 for row in rows):
            rows.append(n // 2)
        ways = [(track[: row + 1], track[row:]) for row in rows]
    ways = [way for way in ways if all(np.ptp(part.days) < space.flight_days for part in way)]
    if not ways:
        raise OutOfRangeError(
            f"{capture!r} lasts {capture.duration.value:.1f} years, too long for arcs of at most "
            f"{space.flight_days / 365.25:.1f} years: raise the limit on the flight time"
        )
    return ways


def search(
    captures: Sequence[Sequence[Split]], space: Space, threads: int | None, progress: bool | None
) -> list[tuple[MatchArc, ...]]:
    """The best arcs for each capture, given its splits. All share one pass over the manifolds."""
    tracks = [track for ways in captures for way in ways for track in way]
    with progress_bar(1000, "Searching manifolds", progress) as bar:
        found = scan(space, tracks, _CANDIDATES, threads, lambda part: bar.update(int(750 * part)))
        peaks, results = dict(zip(tracks, found, strict=True)), []
        for ways in captures:
            results.append(_best_arcs(ways, peaks, space))
            bar.update(250 // len(captures))
        bar.update(bar.total - bar.n)
    return results


def _score(way: Split, candidates: dict[Track, list[Any]]) -> float:
    squares = [candidates[part][0].rms ** 2 if candidates[part] else np.inf for part in way]
    return float(np.sqrt(np.average(squares, weights=[len(part) for part in way])))


def _best_arcs(
    ways: Sequence[Split], peaks: dict[Track, Peaks], space: Space
) -> tuple[MatchArc, ...]:
    coarse = {track: found.best for track, found in peaks.items()}
    ways = sorted(ways, key=lambda way: _score(way, coarse))
    ways = [way for way in ways[:2] if _score(way, coarse) <= _CLOSE_RACE * _score(ways[0], coarse)]
    fine = {part: _refined(coarse[part], part, space) for way in ways for part in way}
    best = min(ways, key=lambda way: _score(way, fine))
    if not all(fine[part] for part in best):
        raise ConvergenceError(
            f"no arc of this search lasts through the capture of {iso_date(best[0].days[0])}: "
            "all collide or exceed the limit on the flight time"
        )
    return tuple(_arc(fine[part], peaks[part].broad, part, space) for part in best)


def _refined(candidates: list[Candidate], track: Track, space: Space) -> list[Candidate]:
    """The distinct local bests, in order. The promising ones get more steps."""
    rough = filter(None, (refine(each, track, space, 2) for each in candidates))
    ranked = sorted(rough, key=lambda each: each.rms)
    ranked[:3] = [refine(each, track, space, 12) or each for each in ranked[:3]]
    distinct: list[Candidate] = []
    for each in sorted(ranked, key=lambda each: each.rms):
        if not any(map(each.resembles, distinct)):
            distinct.append(each)
    return distinct


def _arc(
    candidates: list[Candidate], broad: list[Candidate], track: Track, space: Space
) -> MatchArc:
    best, *others = (Departure.of(each, track) for each in candidates)
    days = best.days(track)
    states = best.model_states(track.map.angle(days), space.offset)
    scored = states[best.order][-len(track) :][best.order]
    lowest = floor(Problem(SYSTEM._model, track.angles, track.model, track.scale), track, scored)
    best = best._replace(rms=rms(track.scale[:, None] * (scored - track.model)[:, :3]))
    spares = [Departure.of(c, track) for c in broad if not any(map(c.resembles, candidates))]
    states = track.map.from_model(days, states)
    return MatchArc(best, track, days, states, lowest, tuple(others), tuple(spares))
