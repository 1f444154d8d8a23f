"""Plain charts of one value against another."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsccomets._core.arrays import Array
from tsccomets.exceptions import InputError

__all__: list[str] = []

ANGLE_LABELS = {
    "alpha": r"$\alpha$ (deg)",
    "alpha_d": r"$\alpha_d$ (deg)",
    "beta_d": r"$\beta_d$ (deg)",
}


def chart_axes(ax: Any, xlabel: str, ylabel: str) -> Any:
    """Labelled axes: ``ax``, or those of a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(layout="constrained")
    elif ax.name == "3d":
        raise InputError("this chart needs flat axes, not ones made with projection='3d'")
    ax.set(xlabel=xlabel, ylabel=ylabel)
    return ax


def gathered(degrees: Array) -> Array:
    """The same angles, within half a turn of their mean, so that a curve stays in one piece."""
    centre = np.angle(np.nansum(np.exp(1j * np.radians(degrees))), deg=True)
    return centre + (degrees - centre + 180) % 360 - 180


def draw_curve(
    ax: Any, x: Array, y: Array, angles: list[Array], defaults: dict[str, Any], **style: Any
) -> Any:
    """Draw a line that breaks where any of ``angles``, in degrees, wraps round; return it."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    jumps = np.zeros(max(len(x) - 1, 0), dtype=bool)
    for angle in angles:
        jumps |= abs(np.diff(angle)) > 180
    breaks = np.flatnonzero(jumps) + 1
    x, y = (np.insert(values, breaks, np.nan) for values in (x, y))
    return ax.plot(x, y, **(defaults | normalize_kwargs(style, Line2D)))[0]


def span_alpha(ax: Any) -> None:
    """Let the x axis show one revolution of the phase angle."""
    ax.set(xlim=(0, 360), xticks=np.arange(0, 361, 60))


def draw_mask(ax: Any, x: Array, y: Array, mask: NDArray[np.bool_], color: Any) -> None:
    """Shade the cells, centred on the grid of ``x`` and ``y``, where ``mask`` is true."""
    from matplotlib.colors import ListedColormap

    if len(y) == 1:
        ax.plot(x, np.where(mask[0], y[0], np.nan), "s", color=color, markersize=3)
    else:
        shown = np.ma.masked_equal(mask.astype(float), 0)
        ax.pcolormesh(x, y, shown, cmap=ListedColormap([color]), shading="nearest")
