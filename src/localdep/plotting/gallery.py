"""A gallery of a screen's first findings: for each, its data and its sentence."""

from collections.abc import Mapping
from math import ceil
from typing import Any

from matplotlib.figure import Figure

from localdep.plotting.canvas import own_figure
from localdep.plotting.findings import draw_finding
from localdep.plotting.layout import ScreenLayout
from localdep.plotting.matrix import room_for_classes
from localdep.plotting.style import LITERAL
from localdep.report import Result
from localdep.report.finding import Finding, finding_of
from localdep.report.sentences import describe_strength
from localdep.report.wording import wrapped

_ACROSS = 3
_INCHES = 3.9
_LINE = 44  # characters


def draw(layout: ScreenLayout, results: Mapping[int, Result], figure: Any) -> tuple[Figure, list]:
    """Draw what the sentence of each result speaks of, in reading order."""
    down = max(ceil(len(results) / _ACROSS), 1)
    across = max(ceil(len(results) / down), 1)
    findings = {row: finding_of(result) for row, result in results.items()}
    captions = [_caption(layout.group_label(row), results[row], findings[row]) for row in results]
    lines = max((title.count("\n") + text.count("\n") + 2 for title, text in captions), default=0)
    height = _INCHES - 0.7 + 0.18 * lines + max(room_for_classes(results) - 0.6, 0)
    size = max(_INCHES * across, 7.5), height * down + 0.8 if results else 1.2
    figure = own_figure(figure, size, "constrained")
    for place, (row, (title, text)) in enumerate(zip(results, captions, strict=True), start=1):
        ax = figure.add_subplot(down, across, place)
        draw_finding(ax, results[row], findings[row])
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_label_text(wrapped(axis.get_label_text(), 30), **LITERAL)
        sentence = ax.annotate(text, (0, 1), (0, 5), "axes fraction", "offset points", **LITERAL)
        sentence.set(va="bottom", size="small")
        pad = 10 + 1.25 * float(sentence.get_fontsize()) * (text.count("\n") + 1)
        ax.set_title(title, loc="left", size="small", weight="bold", y=1, pad=pad, **LITERAL)
    if not results:
        figure.text(0.5, 0.35, "No pair is rejected, so there is no finding to show.", ha="center")
    return figure, figure.axes


def _caption(group: str, result: Result, finding: Finding) -> tuple[str, str]:
    title = f"{group}: {finding.claim}" if group else finding.claim
    text = " ".join([*finding.evidence, f"{describe_strength(result).capitalize()}."])
    return wrapped(title, _LINE - 5), wrapped(text, _LINE)
