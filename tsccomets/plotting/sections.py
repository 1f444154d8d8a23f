"""Drawing on Poincaré sections. Points are states, of which two components are shown."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tsccomets._core.arrays import Array


def section_axes(ax: Any, labels: Sequence[str]) -> Any:
    """Labelled axes: ``ax``, or those of a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure(layout="constrained").add_subplot()
    ax.set(xlabel=f"{labels[0]} (nondimensional)", ylabel=f"{labels[1]} (nondimensional)")
    ax.locator_params(nbins=6)
    return ax


def draw_curves(ax: Any, curves: Sequence[Array], defaults: dict[str, Any], **style: Any) -> None:
    """Draw curves of shape (n, 2) as one line with one entry in the legend."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    parts = [part for curve in curves for part in (curve, np.full((1, 2), np.nan))]
    if parts:
        ax.plot(*np.concatenate(parts).T, **defaults | normalize_kwargs(style, Line2D))


def fill_outlines(
    ax: Any, outlines: Sequence[Array], defaults: dict[str, Any], **style: Any
) -> None:
    """Shade the insides of closed curves of shape (n, 2), with one entry in the legend."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.patches import Patch

    style = defaults | normalize_kwargs(style, Patch)
    for outline in outlines:
        ax.fill(*outline.T, **style)
        style.pop("label", None)
