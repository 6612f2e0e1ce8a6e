"""The axes that a plot draws on: new ones, or the caller's."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from localdep.plotting.style import figure_of


def own_figure(figure: Any, inches: tuple[float, float], layout: Any = "compressed") -> Figure:
    """Return the caller's empty figure, or a new one that `pyplot.show` will show."""
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=inches)
    elif not isinstance(figure, Figure):
        raise TypeError(f"figure must be an empty matplotlib Figure or None, not {figure!r:.60}.")
    elif figure.axes:
        raise ValueError("The figure to draw in already has axes. Pass an empty one.")
    figure.set_layout_engine(layout, w_pad=0.09, h_pad=0.07)
    return figure


def callers_axes(ax: Any, kind: str, shape: tuple[int, int], projection: str) -> list[Axes]:
    """Check the axes that were given. A single one that does not suit is replaced by a grid."""
    given, needed = list(np.asarray(ax, dtype=object).flat), shape[0] * shape[1]
    if not all(isinstance(axes, Axes) for axes in given):
        raise TypeError(
            "ax must be a matplotlib Axes, an array of them or an empty Figure, but is "
            f"{ax!r:.60}. Leave it out for a new figure."
        )
    if len(given) not in (1, needed):
        ways = "one axes" if needed == 1 else f"{needed} axes, or one"
        raise ValueError(
            f"kind={kind!r} draws on {ways}, but ax holds {len(given)}. "
            "Pass that many, or ax=None for a new figure."
        )
    if len(given) == needed and any(axes.name not in ("rectilinear", projection) for axes in given):
        raise ValueError(f"kind={kind!r} needs plain axes. Make them without a projection.")
    if len(given) == needed and given[0].name == projection:
        return given
    return _divide(given[0], *shape, projection)


def _divide(ax: Axes, rows: int, columns: int, projection: str) -> list[Axes]:
    """Hide an axes and put a grid of new ones in its place."""
    ax.set_axis_off()
    cells = list(np.ndindex(rows, columns))
    if (spec := ax.get_subplotspec()) is not None:
        # A layout engine makes room for the labels itself.
        gap = None if figure_of(ax).get_constrained_layout() else 0.45
        grid = spec.subgridspec(rows, columns, wspace=gap, hspace=gap)
        return [ax.figure.add_subplot(grid[cell], projection=projection) for cell in cells]
    fill = 1.0 if len(cells) == 1 else 0.72
    boxes = [(j / columns, 1 - (i + 1) / rows, fill / columns, fill / rows) for i, j in cells]
    return [ax.inset_axes(box, projection=projection) for box in boxes]
