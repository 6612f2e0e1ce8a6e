"""The trends of a fitted pair in data values: its stretches, and y's medians or shares along x."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from localdep.inference.forms import NAMING_ALPHA, telling_runs
from localdep.inference.stretches import Stretch, stretches_of
from localdep.inference.trend_bins import Binned, bin_pairs, middle_ranks, strata_of_rows
from localdep.inference.trends import adjusted, beyond_strata, find_runs, level_of, spread_of
from localdep.null.within_strata import Strata
from localdep.ranks import RankedColumn
from localdep.report.regions import in_values
from localdep.report.result import Result
from localdep.runtime.errors import InputError, Option
from localdep.statistic import pack_columns

Window = tuple[int, int]  # a first and a last group


@dataclass(eq=False)
class Trend:
    """The complete rows of a pair in groups of x, which are its bins or its classes."""

    x: RankedColumn
    y: RankedColumn
    group: np.ndarray  # of each row, or -1 if the row is set apart with a block
    strata: Strata | None  # medians and shares are adjusted for them
    stretches: list[Stretch] = field(default_factory=list)
    blocks: tuple[int, int] = (-1, -1)  # the codes of the blocks of x and of y, or -1
    of: str = "level"  # or "spread": what rises or falls in the stretches
    has_setbacks: bool = False  # were runs left out that are no fair part of the movement?

    def __post_init__(self) -> None:
        self.order = np.argsort(self.group, kind="stable")
        self.start = np.cumsum(np.bincount(self.group + 1))
        self.sizes = np.diff(self.start)

    def rows(self, window: Window) -> np.ndarray:
        """List the rows of some neighbouring groups."""
        return self.order[self.start[window[0]] : self.start[window[1] + 1]]

    def span(self, window: Window) -> tuple[int, int]:
        """Return the lowest and the highest code of x in some groups."""
        low, high = (self.x.codes[self.rows((at, at))] for at in window)
        return int(low.min()), int(high.max())

    def reach(self, place: int) -> tuple[int, int]:
        """Return the codes at which a stretch begins and ends. Neighbours meet inside a bin."""
        bins = self.stretches[place].bins
        shared = [end for i, other in enumerate(self.stretches) if i != place for end in other.bins]
        ends = list(self.span(bins))
        for side, at in enumerate(bins):
            if at in shared:
                ends[side] = int(
                    np.quantile(self.x.codes[self.rows((at, at))], 0.5, method="lower")
                )
        return ends[0], ends[1]

    @cached_property
    def shown(self) -> RankedColumn:
        """Return y, with each row moved by what its covariates add to its rank."""
        if self.strata is None:
            return self.y
        ranks = self._beyond_strata(middle_ranks(self.y.counts)[self.y.codes])
        codes = self.y.code_at_rank(np.ceil((ranks * ranks.size).round(3)))
        return replace(self.y, codes=codes, counts=np.bincount(codes, None, len(self.y.levels)))

    def quantile(self, window: Window, share: float) -> Any:
        """Return a quantile of y in some groups: interpolated between numbers, else a value."""
        codes = self.shown.codes[self.rows(window)]
        below, fraction = divmod(share * (codes.size - 1), 1)
        places = [int(below), int(below) + (fraction > 0)]
        low, high = self.y.levels[np.partition(codes, places)[places]]
        if self.y.levels.dtype.kind in "iuf" and low != high and np.isfinite([low, high]).all():
            return (1 - fraction) * float(low) + fraction * float(high)
        return high if fraction > 0.5 else low

    def shares(self, event: np.ndarray, windows: list[Window]) -> np.ndarray:
        """Return the share of rows in which `event` holds, in each of some windows."""
        values = self._beyond_strata(event.astype(float))
        return np.clip([values[self.rows(window)].mean() for window in windows], 0, 1).round(9)

    def _beyond_strata(self, scores: np.ndarray) -> np.ndarray:
        if self.strata is None:
            return scores
        kept, scores = self.group >= 0, scores.copy()
        strata = self.strata if kept.all() else strata_of_rows(self.strata, kept)
        scores[kept] = beyond_strata(self.group[kept].astype(np.int64), scores[kept], strata)
        return scores


def bin_pair(result: Result, x: RankedColumn, y: RankedColumn) -> Binned:
    """Count two ordered columns on the rows of a result."""
    columns, pair = pack_columns([x.codes[None], y.codes[None]]), np.array([[0, 1]])
    return bin_pairs(columns, pair, [result.strata], np.array([result.inflation]))


def follow(
    result: Result,
    x: RankedColumn,
    y: RankedColumn,
    of: str = "level",
    *,
    alpha: float | None = None,
    is_apart: bool = False,
) -> Trend:
    """Find the stretches of y along x: all at `alpha`, or else those that name the form."""
    binned = bin_pair(result, x, y)
    top_code, block = binned.top_code[0], binned.block[0]
    x_block, y_block = np.where(block < 0, -1, top_code[[0, 1], block]).tolist()
    widths = np.diff(top_code[0], prepend=-1)
    group = np.repeat(np.arange(widths.size, dtype=np.int8), widths)[x.codes]
    if is_apart:
        binned = binned.without_blocks()
        group[(x.codes == x_block) | (y.codes == y_block)] = -1
    course, n_bins = level_of(binned), binned.n_bins[:, 0]
    if of == "spread":
        course = spread_of(adjusted(binned, course), course)
    every = find_runs(course.z, n_bins, alpha or NAMING_ALPHA)
    runs = every if alpha else telling_runs(binned, course)
    found = stretches_of(course, runs, n_bins[0], binned.inflation[0], alpha or NAMING_ALPHA)
    strata = result.strata if any(binned.rows) else None
    has_setbacks = int(np.count_nonzero(every.sign)) > len(found)
    return Trend(x, y, group, strata, found, (x_block, y_block), of, has_setbacks)


def checked_trend(result: Result, of: Any = "level") -> Trend:
    """Find the trends of a fitted pair at the test's alpha, or say why it has none."""
    if not isinstance(of, str) or of not in ("level", "spread"):
        raise ValueError(f"of must be 'level' or 'spread', got {of!r:.60}.")
    for column in (result.x, result.y):
        if not column.is_ordered:
            raise InputError(
                f"Trends need two ordered variables, but {column.name!r} holds unordered classes (",
                Option("nominal"),
                "). The summary compares the classes. For the trend of one class, test it against "
                "the rest, as in 'I(c == \"a\") ~ x'.",
            )
    return follow(result, result.x, result.y, of, alpha=result.decision.alpha)


def trends_table(result: Result, of: Any) -> pd.DataFrame:
    """List the stretches of x over which y, or its spread, surely rises or falls."""
    trend = checked_trend(result, of)
    y, at_most, rows = result.y, np.append(0, np.cumsum(result.x.counts)), []
    for place, stretch in enumerate(trend.stretches):
        low, high = trend.reach(place)
        rows.append((stretch.direction, low, high, at_most[high + 1] - at_most[low]))
    table = in_values(result, rows, dict.fromkeys(["direction", "x_low", "x_high", "n"], "int64"))
    windows = [window for stretch in trend.stretches for window in (stretch.start, stretch.end)]
    if of == "spread":
        values = [_interquartile_range(trend, window) for window in windows]
    elif len(y.levels) == 2:
        values = trend.shares(y.codes == 1, windows).tolist()
    else:
        values = [trend.quantile(window, 0.5) for window in windows]
    is_label = of == "level" and len(y.levels) > 2 and y.levels.dtype.kind not in "iuf"
    ends = pd.Series(values, dtype=y.levels.dtype if is_label else None if values else float).array
    pvalues = np.array([stretch.pvalue for stretch in trend.stretches], float)
    return table.assign(y_start=ends[::2], y_end=ends[1::2], pvalue=pvalues)


def _interquartile_range(trend: Trend, window: Window) -> Any:
    """Measure it in y's own units; between labels, in steps from one label to the next."""
    low, high = (trend.quantile(window, share) for share in (0.25, 0.75))
    try:
        return high - low
    except TypeError:
        return trend.y.levels.get_loc(high) - trend.y.levels.get_loc(low)
