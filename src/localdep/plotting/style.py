"""The colours, the colour scale and the legends that all pictures share."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from localdep.inference import Decision

# ColorBrewer's red-blue scale, without the darkest ends, on which an outline would not show.
DIVERGING = ListedColormap(colormaps["RdBu_r"](np.linspace(0.07, 0.93, 255)), name="localdep")
STRONG = {1: "#c5322f", -1: "#2a6fb0", 0: "#9a9a9a"}
PALE = {1: "#f9d5c4", -1: "#cde2ef", 0: "#f0f0f0"}
DARK = {1: "#67001f", -1: "#053061"}
# Gold differs from red and from blue in lightness too, so it suits every kind of colour vision.
GOLD = "#f0b429"
INK, GREY = "#1a1a1a", "#555555"

# Text options under which `$`, `_` and `%` stand for themselves.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
ROUND_STEPS = [1, 2, 5, 10]


def colour_scale(decisions: Iterable[Decision]) -> Normalize:
    """Centre the scale of q on zero, and keep it wide enough that noise stays pale."""
    limit = 0.0
    for decision in decisions:
        critical = (decision.upper - decision.q + decision.excess)[np.isfinite(decision.upper)]
        noise = float(np.quantile(critical, 0.9)) if critical.size else 0.0
        limit = max(limit, np.abs(decision.excess).max(), min(1.5 * noise, 1.0))
    return CenteredNorm(halfrange=limit or 1.0)


def add_colourbar(beside: Axes, norm: Normalize, label: str, **where: Any) -> None:
    """Put the scale beside a map, by default at the map's own height."""
    if not where:
        past_labels = beside.transAxes + ScaledTranslation(0.5, 0, beside.figure.dpi_scale_trans)
        where = {"cax": beside.inset_axes((1.0, 0.0, 0.045, 1.0), transform=past_labels)}
    ticks = MaxNLocator(7, steps=ROUND_STEPS)
    bar = beside.figure.colorbar(ScalarMappable(norm, DIVERGING), ticks=ticks, **where)
    bar.set_label(label, **LITERAL)
    bar.ax.tick_params(labelsize="small")


def set_title(ax: Axes, title: str) -> None:
    """Title an axes in the manner of a journal panel, with room for quantiles under it."""
    ax.set_title(title, fontsize="medium", fontweight="bold", y=1.0, pad=18, **LITERAL)


def add_entry(ax: Axes, label: str, **swatch: Any) -> None:
    """Add a legend entry that no drawn artist gives. Without a `swatch` it is a plain note."""
    if label not in ax.get_legend_handles_labels()[1]:
        ax.fill([], [], label=label, in_layout=False, **(swatch or {"color": "none"}))


def add_legend(axes: Sequence[Axes], under: Axes | Figure) -> None:
    """List what is labelled in `axes`, each label once, where the legend hides no data."""
    entries = {each.get_label(): each for ax in axes for each in ax.get_legend_handles_labels()[0]}
    if not entries:
        return
    columns = 2
    if isinstance(under, Figure):
        inches, room = [0.4 + 0.063 * len(str(label)) for label in entries], under.get_figwidth()
        columns = len(entries) if sum(inches) < room else max(int(room / max(inches)), 1)
    # matplotlib fills a legend column by column, and this one is to be read row by row.
    handles = [each for first in range(columns) for each in list(entries.values())[first::columns]]
    style = {"fontsize": "small", "handlelength": 1.4, "handletextpad": 0.5, "columnspacing": 1.2}
    options: dict[str, Any] = {"handles": handles, "ncols": columns, "frameon": False, **style}
    if isinstance(under, Figure):
        under.legend(loc="outside lower center", **options)
        return
    figure, labels = figure_of(under), under.xaxis.get_tightbbox() or under.bbox
    drop = min(labels.y0 - under.bbox.y0, 0.0) / figure.dpi
    below = under.transAxes + ScaledTranslation(0, drop, figure.dpi_scale_trans)
    legend = under.legend(loc="upper center", **options)
    legend.set_bbox_to_anchor((0.5, 0), below)
    if figure.get_layout_engine() is None:
        _raise_bottom(under, 2 - legend.get_window_extent().y0)


def _raise_bottom(ax: Axes, pixels: float) -> None:
    """Give up some height, as for a colour bar, where a legend would fall off the figure."""
    if 0 < pixels < ax.bbox.height / 2:
        box = ax.get_position().frozen()
        box.y0 += pixels / ax.figure.bbox.height
        ax.set_position(box)
        ax.set_in_layout(True)  # which setting a position turns off


def figure_of(ax: Any) -> Figure:
    """Return the figure that holds an axes, even if the axes lies in a subfigure."""
    return ax.figure.figure
