"""A pair beside its Gaussian copula: the map of the gap, and the tails."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.ticker import LogLocator, PercentFormatter

from localdep.inference.profiles import TailCurve, departure_map, tail_curves
from localdep.plotting.maps import frame_map, paint
from localdep.plotting.outlines import outline_cells
from localdep.plotting.style import GREY, INK, LITERAL, STRONG, add_colourbar, add_entry, set_title
from localdep.plotting.view import View
from localdep.report.wording import folded, format_percent

_ENDS = {-1: "lowest", 1: "highest"}
_TAILS = {
    (-1, -1): "Lower tail",
    (1, 1): "Upper tail",
    (-1, 1): "Low with high",
    (1, -1): "High with low",
}


def draw_departure(view: View, ax: Axes) -> None:
    """Colour each split by the gap between phi and the Gaussian copula's phi."""
    effect, n = view.result.effect, view.result.n
    found = departure_map(view.x.codes, view.y.codes, view.result.inflation)
    frame_map(ax, view)
    # A split colours the stretch that is nearer to it than to the next.
    edges = [np.r_[0, (at[:-1] + at[1:]) / 2, 1] for at in (found.u, found.v)]
    noise = np.clip(6 / np.sqrt(n), 0.1, 1.0)  # which stays pale
    norm = CenteredNorm(halfrange=max(np.abs(found.gap).max(), noise))
    paint(ax, edges, found.gap, norm)
    add_colourbar(ax, norm, "phi, less the phi of one correlation")
    if effect.departure:
        outline_cells(ax, np.sign(found.gap) * found.beyond_chance, edges, "beyond chance")
        u, v = view.x.counts[: effect.x_code + 1].sum(), view.y.counts[: effect.y_code + 1].sum()
        (mark,) = ax.plot(u / n, v / n, "o", ms=9, mfc="white", mec=INK, mew=1.6, gid="split")
        mark.set(label="largest departure", clip_on=False, zorder=5)
    else:
        add_entry(ax, "chance explains every gap")
    copula = f"a correlation of {found.correlation:z.2f}"
    set_title(ax, f"Departure of {effect.departure:.2f} from {copula}")


def draw_tails(view: View, *axes: Axes, level: float) -> str:
    """Draw how often an extreme x comes with an equally extreme y, at both ends."""
    curves, correlation = tail_curves(view.x.codes, view.y.codes, level, view.result.inflation)
    for ax, curve in zip(axes, curves, strict=True):
        _draw_tail(ax, curve, f"{format_percent(level, digits=6)} band")
        x_end, y_end = _ENDS[curve.x_end], _ENDS[curve.y_end]
        ax.set_xlabel(f"share of rows {x_end} in {folded(view.x.name, 30)}", **LITERAL)
        ax.set_ylabel(f"of these, also {y_end} in {folded(view.y.name, 24)}", **LITERAL)
        ax.set_title(_TAILS[curve.x_end, curve.y_end], size="medium", weight="bold")
    return f"Tail dependence, beside a Gaussian copula of correlation {correlation:z.2f}"


def _draw_tail(ax: Axes, curve: TailCurve, band: str) -> None:
    colour, share = STRONG[curve.x_end * curve.y_end], curve.share
    ax.plot(share, curve.rate, "o-", color=colour, ms=4, label="observed", clip_on=False)
    # A column of few values has few splits, which need bars and dashes in place of lines.
    is_few = len(share) <= 3
    draw_band: Any = ax.vlines if is_few else ax.fill_between
    draw_band(share, curve.low, curve.high, color=colour, alpha=0.22, lw=12 * is_few, gid="band")
    add_entry(ax, band, fc=(colour, 0.22))
    marker = "_" if is_few else ""
    ax.plot(share, curve.gaussian, f"{marker}--", color=GREY, ms=14, label="one correlation")
    ax.plot(share, curve.independent, f"{marker}:", color=STRONG[0], ms=14, label="independence")
    low, high = min(share[0], 0.1) / 1.3, max(share[-1], 0.5) * 1.15
    ticks = LogLocator(subs=(1, 2, 5) if share[0] > 0.003 else (1,)).tick_values(low, high)
    ax.set_xscale("log")
    ax.set_xticks(ticks, [format_percent(tick) for tick in ticks], **LITERAL)
    ax.set(xlim=(low, high), ylim=(0, 1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.tick_params(labelsize="small")
    ax.tick_params(which="minor", labelbottom=False)
