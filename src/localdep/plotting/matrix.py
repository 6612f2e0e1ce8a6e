"""Small dependence maps, one for each pair of a screen, and a matrix of them."""

from collections.abc import Mapping
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from localdep.plotting.canvas import own_figure
from localdep.plotting.layout import ScreenLayout
from localdep.plotting.maps import outline_flags, paint, q_label
from localdep.plotting.placement import label_with_values
from localdep.plotting.style import GREY, LITERAL, PALE, add_colourbar, add_entry, colour_scale
from localdep.plotting.view import View, most_classes
from localdep.report import Result
from localdep.report.sentences import DEPARTS
from localdep.report.wording import folded, format_pvalue, shortened

_MAPS_ACROSS, _BAR_INCHES = 6, 4.2
_UNTESTED = {"constant": "constant column", "too_few": "too few rows"}


def draw(layout: ScreenLayout, results: Mapping[int, Result], figure: Any) -> tuple[Figure, list]:
    """Draw every row's map, x across and y down, in one block for each group."""
    xs, ys, across, down = layout.axes()
    keys = [column for _, column in layout.groups.items()] or np.zeros(len(across))
    group = layout.groups.groupby(keys, dropna=False, observed=True).ngroup().to_numpy()
    blocks_down = ceil((group.max() + 1) / max(_MAPS_ACROSS // len(xs), 1))
    blocks_across = ceil((group.max() + 1) / blocks_down)
    rows, columns = blocks_down * len(ys), blocks_across * len(xs)
    side = (2.6 if max(rows, columns) <= 2 else 1.8) + room_for_classes(results)
    width = max(side * columns + 0.6 * blocks_across + 0.9, 5.6)
    figure = own_figure(figure, (width, (side + 0.35) * rows + 0.6 * blocks_down + 0.6))
    grid = figure.add_gridspec(rows, columns)
    top, left = np.divmod(group, blocks_across)
    places = zip(top * len(ys) + down, left * len(xs) + across, strict=True)
    axes = [figure.add_subplot(grid[place]) for place in places]
    draw_small_maps(dict(enumerate(axes)), layout, results)

    # Within a block, only the lowest map of a column and the first of a row name their variable.
    for row, ax in enumerate(axes):
        below = (group == group[row]) & (across == across[row]) & (down > down[row])
        before = (group == group[row]) & (down == down[row]) & (across < across[row])
        for side, (axis, others) in enumerate([(ax.xaxis, below), (ax.yaxis, before)]):
            if others.any():
                axis.set_label_text("")
                # Classes keep their ticks, as each map sorts them in its own way.
                if row in results and results[row].is_ordered[side]:
                    axis.set(ticks=[], minor_locator=NullLocator())
    return figure, axes


def room_for_classes(results: Mapping[int, Result]) -> float:
    """Return the inches that each small map needs beyond the usual, to name its classes."""
    most = most_classes(*results.values())
    return max(0.08 * most - 0.6, 0.6) if most else 0.0


def draw_small_maps(axes: dict[int, Axes], layout: ScreenLayout, results: Mapping) -> None:
    """Draw the map of each row in `axes` under its finding, all on one colour scale."""
    table, norm = layout.table, colour_scale(result.decision for result in results.values())
    for row, ax in axes.items():
        ax.set(xlim=(0, 1), ylim=(0, 1), box_aspect=1, xticks=[], yticks=[])
        ax.grid(visible=False, which="both")
        if row in results:
            view = View(results[row], as_fitted=True)
            paint(ax, view.edges, view.arranged(view.decision.excess), norm)
            outline_flags(ax, view, "flagged cells", small=True)
            label_with_values(ax.xaxis, view.x, brief=True)
            label_with_values(ax.yaxis, view.y, brief=True)
        else:
            reason = _UNTESTED.get(status := table["status"].iloc[row], status)
            ax.text(0.5, 0.5, reason, ha="center", va="center", size="small", c=GREY, **LITERAL)
            ax.set_facecolor(PALE[0])
        ax.set_xlabel(folded(table["x"].iloc[row], 22), **LITERAL)
        ax.set_ylabel(folded(table["y"].iloc[row], 22), **LITERAL)
        finding = _finding(table, row, results[row]) if row in results else "not tested"
        title = f"{shortened(layout.group_label(row), 28)}\n{finding}".lstrip("\n")
        weight = "bold" if table["reject"].iloc[row] else "normal"
        ax.set_title(title, size="small", weight=weight, pad=4, **LITERAL)

    label = q_label(*results.values())
    shrink = min(_BAR_INCHES * ax.figure.dpi / ax.figure.bbox.height, 0.9)
    add_colourbar(ax, norm, label, ax=list(axes.values()), shrink=shrink, aspect=22, pad=0.035)
    if any(result.decision.reject for result in results.values()):
        named = "form or class" if most_classes(*results.values()) else "form"
        add_entry(ax, f"in bold: {named}, and strength")


def _finding(table: pd.DataFrame, row: int, result: Result) -> str:
    """Give a rejected pair's form or class and its size, and any other's p-value."""
    pair, alpha = {name: column.iloc[row] for name, column in table.items()}, table.attrs["alpha"]
    if pair["reject"]:
        splits = zip(("x_split", "y_split"), result.is_ordered, strict=True)
        classes = [pair[name] for name, is_ordered in splits if not is_ordered and name in pair]
        form = ", ".join(shortened(each, 20 // len(classes)) for each in classes) or pair["form"]
        departs = f"\n● departure {pair['departure']:.2f}" if pair["departure"] >= DEPARTS else ""
        return f"{form} {pair['strength']:.2f}{departs}"
    if pair["pvalue_adjusted"] <= alpha:
        return f"set aside: {pair['strength']:.2f}"
    pvalue = format_pvalue(pair["pvalue_adjusted"], alpha)
    return f"{'adj. p' if table.attrs['correction'] else 'p'} = {pvalue}"
