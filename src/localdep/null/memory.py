"""Detect serial dependence in the rows as they are ordered, trends and seasons included.

These checks only decide which warnings a result carries. They use no kernel, because `has_memory`
runs in every test. benchmarks/adjusted_level.py measures how often each check warns.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

_FEWEST_ROWS = 20
_ROWS_READ = 16_384  # of a longer column, in runs spread evenly over it
_RUNS = 16
_COLUMNS_AT_ONCE = 64
# Two autocorrelations of this size raise a variance by 2%, which no test would notice.
_SMALLEST_CORRELATION = 0.1
_LAGS = (1, 2)
_UNIT_ROOT = 17.0  # n(1 - r) of the ranks stays below this for 19 in 20 random walks
_CLEAR_SLOPE = 4.0
_SMALLEST_SHARE = 0.03  # of the variance, for a trend or a season to matter
_NEARBY = 12  # frequencies on each side that a season's peak is compared with,
_HARMONICS = 2  # less the highest few, which may be other peaks


def has_memory(
    columns: np.ndarray,
    nominal: Sequence[int] = (),
    *,
    n_groups: int = 1,
    positive_only: bool = False,
) -> np.ndarray:
    """Which of these (columns, rows) codes resemble their recent past, in level or in spread?

    A negative code is missing. A column that is merely sorted does not count. The bar rises with
    the number of columns in all groups, so that two of them seldom pass it by chance. The columns
    at the positions `nominal` hold classes.
    """
    n_columns, n = columns.shape
    found = np.zeros(n_columns, bool)
    if n < _FEWEST_ROWS or not n_columns:
        return found
    read = columns if n <= _ROWS_READ else columns[:, rows_read(n)]
    if len(nominal):
        read = np.array([by_appearance(c) if i in nominal else c for i, c in enumerate(read)])
    bar = max(2.8, -float(ndtri(0.005 / (n_columns * n_groups))))
    for first in range(0, n_columns, _COLUMNS_AT_ONCE):
        some = slice(first, first + _COLUMNS_AT_ONCE)
        found[some] = _correlated(read[some], bar, positive_only)
    for column in np.flatnonzero(found):
        found[column] = not is_sorted(read[column])
    return found


def rows_read(n: int) -> np.ndarray:
    """Choose the rows in which to look for memory: all, or some runs of a long table."""
    if n <= _ROWS_READ:
        return np.arange(n)
    length = _ROWS_READ // _RUNS
    return (np.linspace(0, n - length, _RUNS).astype(int)[:, None] + np.arange(length)).ravel()


def by_appearance(codes: np.ndarray) -> np.ndarray:
    """Number classes in the order in which they first occur, so that their names do not matter."""
    _, first, inverse = np.unique(codes, return_index=True, return_inverse=True)
    return np.where(codes < 0, -1, first.argsort().argsort()[inverse])


def is_sorted(codes: np.ndarray) -> bool:
    """Do the codes that are present only rise, or only fall?"""
    steps = np.diff(codes[codes >= 0])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _correlated(codes: np.ndarray, bar: float, positive_only: bool) -> np.ndarray:
    present = codes >= 0
    n = np.maximum(present.sum(axis=1), 1)

    def centred(values: np.ndarray) -> np.ndarray:
        values = values * present
        return values - (values.sum(axis=1) / n)[:, None] * present

    level = centred(codes)
    series = np.array([level, centred(np.abs(level))])
    squares = series * series
    total = squares.sum(axis=2) + 1e-6
    # A rare value that happens to stand twice in a row is far from normal: allow for the skewness.
    skewness = np.einsum("kij,kij->ki", squares, series) ** 2 / total**3 * np.sqrt(n)
    least = np.maximum((bar + (bar * bar - 1) * skewness / 6) / np.sqrt(n), _SMALLEST_CORRELATION)
    found = np.zeros(total.shape, bool)
    for lag in _LAGS:
        correlation = np.einsum("kij,kij->ki", series[..., lag:], series[..., :-lag]) / total
        found |= (correlation if positive_only else np.abs(correlation)) > least
    return found.any(axis=0) & (n >= _FEWEST_ROWS)


class Persistence(NamedTuple):
    """What rotations cannot absorb of one series, if the other series has it too."""

    trend: bool
    seasons: tuple[int, ...]  # the cycles in the whole series of each sharp peak


def persistence(series: np.ndarray) -> Persistence:
    """Does a complete series of ranks drift, or repeat with a fixed period?"""
    n = series.size
    values = series - series.mean()
    total = float(values @ values)
    if n < _FEWEST_ROWS or total < 1e-9:
        return Persistence(False, ())
    time = np.arange(n) - (n - 1) / 2
    line = time * (time @ values) / (time @ time)
    rest, explained = values - line, float(line @ line)
    # The variance of a slope is set by the slow waves, which an autoregression would understate.
    power = np.abs(np.fft.rfft(rest * np.hanning(n))) ** 2 / (0.375 * n)
    carried = float(rest[1:] @ rest[:-1]) / max(float(rest @ rest), 1e-9)
    by_memory = (total - explained) / n * (1 + carried) / max(1 - carried, 1 / n)
    slope_noise = max(by_memory, float(power[1:7].mean()))
    sloped = explained > max(_CLEAR_SLOPE**2 * slope_noise, _SMALLEST_SHARE * total)
    steps = np.diff(values)
    wanders = n * float(steps @ steps) / (2 * total) < min(_UNIT_ROOT, n / 8)

    # Fewer than four cycles are no season. A peak must tower over the slower side too, or the
    # slope of an autoregression's spectrum would pass for one.
    peaks = []
    power[-1] /= 2  # the fastest wave has one degree of freedom, and so a longer tail
    strong = np.flatnonzero(power > _SMALLEST_SHARE * total / 4)
    is_top = power[strong] >= np.maximum(power[strong - 1], np.append(power, 0)[strong + 1])
    for cycles in strong[is_top & (strong >= 4)]:
        slower = power[max(1, cycles - _NEARBY - 1) : cycles - 1]
        faster = power[cycles + 2 : cycles + 2 + _NEARBY]
        nearby = np.sort(np.concatenate([slower, faster]))[:-_HARMONICS]
        # A table in a few similar blocks has several slow peaks, where a season has one.
        if cycles <= _NEARBY + 1 and (power[3 : cycles - 1] > power[cycles] / 2).any():
            continue
        if power[cycles] > 3.5 * np.log(n) * max(nearby.mean(), np.median(slower) / 2):
            peaks.append(int(cycles))
    return Persistence(bool(sloped or wanders), tuple(peaks))
