"""How a column stands on an axis: by its values in a scatter plot, by its quantiles on a map."""

import datetime
import numbers
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.font_manager import FontProperties

from localdep.inference.trend_bins import middle_ranks
from localdep.plotting.style import GREY, LITERAL, ROUND_STEPS
from localdep.ranks import RankedColumn
from localdep.report.values import SECOND, duration_unit, format_number, format_values
from localdep.report.wording import folded, shortened_apart

Scale = Literal["linear", "log", "asinh", "date", "duration", "category", "rank"]

QUARTILES = (0.0, 0.25, 0.5, 0.75, 1.0)
_FEW_LEVELS = 12
_LONGEST_LABEL = 29
_MARGIN = 0.05
_INFINITY_GAP = 0.1
# matplotlib overflows, or cannot tell two limits apart, beyond these.
_LARGEST, _NARROWEST = 1e150, 1e-11


class Placement:
    """A position for each level of a column, on the scale that shows the column best.

    `even` holds the positions as the eye sees them, after any logarithm, so that margins, bins
    and jitter are plain sums. `limits` are the ends of the axis in those terms, and `to_axis`
    turns them into matplotlib's coordinates. `is_discrete` says that the rows stand in few lines.
    """

    def __init__(self, column: RankedColumn) -> None:
        self.column, self.linear_up_to = column, 1.0
        self.scale, self.even = _as_numbers(column)
        finite = np.isfinite(self.even)
        is_named = self.scale == "category" and _names_each_level(column)
        if not is_named and not _drawable(self.even[finite], self.scale):
            self.scale, self.even = "rank", middle_ranks(column.counts)
        elif self.scale == "linear":
            self.scale, self.linear_up_to = _number_scale(self.even[finite], column.counts[finite])
            self._straighten(finite)
        self.infinite = ~finite[[0, -1]] & (self.scale != "rank")

        self.is_discrete = is_named or len(self.even) <= min(_FEW_LEVELS, len(column.codes) / 3)
        margin = 0 if is_named else _MARGIN * np.ptp(self.even)
        if self.is_discrete:
            margin = max(margin, np.diff(self.even).min() / 2)
        ends = self.even[0] - margin, self.even[-1] + margin
        self.limits: tuple[float, float] = (0.0, 1.0) if self.scale == "rank" else ends

    def _straighten(self, finite: np.ndarray) -> None:
        """Take any logarithm, and put infinities a little beyond the finite values."""
        values = self.even[finite]
        if self.scale == "log":
            values = np.log10(values)
        elif self.scale == "asinh":
            values = np.arcsinh(values / self.linear_up_to)
        gap = _INFINITY_GAP * np.ptp(values)
        self.even = np.clip(self.even, values[0] - gap, values[-1] + gap)
        self.even[finite] = values

    @cached_property
    def bounds(self) -> np.ndarray:
        """The axis coordinates at which each level begins, and at which the last one ends."""
        low, high = self.limits
        return self.to_axis(np.r_[low, (self.even[:-1] + self.even[1:]) / 2, high])

    def to_axis(self, even: Any) -> np.ndarray:
        """Turn even positions into axis coordinates."""
        even = np.asarray(even, dtype=float)
        if self.scale == "asinh":
            return self.linear_up_to * np.sinh(even)
        return 10**even if self.scale == "log" else even


def set_up_axis(axis: Axis, placement: Placement) -> None:
    """Give an axis its scale, limits, ticks and name."""
    column, scale, side = placement.column, placement.scale, "x" if isinstance(axis, XAxis) else "y"
    if scale in ("log", "asinh"):
        options = {"linear_width": placement.linear_up_to} if scale == "asinh" else {}
        getattr(axis.axes, f"set_{side}scale")(scale, **options)
        axis.set_major_formatter(ticker.FuncFormatter(_plain_number))
        axis.set_minor_formatter(ticker.NullFormatter())
    low, high = placement.to_axis(placement.limits)
    axis.axes.set(**{f"{side}lim": (low, high)})
    axis.set_label_text(folded(column.name), **LITERAL)
    axis.set_tick_params(which="both", labelsize="small")

    if scale == "rank":
        label_with_values(axis, column)
    elif scale == "category":
        _write_ticks(axis, placement.even, format_values(column.levels, on_axis=True))
    elif scale == "date":
        zone = getattr(column.levels[0], "tzinfo", None) or datetime.UTC
        locator = dates.AutoDateLocator(tz=zone, minticks=3, maxticks=7)
        axis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, zone))
        axis.get_offset_text().set_fontsize("small")
    elif scale == "duration":
        axis.set_major_locator(ticker.MaxNLocator(5, steps=ROUND_STEPS))
        axis.set_major_formatter(f"{{x:.12g}} {duration_unit(column.levels[[0, -1]])[0]}")
    elif scale == "linear":
        whole = column.levels.dtype.kind in "iu" or placement.is_discrete
        axis.set_major_locator(ticker.MaxNLocator(7, steps=ROUND_STEPS, integer=whole))
    elif scale == "asinh":
        # On an axis of many decades, the first powers of ten would touch the zero.
        first = placement.linear_up_to * 10 ** round(np.ptp(placement.limits) / np.log(10) / 7)
        powers = ticker.SymmetricalLogLocator(linthresh=1.001 * first, base=10)  # which rounds down
        powers.set_params(numticks=5)
        axis.set(major_locator=powers, minor_locator=ticker.NullLocator())
    elif high < 100 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    if any(placement.infinite):
        _mark_infinities(axis, placement)


def _mark_infinities(axis: Axis, placement: Placement) -> None:
    """Give each infinity a tick of its own, parted from the finite scale by a dotted line."""
    is_infinite, at = placement.infinite, placement.to_axis(placement.even)
    draw_line = axis.axes.axvline if isinstance(axis, XAxis) else axis.axes.axhline
    for fence in placement.bounds[[1, -2]][is_infinite]:
        draw_line(fence, color=GREY, ls=":", lw=0.8)
    low, high = np.where(is_infinite, at[[1, -2]], placement.bounds[[0, -1]])
    places = [place for place in axis.get_majorticklocs() if low <= place <= high]
    labels = [*format_values(places, on_axis=True), *np.array(["−∞", "∞"])[is_infinite]]
    axis.set_ticks([*places, *at[[0, -1]][is_infinite]], labels, **LITERAL)
    axis.set_ticks([], minor=True)


def _names_each_level(column: RankedColumn) -> bool:
    """Is it a column of classes, or of so few levels that an axis names them one by one?"""
    return not column.is_ordered or len(column.levels) <= _FEW_LEVELS


def value_ticks(column: RankedColumn, *, brief: bool = False) -> tuple[np.ndarray, list[str]]:
    """Where do the column's values stand on its quantile axis, and how are they written?

    A column of few levels shows each at the middle of its rows. Any other shows its quartiles, or
    three values if `brief`. Of two values that stand too close, the rarer is left out.
    """
    quantiles, gap = ((0.1, 0.5, 0.9), 0.15) if brief else (QUARTILES, 0.06)
    n, middles = column.counts.sum(), middle_ranks(column.counts)
    if _names_each_level(column):
        codes, places = np.arange(len(column.levels)), middles
    else:
        codes = column.code_at(quantiles)
        places = np.where(column.counts[codes] > max(0.05 * n, 1), middles[codes], quantiles)
    kept: list[int] = []
    for tick in np.argsort(-column.counts[codes], kind="stable"):
        is_clear = (np.abs(places[kept] - places[tick]) >= gap) & (codes[kept] != codes[tick])
        if is_clear.all() or not column.is_ordered:  # no class is left out
            kept.append(tick)
    kept.sort()
    return places[kept], format_values(column.levels[codes[kept]], on_axis=True)


def label_with_values(axis: Axis, column: RankedColumn, *, brief: bool = False) -> None:
    """Give an axis that runs from 0 to 1 the values and the name of a column."""
    _write_ticks(axis, *value_ticks(column, brief=brief))
    if _names_each_level(column):
        # A level is a stretch of the axis, so the marks go between the levels.
        axis.set_ticks(np.cumsum(column.counts)[:-1] / column.counts.sum(), minor=True)
        axis.set_tick_params(which="major", length=0, pad=6)
        axis.set_tick_params(which="minor", length=4, width=0.8)
    axis.set_label_text(folded(column.name), **LITERAL)


def _write_ticks(axis: Axis, places: Any, labels: Sequence[str]) -> None:
    """Set literal tick labels: smaller if they are many, and turned if they would collide."""
    labels, length = shortened_apart(labels, _LONGEST_LABEL), side_in_points(axis.axes)
    room, usual = length / len(labels), FontProperties(size="small").get_size()
    axis.set_tick_params(labelsize=np.clip(0.85 * room, 3, usual))
    axis.set_ticks(places, labels, **LITERAL)
    axis.set_ticks([], minor=True)
    widths = np.array([0.6 * usual * (len(label) + 1) for label in labels])
    gaps = length * np.diff(places) / np.ptp(axis.get_view_interval())
    if isinstance(axis, XAxis) and ((widths[:-1] + widths[1:]) / 2 > 0.9 * gaps).any():
        slanted = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
        for label in axis.get_ticklabels():
            label.update({"rotation": 90} if room < 2 * usual else slanted)


def side_in_points(ax: Axes) -> float:
    """Estimate the side of a square map in this axes; the layout may still change it a little."""
    return min(ax.bbox.width, ax.bbox.height) * 72 / ax.figure.dpi


def _as_numbers(column: RankedColumn) -> tuple[Scale, np.ndarray]:
    """Say what sort of values a column holds, and turn its levels into floats."""
    levels, first, positions = column.levels, column.levels[0], np.arange(float(column.counts.size))
    if not column.is_ordered or levels.dtype == "category" or isinstance(first, bool | np.bool_):
        return "category", positions
    try:
        if isinstance(first, pd.Period):
            return "date", dates.date2num(pd.PeriodIndex(levels).to_timestamp().to_numpy())
        if isinstance(first, datetime.date):
            stamps = pd.DatetimeIndex(pd.to_datetime(levels, utc=True)).tz_localize(None)
            return "date", dates.date2num(stamps.to_numpy())
        if isinstance(first, datetime.timedelta):
            seconds = pd.TimedeltaIndex(levels) / SECOND
            return "duration", seconds.to_numpy() / duration_unit(levels[[0, -1]])[1]
        if isinstance(first, numbers.Real | Decimal):
            values = levels.to_numpy(dtype=float)
            # An infinity before the last level is a number that overflowed.
            return "rank" if np.isinf(values[1:-1]).any() else "linear", values
    except (OverflowError, pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta):
        return "rank", positions
    return "category", positions


def _drawable(values: np.ndarray, scale: Scale) -> bool:
    """Are these finite, ascending values numbers or times that matplotlib can give an axis?"""
    size = np.abs(values).max(initial=0)
    if scale in ("category", "rank") or not 1 / _LARGEST < size < _LARGEST:
        return False
    if (span := np.ptp(values)) <= _NARROWEST * size:
        return False
    # Margins must not pass the years 1 and 9999, as they would for a stand-in for "never".
    earliest, latest = dates.date2num([datetime.date.min, datetime.date.max])
    return scale != "date" or bool(1e-5 < span < min(values[0] - earliest, latest - values[-1]))


def _number_scale(values: np.ndarray, counts: np.ndarray) -> tuple[Scale, float]:
    """Take logarithms where a linear axis would crowd most rows into a corner.

    With zeros or negative values that is asinh, which is linear up to the size returned.
    """
    span = values[-1] - values[0]
    if len(values) <= _FEW_LEVELS and np.diff(values).min() > 0.02 * span:
        return "linear", 1.0
    if values[0] < 0:
        typical = np.abs(_quantiles(values, counts, [0.1, 0.9])).max()
        is_crowded = 0 < 15 * typical < span
    else:
        typical, median = _quantiles(values[values > 0], counts[values > 0], [0.1, 0.5])
        below_median = (median - values[0]) / span  # as a share of a linear axis
        is_crowded = values[0] == 0 and below_median < 0.05
        if values[-1] > 10 * values[0] > 1 / _LARGEST and below_median < 0.15:
            # The logarithm must centre the median better than the values themselves do.
            on_log_axis = np.log(median / values[0]) / np.log(values[-1] / values[0])
            if abs(on_log_axis - 0.5) < 0.5 - below_median:
                return "log", 1.0
    if is_crowded:
        return "asinh", float(10 ** np.floor(np.log10(max(typical, 1e-30 * span))))
    return "linear", 1.0


def _quantiles(values: np.ndarray, counts: np.ndarray, shares: list[float]) -> np.ndarray:
    ends = np.cumsum(counts)
    return values[np.searchsorted(ends, np.multiply(shares, ends[-1]))]


def _plain_number(value: float, _position: int | None = None) -> str:
    return format_number(value, 3, on_axis=True)
