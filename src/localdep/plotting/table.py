"""The critical values written out, cell by cell."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize

from localdep.plotting.maps import frame_map, paint
from localdep.plotting.outlines import draw_wide_regions, outline_cells
from localdep.plotting.style import INK, LITERAL, PALE
from localdep.plotting.ticks import side_in_points
from localdep.report import Result

# The default grid never has more cells than this a side.
_WRITTEN_UP_TO = 52
_SAMPLED_CELLS = 20


def tabled_cells(k: int) -> np.ndarray:
    """Choose the cells of one axis to write: all, or an even sample if no page would hold them."""
    if k <= _WRITTEN_UP_TO:
        return np.arange(k)
    return ((np.arange(_SAMPLED_CELLS) + 0.5) * k / _SAMPLED_CELLS).astype(np.int64)


def draw_table(ax: Axes, result: Result) -> None:
    """Write each cell's upper critical value over its lower one, and colour the crossings."""
    frame_map(ax, result)
    decision = result.decision
    cells = tabled_cells(decision.partition.k)
    edges = decision.partition.edges
    if len(cells) < decision.partition.k:
        edges = np.linspace(0, 1, len(cells) + 1)
    chosen = np.ix_(cells, cells)
    flags, upper, lower = result.flags[chosen], decision.upper[chosen], decision.lower[chosen]

    paint(ax, edges, flags, ListedColormap([PALE[-1], "white", PALE[1]]), Normalize(-1.5, 1.5))
    ax.vlines(edges[1:-1], 0, 1, colors="#cccccc", linewidths=0.5)
    ax.hlines(edges[1:-1], 0, 1, colors="#cccccc", linewidths=0.5)
    outline_cells(ax, flags, edges)
    draw_wide_regions(ax, decision)

    largest = np.abs(upper[np.isfinite(upper)]).max(initial=0.0)
    decimals = max(2, int(np.ceil(np.log10(30 / largest)))) if largest else 2
    size = min(side_in_points(ax) * np.diff(edges).min() / (0.7 * (decimals + 3.6)), 9)
    middles = (edges[:-1] + edges[1:]) / 2
    for (across, up), flag in np.ndenumerate(flags):
        ax.text(
            middles[across],
            middles[up],
            f"{_written(upper[across, up], decimals)}\n{_written(lower[across, up], decimals)}",
            color=INK if flag else "#555555",
            fontsize=size,
            ha="center",
            va="center",
            multialignment="right",
            in_layout=False,
            **LITERAL,
        )


def _written(value: float, decimals: int) -> str:
    return f"{value:z.{decimals}f}".replace("inf", "∞").replace("-", "−")
