"""Each kind of plot as a whole: its axes, titles, colour bar and legend."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from localdep.inference.profiles import departure_map, tail_curves
from localdep.null.maximum.rule import SMALLEST_PVALUE
from localdep.plotting.canvas import Canvas
from localdep.plotting.departures import draw_departure, draw_tail
from localdep.plotting.maps import draw_limit, draw_q, draw_rejections
from localdep.plotting.outlines import outline_handle, wide_handles
from localdep.plotting.patches import number_patches
from localdep.plotting.points import Cloud
from localdep.plotting.style import (
    MARKERS,
    PALE,
    STRONG,
    add_colourbar,
    colour_scale,
    flag_handles,
    flag_names,
    q_label,
    set_title,
)
from localdep.plotting.surfaces import draw_surfaces
from localdep.plotting.table import draw_table, tabled_cells
from localdep.plotting.trends import draw_finding, mark_finding
from localdep.plotting.view import View
from localdep.report import Result
from localdep.report.evidence import describe_range
from localdep.report.finding import Finding, finding_of, headline
from localdep.report.summary import decided
from localdep.report.trends import checked_trend
from localdep.report.wording import format_percent, format_pvalue, wrapped

_SINGLE = (5.7, 5.6)
_TAILS = {
    (-1, -1): "Lower tail",
    (1, 1): "Upper tail",
    (-1, 1): "Low with high",
    (1, -1): "High with low",
}


def panels(result: Result, ax: Any) -> Canvas:
    """Draw the data, the estimate, the rejections and the flagged rows."""
    view = View(result)
    canvas = Canvas.of(ax, (2, 2), _size(view, 10.2, 9.6), "panels")
    data, estimate, rejections, flagged = canvas.axes
    cloud = Cloud(view)
    cloud.draw(data, highlight=False)
    told = mark_finding(data, cloud, finding_of(result))
    set_title(data, f"(a) Data{cloud.remark}")
    _q_map(estimate, view, "(b) Estimate of q")
    draw_rejections(rejections, view)
    set_title(rejections, f"(c) Flagged cells at α = {result.decision.alpha:.3g}")
    cloud.draw(flagged, highlight=True)
    set_title(flagged, "(d) Rows by the flag of their cell")
    verdict = f"{decided(result)} ({_facts(result)})"
    canvas.heading("\n".join(wrapped(text, 100) for text in (headline(result), verdict)), "medium")
    canvas.legend(told + _dot_handles(result) + wide_handles(result.decision), under=rejections)
    return canvas


def q(result: Result, ax: Any) -> Canvas:
    """Draw the estimate with the flagged regions outlined."""
    view = View(result)
    canvas = Canvas.of(ax, (1, 1), _size(view, 6.5, 5.4), "q")
    _q_map(canvas.axes[0], view, f"Local dependence ({_facts(result)})")
    flagged = [outline_handle(f"flagged at α = {result.decision.alpha:.3g}")]
    canvas.legend((flagged if result.flags.any() else []) + wide_handles(result.decision))
    return canvas


def rejections(result: Result, ax: Any) -> Canvas:
    """Draw the cells that cross a critical surface."""
    view = View(result)
    canvas = Canvas.of(ax, (1, 1), _size(view, *_SINGLE), "rejections")
    draw_rejections(canvas.axes[0], view)
    set_title(canvas.axes[0], f"Flagged cells at α = {result.decision.alpha:.3g}")
    canvas.legend(flag_handles(result, {**STRONG, 0: "#e4e4e4"}) + wide_handles(result.decision))
    return canvas


def points(result: Result, ax: Any) -> Canvas:
    """Draw the rows in the colours of their cells."""
    cloud = Cloud(View(result))
    canvas = Canvas.of(ax, (1, 1), _size(cloud.view, *_SINGLE), "points")
    cloud.draw(canvas.axes[0], highlight=True)
    set_title(canvas.axes[0], f"Rows by the flag of their cell{cloud.remark}")
    canvas.legend(_dot_handles(result) + wide_handles(result.decision))
    return canvas


def surfaces(result: Result, ax: Any) -> Canvas:
    """Draw both critical surfaces."""
    canvas = Canvas.in_three_dimensions(ax, (6.4, 6.0))
    handles = draw_surfaces(canvas.axes[0], result)
    set_title(canvas.axes[0], f"Critical surfaces at α = {result.decision.alpha:.3g}")
    canvas.project()
    canvas.legend(handles, columns=4)
    return canvas


def table(result: Result, ax: Any) -> Canvas:
    """Write out the critical values."""
    k = max(result.flags.shape)
    written = len(tabled_cells(k))
    side = max(1.6 + 0.46 * written, 6.0)
    canvas = Canvas.of(ax, (1, 1), (side + 0.2, side + 0.1), "table")
    draw_table(canvas.axes[0], View(result))
    title = f"Upper and lower critical values at α = {result.decision.alpha:.3g}"
    sample = f" ({written} of {k:,} cells a side)" if written < k else ""
    set_title(canvas.axes[0], title + sample)
    canvas.legend(flag_handles(result, PALE)[:2] + wide_handles(result.decision))
    return canvas


def band(result: Result, ax: Any, low: np.ndarray, high: np.ndarray, level: float | None) -> Canvas:
    """Draw both limits of the band and the one nearer zero; on a single axes, only that one."""
    signs = (low > 0).astype(np.int64) - (high < 0)
    maps = {
        "Lower limit": (low, np.maximum(signs, 0)),
        "Upper limit": (high, np.minimum(signs, 0)),
        "At least this strong": (np.clip(0, low, high), signs),
    }
    alone = not (ax is None or isinstance(ax, Figure)) and np.size(ax) == 1
    canvas = Canvas.of(ax, (1, 1 if alone else 3), (13.4, 4.7), "band")
    norm = colour_scale([], *(limit[np.isfinite(limit)] for limit in (low, high)))
    shown = list(maps.items())[-len(canvas.axes) :]
    for axes, (title, (limit, outlined)) in zip(canvas.axes, shown, strict=True):
        draw_limit(axes, View(result), limit, outlined, norm)
        set_title(axes, title)
    add_colourbar(canvas.axes[-1], norm, q_label([result]))
    name = "band" if level is None else f"{format_percent(level, digits=6)} band"
    canvas.heading(f"Confidence limits for q: a {name} that covers all cells at once")
    canvas.legend([outline_handle(f"the {name} excludes zero")])
    return canvas


def departure(result: Result, ax: Any) -> Canvas:
    """Draw the gap between phi and what the best-fitting Gaussian copula gives."""
    canvas = Canvas.of(ax, (1, 1), (6.5, 5.4), "departure")
    found = departure_map(result.x.codes, result.y.codes, result.inflation)
    handles = draw_departure(canvas.axes[0], result, found)
    size = result.effect.departure
    set_title(
        canvas.axes[0], f"Departure of {size:.2f} from a correlation of {found.correlation:z.2f}"
    )
    canvas.legend(handles)
    return canvas


def tails(result: Result, ax: Any, level: float) -> Canvas:
    """Draw how often an extreme x comes with an equally extreme y, at both ends."""
    curves, correlation = tail_curves(result.x.codes, result.y.codes, level, result.inflation)
    canvas = Canvas.of(ax, (1, 2), (10.2, 4.9), "tails")
    for axes, curve in zip(canvas.axes, curves, strict=True):
        handles = draw_tail(axes, result, curve, level)
        axes.set_title(_TAILS[curve.x_end, curve.y_end], size="medium", weight="bold")
    canvas.heading(f"Tail dependence, beside a Gaussian copula of correlation {correlation:z.2f}")
    canvas.legend(handles, columns=4)
    return canvas


def patches(result: Result, ax: Any) -> Canvas:
    """Draw the rows, with the rectangles where they crowd or are missing."""
    cloud, found = Cloud(View(result)), result.patches
    size = _size(cloud.view, _SINGLE[0], _SINGLE[1] + 0.1 * len(found))
    canvas = Canvas.of(ax, (1, 1), size, "patches")
    cloud.draw(canvas.axes[0], highlight=False)
    title = f"{'Patches' if found else 'No patch'} at α = {result.decision.alpha:.3g}"
    set_title(canvas.axes[0], title + cloud.remark)
    canvas.legend(number_patches(canvas.axes[0], cloud, found), columns=2)
    return canvas


def trends(result: Result, ax: Any) -> Canvas:
    """Draw the rows, the median and the quartiles of y along x, and its stretches."""
    trend, y = checked_trend(result), result.y
    event = (describe_range(y, 1, 1), y.codes == 1) if len(y.levels) == 2 else None
    canvas = Canvas.of(ax, (1, 1), (6.5, 5.2), "trends")
    handles = draw_finding(canvas.axes[0], result, Finding("", (), trend, event))
    title = "Trends" if trend.stretches else "No trend"
    set_title(canvas.axes[0], f"{title} at α = {result.decision.alpha:.3g}")
    canvas.legend(handles, columns=4)
    return canvas


def finding(result: Result, ax: Any) -> Canvas:
    """Draw what the headline speaks of. The caller's axes get neither the headline nor a legend."""
    canvas = Canvas.of(ax, (1, 1), _size(View(result), 6.5, 5.6), "finding")
    handles = draw_finding(canvas.axes[0], result, finding_of(result))
    if canvas.owns_figure:
        canvas.heading(wrapped(headline(result), 76), "medium")
        canvas.legend(handles, columns=4)
    return canvas


def _size(view: View, width: float, height: float) -> tuple[float, float]:
    return width * view.growth, height * view.growth


def _facts(result: Result) -> str:
    decision = result.decision
    relation = "≈" if decision.pvalue_is_approximate else "="
    if decision.pvalue <= SMALLEST_PVALUE:
        relation = "≤"
    return f"p {relation} {format_pvalue(decision.pvalue, decision.alpha)}, n = {result.n:,}"


def _q_map(ax: Axes, view: View, title: str) -> None:
    norm = colour_scale([view.decision])
    draw_q(ax, view, norm)
    add_colourbar(ax, norm, q_label([view.result]))
    set_title(ax, title)


def _dot_handles(result: Result) -> list[Artist]:
    return [
        Line2D([], [], ls="none", marker=MARKERS[flag], color=STRONG[flag], ms=7, label=name)
        for flag, name in flag_names(result).items()
    ]
