"""A capture with the manifold arcs that match it."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.time import Time

from tsccomets._core.arrays import Array
from tsccomets._core.bundle import thread_count
from tsccomets._utils.checks import count, value_in
from tsccomets._utils.files import PathLike
from tsccomets._utils.progress import progress_bar
from tsccomets._utils.times import iso_date, to_day
from tsccomets.comets import Capture
from tsccomets.ephemeris import HeliocentricModel
from tsccomets.ephemeris._constants import AU_KM
from tsccomets.exceptions import InputError, OutOfRangeError, TscWarning
from tsccomets.matching import _search
from tsccomets.matching._arc import KM_S, MatchArc, describe
from tsccomets.matching._reacquire import Limits, reacquire
from tsccomets.matching._space import LENGTH_AU, LENGTH_KM, Space
from tsccomets.matching._track import SYSTEM, rms

if TYPE_CHECKING:
    from astropy.table import QTable

# The largest relative error of each quality.
_QUALITIES = {"good": 1 / 5, "fair": 1 / 3, "poor": np.inf}


@dataclass(frozen=True, eq=False, repr=False)
class CometMatch:
    """The manifold arcs that best follow a comet through one capture.

    Get one from `search` or `read`. The scores compare comet and arcs at the same epochs, evenly
    spaced over the whole capture, with no warping of time.

    Attributes
    ----------
    capture : `~tsccomets.comets.Capture`
    arcs : tuple of `MatchArc`
        One, or two in time order for a capture of type 2.

    Examples
    --------
    >>> import astropy.units as u
    >>> from tsccomets import Comet, CometMatch
    >>> (capture,) = Comet.from_name("39P").captures("1930", "1945")
    >>> match = CometMatch.search(capture, families="halo", points="L1", toward="primary")
    >>> match.position_rms.to(u.au).round(2), match.quality
    (<Quantity 0.05 AU>, 'good')
    """

    capture: Capture
    arcs: tuple[MatchArc, ...]
    _options: dict[str, Any]  # those of the search, and of `to_ephemeris`

    @classmethod
    def search(
        cls,
        capture: Capture,
        *,
        families: Any = ("halo", "lyapunov", "vertical"),
        points: Any = ("L1", "L2"),
        stability: str | None = None,
        toward: str | None = None,
        branch: str | None = None,
        amplitudes: u.Quantity | None = None,
        phases: int = 720,
        offset: u.Quantity | None = None,
        max_flight_time: u.Quantity | None = None,
        max_arcs: int = 2,
        joint: Any = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> "CometMatch":
        """Find the best arcs in the circular restricted problem. Every option is optional.

        Parameters
        ----------
        capture : `~tsccomets.comets.Capture`
        families : str, orbit, family, or a list of these
            "halo", "lyapunov", "vertical", or Sun-Jupiter orbits of your own. Mirror images of
            your own are searched too; ``points`` and ``amplitudes`` apply to the named ones.
        points : str or list of str
            "L1", "L2" or both.
        stability : {"stable", "unstable"}, optional
        toward : {"secondary", "primary", "exterior", "away"}, optional
            One side of the manifolds. "away" is away from Jupiter, at either point.
        branch : {"northern", "southern"}, optional
        amplitudes : `~astropy.units.Quantity`, optional
            One amplitude, or the two ends of a range.
        phases : int
            The arcs tried on each side of each orbit, before refinement.
        offset : `~astropy.units.Quantity`, optional
            How far from its orbit an arc starts: 1000 km.
        max_flight_time : `~astropy.units.Quantity`, optional
            The longest arc: 3.5 Jupiter periods, and at most 20. Chaos lets a long enough arc
            match anything.
        max_arcs : {1, 2}
            For a capture of type 2. Others always get one arc.
        joint : `~astropy.time.Time` or str, optional
            Where two arcs meet. By default the three closest perijoves and the middle are tried.
        threads : int, optional
            The default is one for each core. The result does not depend on it.
        progress : bool, optional
            Show a progress bar. By default, only on a terminal or in a notebook.

        Raises
        ------
        OutOfRangeError
            If the options leave no orbit, or the capture outlasts the arcs.
        """
        options = locals().copy()
        del options["cls"], options["capture"]
        return cls.search_all([capture], **options)[0]

    @classmethod
    def search_all(cls, captures: Iterable[Capture], **options: Any) -> list["CometMatch"]:
        """`search` for several captures, sooner: the manifolds are integrated only once."""
        captures = list(captures) if isinstance(captures, Iterable) else [captures]
        for capture in captures:
            if not isinstance(capture, Capture):
                raise InputError(
                    f"a match needs a Capture, such as comet.captures()[0], not {capture!r:.60}"
                )
        threads, progress = (
            thread_count(options.pop("threads", None)),
            options.pop("progress", None),
        )
        max_arcs, joint = (
            count(options.pop("max_arcs", 2), "max_arcs", 1, 2),
            options.pop("joint", None),
        )
        joint = None if joint is None else to_day(joint, "joint")
        space = Space.checked(**options)
        splits = [_search.splits(capture, space, max_arcs, joint) for capture in captures]
        found = _search.search(splits, space, threads, progress) if splits else []
        return [cls(*each, space.record()) for each in zip(captures, found, strict=True)]

    def to_ephemeris(
        self,
        *,
        planets: str = "jupiter",
        starts: int = 16,
        max_deviation: u.Quantity | None = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> "CometMatch":
        """Find the match again in the ephemeris model, at the comet's true epochs.

        Each arc is then one ballistic solution, which starts at its offset from a Lissajous
        trajectory of five revolutions or more. If the result is no better than this match, it
        says so in its `notes` and in a warning.

        Parameters
        ----------
        planets : {"jupiter", "all"}
            The perturbers: see `~tsccomets.ephemeris.HeliocentricModel`.
        starts : int
            How many circular matches to start from, for each arc: the most is 16.
        max_deviation : `~astropy.units.Quantity`, optional
            How far a Lissajous trajectory may stray from its periodic orbit: 20 million km, and
            at most 30 million. More freedom gives a better score, and a looser tie to the orbit.
        threads, progress : optional
            As in `search`.

        Raises
        ------
        ~tsccomets.exceptions.ConvergenceError
            If no start leads to a ballistic arc.
        """
        if self.model == "ephemeris":
            raise InputError("this match is in the ephemeris model already")
        model = HeliocentricModel(planets, ephemeris=self.arcs[0]._track.map.ephemeris)
        starts, threads = count(starts, "starts", 1, 16), thread_count(threads)
        km = 20e6 if max_deviation is None else value_in(max_deviation, u.km, "max_deviation")
        if not 0 < km <= 30e6:
            raise OutOfRangeError(f"max_deviation must be within 30e6 km, not {max_deviation}")
        offset, flight = (self._options[key] for key in ("offset_km", "max_flight_time_days"))
        limits = Limits(offset / LENGTH_KM, flight, km / LENGTH_KM)
        with progress_bar(1000 * len(self.arcs), "Moving to the ephemeris model", progress) as bar:
            arcs = tuple(
                reacquire(arc, model, limits, starts, threads, lambda x: bar.update(int(1000 * x)))
                for arc in self.arcs
            )
            bar.update(bar.total - bar.n)
        options = {"planets": model.planets, "starts": starts, "max_deviation_km": km}
        options["circular_position_rms_km"] = float(self.position_rms.value)
        match = type(self)(self.capture, arcs, {**self._options, **options})
        if match.position_rms >= self.position_rms:
            warnings.warn(match.notes[0], TscWarning, stacklevel=2)
        return match

    @property
    def model(self) -> str:
        """The model of the arcs: "cr3bp" or "ephemeris"."""
        return "cr3bp" if self.arcs[0].lissajous is None else "ephemeris"

    @property
    def _errors(self) -> Array:
        return np.concatenate([arc._errors for arc in self.arcs])

    @property
    def position_rms(self) -> u.Quantity:
        """The RMS distance between comet and arcs, in km."""
        return rms(self._errors[:, :3]) * AU_KM * u.km

    @property
    def velocity_rms(self) -> u.Quantity:
        """The RMS difference of heliocentric velocity, in km/s. A close perijove dominates it."""
        return rms(self._errors[:, 3:]) * KM_S * u.km / u.s

    @property
    def velocity_median(self) -> u.Quantity:
        """The median difference of heliocentric velocity, in km/s."""
        return np.median(np.linalg.norm(self._errors[:, 3:], axis=1)) * KM_S * u.km / u.s

    @property
    def floor(self) -> u.Quantity:
        """The position RMS of the model's best free trajectories, one for each arc, in km.

        No manifold arc can do better. It comes from local fits, so it is an upper bound.
        """
        squares, weights = zip(
            *((arc._floor**2, len(arc._track)) for arc in self.arcs), strict=True
        )
        return np.sqrt(np.average(squares, weights=weights)) * AU_KM * u.km

    @property
    def quality(self) -> str:
        """One of "good", "fair" and "poor".

        A good match is within 1/5 of the capture's size in `position_rms`, and within 1/5 of the
        comet's speed in `velocity_median`; a fair one is within 1/3 of both. The size is the
        comet's RMS distance from Jupiter, but at most a Hill radius. The speed is its median one
        in the rotating frame.
        """
        distances = np.concatenate([arc._track.from_jupiter for arc in self.arcs])
        size = min(rms(distances[:, None]), SYSTEM.hill_radius * LENGTH_AU) * AU_KM
        velocities = np.concatenate([arc._track.model[:, 3:] for arc in self.arcs])
        speed = np.median(np.linalg.norm(velocities, axis=1)) * SYSTEM.speed.to_value(u.km / u.s)
        fraction = max(self.position_rms.value / size, self.velocity_median.value / speed)
        return next(name for name, most in _QUALITIES.items() if fraction <= most)

    @property
    def joint(self) -> Time | None:
        """When the second arc takes over. None for one arc."""
        return self.arcs[1].start if len(self.arcs) > 1 else None

    @property
    def joint_gap(self) -> tuple[u.Quantity, u.Quantity] | None:
        """The distance and the velocity difference between the two arcs at the `joint`."""
        if len(self.arcs) == 1:
            return None
        gap = self.arcs[1]._errors[0] - self.arcs[0]._errors[-1]
        return rms(gap[:3]) * AU_KM * u.km, rms(gap[3:]) * KM_S * u.km / u.s

    @property
    def runners_up(self) -> "QTable":
        """The next best arcs of the circular problem, for each of `arcs` in turn.

        For a match in the ephemeris model, they begin with the circular winner.
        """
        from astropy.table import QTable

        rows = [
            {"arc": index, **describe(other, arc._track)}
            for index, arc in enumerate(self.arcs)
            for other in arc._runners_up
        ]
        table = QTable({"arc": np.array([row["arc"] for row in rows], dtype=int)})
        for name in ("family", "point", "branch", "stability", "toward"):
            table[name] = np.array([row[name] or "" for row in rows], dtype=str)
        table["amplitude"] = [row["amplitude_km"] for row in rows] * u.km
        table["phase"] = [row["phase"] for row in rows]
        table["flight_time"] = ([row["flight_time_days"] for row in rows] * u.day).to(u.yr)
        table["position_rms"] = [row["position_rms_km"] for row in rows] * u.km
        for name in table.colnames[-4:]:
            table[name].info.format = ".4g"
        return table

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know before trusting the match."""
        notes, circular = [], self._options.get("circular_position_rms_km", np.inf)
        if self.position_rms.value >= circular:
            notes.append(
                "No start in the ephemeris model improved on the circular match, whose position "
                f"RMS is {circular / 1e6:.2f} million km."
            )
        if self.quality == "poor":
            notes.append("The match is poor: no manifold arc that was tried follows this capture.")
        if None in (self.capture.entry, self.capture.exit):
            notes.append("The dates cut this capture off, so only a part of it is matched.")
        return (*notes, *self.capture._caveats())

    def to_table(self) -> "QTable":
        """The arcs as the table that `write` stores."""
        from tsccomets.matching._storage import to_table

        return to_table(self)

    def write(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Store the match as ECSV: each arc whole, with the scores and the provenance."""
        from tsccomets.matching._storage import write

        write(self, path, overwrite)

    @classmethod
    def read(cls, path: PathLike) -> "CometMatch":
        """The match that `write` stored."""
        from tsccomets.matching._storage import read

        return cls(*read(path))

    def plot(self, *, figure: Any = None) -> Any:
        """Draw comet and arcs in the rotating frame and against time, and return the figure.

        Parameters
        ----------
        figure : `~matplotlib.figure.Figure` or `~matplotlib.figure.SubFigure`, optional
            An empty one to draw in.
        """
        from tsccomets.matching._plot import plot_match

        return plot_match(self, figure)

    def _scores(self) -> dict[str, Any]:
        gap = self.joint_gap
        return {
            "model": self.model,
            "position_rms_km": float(self.position_rms.value),
            "velocity_median_km_s": float(self.velocity_median.value),
            "velocity_rms_km_s": float(self.velocity_rms.value),
            "floor_km": float(self.floor.value),
            "quality": self.quality,
            "joint": gap
            and {
                "time": self.arcs[1].start.isot,
                "position_gap_km": float(gap[0].value),
                "velocity_gap_km_s": float(gap[1].value),
            },
            "notes": list(self.notes),
        }

    def _summary(self) -> dict[str, Any]:
        """The match for JSON."""
        arcs = [arc._summary() for arc in self.arcs]
        return {"capture": self.capture._summary(), **self._scores(), "arcs": arcs}

    def __repr__(self) -> str:
        first, last = map(iso_date, self.capture._span)
        return (
            f"<CometMatch of {self.capture.name}, {first} to {last}, {self.model}: {self.quality}, "
            f"RMS {self.position_rms.value / 1e6:.2f}e6 km (floor {self.floor.value / 1e6:.2f}e6), "
            f"median {self.velocity_median.value:.3f} km/s"
            + "".join(f"\n  {arc!r}" for arc in self.arcs)
            + ">"
        )
