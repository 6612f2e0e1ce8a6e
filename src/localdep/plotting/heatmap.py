"""A heatmap of a wide screen, with the maps of its strongest pairs beside it."""

from collections.abc import Mapping
from math import ceil, sqrt
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patheffects import withStroke
from matplotlib.transforms import ScaledTranslation

from localdep.plotting.canvas import own_figure
from localdep.plotting.layout import ScreenLayout
from localdep.plotting.matrix import draw_small_maps, room_for_classes
from localdep.plotting.placement import side_in_points
from localdep.plotting.style import GOLD, INK, LITERAL, PALE, STRONG, add_entry, figure_of
from localdep.report import Result
from localdep.report.ordering import related_order
from localdep.report.sentences import DEPARTS
from localdep.report.wording import shortened_apart

_LEANINGS = {"rises": STRONG[1], "falls": STRONG[-1], "other forms": GOLD}
_PALEST = 0.14  # the share of its colour that a rejected pair of strength 0 gets
_IN_GIVEN_ORDER_UP_TO, _MOST_SHOWN = 20, 80  # variables a side
_INCHES_FOR_A_NAME = 0.15
_THINNEST = 0.07
_SCREEN_INCHES, _MAP_INCHES = 7.0, 2.7


def draw(layout: ScreenLayout, results: Mapping[int, Result], figure: Any) -> tuple[Figure, list]:
    """Draw the whole screen, and the numbered maps of `results` with it."""
    shown = _arranged(layout, list(results))
    figure, axes = _make_axes(shown, len(results), _MAP_INCHES + room_for_classes(results), figure)
    _draw_screen(axes[0], shown, len(results))
    if (n_shown := len(shown.names)) < (n_all := len(layout.names)):
        axes[0].set_xlabel(f"The {n_shown} of {n_all:,} variables with the strongest pairs")
    if maps := dict(zip(results, axes[1:], strict=True)):
        draw_small_maps(maps, layout, results)
    for number, ax in enumerate(axes[1:], start=1):
        ax.title.set_text(f"({number})  {ax.get_title()}")
    return figure, axes


def _arranged(layout: ScreenLayout, numbered: list[int]) -> ScreenLayout:
    """Keep as many variables as can be named, related ones together, the `numbered` rows first."""
    table, ends = layout.table, layout.pairs.T
    rows = pd.unique(np.concatenate([np.array(numbered, int), _strongest_first(table)]))
    sizes = [len(side) for side in layout.axes(mirror=True)[:2]]
    if max(sizes) <= _IN_GIVEN_ORDER_UP_TO:
        return ScreenLayout(table.iloc[rows], layout.variables)
    rejected, shown = table["reject"].to_numpy(bool), pd.unique(ends[rows].ravel())
    if max(sizes) > _MOST_SHOWN:
        n_dependent = np.union1d(ends[rejected], ends[numbered]).size
        shown = shown[: np.clip(n_dependent, _IN_GIVEN_ORDER_UP_TO, _MOST_SHOWN)]
        rows = rows[np.isin(ends[rows], shown).all(axis=1)]
    if min(sizes) > 1:  # against one target, the strongest simply come first
        shown, found = np.sort(shown), rows[rejected[rows]]
        related = np.zeros((shown.size, shown.size))
        strengths = _PALEST + table["strength"].to_numpy(float)[found]
        np.maximum.at(related, tuple(np.searchsorted(shown, ends[found].T)), strengths)
        shown = shown[related_order(related)]
    return ScreenLayout(table.iloc[rows], [layout.names[place] for place in shown])


def _strongest_first(table: pd.DataFrame) -> np.ndarray:
    sizes = (-table[name].to_numpy(float) for name in ("statistic", "strength"))
    return np.lexsort((*sizes, ~table["reject"].to_numpy(bool)))


def _make_axes(layout: ScreenLayout, maps: int, side: float, figure: Any) -> tuple[Figure, list]:
    """Put the maps beside the heatmap or, if that is a strip, under it."""
    xs, ys, _, _ = layout.axes(mirror=True)
    inches = max(_SCREEN_INCHES, 1 + _INCHES_FOR_A_NAME * max(len(xs), len(ys)))
    if not maps:
        figure = own_figure(figure, (inches + 0.4, inches + 1), "constrained")
        return figure, [figure.add_subplot()]
    is_strip = len(xs) >= 3 * len(ys)
    columns = ceil(sqrt(maps * (3 / 2 if is_strip else 2 / 3)))
    rows = ceil(maps / columns)
    width, height = side * columns + 1, (side - 0.2) * rows
    if is_strip:
        width = max(width, inches + 1)
        names = 0.075 * max(map(len, shortened_apart(xs)))
        heights = [1.5 + names + width * max(len(ys) / len(xs), _THINNEST), height]
        figure = own_figure(figure, (width, sum(heights) + 0.7), "constrained")
        screen, rest = figure.subfigures(2, 1, height_ratios=heights, squeeze=False).flat
    else:
        size = inches + width, max(inches + 0.3, height) + 0.7
        figure = own_figure(figure, size, "constrained")
        screen, rest = figure.subfigures(1, 2, width_ratios=[inches, width], squeeze=False).flat
    grid = rest.add_gridspec(rows, columns)
    return figure, [screen.add_subplot(), *(rest.add_subplot(grid[i]) for i in range(maps))]


def strongest_rows(layout: ScreenLayout) -> np.ndarray:
    """Return, for each place down and across, the position of its strongest tested row, or -1."""
    xs, ys, across, down = layout.axes(mirror=True)
    order = _strongest_first(layout.table)
    order = order[(layout.table["status"] == "ok").to_numpy(bool)[order]]
    ranks = np.full((len(ys), len(xs)), len(order))
    np.minimum.at(ranks, (down[order], across[order]), np.arange(len(order)))
    return np.append(order, -1)[np.minimum(ranks, ranks.T) if layout.is_symmetric else ranks]


def _draw_screen(ax: Axes, layout: ScreenLayout, n_numbered: int) -> None:
    table, (xs, ys, across, down) = layout.table, layout.axes(mirror=True)
    strongest = strongest_rows(layout)
    rejected = (strongest >= 0) & table["reject"].to_numpy(bool)[strongest]
    strength = np.where(rejected, table["strength"].to_numpy(float)[strongest], 0)
    departure = np.where(rejected, table["departure"].to_numpy(float)[strongest], 0)
    top = max(ceil(10 * strength.max()) / 10, 0.3)
    image = _shades(_leanings(table)[strongest], strength / top)
    image[~rejected] = to_rgba(PALE[0])
    image[strongest < 0] = 0
    ax.imshow(image, interpolation="nearest", aspect="auto")
    ax.set(autoscale_on=False, box_aspect=np.clip(len(ys) / len(xs), _THINNEST, 8))
    ax.grid(visible=False, which="both")
    _add_key(ax, top, "strength, strongest group" if layout.groups.shape[1] else "strength")
    add_entry(ax, "not rejected", fc=PALE[0])
    if np.count_nonzero(strongest < 0) > len(xs) * layout.is_symmetric:
        add_entry(ax, "untested, or not in the table", fc="white", ec=STRONG[0])

    ax.vlines(np.arange(len(xs) - 1) + 0.5, -0.5, len(ys) - 0.5, colors="white", lw=0.8)
    ax.hlines(np.arange(len(ys) - 1) + 0.5, -0.5, len(xs) - 0.5, colors="white", lw=0.8)
    _number_pairs(ax, across[:n_numbered], down[:n_numbered], max(strongest.shape))
    _mark_departures(ax, departure)
    # Every variable is named, in smaller type if the caller's figure is small.
    rooms = 0.7 * 72 * figure_of(ax).get_size_inches()
    for axis, names, room in zip((ax.xaxis, ax.yaxis), (xs, ys), rooms, strict=True):
        size = min(FontProperties(size="small").get_size(), room / len(names))
        axis.set_tick_params(labelsize=size, length=2, labelrotation=90 * (axis is ax.xaxis))
        axis.set_ticks(range(len(names)), shortened_apart(names), **LITERAL)
    ax.minorticks_off()


def _leanings(table: pd.DataFrame) -> np.ndarray:
    """Return each row's place in `_LEANINGS`. Shared tails lean the way of their correlation."""
    form, spearman = table["form"], table["spearman"].astype(float)
    leans = form.isin(["upper_tail", "lower_tail"]) & spearman.notna()
    leans |= form.isin(["both_tails"]) & (spearman.abs() > 0.2)
    cases = [form.isin(["increasing"]), form.isin(["decreasing"]), leans]
    return np.select([case.to_numpy(bool) for case in cases], [0, 1, spearman < 0], 2)


def _shades(leanings: np.ndarray, shares: np.ndarray) -> np.ndarray:
    colours = to_rgba_array(list(_LEANINGS.values()))[leanings]
    return 1 - (_PALEST + (1 - _PALEST) * shares[..., None]) * (1 - colours)


def _add_key(ax: Axes, top: float, title: str) -> None:
    """Put the three colour scales above the heatmap, in a box whose height is in inches."""
    placed: Any = ax.transAxes
    corner = ax.figure.dpi_scale_trans + ScaledTranslation(0.5, 1, placed)
    key = ax.inset_axes((-1.1, 0.12, 2.8, 0.45), transform=corner)
    shades = _shades(np.arange(3)[:, None], np.linspace(0, 1, 64)[None])
    key.imshow(shades, aspect="auto", interpolation="nearest", extent=(0, top, 2.5, -0.5))
    key.set_yticks(range(3), list(_LEANINGS))
    key.xaxis.tick_top()
    key.grid(visible=False, which="both")
    key.tick_params(labelsize="small", length=2)
    key.set_title(title, size="small")


def _mark_departures(ax: Axes, departure: np.ndarray) -> None:
    """Put a dot on each pair that departs, with an area that shows how far."""
    rows, columns = np.nonzero(departure >= DEPARTS)
    if len(rows):
        largest = (0.7 * min(side_in_points(ax) / max(departure.shape), 24)) ** 2
        ax.scatter(columns, rows, largest * departure[rows, columns], INK, lw=0, gid="departs")
        for size in (DEPARTS, 0.5):
            ax.scatter([], [], largest * size, INK, lw=0, label=f"departure {size}")


def _number_pairs(ax: Axes, across: np.ndarray, down: np.ndarray, size: int) -> None:
    """Write each map's number at its pair; pairs too close to tell apart share a label."""
    labels: dict[tuple[int, int], list[str]] = {}
    for number, (x, y) in enumerate(zip(across, down, strict=True), start=1):
        near = (at for at in labels if max(abs(at[0] - x), abs(at[1] - y)) < size / 41)
        labels.setdefault(next(near, (x, y)), []).append(str(number))
    square = side_in_points(ax) / size
    offset, align = (np.clip(0.24 * square, 5, 7.2), 0), "bottom" if square > 12 else "center"
    halo = [withStroke(linewidth=2, foreground="white")]
    for place, numbers in labels.items():
        text = ax.annotate(",".join(numbers), place, offset, textcoords="offset points", va=align)
        text.set(color=INK, size="small", weight="bold", path_effects=halo)
