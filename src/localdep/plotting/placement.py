"""Where the values of a column stand on the axis of a scatter plot."""

import datetime
import numbers
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from localdep.plotting.style import LITERAL
from localdep.plotting.ticks import (
    FEW_LEVELS,
    Side,
    axis_of,
    label_with_values,
    write_classes,
    write_ticks,
)
from localdep.ranks import RankedColumn
from localdep.report.values import SECOND, duration_unit, format_number, format_values
from localdep.report.wording import folded

Scale = Literal["linear", "log", "asinh", "date", "duration", "category", "rank"]

_MARGIN = 0.05
_INFINITY_GAP = 0.1
# matplotlib overflows, or cannot tell two limits apart, beyond these.
_LARGEST, _NARROWEST = 1e150, 1e-11


@dataclass(frozen=True, eq=False)
class Placement:
    """A position for each level of a column.

    `even` holds the positions as the eye sees them, after any logarithm, so that margins, bins
    and jitter are plain sums. `to_axis` turns them into the coordinates that matplotlib takes.
    """

    column: RankedColumn
    scale: Scale
    even: np.ndarray
    infinite: tuple[bool, bool] = (False, False)
    linear_up_to: float = 1.0

    @property
    def is_discrete(self) -> bool:
        """Do the rows stand in a few lines?"""
        is_few = len(self.even) <= min(FEW_LEVELS, len(self.column.codes) / 3)
        return is_few or not self.column.is_ordered

    @property
    def limits(self) -> tuple[float, float]:
        """The ends of the axis, in even positions."""
        if self.scale == "rank":
            return 0.0, 1.0
        margin = _MARGIN * (self.even[-1] - self.even[0]) * self.column.is_ordered
        if self.is_discrete:
            margin = max(margin, np.diff(self.even).min() / 2)
        return self.even[0] - margin, self.even[-1] + margin

    def to_axis(self, even: Any) -> np.ndarray:
        """Turn even positions into axis coordinates."""
        even = np.asarray(even, dtype=float)
        if self.scale == "asinh":
            return self.linear_up_to * np.sinh(even)
        return 10**even if self.scale == "log" else even


def place(column: RankedColumn) -> Placement:
    """Choose the scale that shows a column best, or quantiles if no scale can hold it."""
    if not column.is_ordered:
        return Placement(column, "category", np.arange(len(column.levels), dtype=float))
    scale, values = _as_numbers(column.levels)
    if scale == "category" and len(values) <= FEW_LEVELS:
        return Placement(column, scale, values)
    finite = np.isfinite(values)
    if scale in ("category", "rank") or not _drawable(values[finite], scale):
        middles = np.cumsum(column.counts) - column.counts / 2
        return Placement(column, "rank", middles / column.counts.sum())

    even, linear_up_to = values.copy(), 1.0
    if scale == "linear":
        scale, linear_up_to = _number_scale(values[finite], column.counts[finite])
    if scale == "log":
        even[finite] = np.log10(values[finite])
    elif scale == "asinh":
        even[finite] = np.arcsinh(values[finite] / linear_up_to)
    low, high = even[finite][[0, -1]]
    gap = _INFINITY_GAP * (high - low)
    even = np.clip(even, low - gap, high + gap)
    return Placement(column, scale, even, (not finite[0], not finite[-1]), linear_up_to)


def set_up_axis(ax: Axes, side: Side, placement: Placement) -> None:
    """Give one side of an axes its scale, limits, ticks and name."""
    axis, column, scale = axis_of(ax, side), placement.column, placement.scale
    set_scale = ax.set_xscale if side == "x" else ax.set_yscale
    if scale == "log":
        set_scale("log")
    elif scale == "asinh":
        set_scale("asinh", linear_width=placement.linear_up_to)
    low, high = placement.to_axis(placement.limits)
    ax.set(**{f"{side}lim": (low, high)})
    axis.set_label_text(folded(column.name), **LITERAL)
    axis.set_tick_params(which="both", labelsize="small")

    if scale == "rank":
        label_with_values(ax, side, column)
    elif not column.is_ordered:
        write_classes(ax, side, column, placement.even)
    elif scale == "category":
        labels = format_values(column.levels, on_axis=True)
        write_ticks(ax, side, placement.even.tolist(), labels, span=high - low)
    elif scale == "date":
        zone = getattr(column.levels[0], "tzinfo", None) or datetime.UTC
        locator = dates.AutoDateLocator(tz=zone, minticks=3, maxticks=7)
        axis.set_major_locator(locator)
        axis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))
        axis.get_offset_text().set_fontsize("small")
    elif scale == "duration":
        symbol, _ = duration_unit(column.levels[[0, -1]])
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(ticker.StrMethodFormatter(f"{{x:.12g}} {symbol}"))
    elif scale == "linear":
        whole = column.levels.dtype.kind in "iu" or placement.is_discrete
        axis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 5, 10], integer=whole))
    else:
        axis.set_major_formatter(ticker.FuncFormatter(_plain_number))
        axis.set_minor_formatter(ticker.NullFormatter())
        if scale == "asinh":
            axis.set_ticks(_signed_powers(low, high, placement.linear_up_to))
            axis.set_ticks([], minor=True)
        elif high < 100 * low:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    if any(placement.infinite):
        _mark_infinities(ax, side, placement)


def _mark_infinities(ax: Axes, side: Side, placement: Placement) -> None:
    """Give each infinity a tick of its own, parted from the finite scale by a dotted line."""
    axis, even = axis_of(ax, side), placement.even
    fences = list(placement.limits)
    extra = {}
    for end, (last, inner, label) in enumerate([(0, 1, "−∞"), (-1, -2, "∞")]):
        if placement.infinite[end]:
            fences[end] = even[inner]
            extra[float(placement.to_axis(even[last]))] = label
            draw_line = ax.axvline if side == "x" else ax.axhline
            between = placement.to_axis((even[last] + even[inner]) / 2)
            draw_line(float(between), color="#777777", ls=":", lw=0.8)
    low, high = placement.to_axis(fences)
    places = [place for place in axis.get_majorticklocs() if low <= place <= high]
    labels = format_values(places, on_axis=True)
    axis.set_ticks([*places, *extra], [*labels, *extra.values()], **LITERAL)
    axis.set_ticks([], minor=True)


def _as_numbers(levels: pd.Index) -> tuple[Scale, np.ndarray]:
    first = levels[0]
    if isinstance(levels, pd.CategoricalIndex) or isinstance(first, bool | np.bool_):
        return "category", np.arange(len(levels), dtype=float)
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
            if np.isinf(values[1:-1]).any():
                raise OverflowError
            return "linear", values
    except (OverflowError, pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta):
        return "rank", np.zeros(len(levels))
    return "category", np.arange(len(levels), dtype=float)


def _drawable(values: np.ndarray, scale: Scale) -> bool:
    if len(values) < 2:
        return False
    size = max(abs(values[0]), abs(values[-1]))
    if not 1 / _LARGEST < size < _LARGEST or values[-1] - values[0] <= _NARROWEST * size:
        return False
    if scale == "date":
        # Margins must not pass the years 1 and 9999, as they would for a stand-in for "never".
        earliest, latest = dates.date2num([datetime.date.min, datetime.date.max])
        span = values[-1] - values[0]
        return bool(span > 1e-5 and earliest < values[0] - span and values[-1] + span < latest)
    return True


def _number_scale(values: np.ndarray, counts: np.ndarray) -> tuple[Scale, float]:
    """Take logarithms where a linear axis would crowd most rows into a corner.

    With zeros or negative values that is asinh, which is linear up to the size returned.
    """
    if len(values) <= FEW_LEVELS and np.diff(values).min() > 0.02 * (values[-1] - values[0]):
        return "linear", 1.0
    span = values[-1] - values[0]
    if values[0] >= 0:
        positive = values > 0
        low, median = _quantiles(values[positive], counts[positive], [0.1, 0.5])
        median_place = (median - values[0]) / span
        if values[0] > 0 and values[-1] > 10 * values[0] > 1 / _LARGEST:
            # The logarithm must centre the median better than the values themselves do.
            log_place = np.log(median / values[0]) / np.log(values[-1] / values[0])
            if median_place < 0.15 and abs(log_place - 0.5) < 0.5 - median_place:
                return "log", 1.0
        if values[0] == 0 and median_place < 0.05:
            return "asinh", _power_of_ten(max(low, 1e-30 * span))
        return "linear", 1.0
    low, high = _quantiles(values, counts, [0.1, 0.9])
    typical = max(abs(low), abs(high))
    if typical > 0 and span > 15 * typical:
        return "asinh", _power_of_ten(max(typical, 1e-30 * span))
    return "linear", 1.0


def _quantiles(values: np.ndarray, counts: np.ndarray, shares: list[float]) -> np.ndarray:
    ends = np.cumsum(counts)
    return values[np.searchsorted(ends, np.multiply(shares, ends[-1]))]


def _power_of_ten(value: float) -> float:
    return float(10 ** np.floor(np.log10(value)))


def _signed_powers(low: float, high: float, linear_up_to: float) -> np.ndarray:
    """Choose about seven ticks from zero and the powers of ten on both sides of it."""
    decades = np.log10(np.maximum([-low, high], linear_up_to) / linear_up_to)
    step = int(np.ceil(decades.sum() / 6))
    # The first power is left out where it would touch the zero.
    powers = linear_up_to * 10.0 ** np.arange(step * (decades.sum() > 3), decades.max(), step)
    ticks = np.concatenate([-powers[::-1], [0], powers])
    return ticks[(low <= ticks) & (ticks <= high)]


def _plain_number(value: float, _position: int | None = None) -> str:
    return format_number(value, 3, on_axis=True)
