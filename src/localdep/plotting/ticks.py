"""Axes that run through the quantiles of a column and are labelled with its values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.font_manager import FontProperties

from localdep.inference.trend_bins import middle_ranks
from localdep.plotting.style import LITERAL
from localdep.ranks import RankedColumn
from localdep.report.values import format_values
from localdep.report.wording import folded, shortened_apart

FEW_LEVELS = 12
QUARTILES = (0.0, 0.25, 0.5, 0.75, 1.0)
_LONGEST_LABEL = 29


def names_each_level(column: RankedColumn) -> bool:
    """Is it a column of classes, or of so few levels that an axis names them one by one?"""
    return not column.is_ordered or len(column.levels) <= FEW_LEVELS


def value_ticks(column: RankedColumn, *, brief: bool = False) -> tuple[np.ndarray, list[str]]:
    """Where do the column's values stand on its quantile axis, and how are they written?

    A column of few levels shows each at the middle of its rows. Any other shows its quartiles, or
    three values if `brief`. Of two values that stand too close, the rarer is left out.
    """
    quantiles, gap = ((0.1, 0.5, 0.9), 0.15) if brief else (QUARTILES, 0.06)
    n, middles = column.counts.sum(), middle_ranks(column.counts)
    if names_each_level(column):
        codes, places = np.arange(len(column.levels)), middles
    else:
        codes = column.code_at(quantiles)
        places = np.where(column.counts[codes] > max(0.05 * n, 1), middles[codes], quantiles)
    kept: list[int] = []
    for tick in np.argsort(-column.counts[codes], kind="stable"):
        is_clear = (np.abs(places[kept] - places[tick]) >= gap) & (codes[kept] != codes[tick])
        if is_clear.all() or not column.is_ordered:  # no class is left out
            kept.append(tick)
    kept.sort()
    return places[kept], format_values(column.levels[codes[kept]], on_axis=True)


def label_with_values(axis: Axis, column: RankedColumn, *, brief: bool = False) -> None:
    """Give an axis that runs from 0 to 1 the values and the name of a column."""
    write_ticks(axis, *value_ticks(column, brief=brief))
    if names_each_level(column):
        # A level is a stretch of the axis, so the marks go between the levels.
        axis.set_ticks(np.cumsum(column.counts)[:-1] / column.counts.sum(), minor=True)
        axis.set_tick_params(which="major", length=0, pad=6)
        axis.set_tick_params(which="minor", length=4, width=0.8)
    axis.set_label_text(folded(column.name), **LITERAL)


def write_ticks(axis: Axis, places: Any, labels: Sequence[str]) -> None:
    """Set literal tick labels: smaller if they are many, and turned if they would collide."""
    labels, length = shortened_apart(labels, _LONGEST_LABEL), side_in_points(axis.axes)
    room, usual = length / len(labels), FontProperties(size="small").get_size()
    axis.set_tick_params(labelsize=np.clip(0.85 * room, 3, usual))
    axis.set_ticks(places, labels, **LITERAL)
    axis.set_ticks([], minor=True)
    widths = np.array([0.6 * usual * (len(label) + 1) for label in labels])
    gaps = length * np.diff(places) / np.ptp(axis.get_view_interval())
    if isinstance(axis, XAxis) and ((widths[:-1] + widths[1:]) / 2 > 0.9 * gaps).any():
        slanted = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
        for label in axis.get_ticklabels():
            label.update({"rotation": 90} if room < 2 * usual else slanted)


def side_in_points(ax: Axes) -> float:
    """Estimate the side of a square map in this axes; the layout may still change it a little."""
    return min(ax.bbox.width, ax.bbox.height) * 72 / ax.figure.dpi
