"""Axes that run through the quantiles of a column and are labelled with its values."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.font_manager import FontProperties

from localdep.plotting.style import LITERAL
from localdep.ranks import RankedColumn
from localdep.report.values import format_values
from localdep.report.wording import folded, shortened_apart

Side = Literal["x", "y"]

FEW_LEVELS = 12
QUARTILES = (0.0, 0.25, 0.5, 0.75, 1.0)
_SLANT = 35
_LONGEST_LABEL = 28


def value_ticks(
    column: RankedColumn, quantiles: Sequence[float] = QUARTILES, gap: float = 0.06
) -> tuple[list[float], list[str]]:
    """Where do the column's values stand on its quantile axis, and how are they written?

    A column of few levels shows each at the middle of its tie block, leaving out the rarer of two
    that are less than `gap` apart. Any other shows its values at `quantiles`.
    """
    n = column.counts.sum()
    has_few = len(column.levels) <= FEW_LEVELS
    codes = np.arange(len(column.levels)) if has_few else column.code_at(quantiles)
    counts = column.counts[codes]
    places = (np.cumsum(column.counts)[codes] - counts / 2) / n
    if not has_few:  # only a large block of ties is labelled at its middle
        places = np.where(counts > max(1, 0.05 * n), places, quantiles)

    kept: list[int] = []
    for tick in np.argsort(-counts, kind="stable"):
        if all(abs(places[tick] - places[i]) >= gap and codes[tick] != codes[i] for i in kept):
            kept.append(tick)
    kept.sort()
    return places[kept].tolist(), format_values(column.levels[codes[kept]], on_axis=True)


def label_with_values(
    ax: Axes,
    side: Side,
    column: RankedColumn,
    quantiles: Sequence[float] = QUARTILES,
    gap: float = 0.06,
) -> None:
    """Give one side of an axes, which runs from 0 to 1, the values and the name of a column."""
    axis = axis_of(ax, side)
    if column.is_ordered:
        write_ticks(ax, side, *value_ticks(column, quantiles, gap), span=1.0)
    else:
        write_classes(ax, side, column, (np.arange(len(column.levels)) + 0.5) / len(column.levels))
    if column.is_ordered and len(column.levels) <= FEW_LEVELS:
        # A level is a stretch of the axis, so the marks go between the levels.
        axis.set_ticks(np.cumsum(column.counts)[:-1] / column.counts.sum(), minor=True)
        axis.set_tick_params(which="major", length=0, pad=7)
        axis.set_tick_params(which="minor", length=5, width=0.8)
    else:
        axis.set_ticks([], minor=True)
    axis.set_label_text(folded(column.name), **LITERAL)


def write_classes(ax: Axes, side: Side, column: RankedColumn, places: np.ndarray) -> None:
    """Name every class at its place. They are evenly spaced, and fill the axis."""
    levels, axis = column.levels, axis_of(ax, side)
    labels = format_values(levels, on_axis=True)
    if max(map(len, labels)) > _LONGEST_LABEL:
        labels = shortened_apart(labels, _LONGEST_LABEL)
    write_ticks(ax, side, places.tolist(), labels, span=len(levels) * (places[1] - places[0]))
    room, usual = side_in_points(ax) / len(levels), FontProperties(size="small").get_size()
    axis.set_tick_params(length=0, labelsize=np.clip(0.85 * room, 3, usual))
    if side == "x" and room < 2 * usual:
        for label in axis.get_ticklabels():
            label.set(rotation=90, horizontalalignment="center", rotation_mode="default")


def add_quantile_axes(ax: Axes, shown: tuple[bool, bool]) -> None:
    """Show the quantiles themselves along the top and the right, for those that have any."""
    ax.tick_params(which="both", top=False, right=False)
    same = (np.asarray, np.asarray)  # the default identity would keep the figure from pickling
    top = [ax.secondary_xaxis("top", functions=same).xaxis] if shown[0] else []
    right = [ax.secondary_yaxis("right", functions=same).yaxis] if shown[1] else []
    for axis in (*top, *right):
        axis.set_ticks(QUARTILES, [f"{share:.0%}" for share in QUARTILES], **LITERAL)
        axis.set_ticks([], minor=True)
        axis.set_tick_params(labelsize="x-small", labelcolor="#777777", length=2, pad=2)


def write_ticks(
    ax: Axes, side: Side, places: Sequence[float], labels: Sequence[str], span: float
) -> None:
    """Set literal tick labels, slanted if they would collide on an x axis of length `span`."""
    axis = axis_of(ax, side)
    axis.set_tick_params(labelsize="small")
    axis.set_ticks(places, labels, **LITERAL)
    if side == "x" and _collide(ax, np.asarray(places) / span, labels):
        for label in axis.get_ticklabels():
            label.set(rotation=_SLANT, horizontalalignment="right", rotation_mode="anchor")


def axis_of(ax: Axes, side: Side) -> Axis:
    """Return the horizontal or the vertical axis."""
    return ax.xaxis if side == "x" else ax.yaxis


def side_in_points(ax: Axes) -> float:
    """Estimate the side of a square map in this axes; the layout may still change it a little."""
    return min(ax.bbox.width, ax.bbox.height) * 72 / ax.figure.dpi


def _collide(ax: Axes, shares: np.ndarray, labels: Sequence[str]) -> bool:
    size = FontProperties(size="small").get_size_in_points()
    widths = np.array([0.6 * size * (len(label) + 1) for label in labels])
    return bool(((widths[:-1] + widths[1:]) / 2 > 0.9 * np.diff(shares) * side_in_points(ax)).any())
