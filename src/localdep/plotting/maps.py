"""Pictures of the k × k cells: the estimate, the rejections, the critical values and the band."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, Colormap, ListedColormap, Normalize

from localdep.plotting import style
from localdep.plotting.outlines import draw_wide_regions, outline_cells
from localdep.plotting.placement import QUARTILES, label_with_values, side_in_points
from localdep.plotting.style import GREY, INK, LITERAL, PALE, STRONG, add_entry, set_title
from localdep.plotting.view import View
from localdep.ranks import RankedColumn
from localdep.report import Result
from localdep.report.wording import folded, format_percent

_MESH_UP_TO = 64
_RULED_UP_TO = 24
_WRITTEN_UP_TO = 52  # the default grid never has more cells a side
_SAMPLED_CELLS = 20
_GAP = 0.08  # of a class's row, on each side


def draw_q(view: View, ax: Axes) -> None:
    """Colour each cell by its estimate, less what covariates give, and outline the flags."""
    frame_map(ax, view)
    norm = style.colour_scale([view.decision])
    paint(ax, view.edges, view.arranged(view.decision.excess), norm)
    outline_flags(ax, view, f"flagged {view.at_alpha}")
    style.add_colourbar(ax, norm, q_label(view.result))
    set_title(ax, f"Local dependence ({view.facts})")


def draw_rejections(view: View, ax: Axes) -> None:
    """Fill the cells above the upper surface in red and those below the lower one in blue."""
    frame_map(ax, view)
    ax.set_facecolor(PALE[0])
    colours = ListedColormap([STRONG[-1], "none", STRONG[1]])
    paint(ax, view.edges, view.flags, Normalize(-1, 1), colours)
    for flag, name in flag_names(view.result).items():
        add_entry(ax, name, fc=STRONG[flag] if flag else "#e4e4e4")
    if max(view.flags.shape) <= _RULED_UP_TO:
        x, y = _rule(ax, view.edges, "white")
        # + and − repeat the colour, for print in grey.
        size = min(0.35 * side_in_points(ax) / max(view.flags.shape), 7)
        for sign, marker in ((1, "+"), (-1, "_")):
            across, up = np.nonzero(view.flags == sign)
            ax.plot(x[across], y[up], marker, color="white", ms=size, mew=size / 6)
    outline_flags(ax, view)
    if not view.decision.reject:
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 6}
        ax.text(0.5, 0.5, "No cell is flagged", c=GREY, ha="center", va="center", bbox=backing)
    set_title(ax, f"Flagged cells {view.at_alpha}")


def tabled_cells(k: int) -> np.ndarray:
    """Choose the cells of one axis to write: all, or an even sample if no page would hold them."""
    if k <= _WRITTEN_UP_TO:
        return np.arange(k)
    return ((np.arange(_SAMPLED_CELLS) + 0.5) * k / _SAMPLED_CELLS).astype(np.int64)


def draw_table(view: View, ax: Axes) -> None:
    """Write each cell's upper critical value over its lower one, and colour the crossings."""
    frame_map(ax, view)
    cells = [tabled_cells(k) for k in view.flags.shape]
    edges = [
        own if len(own) == len(kept) + 1 else np.linspace(0, 1, len(kept) + 1)
        for own, kept in zip(view.edges, cells, strict=True)
    ]
    matrices = view.result.flags, view.decision.upper, view.decision.lower
    flags, upper, lower = (view.arranged(matrix)[np.ix_(*cells)] for matrix in matrices)
    paint(ax, edges, flags, Normalize(-1, 1), ListedColormap([PALE[-1], "white", PALE[1]]))
    for flag in (1, -1):
        add_entry(ax, flag_names(view.result)[flag], fc=PALE[flag])
    x, y = _rule(ax, edges, "#cccccc")
    outline_cells(ax, flags, edges)
    draw_wide_regions(ax, view, view.edges)

    largest = np.abs(upper[np.isfinite(upper)]).max(initial=0.0)
    decimals = max(2, int(np.ceil(np.log10(30 / largest)))) if largest else 2
    narrowest = min(np.diff(own).min() for own in edges)
    size = min(side_in_points(ax) * narrowest / (0.7 * (decimals + 3.6)), 9)
    layout: dict[str, Any] = {"ha": "center", "va": "center", "ma": "right", "in_layout": False}
    for (i, j), flag in np.ndenumerate(flags):
        text = f"{upper[i, j]:z.{decimals}f}\n{lower[i, j]:z.{decimals}f}"
        text = text.replace("inf", "∞").replace("-", "−")
        ax.text(x[i], y[j], text, c=INK if flag else GREY, size=size, **layout, **LITERAL)
    written, k = max(flags.shape), max(view.flags.shape)
    sample = f" ({written} of {k:,} cells a side)" if written < k else ""
    set_title(ax, f"Upper and lower critical values {view.at_alpha}{sample}")


def draw_band(view: View, *axes: Axes, band: np.ndarray, level: float | None) -> str:
    """Draw both limits of the band and the one nearer zero; on a single axes, only that one."""
    low, high = band
    signs = (low > 0).astype(np.int64) - (high < 0)
    maps = [
        ("Lower limit", low, np.maximum(signs, 0)),
        ("Upper limit", high, np.minimum(signs, 0)),
        ("At least this strong", np.clip(0, low, high), signs),
    ]
    norm = CenteredNorm(halfrange=np.abs(band[np.isfinite(band)]).max(initial=0) or 1.0)
    name = "band" if level is None else f"{format_percent(level, digits=6)} band"
    for ax, (title, limit, outlined) in zip(axes, maps[-len(axes) :], strict=True):
        frame_map(ax, view)
        paint(ax, view.edges, limit, norm)
        outline_cells(ax, outlined, view.edges, f"the {name} excludes zero")
        set_title(ax, title)
    style.add_colourbar(axes[-1], norm, q_label(view.result))
    return f"Confidence limits for q: a {name} that covers all cells at once"


def q_label(*results: Result) -> str:
    """Name what the maps of these results show."""
    is_given = any(result.given for result in results)
    return "q, less what the covariates give" if is_given else "q, dependence at the split"


def flag_names(result: Result) -> dict[int, str]:
    """Say what each flag means. The words depend on how many of the variables are ordered."""
    above, below = [
        ("more often together", "less often together"),
        ("goes with high values", "goes with low values"),
        ("positive dependence", "negative dependence"),
    ][sum(result.is_ordered)]
    return {1: above, -1: below, 0: "not flagged"}


def frame_map(ax: Axes, view: View) -> None:
    """Make an axes the unit square, with values along two sides and quantiles along the others."""
    ax.set(xlim=(0, 1), ylim=(0, 1), box_aspect=1)
    ax.grid(visible=False, which="both")
    ax.tick_params(which="both", top=False, right=False)
    label_with_values(ax.xaxis, view.x)
    label_with_values(ax.yaxis, view.y)
    same = (np.asarray, np.asarray)  # the default identity would keep the figure from pickling
    top = [ax.secondary_xaxis("top", functions=same).xaxis] if view.x.is_ordered else []
    right = [ax.secondary_yaxis("right", functions=same).yaxis] if view.y.is_ordered else []
    for axis in (*top, *right):
        axis.set_ticks(QUARTILES, [f"{share:.0%}" for share in QUARTILES], **LITERAL)
        axis.set_ticks([], minor=True)
        axis.set_tick_params(labelsize="x-small", labelcolor="#777777", length=2, pad=2)
    ax.format_coord = partial(_readout, view.x, view.y)  # type: ignore[method-assign]


def paint(
    ax: Axes, edges: Any, values: np.ndarray, norm: Normalize, cmap: Colormap = style.DIVERGING
) -> None:
    """Colour the cells. `values` has x on axis 0, where matplotlib expects y."""
    if max(values.shape) <= _MESH_UP_TO:
        # Rasterised because PDF and SVG viewers show seams between vector cells.
        ax.pcolormesh(*edges, values.T, cmap=cmap, norm=norm, rasterized=True)
    else:
        ax.pcolorfast(*edges, values.T, cmap=cmap, norm=norm, zorder=1)


def outline_flags(ax: Axes, view: View, label: str = "", *, small: bool = False) -> None:
    """Outline flagged cells and larger regions. A gap parts classes, as they are no neighbours."""
    flags, edges = view.flags, list(view.edges)
    for axis, column in enumerate((view.x, view.y)):
        if not column.is_ordered:
            k = len(column.levels)
            edges[axis] = (np.arange(k)[:, None] + [_GAP, 1 - _GAP]).ravel() / k
            flags = np.insert(flags, np.arange(1, k), 0, axis)
            draw_gap: Any = ax.axhspan if axis else ax.axvspan
            for low, high in np.r_[0, edges[axis], 1].reshape(-1, 2):
                draw_gap(low, high, color="white", lw=0, zorder=2)
    outline_cells(ax, flags, edges, label, width=1.1 if small else 1.4)
    # The tint of a larger region lies under the cells, so it shows only where they are clear.
    draw_wide_regions(ax, view, view.edges, opacity=1.0, small=small)


def _rule(ax: Axes, edges: Sequence[np.ndarray], colour: str) -> list[np.ndarray]:
    """Draw lines between the cells, and return the cells' middles across and up."""
    ax.vlines(edges[0][1:-1], 0, 1, colors=colour, linewidths=0.5, zorder=2)
    ax.hlines(edges[1][1:-1], 0, 1, colors=colour, linewidths=0.5, zorder=2)
    return [(own[:-1] + own[1:]) / 2 for own in edges]


def _readout(across: RankedColumn, up: RankedColumn, x: float, y: float) -> str:
    """Say what a window shows of the point under the cursor."""
    texts = []
    for column, share in ((across, x), (up, y)):
        quantile = f" ({share:.0%})" if column.is_ordered else ""
        texts.append(f"{folded(column.name)} = {column.value_at(share)}{quantile}")
    return ", ".join(texts)
