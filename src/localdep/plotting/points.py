"""The rows themselves, plain or coloured by the flag of their cell."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array

from localdep.plotting.maps import flag_names
from localdep.plotting.outlines import draw_wide_regions
from localdep.plotting.placement import Placement, set_up_axis
from localdep.plotting.style import STRONG, set_title
from localdep.plotting.view import View

_DOTS_UP_TO = 20_000
_VECTOR_UP_TO = 3_000
_DENSITY_BINS = 150
_JITTER = 0.28  # of the distance between two levels, to each side
_MARKERS = {1: "^", -1: "v", 0: "o"}


class Cloud:
    """The rows of a result, laid out once for every scatter plot of it.

    Rows that coincide become one dot, whose area shows their number. Against a continuous
    variable, one of few levels is jittered instead. Very many rows become a density image.
    """

    def __init__(self, view: View) -> None:
        self.view, self.x, self.y = view, Placement(view.x), Placement(view.y)
        # Sorted, so that the picture does not depend on the order of the rows.
        keys = view.x.codes.astype(np.int64) * len(view.y.levels) + view.y.codes
        keys, self.weights = np.unique(keys, return_counts=True)
        self.jittered = self.x.is_discrete != self.y.is_discrete
        if self.jittered:
            keys = np.repeat(keys, self.weights)
            self.weights = np.ones(len(keys), dtype=np.int64)
        self._codes = np.divmod(keys, len(view.y.levels))
        self.across, self.up = map(self._positions, (self.x, self.y), self._codes)
        self.is_dense = len(keys) > _DOTS_UP_TO

    @property
    def remark(self) -> str:
        """What a reader must be told about how the rows are drawn, if anything."""
        remarks = ["jittered"] if self.jittered else []
        if self.is_dense:
            remarks.append("darker is denser")
        elif len(self.weights) < 0.9 * self.view.result.n:
            remarks.append("larger dots are more rows")
        return f" ({', '.join(remarks)})" if remarks else ""

    def draw_plain(self, ax: Axes, *, pale: bool = False) -> None:
        """Draw all rows in grey, `pale` if a line is to stand out against them."""
        self._draw(ax, np.zeros_like(self.weights), {0: STRONG[0] if pale else "#4a4a4a"})

    def draw_flagged(self, ax: Axes) -> None:
        """Draw the rows in the colours of their cells, and the larger regions around them."""
        ax.set_box_aspect(1)
        view = self.view
        cells = [view.result.level_cells(column) for column in (view.x, view.y)]
        self._draw(ax, view.flags[cells[0][self._codes[0]], cells[1][self._codes[1]]], STRONG)
        for flag, name in flag_names(view.result).items():
            ax.plot([], [], _MARKERS[flag], color=STRONG[flag], ms=7, label=name)
        # A cell begins where its first level does.
        edges = [
            placement.bounds[np.searchsorted(own, np.arange(k + 1))]
            for placement, own, k in zip((self.x, self.y), cells, view.flags.shape, strict=True)
        ]
        draw_wide_regions(ax, view, edges, opacity=0.0 if self.is_dense else 0.45)
        set_title(ax, f"Rows by the flag of their cell{self.remark}")

    def _positions(self, placement: Placement, codes: np.ndarray) -> np.ndarray:
        even = placement.even[codes]
        if self.jittered and placement.is_discrete:
            reach = _JITTER * np.diff(placement.even).min()
            even += np.random.default_rng(0).uniform(-reach, reach, len(codes))
        return even

    def _draw(self, ax: Axes, flags: np.ndarray, colours: dict[int, str]) -> None:
        set_up_axis(ax.xaxis, self.x)
        set_up_axis(ax.yaxis, self.y)
        draw_rows = self._draw_density if self.is_dense else self._draw_dots
        draw_rows(ax, flags, colours)

    def _draw_dots(self, ax: Axes, flags: np.ndarray, colours: dict[int, str]) -> None:
        dots, most = len(self.weights), self.weights.max()
        single = float(np.clip(300 / np.sqrt(dots), 4, 24))
        room = (170 / max(len(self.x.even), len(self.y.even), 7)) ** 2
        largest = min(single * most, max(room, 10 * single))
        areas = np.maximum(largest * self.weights / most, min(single, 9)) * np.where(flags, 1.25, 1)
        x, y = self.x.to_axis(self.across), self.y.to_axis(self.up)
        for flag in np.unique(flags):
            own = flags == flag
            drawn = ax.scatter(x[own], y[own], areas[own], colours[flag], marker=_MARKERS[flag])
            drawn.set(alpha=0.85 if dots <= 1_000 else 0.6, lw=0, zorder=2 + abs(flag) / 2)
            drawn.set(rasterized=dots > _VECTOR_UP_TO, gid=f"flag {flag}")

    def _draw_density(self, ax: Axes, flags: np.ndarray, colours: dict[int, str]) -> None:
        """Give each small square the mean colour of its rows, more opaque the more it holds."""
        x_edges, y_edges = _bin_edges(self.x), _bin_edges(self.y)
        dots, layers = np.column_stack([self.up, self.across]), []
        for flag in colours:
            own = flags == flag
            rows, _ = np.histogramdd(dots[own], (y_edges, x_edges), weights=self.weights[own])
            layers.append(rows)
        total = np.sum(layers, axis=0)
        shares = np.dstack(layers) / np.maximum(total, 1)[..., None]
        image = shares @ to_rgba_array(list(colours.values()))
        # The least opacity keeps a lone outlier visible.
        image[..., 3] *= 0.3 + 0.7 * (np.log1p(total) / np.log1p(total.max())) ** 1.5
        corners = self.x.to_axis(x_edges), self.y.to_axis(y_edges)
        ax.pcolormesh(*corners, image.clip(0, 1), rasterized=True)


def _bin_edges(placement: Placement) -> np.ndarray:
    """Cut an axis evenly, but not so finely that rounded values leave stripes."""
    edges, even = np.linspace(*placement.limits, _DENSITY_BINS + 1), placement.even
    if placement.is_discrete:  # each level gets the same number of bins, and at least 7
        return np.linspace(*placement.limits, max(_DENSITY_BINS // len(even), 7) * len(even) + 1)
    # Move each edge to the middle of the gap that it falls in, unless that gap is really empty.
    after = np.searchsorted(even, edges).clip(1, len(even) - 1)
    middles = (even[after - 1] + even[after]) / 2
    moved = np.where(np.abs(middles - edges) < 1.5 * (edges[1] - edges[0]), middles, edges)
    return np.unique(np.r_[edges[0], moved[1:-1], edges[-1]])
