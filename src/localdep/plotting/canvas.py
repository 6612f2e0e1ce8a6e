"""The axes that a plot draws on: new ones, or the caller's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from localdep.plotting.style import LITERAL, add_legend


@dataclass(frozen=True)
class Canvas:
    """Some axes, and whether the figure around them is ours to title and lay out."""

    axes: list[Axes]
    owns_figure: bool

    @classmethod
    def of(cls, ax: Any, shape: tuple[int, int], size: tuple[float, float], kind: str) -> "Canvas":
        """Provide a grid of axes: in a new figure, in an empty one, or from those given."""
        if ax is None or isinstance(ax, Figure):
            return cls(list(own_figure(ax, size).subplots(*shape, squeeze=False).flat), True)
        given, needed = list(np.asarray(ax, dtype=object).flat), shape[0] * shape[1]
        if not all(isinstance(axes, Axes) for axes in given):
            raise TypeError(
                "ax must be a matplotlib Axes, an array of them or an empty Figure, but is "
                f"{ax!r:.60}. Leave it out for a new figure."
            )
        if len(given) == 1 and needed > 1:
            return cls(divide(given[0], shape), False)
        if len(given) != needed:
            ways = "one axes" if needed == 1 else f"{needed} axes, or one"
            raise ValueError(
                f"kind={kind!r} draws on {ways}, but ax holds {len(given)}. "
                "Pass that many, or ax=None for a new figure."
            )
        if any(axes.name != "rectilinear" for axes in given):
            raise ValueError(f"kind={kind!r} needs plain axes. Make them without a projection.")
        return cls(given, False)

    @classmethod
    def in_three_dimensions(cls, ax: Any, size: tuple[float, float]) -> "Canvas":
        """Provide one 3-D axes, in the place of the given one if that is flat."""
        if ax is None or isinstance(ax, Figure):
            return cls([own_figure(ax, size).add_subplot(projection="3d")], True)
        given = list(np.asarray(ax, dtype=object).flat)
        if len(given) == 1 and getattr(given[0], "name", None) == "3d":
            return cls(given, False)
        flat = cls.of(ax, (1, 1), size, "surfaces").axes[0]
        return cls(divide(flat, (1, 1), projection="3d"), False)

    @property
    def figure(self) -> Figure:
        """The figure that holds the axes, even if they lie in a subfigure."""
        figure: Any = self.axes[0].figure
        return figure.figure

    def project(self) -> None:
        """Draw once without the layout, which in matplotlib 3.8 measures unprojected 3-D ticks."""
        if self.owns_figure:
            engine = self.figure.get_layout_engine()
            self.figure.set_layout_engine("none")
            self.figure.draw_without_rendering()
            self.figure.set_layout_engine(engine)

    def heading(self, text: str, size: str = "large") -> None:
        """Title the figure, if it is ours."""
        if self.owns_figure:
            self.figure.suptitle(text, size=size, **LITERAL)

    def legend(
        self, handles: Sequence[Artist], under: Axes | None = None, columns: int = 3
    ) -> None:
        """Add a legend under our own figure, or under one of the caller's axes."""
        if not handles:
            return
        if self.owns_figure:
            in_wide = 5 if len(handles) <= 5 else 4
            add_legend(self.figure, handles, in_wide if self.figure.get_figwidth() > 9 else columns)
        else:
            add_legend(under or self.axes[-1], handles, columns=2)


def own_figure(
    figure: Figure | None, size: tuple[float, float], layout: Any = "compressed"
) -> Figure:
    """Return the caller's empty figure, or a new one that `pyplot.show` will show."""
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size)
    elif not isinstance(figure, Figure):
        raise TypeError(f"figure must be an empty matplotlib Figure or None, not {figure!r:.60}.")
    elif figure.axes:
        raise ValueError("The figure to draw in already has axes. Pass an empty one.")
    figure.set_layout_engine(layout, w_pad=0.09, h_pad=0.07)
    return figure


def divide(ax: Axes, shape: tuple[int, int], **options: Any) -> list[Axes]:
    """Hide an axes and put a grid of new ones in its place."""
    ax.set_axis_off()
    rows, columns = shape
    if (spec := ax.get_subplotspec()) is not None:
        # A layout engine makes room for the labels itself.
        gaps: dict[str, Any] = {"wspace": 0.45, "hspace": 0.45}
        if ax.figure.figure.get_constrained_layout():
            gaps = {}
        grid = spec.subgridspec(rows, columns, **gaps)
        return [ax.figure.add_subplot(grid[cell], **options) for cell in range(rows * columns)]
    fill = 1.0 if shape == (1, 1) else 0.72
    boxes = [
        (column / columns, (rows - 1 - row) / rows, fill / columns, fill / rows)
        for row, column in np.ndindex(shape)
    ]
    return [ax.inset_axes(box, **options) for box in boxes]
