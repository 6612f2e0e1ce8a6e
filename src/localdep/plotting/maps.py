"""Pictures of the k × k cells: the estimate, the rejections and the confidence band."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, ListedColormap, Normalize

from localdep.plotting.outlines import draw_wide_regions, outline_cells
from localdep.plotting.style import DIVERGING, PALE, STRONG
from localdep.plotting.ticks import add_quantile_axes, label_with_values, side_in_points
from localdep.plotting.view import View
from localdep.ranks import RankedColumn
from localdep.report.wording import folded

_MESH_UP_TO = 64
_RULED_UP_TO = 24
_GAP = 0.08  # of a class's row, on each side


def draw_q(ax: Axes, view: View, norm: Normalize) -> None:
    """Colour each cell by its estimate and outline what the test flagged."""
    frame_map(ax, view)
    paint_q(ax, view, norm)


def paint_q(ax: Axes, view: View, norm: Normalize, width: float = 1.4) -> None:
    """Draw the inside of the map of q, less what covariates give, whatever its axes say."""
    paint(ax, view.edges, view.arranged(view.decision.excess), DIVERGING, norm)
    outline_flags(ax, view, width)
    draw_wide_regions(ax, view, width=width)


def outline_flags(ax: Axes, view: View, width: float = 1.4) -> None:
    """Outline the flagged regions. Classes are no neighbours, so a gap parts their rows."""
    flags, edges = view.flags, list(view.edges)
    for axis, column in enumerate((view.x, view.y)):
        if not column.is_ordered:
            k = len(column.levels)
            edges[axis] = (np.arange(k)[:, None] + [_GAP, 1 - _GAP]).ravel() / k
            flags = np.insert(flags, np.arange(1, k), 0, axis)
            draw_gap: Any = ax.axhspan if axis else ax.axvspan
            for low, high in np.r_[0, edges[axis], 1].reshape(-1, 2):
                draw_gap(low, high, color="white", lw=0, zorder=2)
    outline_cells(ax, flags, edges, width)


def draw_rejections(ax: Axes, view: View) -> None:
    """Fill the cells above the upper surface in red and those below the lower one in blue."""
    frame_map(ax, view)
    edges, flags = view.edges, view.flags
    ax.set_facecolor(PALE[0])
    colours = ListedColormap([STRONG[-1], "none", STRONG[1]])
    paint(ax, edges, flags, colours, Normalize(-1.5, 1.5))
    if max(flags.shape) <= _RULED_UP_TO:
        rule: dict[str, Any] = {"colors": "white", "linewidths": 0.5, "zorder": 2}
        ax.vlines(edges[0][1:-1], 0, 1, **rule)
        ax.hlines(edges[1][1:-1], 0, 1, **rule)
        _mark_signs(ax, flags, edges)
    outline_flags(ax, view)
    draw_wide_regions(ax, view, tint=1.0)
    if not view.decision.reject:
        ax.text(
            0.5,
            0.5,
            "No cell is flagged",
            color="#555555",
            ha="center",
            va="center",
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 6},
        )


def draw_limit(ax: Axes, view: View, limit: np.ndarray, signs: np.ndarray, norm: Normalize) -> None:
    """Colour each cell by one limit of the band, and outline the cells of nonzero `signs`."""
    frame_map(ax, view)
    paint(ax, view.edges, limit, DIVERGING, norm)
    outline_cells(ax, signs, view.edges)


def frame_map(ax: Axes, view: View) -> None:
    """Make an axes the unit square of quantiles, labelled with both variables."""
    make_unit_square(ax)
    label_with_values(ax, "x", view.x)
    label_with_values(ax, "y", view.y)
    add_quantile_axes(ax, (view.x.is_ordered, view.y.is_ordered))
    ax.format_coord = partial(_readout, view.x, view.y)  # type: ignore[method-assign]


def make_unit_square(ax: Axes) -> None:
    """Fix the limits and the shape of a map."""
    ax.set(xlim=(0, 1), ylim=(0, 1), box_aspect=1)
    ax.grid(visible=False, which="both")


def paint(
    ax: Axes, edges: Sequence[np.ndarray], values: np.ndarray, colours: Colormap, norm: Normalize
) -> None:
    """Colour the cells. `values` has x on axis 0, where matplotlib expects y."""
    if max(values.shape) <= _MESH_UP_TO:
        # Rasterised because PDF and SVG viewers show seams between vector cells.
        ax.pcolormesh(edges[0], edges[1], values.T, cmap=colours, norm=norm, rasterized=True)
    else:
        ax.pcolorfast(edges[0], edges[1], values.T, cmap=colours, norm=norm, zorder=1)


def _mark_signs(ax: Axes, flags: np.ndarray, edges: Sequence[np.ndarray]) -> None:
    """Repeat the colour as + and −, for print in grey."""
    x, y = ((own[:-1] + own[1:]) / 2 for own in edges)
    size = min(0.35 * side_in_points(ax) / max(flags.shape), 7)
    for sign, marker in ((1, "+"), (-1, "_")):
        across, up = np.nonzero(flags == sign)
        ax.plot(x[across], y[up], marker, color="white", ms=size, mew=size / 6)


def _readout(across: RankedColumn, up: RankedColumn, x: float, y: float) -> str:
    """Say what a window shows of the point under the cursor."""
    texts = []
    for column, share in ((across, x), (up, y)):
        level = column.levels[int(np.clip(share, 0, 0.999) * len(column.levels))]
        value = f"{column.value_at(share)} ({share:.0%})" if column.is_ordered else level
        texts.append(f"{folded(column.name)} = {value}")
    return ", ".join(texts)
