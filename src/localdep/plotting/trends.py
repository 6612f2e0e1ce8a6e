"""The level of y along x, its stretches, and the finding that a headline tells."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from localdep.plotting.patches import outline_patches, patch_handle
from localdep.plotting.placement import set_up_axis
from localdep.plotting.points import Cloud, split_handle
from localdep.plotting.style import INK, LITERAL, PALE, STRONG
from localdep.plotting.view import View
from localdep.report import Result
from localdep.report.finding import Finding
from localdep.report.sentences import Quote
from localdep.report.trends import Trend, Window
from localdep.report.wording import folded

_ROWS_AT_A_POINT, _FEWEST_AT_A_POINT = 150, 3
_LINE: dict[str, Any] = {"color": INK, "lw": 2, "zorder": 5}
_BAND: dict[str, Any] = {"color": INK, "alpha": 0.16, "lw": 0, "zorder": 3}
_MOVES = {1: "rises", -1: "falls"}


def draw_finding(ax: Axes, result: Result, finding: Finding) -> list[Artist]:
    """Draw what a headline speaks of, with its variables as it has them; return the legend."""
    trend = finding.trend
    cloud = Cloud(View(result if trend is None else replace(result, x=trend.x, y=trend.shown)))
    if trend is not None and finding.event:
        return _draw_shares(ax, cloud, trend, *finding.event)
    cloud.draw(ax, highlight=False, shape=None, pale=trend is not None)
    if cloud.result.x is not result.x:
        turned = [Quote(text, codes[::-1], events[::-1]) for text, codes, events in finding.quotes]
        finding = finding._replace(quotes=tuple(turned))
    return mark_finding(ax, cloud, finding)


def mark_finding(ax: Axes, cloud: Cloud, finding: Finding) -> list[Artist]:
    """Mark a finding on rows that are already drawn, as far as their axes can show it."""
    trend, handles = finding.trend, []
    if trend and not finding.event and trend.x is cloud.result.x and trend.shown is cloud.result.y:
        handles = _draw_medians(ax, cloud, trend)
    for quote in finding.quotes:
        cloud.mark_split(ax, quote)
    handles += [split_handle() for _ in finding.quotes[:1]]
    if finding.patch:
        outline_patches(ax, cloud, [finding.patch])
        handles.append(patch_handle(finding.patch.sign))
    return handles


def _draw_medians(ax: Axes, cloud: Cloud, trend: Trend) -> list[Artist]:
    rows = min(_ROWS_AT_A_POINT, trend.group.size / 7)
    is_along_x = trend.x.is_ordered  # classes run up the picture
    (places, windows), y = _points(cloud, trend, rows), cloud.y if is_along_x else cloud.x
    even = y.even[trend.shown.codes]
    quartiles = [np.quantile(even[trend.rows(window)], [0.25, 0.5, 0.75]) for window in windows]
    low, median, high = y.to_axis(quartiles).T
    if trend.strata is not None:
        (ax.yaxis if is_along_x else ax.xaxis).set_label_text(_adjusted(trend.y.name), **LITERAL)
    return _draw_course(ax, cloud, trend, places, (low, median, high), ("median", "middle half"))


def _draw_shares(ax: Axes, cloud: Cloud, trend: Trend, text: str, rows: np.ndarray) -> list[Artist]:
    """Draw how often something holds along x, with Wilson's interval of two standard errors."""
    rarer = min(rows.mean(), 1 - rows.mean())
    places, windows = _points(cloud, trend, min(_ROWS_AT_A_POINT / 2 / rarer, rows.size / 5))
    shares, n = trend.shares(rows, windows), np.array([trend.rows(each).size for each in windows])
    centre, reach = (n * shares + 2) / (n + 4), 2 * np.sqrt(n * shares * (1 - shares) + 1) / (n + 4)
    is_along_x = trend.x.is_ordered
    set_up_axis(ax, *(("x", cloud.x) if is_along_x else ("y", cloud.y)))
    axis, top = ax.yaxis if is_along_x else ax.xaxis, min(1.1 * (centre + reach).max(), 1.02)
    (ax.set_ylim if is_along_x else ax.set_xlim)(-0.02 * top, top)
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(PercentFormatter(1, decimals=0 if top > 0.05 else None))
    axis.set_tick_params(labelsize="small")
    axis.set_label_text(folded(text) if trend.strata is None else _adjusted(text), **LITERAL)
    course = centre - reach, shares, centre + reach
    return _draw_course(ax, cloud, trend, places, course, ("share of rows", "margin of error"))


def _draw_course(
    ax: Axes, cloud: Cloud, trend: Trend, places: np.ndarray, course: tuple, names: tuple[str, str]
) -> list[Artist]:
    low, middle, high = course
    if not trend.x.is_ordered:
        ax.barh(places, high - low, 0.7, low, **_BAND)
        ax.vlines(middle, places - 0.35, places + 0.35, gid="level", **_LINE)
    else:
        ax.fill_between(places, low, high, **_BAND)
        ax.plot(places, middle, marker="o" if places.size <= 12 else "", ms=4, gid="level", **_LINE)
    handles: list[Artist] = [
        Line2D([], [], label=names[0], **_LINE),
        Patch(label=names[1], **_BAND),
    ]
    for place, stretch in enumerate(trend.stretches):
        left, right = cloud.x.to_axis(cloud.x.even[list(trend.reach(place))])
        ax.axvspan(
            left, right, color=PALE[stretch.direction], alpha=0.4, lw=0, zorder=0.5, gid="stretch"
        )
        ax.axvspan(left, right, ymax=0.015, color=STRONG[stretch.direction], lw=0, zorder=4)
    signs = sorted({stretch.direction for stretch in trend.stretches}, reverse=True)
    words = _MOVES if trend.of == "level" else {1: "spread grows", -1: "spread shrinks"}
    return handles + [Patch(fc=PALE[sign], ec=STRONG[sign], label=words[sign]) for sign in signs]


def _points(cloud: Cloud, trend: Trend, rows: float) -> tuple[np.ndarray, list[Window]]:
    """Choose the groups behind each point of the line, and where on the axis of x it stands.

    Along many values, a point takes in neighbouring bins until it has about `rows` rows.
    """
    sizes, x = np.diff(trend.start), cloud.x
    if not trend.x.is_ordered:
        places = cloud.y.column.levels.get_indexer(trend.x.levels)
        return places, [(at, at) for at in range(sizes.size)]
    groups = np.flatnonzero(sizes >= min(_FEWEST_AT_A_POINT, np.median(sizes[sizes > 0])))
    sums = np.bincount(trend.group + 1, x.even[trend.x.codes])[1:]
    places, windows = [], []
    for i, at in enumerate(groups.tolist()):
        reach = 0 if x.is_discrete else min(round((rows / sizes[at] - 1) / 2), 3)
        near = groups[max(i - max(reach, 0), 0) : i + max(reach, 0) + 1]
        windows.append((near[0], near[-1]))
        places.append(sums[near].sum() / sizes[near].sum())
    order = np.argsort(places, kind="stable")
    return x.to_axis(places)[order], [windows[i] for i in order]


def _adjusted(name: Any) -> str:
    return f"{folded(name)}, adjusted"
