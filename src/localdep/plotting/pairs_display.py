"""The picture of a screen."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Self

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from localdep.plotting.layout import ScreenLayout
    from localdep.report import Result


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
        from localdep.plotting import fonts
        from localdep.plotting.gallery import draw_gallery
        from localdep.plotting.heatmap import draw_heatmap
        from localdep.plotting.matrix import draw_matrix

        kinds = {"matrix": draw_matrix, "heatmap": draw_heatmap, "gallery": draw_gallery}
        if not isinstance(kind, str) or kind not in kinds:
            raise ValueError(
                f"kind={kind!r:.60} is not a plot. Use 'matrix', 'heatmap' or 'gallery'."
            )
        with fonts.glyph_warnings_held():
            self.figure_, axes = kinds[kind](self.layout, self.results, figure)
        fonts.choose_fonts(self.figure_)
        self.axes_ = np.array(axes, dtype=object)
        return self
