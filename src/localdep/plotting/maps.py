"""Pictures of the k × k cells: the estimate, the rejections and the confidence band."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, ListedColormap, Normalize

from localdep.plotting.outlines import draw_wide_regions, outline_cells
from localdep.plotting.style import DIVERGING, PALE, STRONG
from localdep.plotting.ticks import add_quantile_axes, label_with_values, side_in_points
from localdep.report import Result
from localdep.report.wording import folded

_MESH_UP_TO = 64
_RULED_UP_TO = 24


def draw_q(ax: Axes, result: Result, norm: Normalize) -> None:
    """Colour each cell by its estimate and outline what the test flagged."""
    frame_map(ax, result)
    paint_q(ax, result, norm)


def paint_q(ax: Axes, result: Result, norm: Normalize, width: float = 1.4) -> None:
    """Draw the inside of the map of q, whatever its axes say."""
    edges = result.decision.partition.edges
    paint(ax, edges, result.decision.q, DIVERGING, norm)
    outline_cells(ax, result.flags, edges, width)
    draw_wide_regions(ax, result.decision, width=width)


def draw_rejections(ax: Axes, result: Result) -> None:
    """Fill the cells above the upper surface in red and those below the lower one in blue."""
    frame_map(ax, result)
    edges, flags = result.decision.partition.edges, result.flags
    ax.set_facecolor(PALE[0])
    colours = ListedColormap([STRONG[-1], "none", STRONG[1]])
    paint(ax, edges, flags, colours, Normalize(-1.5, 1.5))
    if len(flags) <= _RULED_UP_TO:
        rule: dict[str, Any] = {"colors": "white", "linewidths": 0.5, "zorder": 2}
        ax.vlines(edges[1:-1], 0, 1, **rule)
        ax.hlines(edges[1:-1], 0, 1, **rule)
        _mark_signs(ax, flags, edges)
    outline_cells(ax, flags, edges)
    draw_wide_regions(ax, result.decision, tint=1.0)
    if not result.decision.reject:
        ax.text(
            0.5,
            0.5,
            "No cell is flagged",
            color="#555555",
            ha="center",
            va="center",
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 6},
        )


def draw_limit(
    ax: Axes, result: Result, limit: np.ndarray, signs: np.ndarray, norm: Normalize
) -> None:
    """Colour each cell by one limit of the band, and outline the cells of nonzero `signs`."""
    frame_map(ax, result)
    edges = result.decision.partition.edges
    paint(ax, edges, limit, DIVERGING, norm)
    outline_cells(ax, signs, edges)


def frame_map(ax: Axes, result: Result) -> None:
    """Make an axes the unit square of quantiles, labelled with both variables."""
    make_unit_square(ax)
    label_with_values(ax, "x", result.x)
    label_with_values(ax, "y", result.y)
    add_quantile_axes(ax)
    ax.format_coord = _Readout(result)  # type: ignore[method-assign]


def make_unit_square(ax: Axes) -> None:
    """Fix the limits and the shape of a map."""
    ax.set(xlim=(0, 1), ylim=(0, 1), box_aspect=1)
    ax.grid(visible=False, which="both")


def paint(
    ax: Axes, edges: np.ndarray, values: np.ndarray, colours: Colormap, norm: Normalize
) -> None:
    """Colour the cells. `values` has x on axis 0, where matplotlib expects y."""
    if len(values) <= _MESH_UP_TO:
        # Rasterised because PDF and SVG viewers show seams between vector cells.
        ax.pcolormesh(edges, edges, values.T, cmap=colours, norm=norm, rasterized=True)
    else:
        ax.pcolorfast(edges, edges, values.T, cmap=colours, norm=norm, zorder=1)


def _mark_signs(ax: Axes, flags: np.ndarray, edges: np.ndarray) -> None:
    """Repeat the colour as + and −, for print in grey."""
    middles = (edges[:-1] + edges[1:]) / 2
    size = min(0.35 * side_in_points(ax) / len(flags), 7)
    for sign, marker in ((1, "+"), (-1, "_")):
        across, up = np.nonzero(flags == sign)
        ax.plot(middles[across], middles[up], marker, color="white", ms=size, mew=size / 6)


class _Readout:
    """What a window says of the point under the cursor. Unlike a closure, it pickles."""

    def __init__(self, result: Result) -> None:
        self.result = result

    def __call__(self, x: float, y: float) -> str:
        return ", ".join(
            f"{folded(column.name)} = {column.value_at(share)} ({share:.0%})"
            for column, share in ((self.result.x, x), (self.result.y, y))
        )
