"""The colours, the colour scale and the legends that all pictures share."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import FigureBase
from matplotlib.legend import Legend
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from localdep.inference import Decision
from localdep.report import Result

# ColorBrewer's red-blue scale, without the darkest ends, on which an outline would not show.
DIVERGING = ListedColormap(colormaps["RdBu_r"](np.linspace(0.07, 0.93, 255)), name="localdep")
STRONG = {1: "#c5322f", -1: "#2a6fb0", 0: "#9a9a9a"}
PALE = {1: "#f9d5c4", -1: "#cde2ef", 0: "#f0f0f0"}
DARK = {1: "#67001f", -1: "#053061"}
# Gold differs from red and from blue in lightness too, so it suits every kind of colour vision.
GOLD = "#f0b429"
INK = "#1a1a1a"
MARKERS = {1: "^", -1: "v", 0: "o"}

# Text options under which `$`, `_` and `%` stand for themselves.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def colour_scale(decisions: Iterable[Decision], *more: np.ndarray) -> Normalize:
    """Centre the scale on zero, and keep it wide enough that noise stays pale."""
    limits = [float(np.abs(values).max()) for values in more]
    for decision in decisions:
        excess = decision.excess
        critical = (decision.upper - decision.q + excess)[np.isfinite(decision.upper)]
        noise = np.quantile(critical, 0.9) if critical.size else 0.0
        limits += [float(np.abs(excess).max()), min(1.5 * float(noise), 1.0)]
    limit = max(limits, default=0.0) or 1.0
    return Normalize(-limit, limit)


def q_label(results: Iterable[Result]) -> str:
    """Name what the maps of these results show."""
    is_given = any(result.given for result in results)
    return "q, less what the covariates give" if is_given else "q, dependence at the split"


def add_colourbar(beside: Axes, norm: Normalize, label: str, **where: Any) -> Colorbar:
    """Put the scale beside a map, at the map's own height."""
    if not where:
        past_labels = beside.transAxes + ScaledTranslation(0.5, 0, beside.figure.dpi_scale_trans)
        where = {"cax": beside.inset_axes((1.0, 0.0, 0.045, 1.0), transform=past_labels)}
    bar = beside.figure.colorbar(
        ScalarMappable(norm, DIVERGING), ticks=MaxNLocator(7, steps=[1, 2, 5, 10]), **where
    )
    bar.set_label(label, **LITERAL)
    bar.ax.tick_params(labelsize="small")
    return bar


def set_title(ax: Axes, title: str) -> None:
    """Title an axes in the manner of a journal panel, with room for quantiles under it."""
    ax.set_title(title, fontsize="medium", fontweight="bold", y=1.0, pad=18, **LITERAL)


def flag_names(result: Result) -> dict[int, str]:
    """Say what each flag means, which for classes is about the class."""
    names = [
        ("more often together", "less often together"),
        ("goes with high values", "goes with low values"),
        ("positive dependence", "negative dependence"),
    ][sum(result.is_ordered)]
    return {1: names[0], -1: names[1], 0: "not flagged"}


def flag_handles(result: Result, colours: dict[int, str]) -> list[Artist]:
    """Return the legend entries of the three flags."""
    return [Patch(facecolor=colours[flag], label=name) for flag, name in flag_names(result).items()]


def add_legend(target: Axes | FigureBase, handles: Sequence[Artist], columns: int = 3) -> Legend:
    """Put a legend under a figure or an axes, where it hides no data."""
    # matplotlib fills a legend column by column, and these are to be read row by row.
    options: dict[str, Any] = {
        "handles": [handle for first in range(columns) for handle in handles[first::columns]],
        "ncols": columns,
        "frameon": False,
        "fontsize": "small",
        "handlelength": 1.4,
        "handletextpad": 0.5,
        "columnspacing": 1.2,
    }
    if isinstance(target, FigureBase):
        return target.legend(loc="outside lower center", **options)
    drop = ScaledTranslation(0, -_axis_height(target), target.figure.dpi_scale_trans)
    legend = target.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0.0),
        bbox_transform=target.transAxes + drop,
        **options,
    )
    if target.figure.figure.get_layout_engine() is None:
        _raise_bottom(target, 2 - legend.get_window_extent().y0)
    return legend


def _raise_bottom(ax: Axes, pixels: float) -> None:
    """Give up some height, as for a colour bar, where a legend would fall off the figure."""
    if 0 < pixels < ax.bbox.height / 2:
        box = ax.get_position().frozen()
        box.y0 += pixels / ax.figure.bbox.height
        ax.set_position(box)
        ax.set_in_layout(True)  # which setting a position turns off


def _axis_height(ax: Axes) -> float:
    """Measure, in inches, how far the tick labels and the name reach below an axes."""
    extent = ax.xaxis.get_tightbbox()
    return 0.0 if extent is None else max(ax.bbox.y0 - extent.y0, 0.0) / ax.figure.dpi
