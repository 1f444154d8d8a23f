"""A quick pass that sets aside the comets which surely have no capture.

Each comet flies in one swarm with a twin, which starts with an error far above that of the
integration. If the twin stays close, so does the comet's own path, and the swarm speaks for it.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from tsccomets._core.outcome import Outcome
from tsccomets.comets import Comet
from tsccomets.comets._path import IntegratedPath
from tsccomets.comets._swarm import Swarm
from tsccomets.comets._uncertainty import outgassing

TOLERANCE = 1e-12
_TWIN = 1 + 3e-10 * np.array([0, 0, 0, 1, 1, 1])
_FARTHEST_TWIN = 0.03  # au
_SLOWEST = 1.5  # the square of the speed over that of escape; a capture is below 1


def fly(paths: Sequence[IntegratedPath], window: tuple[float, float]) -> Swarm:
    """The swarm of paths that differ only in start and outgassing. Odd members are the twins."""
    epochs = np.repeat([path.epoch for path in paths], 2)
    states = np.array([state for path in paths for state in (path.state, path.state * _TWIN)])
    laws = np.repeat([outgassing(path.model) for path in paths], 2, axis=0)
    return Swarm(paths[0].model, epochs, states, laws, window, TOLERANCE)


def never_captured(comets: Sequence[Comet], window: tuple[float, float]) -> set[int]:
    """The places in the list of the comets that need no closer look."""
    groups: dict[Any, dict[int, IntegratedPath]] = defaultdict(dict)
    for place, comet in enumerate(comets):
        path = comet._path
        if isinstance(path, IntegratedPath) and not path.model.forces:
            first, last = path.ephemeris._span
            if first <= window[0] and window[1] <= last:
                groups[path.ephemeris, path.model.j2][place] = path
    clear = set()
    for paths in groups.values():
        swarm = fly(list(paths.values()), window)
        flights = swarm.backward, swarm.forward
        calm = [(f.outcome == Outcome.COMPLETED) & (f.slowest > _SLOWEST) for f in flights]
        apart = np.linalg.norm(swarm.positions[:, 1::2] - swarm.positions[:, ::2], axis=-1)
        sure = np.reshape(calm, (2, -1, 2)).all(axis=(0, 2)) & ~(apart > _FARTHEST_TWIN).any(axis=0)
        clear |= {place for place, is_sure in zip(paths, sure, strict=True) if is_sure}
    return clear
