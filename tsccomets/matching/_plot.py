"""The picture of a match, after figures 3.22 to 3.25 of Marchand (2000)."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from tsccomets._core.arrays import Array
from tsccomets._utils.times import iso_date
from tsccomets.cr3bp._scene import Scene
from tsccomets.ephemeris._constants import AU_KM
from tsccomets.matching._arc import KM_S, MatchArc
from tsccomets.matching._track import JUPITER, SYSTEM
from tsccomets.plotting.rotating import COLORS

if TYPE_CHECKING:
    from tsccomets.matching._match import CometMatch

SIZE = (12.0, 8.5)  # inches
_COMET: dict[str, Any] = {"color": "black", "linewidth": 1.0, "linestyle": "--"}
_SECOND_COLORS = {"stable": "tab:cyan", "unstable": "tab:orange"}
_AXIS_COLORS = ("tab:purple", "tab:green", "tab:brown")


def plot_match(match: "CometMatch", figure: Any) -> Any:
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=SIZE)
    # The places are fixed, because a layout engine would take longer than all the drawing.
    planes = [figure.add_axes((left, 0.42, 0.35, 0.48)) for left in (0.07, 0.485)]
    history = [figure.add_axes((left, 0.065, 0.24, 0.25)) for left in (0.07, 0.375, 0.68)]
    colors = [COLORS[arc.stability] for arc in match.arcs]
    if colors[1:] == colors[:1]:
        colors[1] = _SECOND_COLORS[match.arcs[1].stability]
    for ax, plane in zip(planes, ("xy", "xz"), strict=True):
        _draw_plane(Scene(SYSTEM, ax, plane, "AU"), match, colors)
    _draw_history(history, match, colors)
    handles, labels = planes[0].get_legend_handles_labels()
    labels = [textwrap.fill(label, 22) for label in labels]
    look = {"fontsize": "small", "frameon": False, "labelspacing": 1}
    planes[1].legend(handles, labels, loc="center left", bbox_to_anchor=(1, 0.5), **look)
    first, last = map(iso_date, match.capture._span)
    model = "the circular problem" if match.model == "cr3bp" else "the ephemeris model"
    title = (
        f"{match.capture.name}, {first} to {last}, in {model}: a {match.quality} match\n"
        f"position RMS {match.position_rms.value / 1e6:.2f} million km, "
        f"median velocity difference {match.velocity_median.value:.3f} km/s"
    )
    figure.suptitle(title, parse_math=False)
    return figure


def _draw_plane(scene: Scene, match: "CometMatch", colors: list[str]) -> None:
    ax, columns = scene.ax, [0, 1] if scene.plane == "xy" else [0, 2]
    for arc, color in zip(match.arcs, colors, strict=True):
        whole = arc._track.map.to_model(arc._days, arc._states)
        # The rest of the arc may go round the Sun: it is drawn, but not kept in view.
        ax.plot(*(scene.scale * whole[:, columns]).T, color=color, linewidth=0.7, alpha=0.4)
        label = f"{arc._label}, {arc.amplitude.value / 1e6:.1f} million km"
        scene.paths([whole[arc._in_capture]], {"color": color, "linewidth": 2, "label": label})
        scene.paths([_reference(arc)], {"linewidth": 0.6, "color": "0.35"})
    scene.paths([arc._track.model for arc in match.arcs], {**_COMET, "label": "comet"})
    ax.plot([], [], color="0.35", linewidth=0.6, label="reference orbit")
    ax.plot([], [], color=colors[0], linewidth=0.7, alpha=0.4, label="arc outside the capture")
    start = scene.scale * match.arcs[0]._track.model[0, columns]
    ax.plot(*start, "o", color="black", markersize=4, label="start of the capture")
    for point in ("L1", "L2"):
        scene.include(SYSTEM.libration_point(point).position)
    scene.include(JUPITER + 0.1 * np.array([[0, 1, 1], [0, -1, -1]]))
    scene.finish(match.arcs[0].orbit.jacobi)


def _reference(arc: MatchArc) -> Array:
    return arc.lissajous._curve if arc.lissajous else arc.orbit.at(np.linspace(0, 1, 300))


def _draw_history(axes: Any, match: "CometMatch", colors: list[str]) -> None:
    from matplotlib.lines import Line2D

    position, velocity, error = axes
    speed = error.twinx()
    for arc, color in zip(match.arcs, colors, strict=True):
        track = arc._track
        years = 2000 + (track.days + 0.5) / 365.25
        ours = track.map.to_model(track.days, arc._states[arc._in_capture])
        length = track.scale[:, None]
        pace = length * track.map.rate(track.days)[:, None] * KM_S
        for states, style in ((ours, {"linewidth": 1.6}), (track.model, {"lw": 1, "ls": "--"})):
            for i, tint in enumerate(_AXIS_COLORS):
                position.plot(
                    years, (length * (states[:, :3] - JUPITER))[:, i], color=tint, **style
                )
                velocity.plot(years, (pace * states[:, 3:])[:, i], color=tint, **style)
        distance, difference = np.linalg.norm(arc._errors.reshape(-1, 2, 3), axis=2).T
        error.plot(years, distance * AU_KM / 1e6, color=color)
        speed.plot(years, difference * KM_S, color="0.55", linewidth=0.9)
    handles = [Line2D([], [], color=c, label=n) for n, c in zip("xyz", _AXIS_COLORS, strict=True)]
    above = {
        "fontsize": "small",
        "loc": "lower center",
        "bbox_to_anchor": (0.5, 1),
        "frameon": False,
    }
    position.legend(handles=handles, ncols=3, **above)
    kinds = [Line2D([], [], color="black", label="arc"), Line2D([], [], label="comet", **_COMET)]
    velocity.legend(handles=kinds, ncols=2, **above)
    position.set_ylabel("from Jupiter (AU)")
    velocity.set_ylabel("velocity (km/s)")
    error.set(ylabel="distance (million km)", ylim=(0, None))
    speed.set_ylabel("velocity difference (km/s)", color="0.4")
    speed.set_ylim(0, min(speed.get_ylim()[1], 10 * match.velocity_median.value))
    if max(map(abs, velocity.get_ylim())) > 8:  # a deep perijove would flatten all the rest
        velocity.set_ylim(-8, 8)
    for ax in axes:
        ax.set_xlabel("year")
        ax.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
        ax.ticklabel_format(axis="x", useOffset=False)
