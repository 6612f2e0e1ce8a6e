"""The rectangles in which rows crowd or are missing, outlined on the rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import patches as shapes
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from localdep.inference.patches import Patch
from localdep.plotting.placement import Placement
from localdep.plotting.points import Cloud
from localdep.plotting.style import DARK, PALE, STRONG
from localdep.report.wording import counted, format_expected

_NAMES = {1: "more rows than expected", -1: "fewer rows than expected"}
_LINES = {1: "solid", -1: "dashed"}


def number_patches(ax: Axes, cloud: Cloud, patches: Sequence[Patch]) -> list[Artist]:
    """Outline and number the patches, and return legend entries that give their counts."""
    handles, outlines = [], outline_patches(ax, cloud, patches)
    for number, (patch, outline) in enumerate(zip(patches, outlines, strict=True), start=1):
        tag = {"boxstyle": "square,pad=0.15", "fc": DARK[patch.sign], "lw": 0}
        style: dict[str, Any] = {"c": "white", "size": "small", "bbox": tag, "zorder": 5}
        ax.annotate(str(number), (0.5, 1), xycoords=outline, ha="center", va="center", **style)
        due = format_expected(patch.expected)
        label = f"{number}: {counted(patch.observed, 'row')}, {due} expected"
        handles.append(patch_handle(patch.sign, label))
    return handles


def outline_patches(ax: Axes, cloud: Cloud, patches: Sequence[Patch]) -> list[Artist]:
    """Outline patches on axes where `cloud` has been drawn, and return the outlines."""
    outlines = []
    for patch in patches:
        lows = cloud.view.placed(patch.x_low, patch.y_low)
        highs = cloud.view.placed(patch.x_high, patch.y_high)
        (left, right), (bottom, top) = map(_span, (cloud.x, cloud.y), lows, highs)
        box = (left, bottom), right - left, top - bottom
        ax.add_artist(shapes.Rectangle(*box, fc=PALE[patch.sign], alpha=0.6, lw=0, zorder=0.8))
        outline = shapes.Rectangle(*box, fill=False, zorder=4, gid="patch", **_edge(patch.sign))
        outlines.append(ax.add_artist(outline))
    return outlines


def patch_handle(sign: int, label: str | None = None) -> Artist:
    """Return the legend entry of a crowded or an empty patch."""
    return shapes.Patch(fc=PALE[sign], label=label or _NAMES[sign], **_edge(sign))


def _edge(sign: int) -> dict[str, Any]:
    return {"ec": STRONG[sign], "lw": 1.6, "ls": _LINES[sign]}


def _span(placement: Placement, low: int, high: int) -> np.ndarray:
    """Find the ends of a run of levels: half-way to the next level, or just inside the axis."""
    even, (start, end) = placement.even, placement.limits
    first = even[low - 1 : low + 1].mean() if low else 0.8 * start + 0.2 * even[0]
    last = even[high : high + 2].mean() if high + 1 < even.size else 0.8 * end + 0.2 * even[-1]
    return placement.to_axis([first, last])
