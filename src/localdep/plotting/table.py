"""The critical values written out, cell by cell."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize

from localdep.plotting.maps import frame_map, paint
from localdep.plotting.outlines import draw_wide_regions, outline_cells
from localdep.plotting.style import INK, LITERAL, PALE
from localdep.plotting.ticks import side_in_points
from localdep.plotting.view import View

# The default grid never has more cells than this a side.
_WRITTEN_UP_TO = 52
_SAMPLED_CELLS = 20


def tabled_cells(k: int) -> np.ndarray:
    """Choose the cells of one axis to write: all, or an even sample if no page would hold them."""
    if k <= _WRITTEN_UP_TO:
        return np.arange(k)
    return ((np.arange(_SAMPLED_CELLS) + 0.5) * k / _SAMPLED_CELLS).astype(np.int64)


def draw_table(ax: Axes, view: View) -> None:
    """Write each cell's upper critical value over its lower one, and colour the crossings."""
    frame_map(ax, view)
    cells = [tabled_cells(k) for k in view.flags.shape]
    edges = [
        own if len(own) == len(kept) + 1 else np.linspace(0, 1, len(kept) + 1)
        for own, kept in zip(view.edges, cells, strict=True)
    ]
    matrices = view.result.flags, view.decision.upper, view.decision.lower
    flags, upper, lower = (view.arranged(matrix)[np.ix_(*cells)] for matrix in matrices)

    paint(ax, edges, flags, ListedColormap([PALE[-1], "white", PALE[1]]), Normalize(-1.5, 1.5))
    ax.vlines(edges[0][1:-1], 0, 1, colors="#cccccc", linewidths=0.5)
    ax.hlines(edges[1][1:-1], 0, 1, colors="#cccccc", linewidths=0.5)
    outline_cells(ax, flags, edges)
    draw_wide_regions(ax, view)

    largest = np.abs(upper[np.isfinite(upper)]).max(initial=0.0)
    decimals = max(2, int(np.ceil(np.log10(30 / largest)))) if largest else 2
    narrowest = min(np.diff(own).min() for own in edges)
    size = min(side_in_points(ax) * narrowest / (0.7 * (decimals + 3.6)), 9)
    x, y = ((own[:-1] + own[1:]) / 2 for own in edges)
    for (across, up), flag in np.ndenumerate(flags):
        ax.text(
            float(x[across]),
            float(y[up]),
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
