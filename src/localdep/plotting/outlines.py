"""The borders of flagged cells, and rectangles such as the multiscale test's larger regions."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Rectangle

from localdep.inference import Decision, WideRegion
from localdep.plotting.style import DARK, INK, PALE, add_entry
from localdep.plotting.view import View

_ON_TOP: dict[str, Any] = {"clip_on": False, "in_layout": False, "zorder": 3}
_LARGER = "larger region", (0, (4, 2))
_NAMES_AND_DASHES = {
    "contrast": ("contrast (significant jointly)", (0, (1, 1.5))),
    "box": ("crowded or empty box", (0, (5, 1, 1, 1))),
    "grid": ("extreme of a grid", (0, (2, 1))),
}


def border_segments(flags: np.ndarray, x_edges: np.ndarray, y_edges: np.ndarray) -> np.ndarray:
    """Return the longest straight lines, shape (lines, 2, 2), that part cells of unlike flag."""
    level = _upright_borders(flags.T, y_edges, x_edges)[:, :, ::-1]
    return np.concatenate([_upright_borders(flags, x_edges, y_edges), level])


def _upright_borders(flags: np.ndarray, across: np.ndarray, up: np.ndarray) -> np.ndarray:
    differs = np.diff(np.pad(flags.astype(np.int8), 1), axis=0) != 0
    line, end = np.nonzero(np.diff(differs, axis=1))  # each start is followed by its stop
    return np.column_stack([across[line], up[end]]).reshape(-1, 2, 2)


def outline_cells(
    ax: Axes, flags: np.ndarray, edges: Sequence[np.ndarray], label: str = "", width: float = 1.4
) -> None:
    """Draw a line around each flagged region. `edges` are the cells' boundaries across and up."""
    width *= np.clip(60 / max(flags.shape), 0.25, 1)
    lines = LineCollection(list(border_segments(flags, *edges)), colors=INK, linewidths=width)
    lines.set(capstyle="projecting", gid="flagged", **_ON_TOP)
    ax.add_collection(lines, autolim=False)
    if label and flags.any():
        add_entry(ax, label, fill=False, ec=INK, lw=1.4)


def draw_box(ax: Axes, corners: Sequence[np.ndarray], tint: Any, **outline: Any) -> Any:
    """Draw a rectangle, its tint under the data and its outline over them; return the outline."""
    (left, right), (bottom, top) = corners
    width, height = right - left, top - bottom
    ax.add_artist(Rectangle((left, bottom), width, height, fc=tint, lw=0, zorder=0.8))
    return ax.add_artist(Rectangle((left, bottom), width, height, fill=False, **_ON_TOP, **outline))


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
    ax: Axes, view: View, edges: Sequence[np.ndarray], opacity: float = 0.0, *, small: bool = False
) -> None:
    """Draw the larger regions as dashed rectangles, tinted with this opacity.

    The legend counts those that are left out, except on the `small` maps of a screen.
    """
    regions, shown = view.decision.wide_regions, shown_wide_regions(view.decision)
    for region in shown:
        name, dashes = _NAMES_AND_DASHES.get(region.scale, _LARGER)
        corners = view.corners((region.x_cells, region.y_cells), edges)
        line = {"ec": DARK[region.sign], "lw": 1.8 if small else 2.2, "ls": dashes}
        draw_box(ax, corners, (PALE[region.sign], opacity), gid="wide", **line)
        add_entry(ax, name, fill=False, ec=INK, lw=1.4, ls=dashes)
    hidden = {region.group for region in regions} - {region.group for region in shown}
    if hidden and not small:
        add_entry(ax, f"{len(hidden)} weaker, overlapping, not drawn")
