"""A matrix of small dependence maps, one for each pair of a screen."""

from collections.abc import Hashable, Mapping
from math import ceil

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from localdep.plotting.canvas import own_figure
from localdep.plotting.layout import ScreenLayout
from localdep.plotting.maps import make_unit_square, paint_q
from localdep.plotting.outlines import outline_handle, wide_handles
from localdep.plotting.style import (
    LITERAL,
    PALE,
    add_colourbar,
    add_legend,
    colour_scale,
    q_label,
)
from localdep.plotting.ticks import Side, axis_of, label_with_values
from localdep.plotting.view import View
from localdep.ranks import RankedColumn
from localdep.report import Result
from localdep.report.adjustment import listed
from localdep.report.sentences import DEPARTS
from localdep.report.wording import counted, folded, format_pvalue, shortened

_MAPS_ACROSS = 6
_CORRECTIONS = {
    "holm": "Holm",
    "bonferroni": "Bonferroni",
    "fdr_bh": "Benjamini–Hochberg",
    "fdr_by": "Benjamini–Yekutieli",
    None: "uncorrected",
}
_UNTESTED = {"constant": "constant column", "too_few": "too few rows"}


def draw_matrix(
    layout: ScreenLayout, results: Mapping[int, Result], figure: Figure | None
) -> tuple[Figure, list[Axes]]:
    """Draw every row's map, x across and y down, in one block for each group."""
    xs, ys, across, down = layout.axes()
    groups = _rows_by_group(layout)
    blocks_down = ceil(len(groups) / max(_MAPS_ACROSS // len(xs), 1))
    blocks_across = ceil(len(groups) / blocks_down)
    side = 2.6 if max(blocks_across * len(xs), blocks_down * len(ys)) <= 2 else 1.8
    side += room_for_classes(results)
    width = max(blocks_across * (side * len(xs) + 0.6) + 0.9, 5.6)
    height = blocks_down * ((side + 0.35) * len(ys) + 0.6) + 0.6
    figure = own_figure(figure, (width, height))
    grid = figure.add_gridspec(blocks_down * len(ys), blocks_across * len(xs))
    norm = colour_scale(result.decision for result in results.values())

    axes = {}
    for number, rows in enumerate(groups):
        top, left = np.multiply(divmod(number, blocks_across), (len(ys), len(xs)))
        for row in rows:
            ax = axes[row] = figure.add_subplot(grid[top + down[row], left + across[row]])
            is_lowest = down[row] == down[rows][across[rows] == across[row]].max()
            is_leftmost = across[row] == across[rows][down[rows] == down[row]].min()
            view = View(results[row], as_fitted=True) if row in results else None
            draw_small_map(ax, layout, row, view, norm, x=is_lowest, y=is_leftmost)

    drawn = [axes[row] for row in sorted(axes)]
    rows_of_maps = blocks_down * len(ys)
    label, shrink = q_label(results.values()), min(1.6 / rows_of_maps, 0.9)
    add_colourbar(drawn[0], norm, label, ax=drawn, shrink=shrink, pad=0.03)
    figure.suptitle(heading(layout), **LITERAL)
    if handles := outline_handles(results):
        add_legend(figure, handles, columns=4)
    return figure, drawn


def room_for_classes(results: Mapping[int, Result]) -> float:
    """Return the inches that each small map needs beyond the usual, to name its classes."""
    columns = [column for result in results.values() for column in (result.x, result.y)]
    most = max((len(column.levels) for column in columns if not column.is_ordered), default=0)
    return max(0.08 * most - 0.6, 0.6) if most else 0.0


def draw_small_map(
    ax: Axes,
    layout: ScreenLayout,
    row: int,
    view: View | None,
    norm: Normalize,
    *,
    x: bool = True,
    y: bool = True,
    prefix: str = "",
) -> None:
    """Draw one row's map under its finding; `x` and `y` say which sides are labelled."""
    make_unit_square(ax)
    table = layout.table
    if view is None:
        status = table["status"].iloc[row]
        ax.set_facecolor(PALE[0])
        reason = _UNTESTED.get(status, status)
        ax.text(0.5, 0.5, reason, ha="center", va="center", size="small", c="#555555", **LITERAL)
        finding = "not tested"
    else:
        paint_q(ax, view, norm, width=1.1)
        finding = _finding(table, row, view.result)
    group = shortened(layout.group_label(row), 28)
    ax.set_title(
        f"{prefix}{group}\n{finding}" if group else prefix + finding,
        fontsize="small",
        fontweight="bold" if table["reject"].iloc[row] else "normal",
        pad=4,
        **LITERAL,
    )
    _label(ax, "x", table["x"].iloc[row] if view is None else view.x, x)
    _label(ax, "y", table["y"].iloc[row] if view is None else view.y, y)


def _finding(table: pd.DataFrame, row: int, result: Result) -> str:
    """Give a rejected pair's form or class and its size, and any other's p-value."""
    pair, alpha = table.iloc[row], table.attrs["alpha"]
    if pair["reject"]:
        sides = zip((result.x, result.y), ("x_split", "y_split"), strict=True)
        levels = [pair[side] for column, side in sides if not column.is_ordered and side in pair]
        form = ", ".join(shortened(level, 20 // len(levels)) for level in levels) or pair["form"]
        departs = f"\n● departure {pair['departure']:.2f}" if pair["departure"] >= DEPARTS else ""
        return f"{form} {pair['strength']:.2f}{departs}"
    if pair["pvalue_adjusted"] <= alpha:
        return f"set aside: {pair['strength']:.2f}"
    pvalue = format_pvalue(pair["pvalue_adjusted"], alpha)
    return f"{'adj. p' if table.attrs['correction'] else 'p'} = {pvalue}"


def heading(layout: ScreenLayout) -> str:
    """Say how many pairs are dependent, and by which rule."""
    table = layout.table
    found, tested = int(table["reject"].sum()), int((table["status"] == "ok").sum())
    rule = f"{_CORRECTIONS[table.attrs['correction']]}, α = {table.attrs['alpha']:.3g}"
    if (least := table.attrs.get("min_strength")) is not None:
        rule += f", strength above {least:g}"
    if (screened := table.attrs["n_tests"]) != tested:
        rule += f", {screened:,} screened"
    series = " of series" * bool(table.attrs["params"].get("serial"))
    names = listed(table.attrs.get("covariates", ()))
    given = f", given {shortened(names, 40)}" * bool(names)
    return f"Dependence in {found:,} of {counted(tested, 'pair')}{series}{given} ({rule})"


def outline_handles(results: Mapping[int, Result]) -> list[Artist]:
    """Return the legend entries of the outlines and the titles that some map has."""
    flagged = any(result.flags.any() for result in results.values())
    wide = {
        handle.get_label(): handle
        for result in results.values()
        for handle in wide_handles(result.decision)
        if handle.get_visible()
    }
    named = "form" if all(all(each.is_ordered) for each in results.values()) else "form or class"
    titles = Patch(visible=False, label=f"in bold: {named}, and strength")
    is_found = any(result.decision.reject for result in results.values())
    return [outline_handle()] * flagged + list(wide.values()) + [titles] * is_found


def _label(ax: Axes, side: Side, variable: RankedColumn | Hashable, shown: bool) -> None:
    """Label a side with a variable's values and name, or with just the name of an untested one."""
    axis, name = axis_of(ax, side), variable
    axis.set_ticks([])
    if isinstance(variable, RankedColumn):
        name = variable.name
        if shown or not variable.is_ordered:  # each map sorts classes in its own way
            label_with_values(ax, side, variable, (0.1, 0.5, 0.9), gap=0.13)
    axis.set_label_text(folded(name, 22) if shown else "", **LITERAL)


def _rows_by_group(layout: ScreenLayout) -> list[np.ndarray]:
    """Return the positions of each group's rows, the groups in their own order."""
    keys = layout.group_columns
    if keys.shape[1] == 0:
        return [np.arange(len(keys))]
    by = [column for _, column in keys.items()]
    numbers = keys.groupby(by, dropna=False, observed=True).ngroup().to_numpy()
    return [np.flatnonzero(numbers == number) for number in np.unique(numbers)]
