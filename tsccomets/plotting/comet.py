"""Drawing a comet's path."""

from collections.abc import Mapping, Sequence
from typing import Any

from tsccomets._core.arrays import Array

__all__: list[str] = []

_MARKS: dict[str, dict[str, Any]] = {
    "Sun": {"marker": "o", "markersize": 8, "color": "goldenrod"},
    "Jupiter": {"marker": "o", "markersize": 4, "color": "black"},
}
_POINT: dict[str, Any] = {"marker": "+", "markersize": 6, "color": "black"}
_CAPTURE_COLOURS = ("C3", "C1", "C2", "C4", "C5", "C6")


def draw_comet(
    path: Array,
    captures: Sequence[tuple[str, Array]],
    marks: Mapping[str, Array],
    *,
    orbit: Array | None,
    label: str,
    title: str,
    unit: str,
    plane: str,
    ax: Any = None,
) -> Any:
    """Draw positions (n, 3), labelled stretches of them, named points and Jupiter's orbit."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(6.4, 6.0), layout="constrained")
    columns = ["xyz".index(axis) for axis in plane]
    if orbit is not None:
        ax.plot(*orbit[:, columns].T, "--", color="0.4", linewidth=0.8, label="Jupiter's orbit")
    (line,) = ax.plot(*path[:, columns].T, color="C0", linewidth=0.8, label=label)
    ax.plot(*path[0, columns], "o", color=line.get_color(), fillstyle="none", label="start")
    for number, (name, stretch) in enumerate(captures):
        colour = _CAPTURE_COLOURS[number % len(_CAPTURE_COLOURS)]
        ax.plot(*stretch[:, columns].T, color=colour, linewidth=1.5, label=name)

    # A close-up of Jupiter leaves the Sun out; a wide view has no room to name L1 and L2.
    wide = (path.max(axis=0) - path.min(axis=0)).max() > 5
    for name, place in marks.items():
        if name == "Sun" and orbit is None and not wide:
            continue
        body = name in _MARKS
        ax.plot(*place[columns], ls="", label=name if body else None, **_MARKS.get(name, _POINT))
        if not (body or wide or plane == "yz"):
            ax.annotate(name, place[columns], xytext=(4, 4), textcoords="offset points")

    ax.set_aspect("equal", adjustable="datalim")
    ax.set(xlabel=f"{plane[0]} ({unit})", ylabel=f"{plane[1]} ({unit})")
    ax.set_title(title, parse_math=False, fontsize="medium")
    ax.legend(fontsize="x-small", loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=2)
    return ax
