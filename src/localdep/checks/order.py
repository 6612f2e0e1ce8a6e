"""Do neighbouring rows resemble each other, and is that because a column sorts or groups them?"""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from localdep.checks.table import Table, codes_of, is_dates, names_a_time
from localdep.null.covariates import GIVEN, SERIAL
from localdep.null.memory import by_appearance, is_sorted, rows_read
from localdep.report.adjustment import listed
from localdep.report.wording import format_name
from localdep.runtime.errors import InputWarning

_MOST_COLUMNS = 20  # how many variables with memory are read, and how many that may sort the rows
_SORTED = 0.95  # the share of a column's steps that go one way; a few restarts are allowed
_GROUPED = 0.5  # a column's changes of value, as a share of those in shuffled rows
_BLOCK = 16  # neighbouring rows of a sorted measurement that count as equal in it
# Groups explain an autocorrelation if, within them, less than this share and this value remain.
_SHARE_LEFT, _MOST_LEFT = 0.9, 0.5
_BLOCK_PENALTY = 0.3  # even a true series loses up to this share of its memory in short blocks
_MANY = 10  # with fewer values, such as the years of a study, a time only groups the rows


class Arrangement(NamedTuple):
    """A column that sorts or groups the rows."""

    name: Hashable
    is_sorted: bool
    is_labels: bool  # its values repeat; else a group is a block of neighbouring values
    groups: np.ndarray
    explains: bool = False  # little memory is left within the groups, and no column is a clock

    def __str__(self) -> str:
        how = "sorted" if self.is_sorted else "grouped"
        return f"The rows are {how} by {format_name(self.name)}"


def order_note(names: Sequence[Hashable], found: Arrangement | None) -> InputWarning:
    """Say why these variables resemble their neighbouring rows, and what to do about it."""
    if found is None or not found.explains:
        column = "the column that groups them, such as a subject's label"
        return InputWarning(
            f"{found}. " if found else "",
            f"In the order given, {listed(names)} have memory: a row resembles those just before "
            "it. The test assumes independent rows, so its p-values may be far too small. Pass ",
            SERIAL, " if the rows are a series, or ", GIVEN, f" with {column}.",
        )  # fmt: skip
    name, others = format_name(found.name), [each for each in names if each != found.name]
    return InputWarning(
        f"{found}, so neighbouring rows are alike in {listed(others)}. That does no harm if each "
        "row is a separate case. ",
        f"If the rows of one {name} are repeated measures, or to" if found.is_labels else "To",
        *(f" test for dependence beyond {name}, pass it in ", GIVEN, "."),
    )


def arrangement(table: Table, alike: Sequence[int]) -> Arrangement | None:
    """Which column sorts or groups the rows, and does it explain these variables' memory?"""
    table = table.take(rows_read(table.codes.shape[1]))
    most_sorted = np.argsort(-_one_way(table.codes), kind="stable")[:_MOST_COLUMNS]
    codes = {table.names[at]: table.codes[at] for at in np.sort(most_sorted)}
    clocks = []
    for name, values in table.columns(tested=True):
        if name not in codes:
            codes[name] = codes_of(values)
        if (names_a_time(name) or is_dates(values)) and _runs_in_time(codes[name]):
            clocks.append(name)
        elif values.dtype.kind in "iu" and _is_counter(values):
            del codes[name]  # a running number would be sorted however the rows were arranged
    found = list(_arrangements(codes))
    blocks = [each for each in found if each.is_labels and is_sorted(each.groups)]
    blocks = [each for each in blocks if not names_a_time(each.name)]
    if clocks:  # the rows are one series, or a stack of them with one block for each label
        series = [each for each in found if each.name in clocks and is_sorted(codes[each.name])]
        return next(iter(series + blocks), None)
    # A list may be sorted by further columns within each block. No single grouping then removes
    # the memory, so many blocks are accepted as its explanation.
    listings = [each._replace(explains=True) for each in blocks if each.groups.max() >= _MANY]
    return _explanation(found, table, alike) or next(iter(listings + blocks), None)


def _explanation(
    candidates: list[Arrangement], table: Table, alike: Sequence[int]
) -> Arrangement | None:
    """Choose the arrangement within whose groups the variables have the least memory left."""
    watched = alike[:: max(1, len(alike) // _MOST_COLUMNS)]
    series = {table.names[at]: _series(table.codes[at], at in table.classes) for at in watched}
    before = {name: _autocorrelation(each) or 1.0 for name, each in series.items()}
    best, least = None, _SHARE_LEFT
    for found in candidates[: 2 * _MOST_COLUMNS]:
        names = [name for name in series if name != found.name] or list(series)
        left = np.array([_autocorrelation(series[name], found.groups) for name in names])
        share = np.median(left / [before[name] for name in names]).clip(0)
        # Small groups remove memory of any origin, so they carry a penalty.
        share += found.groups.max() / found.groups.size / 2 + _BLOCK_PENALTY * (not found.is_labels)
        if share < least and np.median(left) < _MOST_LEFT:
            best, least = found._replace(explains=True), share
    return best


def _one_way(codes: np.ndarray) -> np.ndarray:
    """Return the share of each column's changes of value that go in its usual direction."""
    steps = np.diff(codes, axis=-1)
    up, down = (steps > 0).sum(axis=-1), (steps < 0).sum(axis=-1)
    return np.maximum(up, down) / np.maximum(up + down, 1)


def _is_counter(values: pd.Series) -> bool:
    return bool(np.mean(np.abs(np.diff(values.to_numpy(float, na_value=np.nan))) == 1) > _SORTED)


def _runs_in_time(codes: np.ndarray) -> bool:
    return bool(codes.max() >= _MANY and _one_way(codes) > 0.8)


def _arrangements(columns: dict[Hashable, np.ndarray]) -> Iterator[Arrangement]:
    """Yield the columns that are sorted, or whose equal values stand together."""
    for name, codes in columns.items():
        n, groups = codes.size, pd.factorize(codes)[0]
        counts = np.bincount(groups)
        rises = bool(counts.size > _MANY and _one_way(codes[codes >= 0]) >= _SORTED)
        if np.count_nonzero(np.diff(groups)) < _GROUPED * (n - counts @ counts / n):
            yield Arrangement(name, rises or is_sorted(codes), True, groups)
        elif rises:
            yield Arrangement(name, True, False, np.arange(n) // min(_BLOCK, n // 5))


def _series(codes: np.ndarray, is_classes: bool) -> np.ndarray:
    """Return a variable's level or its spread, whichever has more memory; NaN where missing."""
    level = np.where(codes < 0, np.nan, by_appearance(codes) if is_classes else codes)
    both = level, np.abs(level - np.nanmean(level))
    return max(both, key=lambda each: abs(_autocorrelation(each)))


def _autocorrelation(values: np.ndarray, groups: np.ndarray | None = None) -> float:
    """Compare neighbours in a group with any two of its rows, by von Neumann's ratio.

    Its mean is 0 if each group's rows are in random order, however small the groups.
    """
    present = ~np.isnan(values)
    if groups is None:  # all rows are one group
        values = values[present]
        expected = 2 * (values.size - 1) * values.var(ddof=1) if values.size > 1 else 0.0
        return float(1 - (np.diff(values) ** 2).sum() / expected) if expected > 1e-9 else 0.0
    values, groups = values[present], groups[present]
    counts = np.bincount(groups)
    left = values - (np.bincount(groups, values) / np.maximum(counts, 1))[groups]
    variances = np.bincount(groups, left * left) / np.maximum(counts - 1, 1)
    inside = groups[1:] == groups[:-1]
    expected = 2 * variances[groups[1:][inside]].sum()
    return float(1 - (np.diff(values)[inside] ** 2).sum() / expected) if expected > 1e-9 else 0.0
