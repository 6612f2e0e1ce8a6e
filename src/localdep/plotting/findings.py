"""What a headline tells, marked on the rows: a trend, a patch or a split."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from localdep.inference.patches import Patch
from localdep.plotting.outlines import draw_box
from localdep.plotting.placement import set_up_axis
from localdep.plotting.points import Cloud
from localdep.plotting.style import GOLD, INK, LITERAL, PALE, ROUND_STEPS, STRONG, add_entry
from localdep.plotting.view import View
from localdep.report import Result
from localdep.report.finding import Finding
from localdep.report.trends import Trend, Window
from localdep.report.wording import folded

_ROWS_AT_A_POINT, _FEWEST_AT_A_POINT = 150, 3
_SPLIT_INK = "#b07d00"
_MOVES = {"level": {1: "rises", -1: "falls"}, "spread": {1: "spread grows", -1: "spread shrinks"}}


def draw_finding(ax: Axes, result: Result, finding: Finding) -> None:
    """Draw what a headline speaks of, with the variable that it describes as y."""
    trend = finding.trend
    cloud = Cloud(View(result if trend is None else replace(result, x=trend.x, y=trend.shown)))
    if trend and finding.event:
        _draw_shares(ax, cloud, trend, *finding.event)
    else:
        cloud.draw_plain(ax, pale=trend is not None)
        mark_finding(ax, cloud, result, finding)


def mark_finding(ax: Axes, cloud: Cloud, result: Result, finding: Finding) -> None:
    """Mark a finding on rows that are already drawn, as far as their axes can show it."""
    trend, drawn = finding.trend, cloud.view.result
    if trend and not finding.event and trend.x is drawn.x and trend.shown is drawn.y:
        _draw_medians(ax, cloud, trend)
    for _, _, (x_event, y_event) in finding.quotes:
        counted = result.x.codes[x_event.rows], result.y.codes[y_event.rows]
        spans = [(codes.min(), codes.max() + 1) for codes in counted]
        _mark_quadrant(ax, cloud, spans if drawn.x is result.x else spans[::-1])
    if patch := finding.patch:
        label = f"{'more' if patch.sign > 0 else 'fewer'} rows than expected"
        outline_patch(ax, cloud, patch, label)


def outline_patch(ax: Axes, cloud: Cloud, patch: Patch, label: str) -> Any:
    """Outline a rectangle in which rows crowd or are missing, and return the outline."""
    spans = (patch.x_low, patch.x_high + 1), (patch.y_low, patch.y_high + 1)
    corners = cloud.view.corners(spans, (cloud.x.bounds, cloud.y.bounds))
    line = {"ec": STRONG[patch.sign], "lw": 1.6, "ls": "solid" if patch.sign > 0 else "dashed"}
    add_entry(ax, label, fc=PALE[patch.sign], **line)
    return draw_box(ax, corners, (PALE[patch.sign], 0.6), gid="patch", **line)


def _mark_quadrant(ax: Axes, cloud: Cloud, spans: list[tuple[int, int]]) -> None:
    """Tint the rows that a sentence counts, and extend their borders across the picture."""
    corners = cloud.view.corners(spans, (cloud.x.bounds, cloud.y.bounds))
    draw_box(ax, corners, (GOLD, 0.18), gid="quadrant", lw=0)
    for draw_line, ends in zip((ax.axvline, ax.axhline), corners, strict=True):
        for end in ends:  # the frame hides a line at the end of an axis
            draw_line(end, color=_SPLIT_INK, lw=0.8, zorder=2.4, gid="split")
    add_entry(ax, "the rows that the sentence counts", fc=(GOLD, 0.18), ec=_SPLIT_INK)


def _draw_medians(ax: Axes, cloud: Cloud, trend: Trend) -> None:
    """Draw the median and the quartiles of y along x."""
    places, windows = _points(cloud, trend, min(_ROWS_AT_A_POINT, trend.group.size / 7))
    axis, y = (ax.yaxis, cloud.y) if trend.x.is_ordered else (ax.xaxis, cloud.x)
    even = y.even[trend.shown.codes]
    quartiles = [np.quantile(even[trend.rows(window)], [0.25, 0.5, 0.75]) for window in windows]
    axis.set_label_text(_name(trend, trend.y.name), **LITERAL)
    _draw_course(ax, cloud, trend, places, y.to_axis(quartiles).T, ("median", "middle half"))


def _draw_shares(ax: Axes, cloud: Cloud, trend: Trend, text: str, rows: np.ndarray) -> None:
    """Draw how often something holds along x, with Wilson's interval of two standard errors."""
    rarer = min(rows.mean(), 1 - rows.mean())
    places, windows = _points(cloud, trend, min(_ROWS_AT_A_POINT / 2 / rarer, rows.size / 5))
    shares, n = trend.shares(rows, windows), np.array([trend.rows(each).size for each in windows])
    centre, reach = (n * shares + 2) / (n + 4), 2 * np.sqrt(n * shares * (1 - shares) + 1) / (n + 4)
    top = min(1.1 * (centre + reach).max(), 1.02)
    set_up_axis(*((ax.xaxis, cloud.x) if trend.x.is_ordered else (ax.yaxis, cloud.y)))
    axis, set_limits = (ax.yaxis, ax.set_ylim) if trend.x.is_ordered else (ax.xaxis, ax.set_xlim)
    set_limits(-0.02 * top, top)
    axis.set_major_locator(MaxNLocator(6, steps=ROUND_STEPS))
    axis.set_major_formatter(PercentFormatter(1, decimals=0 if top > 0.05 else None))
    axis.set_tick_params(labelsize="small")
    axis.set_label_text(_name(trend, text), **LITERAL)
    course = centre - reach, shares, centre + reach
    _draw_course(ax, cloud, trend, places, course, ("share of rows", "margin of error"))


def _draw_course(
    ax: Axes, cloud: Cloud, trend: Trend, places: np.ndarray, course: Any, names: tuple[str, str]
) -> None:
    """Draw a line within its band, and tint the stretches where it rises or falls."""
    low, middle, high = course
    line: dict[str, Any] = {"color": INK, "lw": 2, "zorder": 5, "gid": "level", "label": names[0]}
    band: dict[str, Any] = {"color": INK, "alpha": 0.16, "lw": 0, "zorder": 3, "label": names[1]}
    if trend.x.is_ordered:
        ax.plot(places, middle, marker="o" if places.size <= 12 else "", ms=4, **line)
        ax.fill_between(places, low, high, **band)
    else:  # classes run up the picture
        ax.vlines(middle, places - 0.35, places + 0.35, **line)
        ax.barh(places, high - low, 0.7, low, **band)
    for place, stretch in enumerate(trend.stretches):
        sign = stretch.direction
        left, right = cloud.x.to_axis(cloud.x.even[list(trend.reach(place))])
        ax.axvspan(left, right, color=PALE[sign], alpha=0.4, lw=0, zorder=0.5, gid="stretch")
        ax.axvspan(left, right, ymax=0.015, color=STRONG[sign], lw=0, zorder=4)
        add_entry(ax, _MOVES[trend.of][sign], fc=PALE[sign], ec=STRONG[sign])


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


def _name(trend: Trend, name: Any) -> str:
    return folded(name) if trend.strata is None else f"{folded(name)}, adjusted"
