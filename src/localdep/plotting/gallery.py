"""A gallery of a screen's first findings: for each, its data and its sentence."""

from collections.abc import Mapping
from math import ceil

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from localdep.plotting.canvas import own_figure
from localdep.plotting.layout import ScreenLayout
from localdep.plotting.matrix import heading, room_for_classes
from localdep.plotting.points import Cloud, split_handle
from localdep.plotting.style import LITERAL, add_legend
from localdep.plotting.view import View
from localdep.report import Result
from localdep.report.sentences import describe_form, describe_size, quotes
from localdep.report.wording import folded, wrapped

_ACROSS = 3
_INCHES = 3.9
_LINE = 44  # characters


def draw_gallery(
    layout: ScreenLayout, results: Mapping[int, Result], figure: Figure | None
) -> tuple[Figure, list[Axes]]:
    """Draw the rows of each result with the split that its sentence quotes, in reading order."""
    down = max(ceil(len(results) / _ACROSS), 1)
    across = max(ceil(len(results) / down), 1)
    captions = [_caption(layout, row, result) for row, result in results.items()]
    lines = max((title.count("\n") + text.count("\n") + 2 for title, text in captions), default=0)
    height = _INCHES - 0.7 + 0.18 * lines + max(room_for_classes(results) - 0.6, 0)
    size = max(_INCHES * across, 7.5), height * down + 0.8 if results else 1.2
    figure = own_figure(figure, size, "constrained")
    axes = []
    for place, (result, (title, text)) in enumerate(zip(results.values(), captions, strict=True)):
        ax = figure.add_subplot(down, across, place + 1)
        cloud = Cloud(View(result))
        cloud.draw(ax, highlight=False, shape=None)
        cloud.mark_splits(ax)
        for axis, column in ((ax.xaxis, cloud.view.x), (ax.yaxis, cloud.view.y)):
            axis.set_label_text(folded(column.name, 30), **LITERAL)
        sentence = ax.annotate(
            text,
            (0, 1),
            (0, 5),
            xycoords="axes fraction",
            textcoords="offset points",
            va="bottom",
            size="small",
            **LITERAL,
        )
        pad = 10 + 1.25 * sentence.get_fontproperties().get_size_in_points() * (
            text.count("\n") + 1
        )
        ax.set_title(title, loc="left", size="small", weight="bold", y=1, pad=pad, **LITERAL)
        axes.append(ax)
    figure.suptitle(heading(layout), **LITERAL)
    if results:
        add_legend(figure, [split_handle()])
    else:
        figure.text(0.5, 0.35, "No pair is rejected, so there is no finding to show.", ha="center")
    return figure, axes


def _caption(layout: ScreenLayout, row: int, result: Result) -> tuple[str, str]:
    group = layout.group_label(row)
    title = f"{group}: {describe_form(result)}" if group else describe_form(result)
    evidence = [quote.text for quote in quotes(result)]
    size = describe_size(result).capitalize()
    return wrapped(title, _LINE - 5), wrapped(" ".join([*evidence, f"{size}."]), _LINE)
