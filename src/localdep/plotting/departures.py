"""A pair beside its Gaussian copula: the map of the gap, and the tails."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from localdep.inference.profiles import DepartureMap, TailCurve
from localdep.plotting.maps import frame_map
from localdep.plotting.outlines import outline_cells, outline_handle
from localdep.plotting.style import DIVERGING, INK, LITERAL, STRONG, add_colourbar
from localdep.plotting.view import View
from localdep.report import Result
from localdep.report.wording import folded, format_percent

_ENDS = {-1: "lowest", 1: "highest"}
_DEPARTURE_MARK: dict[str, Any] = {
    "marker": "o",
    "ms": 9,
    "mfc": "white",
    "mec": INK,
    "mew": 1.6,
    "ls": "none",
}


def draw_departure(ax: Axes, result: Result, found: DepartureMap) -> list[Artist]:
    """Colour each split by its gap, outline those beyond chance, and return the legend."""
    frame_map(ax, View(result))
    # A split colours the stretch that is nearer to it than to the next.
    x_edges, y_edges = (np.r_[0, (at[:-1] + at[1:]) / 2, 1] for at in (found.u, found.v))
    # Noise stays pale.
    limit = max(float(np.abs(found.gap).max()), min(6 / np.sqrt(result.n), 1.0), 0.1)
    norm = Normalize(-limit, limit)
    ax.pcolormesh(x_edges, y_edges, found.gap.T, cmap=DIVERGING, norm=norm, rasterized=True)
    add_colourbar(ax, norm, "phi, less the phi of one correlation")
    effect = result.effect
    if not effect.departure:
        return [Patch(visible=False, label="chance explains every gap")]
    outline_cells(ax, np.sign(found.gap) * found.beyond_chance, (x_edges, y_edges))
    u, v = result.x.counts[: effect.x_code + 1].sum(), result.y.counts[: effect.y_code + 1].sum()
    (mark,) = ax.plot(
        u / result.n,
        v / result.n,
        label="largest departure",
        gid="split",
        clip_on=False,
        zorder=5,
        **_DEPARTURE_MARK,
    )
    return [outline_handle("beyond chance"), mark]


def draw_tail(ax: Axes, result: Result, curve: TailCurve, level: float) -> list[Artist]:
    """Draw one tail-dependence curve with its band and two references; return the legend."""
    colour, share = STRONG[curve.x_end * curve.y_end], curve.share
    band = f"{format_percent(level, digits=6)} band"
    if len(share) > 3:
        ax.fill_between(share, curve.low, curve.high, color=colour, alpha=0.22, lw=0, gid="band")
    else:
        ax.vlines(share, curve.low, curve.high, color=colour, alpha=0.22, lw=12, gid="band")
    # A column of few values has few splits, which a bare line would not show.
    dash: dict[str, Any] = {"marker": "_", "ms": 14} if len(share) <= 3 else {}
    lines: list[Line2D] = [
        *ax.plot(share, curve.rate, "o-", color=colour, ms=4, label="observed", clip_on=False),
        *ax.plot(share, curve.gaussian, ls="--", color="#555555", label="one correlation", **dash),
        *ax.plot(share, curve.independent, ls=":", color="#999999", label="independence", **dash),
    ]
    ax.set(xscale="log", ylim=(0, 1), xlim=(min(share[0], 0.1) / 1.3, max(share[-1], 0.5) * 1.15))
    decades = np.log10(0.5 / share[0])
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2.2 else (1,)))
    ax.xaxis.set_major_formatter(FuncFormatter(_percent))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.tick_params(labelsize="small")
    x_end, y_end = (_ENDS[end] for end in (curve.x_end, curve.y_end))
    ax.set_xlabel(f"share of rows {x_end} in {folded(result.x.name, 30)}", **LITERAL)
    ax.set_ylabel(f"of these, also {y_end} in {folded(result.y.name, 24)}", **LITERAL)
    return [lines[0], Patch(color=colour, alpha=0.22, lw=0, label=band), *lines[1:]]


def _percent(share: float, _position: int | None = None) -> str:
    return format_percent(share)
