"""The picture of a screen."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from localdep.plotting.display import check_kind
from localdep.plotting.layout import ScreenLayout
from localdep.report import Result
from localdep.report.adjustment import listed
from localdep.report.wording import counted, shortened

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CORRECTIONS = {
    "holm": "Holm",
    "bonferroni": "Bonferroni",
    "fdr_bh": "Benjamini–Hochberg",
    "fdr_by": "Benjamini–Yekutieli",
    None: "uncorrected",
}


class PairsDisplay:
    """Which pairs of a screen are dependent, and how?

    Made by `plot_pairs`.

    Parameters
    ----------
    layout : ScreenLayout
        The table and the order of its variables.
    results : mapping of int to Result
        The fitted test of each map to draw, by the position of its row in the table.

    Attributes
    ----------
    figure_ : matplotlib.figure.Figure
    axes_ : ndarray of matplotlib.axes.Axes
        One-dimensional: the heatmap if there is one, then one for each pair shown.
    """

    figure_: Figure
    axes_: np.ndarray

    def __init__(self, layout: ScreenLayout, results: Mapping[int, Result]) -> None:
        self.layout = layout
        self.results = results

    def plot(self, kind: str = "matrix", figure: Figure | None = None) -> Self:
        """Draw a ``"matrix"``, ``"heatmap"`` or ``"gallery"``, in a new figure or an empty one."""
        check_kind(kind, ("matrix", "heatmap", "gallery"))
        from localdep.plotting import fonts

        self.figure_, axes = fonts.with_fonts(self._draw, kind, figure)
        self.axes_ = np.array(axes, dtype=object)
        return self

    def _draw(self, kind: str, figure: Figure | None) -> tuple[Figure, list]:
        from localdep.plotting import gallery, heatmap, matrix, style

        module = {"matrix": matrix, "heatmap": heatmap, "gallery": gallery}[kind]
        figure, axes = module.draw(self.layout, self.results, figure)
        figure.suptitle(_heading(self.layout.table), **style.LITERAL)
        style.add_legend(axes, under=figure)
        return figure, axes


def _heading(table: pd.DataFrame) -> str:
    """Say how many pairs are dependent, and by which rule."""
    found, tested = int(table["reject"].sum()), int((table["status"] == "ok").sum())
    rule = f"{_CORRECTIONS[table.attrs['correction']]}, α = {table.attrs['alpha']:.3g}"
    if (least := table.attrs.get("min_strength")) is not None:
        rule += f", strength above {least:g}"
    if (screened := table.attrs["n_tests"]) != tested:
        rule += f", {screened:,} screened"
    series = " of series" if table.attrs["params"].get("serial") else ""
    names = listed(table.attrs.get("covariates", ()))
    given = f", given {shortened(names, 40)}" if names else ""
    return f"Dependence in {found:,} of {counted(tested, 'pair')}{series}{given} ({rule})"
