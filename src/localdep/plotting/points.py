"""The rows themselves, plain or coloured by the flag of their cell."""

from functools import cached_property, partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch, Rectangle

from localdep.plotting.outlines import draw_wide_regions
from localdep.plotting.placement import Placement, place, set_up_axis
from localdep.plotting.style import GOLD, MARKERS, STRONG
from localdep.plotting.view import View
from localdep.report.sentences import Quote

_DOTS_UP_TO = 20_000
_VECTOR_UP_TO = 3_000
_DENSITY_BINS = 150
_SPLIT_INK = "#b07d00"
_PLAIN = {0: "#4a4a4a"}


class Cloud:
    """The rows of a result, laid out once for every scatter plot of it.

    Rows that coincide become one dot, whose area shows their number. Against a continuous
    variable, one of few levels is jittered instead. Very many rows become a density image.
    """

    def __init__(self, view: View) -> None:
        self.view, self.result = view, view.result
        self.x, self.y = place(view.x), place(view.y)
        # Sorted, so that the picture does not depend on the order of the rows.
        keys = view.x.codes.astype(np.int64) * len(view.y.levels) + view.y.codes
        keys, self.weights = np.unique(keys, return_counts=True)
        self.jittered = self.x.is_discrete != self.y.is_discrete
        if self.jittered:
            keys = np.repeat(keys, self.weights)
            self.weights = np.ones(len(keys), dtype=np.int64)
        x_codes, y_codes = np.divmod(keys, len(view.y.levels))
        self.across, self.up = self._spread(self.x, x_codes), self._spread(self.y, y_codes)
        self._codes = x_codes, y_codes

    @cached_property
    def flags(self) -> np.ndarray:
        """The flag of the cell of each dot."""
        x_cells, y_cells = map(self.result.level_cells, (self.view.x, self.view.y))
        return self.view.flags[x_cells[self._codes[0]], y_cells[self._codes[1]]]

    @property
    def is_dense(self) -> bool:
        """Are there too many dots to tell apart?"""
        return len(self.weights) > _DOTS_UP_TO

    @property
    def remark(self) -> str:
        """What a reader must be told about how the rows are drawn, if anything."""
        remarks = ["jittered"] if self.jittered else []
        if self.is_dense:
            remarks.append("darker is denser")
        elif len(self.weights) < 0.9 * self.result.n:
            remarks.append("larger dots are more rows")
        return f" ({', '.join(remarks)})" if remarks else ""

    def draw(
        self, ax: Axes, *, highlight: bool, shape: float | None = 1, pale: bool = False
    ) -> None:
        """Draw the rows; with `highlight`, in the colours of their cells."""
        ax.set_box_aspect(shape)
        set_up_axis(ax, "x", self.x)
        set_up_axis(ax, "y", self.y)
        flags = self.flags if highlight else np.zeros_like(self.weights)
        draw_rows = self._draw_density if self.is_dense else self._draw_dots
        draw_rows(ax, flags, STRONG if highlight else {0: STRONG[0]} if pale else _PLAIN)
        if highlight:
            draw_wide_regions(
                ax,
                self.view,
                tint=0.0 if self.is_dense else 0.45,
                x_place=partial(self._boundary, self.x),
                y_place=partial(self._boundary, self.y),
            )

    def mark_split(self, ax: Axes, quote: Quote) -> None:
        """Draw the split that a sentence quotes, and tint the quadrant that it is about."""
        ends, rules = [], (ax.axvline, ax.axhline)
        codes, events = self.view.placed(*quote.codes), quote.events[:: self.view.step]
        for placement, code, event, rule in zip(
            (self.x, self.y), codes, events, rules, strict=True
        ):
            if placement.column.is_ordered:
                is_high = bool(placement.column.codes[event.rows.argmax()] > code)
                between = placement.even[code : code + 2].mean()
                ends.append(placement.to_axis([between, placement.limits[is_high]]))
                rule(ends[-1][0], color=_SPLIT_INK, lw=1, zorder=3, gid="split")
            else:
                ends.append(code + np.array([-0.5, 0.5]))
        (x, x_end), (y, y_end) = ends
        box = (x, y), x_end - x, y_end - y
        tint: dict[str, Any] = {"fc": (GOLD, 0.18), "ec": _SPLIT_INK, "lw": 1, "zorder": 0.9}
        ax.add_artist(Rectangle(*box, gid="quadrant", **tint))

    def _spread(self, placement: Placement, codes: np.ndarray) -> np.ndarray:
        even = placement.even[codes]
        if self.jittered and placement.is_discrete:
            reach = 0.28 * np.diff(placement.even).min()
            even += np.random.default_rng(0).uniform(-reach, reach, len(codes))
        return even

    def _draw_dots(self, ax: Axes, flags: np.ndarray, colours: dict[int, str]) -> None:
        dots, most = len(self.weights), self.weights.max()
        single = float(np.clip(300 / np.sqrt(dots), 4, 24))
        room = (170 / max(len(self.x.even), len(self.y.even), 7)) ** 2
        largest = min(single * most, max(room, 10 * single))
        areas = np.maximum(largest * self.weights / most, min(single, 9))
        for flag, colour in colours.items():
            chosen = flags == flag
            if chosen.any():
                ax.scatter(
                    self.x.to_axis(self.across[chosen]),
                    self.y.to_axis(self.up[chosen]),
                    s=areas[chosen] * (1.25 if flag else 1),
                    marker=MARKERS[flag],
                    color=colour,
                    alpha=0.85 if dots <= 1_000 else 0.6,
                    linewidths=0,
                    rasterized=dots > _VECTOR_UP_TO,
                    zorder=2 + abs(flag) / 2,
                    gid=f"flag {flag}",
                )

    def _draw_density(self, ax: Axes, flags: np.ndarray, colours: dict[int, str]) -> None:
        """Give each small square the mean colour of its rows, more opaque the more it holds."""
        x_edges, y_edges = _bin_edges(self.x), _bin_edges(self.y)
        shape = len(y_edges) - 1, len(x_edges) - 1
        square = _bin_of(self.up, y_edges) * shape[1] + _bin_of(self.across, x_edges)
        rows = {
            flag: np.bincount(square, self.weights * (flags == flag), shape[0] * shape[1])
            for flag in colours
        }
        total = np.sum(list(rows.values()), axis=0)
        mixed = sum(np.outer(rows[flag], to_rgb(colour)) for flag, colour in colours.items())
        depth = (np.log1p(total) / np.log1p(total.max())) ** 1.5
        # The floor keeps a lone outlier visible.
        opacity = np.where(total > 0, 0.3 + 0.7 * depth, 0)
        image = np.column_stack([mixed / np.maximum(total, 1)[:, None], opacity]).clip(0, 1)
        ax.pcolormesh(
            self.x.to_axis(x_edges),
            self.y.to_axis(y_edges),
            image.reshape(*shape, 4),
            rasterized=True,
        )

    def _boundary(self, placement: Placement, edge: int) -> float:
        """Find where a cell boundary falls: half-way between the levels on its two sides."""
        after = np.searchsorted(self.result.level_cells(placement.column), edge)
        if after in (0, len(placement.even)):
            return float(placement.to_axis(placement.limits[int(after > 0)]))
        return float(placement.to_axis(placement.even[after - 1 : after + 1].mean()))


def split_handle() -> Artist:
    """Return the legend entry of `Cloud.mark_split`."""
    return Patch(fc=(GOLD, 0.18), ec=_SPLIT_INK, label="the rows that the sentence counts")


def _bin_edges(placement: Placement) -> np.ndarray:
    """Cut an axis evenly, but not so finely that rounded values leave stripes."""
    edges, even = np.linspace(*placement.limits, _DENSITY_BINS + 1), placement.even
    if placement.is_discrete:  # whose jittered rows fill 0.56 of their room
        return np.linspace(*placement.limits, max(_DENSITY_BINS // len(even), 7) * len(even) + 1)
    # Move each edge to the middle of the gap that it falls in, unless that gap is really empty.
    after = np.searchsorted(even, edges).clip(1, len(even) - 1)
    middles = (even[after - 1] + even[after]) / 2
    moved = np.where(np.abs(middles - edges) < 1.5 * (edges[1] - edges[0]), middles, edges)
    return np.unique(np.r_[edges[0], moved[1:-1], edges[-1]])


def _bin_of(even: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return np.searchsorted(edges[1:-1], even)
