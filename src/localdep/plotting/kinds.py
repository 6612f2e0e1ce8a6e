"""Each kind of plot as a whole: its axes, its heading and its legend."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from localdep.plotting import departures, maps
from localdep.plotting.canvas import callers_axes, own_figure
from localdep.plotting.findings import draw_finding, mark_finding, outline_patch
from localdep.plotting.points import Cloud
from localdep.plotting.style import DARK, LITERAL, add_legend, figure_of, set_title
from localdep.plotting.surfaces import draw_surfaces
from localdep.plotting.view import View
from localdep.report import Result
from localdep.report.evidence import describe_range
from localdep.report.finding import Finding, finding_of, headline
from localdep.report.summary import decided
from localdep.report.trends import checked_trend
from localdep.report.wording import counted, format_expected, wrapped


def _panels(view: View, data: Axes, estimate: Axes, rejections: Axes, flagged: Axes) -> str:
    result, cloud = view.result, Cloud(view)
    data.set_box_aspect(1)
    cloud.draw_plain(data)
    mark_finding(data, cloud, result, finding_of(result))
    maps.draw_q(view, estimate)
    maps.draw_rejections(view, rejections)
    cloud.draw_flagged(flagged)
    set_title(data, f"(a) Data{cloud.remark}")
    set_title(estimate, "(b) Estimate of q")
    set_title(rejections, f"(c) Flagged cells {view.at_alpha}")
    set_title(flagged, "(d) Rows by the flag of their cell")
    verdict = f"{decided(result)} ({view.facts})"
    return f"{wrapped(headline(result), 100)}\n{wrapped(verdict, 100)}"


def _patches(view: View, ax: Axes) -> None:
    cloud, patches = Cloud(view), view.result.patches
    ax.set_box_aspect(1)
    cloud.draw_plain(ax)
    for number, patch in enumerate(patches, start=1):
        counts = f"{counted(patch.observed, 'row')}, {format_expected(patch.expected)} expected"
        outline = outline_patch(ax, cloud, patch, f"{number}: {counts}")
        tag = ax.annotate(str(number), (0.5, 1), xycoords=outline, ha="center", va="center")
        backing = {"boxstyle": "square,pad=0.15", "fc": DARK[patch.sign], "lw": 0}
        tag.set(color="white", size="small", bbox=backing, zorder=5)
    set_title(ax, f"{'Patches' if patches else 'No patch'} {view.at_alpha}{cloud.remark}")


def _trends(view: View, ax: Axes) -> None:
    trend, y = checked_trend(view.result), view.y
    event = (describe_range(y, 1, 1), y.codes == 1) if len(y.levels) == 2 else None
    draw_finding(ax, view.result, Finding("", (), trend, event))
    set_title(ax, f"{'Trends' if trend.stretches else 'No trend'} {view.at_alpha}")


def _finding(view: View, ax: Axes) -> str:
    draw_finding(ax, view.result, finding_of(view.result))
    return wrapped(headline(view.result), 76)


class _Kind(NamedTuple):
    draw: Callable[..., str | None]  # takes the view and the axes; may return a heading
    inches: tuple[float, float]
    shape: tuple[int, int] = (1, 1)
    projection: str = "rectilinear"


_KINDS = {
    "panels": _Kind(_panels, (10.2, 9.6), (2, 2)),
    "q": _Kind(maps.draw_q, (6.5, 5.4)),
    "rejections": _Kind(maps.draw_rejections, (5.7, 5.6)),
    "points": _Kind(lambda view, ax: Cloud(view).draw_flagged(ax), (5.7, 5.6)),
    "surfaces": _Kind(draw_surfaces, (6.4, 6.0), projection="3d"),
    "table": _Kind(maps.draw_table, (6.2, 6.1)),
    "band": _Kind(maps.draw_band, (13.4, 4.7), (1, 3)),
    "departure": _Kind(departures.draw_departure, (6.5, 5.4)),
    "tails": _Kind(departures.draw_tails, (10.2, 4.9), (1, 2)),
    "patches": _Kind(_patches, (5.7, 6.2)),
    "trends": _Kind(_trends, (6.5, 5.2)),
    "finding": _Kind(_finding, (6.5, 5.6)),
}


def draw(name: str, result: Result, ax: Any, options: dict[str, Any]) -> tuple[Figure, list[Axes]]:
    """Draw one kind of plot. Only a figure that is all ours gets a heading."""
    kind, view = _KINDS[name], View(result)
    if owns_figure := ax is None or isinstance(ax, Figure):
        growth = view.growth
        if name == "table":  # which is sized for nine cells a side
            growth = max((1.8 + 0.46 * len(maps.tabled_cells(max(view.flags.shape)))) / 6.2, 1)
        figure = own_figure(ax, (kind.inches[0] * growth, kind.inches[1] * growth))
        figure.subplots(*kind.shape, subplot_kw={"projection": kind.projection})
        axes = figure.axes
    else:
        shape = (1, 1) if name == "band" and np.size(ax) == 1 else kind.shape
        axes = callers_axes(ax, name, shape, kind.projection)
        figure = figure_of(axes[0])

    heading = kind.draw(view, *axes, **options)
    if owns_figure and heading:
        figure.suptitle(heading, size="medium", **LITERAL)
    if owns_figure and kind.projection == "3d":
        # matplotlib 3.8 lays out unprojected 3-D ticks, unless the axes have been drawn once.
        engine = figure.get_layout_engine()
        figure.set_layout_engine("none")
        figure.draw_without_rendering()
        figure.set_layout_engine(engine)
    if owns_figure or name != "finding":
        add_legend([axes[0], axes[-1]], under=figure if owns_figure else axes[len(axes) // 2])
    return figure, axes
