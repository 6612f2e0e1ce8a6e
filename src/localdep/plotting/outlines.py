"""The borders of flagged cells, and the larger regions of the multiscale test."""

from collections.abc import Callable, Sequence
from itertools import groupby

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch, Rectangle

from localdep.inference import Decision, WideRegion
from localdep.plotting.style import DARK, INK, PALE
from localdep.plotting.view import View

_LARGER = "larger region", (0, (4, 2))
_STYLES = {
    "contrast": ("contrast (significant jointly)", (0, (1, 1.5))),
    "box": ("crowded or empty box", (0, (5, 1, 1, 1))),
    "grid": ("extreme of a grid", (0, (2, 1))),
}


def border_segments(flags: np.ndarray, x_edges: np.ndarray, y_edges: np.ndarray) -> np.ndarray:
    """Return the longest straight lines, shape (lines, 2, 2), that part cells of unlike flag."""
    padded = np.pad(flags.astype(np.int8), 1)
    upright = _runs(padded[1:, 1:-1] != padded[:-1, 1:-1], x_edges, y_edges)
    level = _runs((padded[1:-1, 1:] != padded[1:-1, :-1]).T, y_edges, x_edges)
    return np.concatenate([upright, level[:, :, ::-1]])


def _runs(differs: np.ndarray, across: np.ndarray, along: np.ndarray) -> np.ndarray:
    steps = np.diff(np.pad(differs.astype(np.int8), ((0, 0), (1, 1))), axis=1)
    line, start = np.nonzero(steps == 1)
    _, stop = np.nonzero(steps == -1)
    corners = np.column_stack([across[line], along[start], across[line], along[stop]])
    return corners.reshape(-1, 2, 2)


def outline_cells(
    ax: Axes, flags: np.ndarray, edges: Sequence[np.ndarray], width: float = 1.4
) -> None:
    """Draw a line around each flagged region. `edges` are the cells' boundaries across and up."""
    lines = LineCollection(
        list(border_segments(flags, *edges)),
        colors=INK,
        linewidths=width * np.clip(60 / max(flags.shape), 0.25, 1),
        capstyle="projecting",
        clip_on=False,
        zorder=3,
        gid="flagged",
        in_layout=False,
    )
    ax.add_collection(lines, autolim=False)


def shown_wide_regions(decision: Decision) -> list[WideRegion]:
    """Return the rectangles of each larger finding that overlaps no stronger one shown.

    Strong dependence flags nearly all of them, and drawn together they could not be read.
    """
    shown: list[WideRegion] = []
    for _, rectangles in groupby(decision.wide_regions, key=lambda region: region.group):
        finding = list(rectangles)
        if not any(_overlap(new, old) for new in finding for old in shown):
            shown += finding
    return shown


def _overlap(first: WideRegion, second: WideRegion) -> bool:
    sides = (first.x_cells, second.x_cells), (first.y_cells, second.y_cells)
    return all(max(one[0], other[0]) < min(one[1], other[1]) for one, other in sides)


def draw_wide_regions(
    ax: Axes,
    view: View,
    *,
    tint: float = 0.0,
    width: float = 1.4,
    x_place: Callable[[int], float] | None = None,
    y_place: Callable[[int], float] | None = None,
) -> None:
    """Draw the larger regions as dashed rectangles, or dotted ones for the parts of a contrast.

    `tint` is the opacity of their filling. `x_place` and `y_place` give the position of a cell
    boundary; by default its place on the map.
    """
    for region in shown_wide_regions(view.decision):
        across, up = view.box(region)
        left, right = map(x_place or view.edges[0].__getitem__, across)
        bottom, top = map(y_place or view.edges[1].__getitem__, up)
        box = (left, bottom), right - left, top - bottom
        if tint:
            ax.add_artist(Rectangle(*box, fc=PALE[region.sign], alpha=tint, lw=0, zorder=0.8))
        ax.add_artist(
            Rectangle(
                *box,
                fill=False,
                edgecolor=DARK[region.sign],
                linewidth=1.6 * width,
                linestyle=_STYLES.get(region.scale, _LARGER)[1],
                clip_on=False,
                zorder=4,
                gid="wide",
                in_layout=False,
            )
        )


def outline_handle(label: str = "flagged cells") -> Artist:
    """Return the legend entry of the solid outline."""
    return Patch(fill=False, edgecolor=INK, linewidth=1.4, label=label)


def wide_handles(decision: Decision) -> list[Artist]:
    """Return the legend entries of the larger regions, saying so if some are not drawn."""
    shown = shown_wide_regions(decision)
    styles = sorted({_STYLES.get(region.scale, _LARGER) for region in shown}, reverse=True)
    handles: list[Artist] = [
        Patch(fill=False, edgecolor=INK, linewidth=1.4, linestyle=dashes, label=name)
        for name, dashes in styles
    ]
    if hidden := {region.group for region in decision.wide_regions if region not in shown}:
        note = f"{len(hidden)} weaker, overlapping, not drawn"
        handles.append(Patch(visible=False, label=note))
    return handles
