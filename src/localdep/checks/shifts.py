"""Is the row before each row the one that `lag` and `diff` mean: earlier, and in its series?"""

from collections.abc import Callable, Hashable, Iterator, Sequence

import numpy as np
import pandas as pd

from localdep.checks.table import codes_of, columns_of, is_dates, names_a_time
from localdep.report.wording import format_name

_FEW_CROSSINGS = 0.05  # of the rows; a stack of long series has fewer, and they do little harm
# Shares of the steps in time that go backward. A shuffle gives 1/2, and a stack of series fewer.
_UNORDERED, _REVERSED = 0.4, 0.65
_FULL_PANEL = 0.3  # of all combinations of a date and a label


def check_shift(
    function: str,
    frame: pd.DataFrame,
    series: np.ndarray,
    covariates: Sequence[Hashable],
    quote: Callable[[str], str],
) -> Iterator[tuple[np.ndarray, str, str]]:
    """Find the rows that a shift pairs wrongly. Yield their mask, what happens there, and why.

    `series` numbers the series within which the shift works, `covariates` names the columns that
    the tests are adjusted for, and `quote` spells a name for a formula.
    """
    order = np.argsort(series, kind="stable")
    follows = (np.diff(series[order]) == 0) & (series[order][1:] >= 0)
    rows, before = order[1:][follows], order[:-1][follows]
    if not rows.size:
        return
    columns = list(columns_of(frame))
    dates = {name: codes_of(values) for name, values in columns if is_dates(values)}
    clocks = dates or {
        name: codes_of(values)
        for name, values in columns
        if names_a_time(name) and values.dtype.kind in "iuf"
    }

    def mask(chosen: np.ndarray) -> np.ndarray:
        return np.bincount(rows[chosen], minlength=len(series)) > 0

    steps = {name: _steps(codes[before], codes[rows]) for name, codes in clocks.items()}
    backward = {name: np.mean(each[each != 0] < 0) for name, each in steps.items() if each.any()}
    # The rows are in order if any time runs forward: other times may be birthdays or due dates.
    if backward and min(backward.values()) > _UNORDERED:
        name = max(backward, key=backward.__getitem__)
        is_reversed = backward[name] > _REVERSED
        if is_reversed or len(dates) == 1:
            how = f"sort_values({name!r})" if name in frame.columns else "sort_index()"
            state = "run newest first by" if is_reversed else "are not in the order of"
            yield (
                mask(steps[name] < 0),
                f"{function}() takes a later row for an earlier one",
                f"the rows {state} {format_name(name)}. Sort them oldest first, as with df.{how}",
            )

    times = [pd.factorize(series * (len(series) + 1) + codes)[0] for codes in dates.values()]
    if any(time.max() > 0.8 * len(series) for time in times):
        return  # dates seldom repeat, so there is one series
    for name, values in sorted(columns, key=lambda column: column[0] not in covariates):
        is_given = name in covariates
        may_label = is_given or (times and values.dtype.kind != "f")
        if not may_label or name in dates or names_a_time(name):
            continue
        labels = codes_of(values) + 1
        crosses = labels[rows] != labels[before]
        if crosses.mean() > _FEW_CROSSINGS and _labels_series(labels, crosses, times, is_given):
            by = quote(str(name)) if name in frame.columns else "..."
            yield (
                mask(crosses),
                f"{function}() takes the value of another {format_name(name)}",
                f"the table holds a series for each. Write {function}(x, by={by}) to stay within "
                f"each{'' if name in frame.columns else ', after df.reset_index()'}",
            )
            return


def _steps(earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    return np.where((earlier < 0) | (later < 0), 0, later - earlier)


def _labels_series(
    labels: np.ndarray, crosses: np.ndarray, times: list[np.ndarray], is_given: bool
) -> bool:
    """Has each label one row a date? Without dates: do the labels take turns, or form blocks?"""
    counts = np.bincount(labels)
    n, n_labels = labels.size, np.count_nonzero(counts)
    if n_labels > n / 2:
        return False
    if times:
        full = [t for t in times if is_given or n > _FULL_PANEL * n_labels * (t.max() + 1)]
        return any(pd.unique(time * (n + 1) + labels).size > 0.99 * n for time in full)
    by_chance = crosses.size * (counts @ (counts - 1)) / (n * (n - 1))  # rows that keep the label
    takes_turns = (~crosses).sum() < min(by_chance / 2, by_chance - 3 * np.sqrt(by_chance))
    return bool(takes_turns or crosses.sum() < n_labels)
