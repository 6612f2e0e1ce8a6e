"""A heatmap of a wide screen, with the maps of its strongest pairs beside it."""

from collections.abc import Hashable, Mapping, Sequence
from math import ceil, sqrt

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from localdep.plotting.canvas import own_figure
from localdep.plotting.layout import ScreenLayout
from localdep.plotting.matrix import draw_small_map, heading, outline_handles
from localdep.plotting.style import (
    INK,
    LITERAL,
    STRONG,
    add_colourbar,
    add_legend,
    colour_scale,
)
from localdep.plotting.ticks import Side, axis_of, side_in_points
from localdep.report import Result
from localdep.report.wording import shortened

# Gold differs from red and from blue in lightness too, so it suits every kind of colour vision.
PATTERNS = {"positive": STRONG[1], "negative": STRONG[-1], "mixed": "#f0b429"}
_GREYS = ListedColormap(colormaps["Greys"](np.linspace(0.06, 0.48, 128)))
_ALL_NAMES_UP_TO = 40
_SMALLEST_MARK = 6.0
_MARKS_UP_TO = 2_000
_STRONGEST = 15.0
_THINNEST = 0.07
_SCREEN_INCHES, _MAP_INCHES = 7.0, 2.7


def draw_heatmap(
    layout: ScreenLayout, results: Mapping[int, Result], figure: Figure | None
) -> tuple[Figure, list[Axes]]:
    """Draw the whole screen, and the numbered maps of `results` with it."""
    figure, axes = _make_axes(layout, len(results), figure)
    handles = _draw_screen(axes[0], layout, list(results))
    norm = colour_scale(result.decision for result in results.values())
    for number, (row, result) in enumerate(results.items(), start=1):
        draw_small_map(axes[number], layout, row, result, norm, prefix=f"({number})  ")
    if results:
        shrink = 0.8 if len(results) < 3 else 0.55
        add_colourbar(axes[1], norm, ax=axes[1:], shrink=shrink, aspect=25, pad=0.04)
    figure.suptitle(heading(layout), **LITERAL)
    add_legend(figure, handles + outline_handles(results), 7 if figure.get_figwidth() > 11 else 5)
    return figure, axes


def _make_axes(layout: ScreenLayout, maps: int, figure: Figure | None) -> tuple[Figure, list[Axes]]:
    """Put the maps beside the heatmap or, if that is a strip, under it."""
    if not maps:
        figure = own_figure(figure, (_SCREEN_INCHES + 0.4, _SCREEN_INCHES + 1), "constrained")
        return figure, [figure.add_subplot()]
    xs, ys, _, _ = layout.axes(mirror=layout.is_symmetric)
    is_strip = len(xs) >= 3 * len(ys)
    columns = ceil(sqrt(maps * (3 / 2 if is_strip else 2 / 3)))
    rows = ceil(maps / columns)
    width, height = _MAP_INCHES * columns + 1, (_MAP_INCHES - 0.2) * rows
    if is_strip:
        width = max(width, _SCREEN_INCHES + 1)
        heights = [1.5 + width * max(len(ys) / len(xs), _THINNEST), height]
        figure = own_figure(figure, (width, sum(heights) + 0.7), "constrained")
        screen, rest = figure.subfigures(2, 1, height_ratios=heights, squeeze=False).flat
    else:
        size = _SCREEN_INCHES + width, max(_SCREEN_INCHES + 0.3, height) + 0.7
        figure = own_figure(figure, size, "constrained")
        screen, rest = figure.subfigures(
            1, 2, width_ratios=[_SCREEN_INCHES, width], squeeze=False
        ).flat
    grid = rest.add_gridspec(rows, columns)
    return figure, [screen.add_subplot(), *(rest.add_subplot(grid[i]) for i in range(maps))]


def strongest_rows(layout: ScreenLayout) -> np.ndarray:
    """Return, for each place down and across, the position of its strongest tested row, or -1."""
    xs, ys, across, down = layout.axes(mirror=layout.is_symmetric)
    table = layout.table
    order = np.lexsort((-table["statistic"].to_numpy(float), ~table["reject"].to_numpy(bool)))
    order = order[(table["status"] == "ok").to_numpy(bool)[order]]
    places = [down[order] * len(xs) + across[order]]
    if layout.is_symmetric:
        places.append(across[order] * len(xs) + down[order])
    taken, first = np.unique(np.column_stack(places), return_index=True)
    strongest = np.full((len(ys), len(xs)), -1)
    strongest.flat[taken] = order[first // len(places)]
    return strongest


def _draw_screen(ax: Axes, layout: ScreenLayout, numbered: list[int]) -> list[Artist]:
    table = layout.table
    xs, ys, across, down = layout.axes(mirror=layout.is_symmetric)
    strongest = strongest_rows(layout)
    statistic = np.where(strongest >= 0, table["statistic"].to_numpy(float)[strongest], np.nan)
    rejected = (strongest >= 0) & table["reject"].to_numpy(bool)[strongest]
    pattern = table["pattern"].to_numpy(object)[strongest]

    # The greys are spent on the pairs that are not rejected, since the others are coloured.
    rest = statistic[~rejected & np.isfinite(statistic)]
    darkest = max(rest.max(initial=0.0) + 1, 4.0)
    image = ax.imshow(statistic, cmap=_GREYS, vmin=1, vmax=darkest, interpolation="nearest")
    ax.set(aspect="auto", box_aspect=float(np.clip(len(ys) / len(xs), _THINNEST, 8)))
    ax.grid(visible=False, which="both")
    ax.set_autoscale_on(False)
    bar = ax.figure.colorbar(image, ax=ax, location="top", shrink=0.5, aspect=30, pad=0.02)
    over = ", strongest group" if layout.group_columns.shape[1] else ""
    bar.set_label(f"statistic of the pairs not rejected{over}", fontsize="small")
    bar.ax.tick_params(labelsize="small")

    square = side_in_points(ax) / max(strongest.shape)
    _colour_rejected(ax, np.where(rejected, pattern, "none"), statistic, square < _SMALLEST_MARK)
    if max(strongest.shape) <= _ALL_NAMES_UP_TO:
        ax.vlines(np.arange(len(xs) - 1) + 0.5, -0.5, len(ys) - 0.5, colors="white", lw=0.8)
        ax.hlines(np.arange(len(ys) - 1) + 0.5, -0.5, len(xs) - 0.5, colors="white", lw=0.8)
    _number_pairs(ax, across[numbered], down[numbered], max(strongest.shape), beside=square < 12)
    strength = np.where(rejected, statistic, 0)
    _write_names(ax, "x", xs, strength.max(axis=0), across[numbered])
    _write_names(ax, "y", ys, strength.max(axis=1), down[numbered])
    handles: list[Artist] = [Patch(fc=colour, label=name) for name, colour in PATTERNS.items()]
    return [*handles, Patch(visible=False, label="darker is stronger")]


def _colour_rejected(ax: Axes, pattern: np.ndarray, statistic: np.ndarray, enlarge: bool) -> None:
    """Colour squares by their pattern; `enlarge` also marks them, as they would be specks."""
    rejected = np.isin(pattern, list(PATTERNS))
    strength = np.nan_to_num(np.where(rejected, statistic, 0.0), posinf=_STRONGEST)
    depth = 0.3 + 0.7 * np.clip(strength / np.clip(strength.max(), 1, _STRONGEST), 0, 1)
    image = np.zeros((*pattern.shape, 4))
    for name, colour in PATTERNS.items():
        found = pattern == name
        image[found] = 1 - np.outer(depth[found], 1 - np.array(to_rgba(colour)))
    ax.imshow(image, aspect="auto", interpolation="nearest")
    if enlarge and rejected.sum() <= _MARKS_UP_TO:
        down, across = np.nonzero(rejected)
        ax.scatter(across, down, _SMALLEST_MARK**2, image[rejected], marker="s", linewidths=0)


def _number_pairs(ax: Axes, across: np.ndarray, down: np.ndarray, size: int, beside: bool) -> None:
    """Write each map's number at its pair; pairs too close to tell apart share a label."""
    labels: dict[tuple[int, int], list[str]] = {}
    for number, (x, y) in enumerate(zip(across, down, strict=True), start=1):
        near = (at for at in labels if max(abs(at[0] - x), abs(at[1] - y)) < size / 41)
        labels.setdefault(next(near, (x, y)), []).append(str(number))
    for place, numbers in labels.items():
        ax.annotate(
            ",".join(numbers),
            place,
            xytext=(6, 0) if beside else (0, -0.5),
            textcoords="offset points",
            ha="left" if beside else "center",
            va="center",
            color=INK,
            fontsize="small",
            fontweight="bold",
            path_effects=[withStroke(linewidth=2, foreground="white")],
        )


def _write_names(
    ax: Axes, side: Side, names: Sequence[Hashable], strength: np.ndarray, numbered: np.ndarray
) -> None:
    """Name every variable, or as many as fit, beginning with those of the strongest pairs."""
    gap = len(names) / _ALL_NAMES_UP_TO
    dependent = np.argsort(-strength, kind="stable")[: np.count_nonzero(strength)]
    places: list[int] = []
    for place in [*numbered, *dependent, *range(0, len(names), ceil(gap))]:
        if all(abs(place - other) >= gap for other in places):
            places.append(place)
    places.sort()
    axis = axis_of(ax, side)
    axis.set_tick_params(labelsize="small", length=2, labelrotation=90 if side == "x" else 0)
    axis.set_ticks(places, [shortened(names[place]) for place in places], **LITERAL)
    axis.set_ticks([], minor=True)
