"""A matrix of small dependence maps, one for each pair of a screen."""

from collections.abc import Hashable, Mapping
from math import ceil

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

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
)
from localdep.plotting.ticks import Side, axis_of, label_with_values
from localdep.report import Result
from localdep.report.wording import counted, folded, format_pvalue, shortened

DEPARTS = 0.1  # the departure from which a pair is marked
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
    figure = own_figure(
        figure,
        (
            max(blocks_across * (side * len(xs) + 0.6) + 0.9, 5.6),
            blocks_down * ((side + 0.35) * len(ys) + 0.6) + 0.6,
        ),
    )
    grid = figure.add_gridspec(blocks_down * len(ys), blocks_across * len(xs))
    norm = colour_scale(result.decision for result in results.values())

    axes = {}
    for number, rows in enumerate(groups):
        top, left = np.multiply(divmod(number, blocks_across), (len(ys), len(xs)))
        for row in rows:
            ax = axes[row] = figure.add_subplot(grid[top + down[row], left + across[row]])
            outer = {
                "x": not ((across[rows] == across[row]) & (down[rows] > down[row])).any(),
                "y": not ((down[rows] == down[row]) & (across[rows] < across[row])).any(),
            }
            draw_small_map(ax, layout, row, results.get(row), norm, x=outer["x"], y=outer["y"])

    drawn = [axes[row] for row in sorted(axes)]
    rows_of_maps = blocks_down * len(ys)
    add_colourbar(drawn[0], norm, ax=drawn, shrink=min(1.6 / rows_of_maps, 0.9), pad=0.03)
    figure.suptitle(heading(layout), **LITERAL)
    if handles := outline_handles(results):
        add_legend(figure, handles, columns=4)
    return figure, drawn


def draw_small_map(
    ax: Axes,
    layout: ScreenLayout,
    row: int,
    result: Result | None,
    norm: Normalize,
    *,
    x: bool = True,
    y: bool = True,
    prefix: str = "",
) -> None:
    """Draw one row's map under its finding; `x` and `y` say which sides are labelled."""
    make_unit_square(ax)
    table = layout.table
    if result is None:
        status = table["status"].iloc[row]
        ax.set_facecolor(PALE[0])
        reason = _UNTESTED.get(status, status)
        ax.text(0.5, 0.5, reason, ha="center", va="center", size="small", c="#555555", **LITERAL)
        finding = "not tested"
    else:
        paint_q(ax, result, norm, width=1.1)
        finding = _finding(table, row)
    group = shortened(layout.group_label(row), 28)
    ax.set_title(
        f"{prefix}{group}\n{finding}" if group else prefix + finding,
        fontsize="small",
        fontweight="bold" if table["reject"].iloc[row] else "normal",
        pad=4,
        **LITERAL,
    )
    _label(ax, "x", table["x"].iloc[row], result, x)
    _label(ax, "y", table["y"].iloc[row], result, y)


def _finding(table: pd.DataFrame, row: int) -> str:
    """Give a rejected pair's form and size, and any other's p-value."""
    form, strength, departure = (
        table[name].iloc[row] for name in ("form", "strength", "departure")
    )
    if table["reject"].iloc[row]:
        departs = f"\n● departure {departure:.2f}" if departure >= DEPARTS else ""
        return f"{form} {strength:.2f}{departs}"
    pvalue = format_pvalue(table["pvalue_adjusted"].iloc[row], table.attrs["alpha"])
    if table["pvalue_adjusted"].iloc[row] <= table.attrs["alpha"]:
        return f"set aside: {strength:.2f}"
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
    return f"Dependence in {found:,} of {counted(tested, 'pair')} ({rule})"


def outline_handles(results: Mapping[int, Result]) -> list[Artist]:
    """Return the legend entries of the outlines that some map has."""
    flagged = any(result.flags.any() for result in results.values())
    wide = {
        handle.get_label(): handle
        for result in results.values()
        for handle in wide_handles(result.decision)
        if handle.get_visible()
    }
    return [outline_handle()] * flagged + list(wide.values())


def _label(ax: Axes, side: Side, name: Hashable, result: Result | None, shown: bool) -> None:
    axis = axis_of(ax, side)
    axis.set_ticks([])
    if shown and result is not None:
        label_with_values(ax, side, getattr(result, side), (0.1, 0.5, 0.9), gap=0.13)
    if shown:
        axis.set_label_text(folded(name, 22), **LITERAL)


def _rows_by_group(layout: ScreenLayout) -> list[np.ndarray]:
    """Return the positions of each group's rows, the groups in their own order."""
    keys = layout.group_columns
    if keys.shape[1] == 0:
        return [np.arange(len(keys))]
    by = [column for _, column in keys.items()]
    numbers = keys.groupby(by, dropna=False, observed=True).ngroup().to_numpy()
    return [np.flatnonzero(numbers == number) for number in np.unique(numbers)]
