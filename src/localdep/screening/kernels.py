"""Compiled loops over pairs of ranked columns."""

import math
from typing import NamedTuple

import numpy as np

from localdep.null.cell_tails.table import Margins, critical_values, interpolate, local_scores
from localdep.null.permutation import random_word
from localdep.runtime.compiling import kernel
from localdep.statistic.estimate import cell_means, with_extras
from localdep.statistic.scores import Axis

# The columns of a table of flags.
CELLS_ABOVE, CELLS_BELOW, ANY_POSITIVE, ANY_NEGATIVE = range(4)
_RARELY_THE_LARGEST_BELOW = 2.0


class Columns(NamedTuple):
    """Ranked columns of any lengths, end to end."""

    codes: np.ndarray  # dense ranks within each column; -1 is missing
    start: np.ndarray
    n_levels: np.ndarray


def pack_columns(blocks: list[np.ndarray]) -> Columns:
    """Join (columns, rows) blocks of codes that keep the order but may skip values."""
    lengths = [np.full(len(block), block.shape[1]) for block in blocks]
    start = np.cumsum(np.concatenate([[0], *lengths]), dtype=np.int64)
    codes = np.concatenate([np.empty(0, np.int32), *(b.ravel() for b in blocks)], dtype=np.int32)
    return Columns(codes, start, _close_gaps(codes, start))


@kernel
def _close_gaps(codes: np.ndarray, start: np.ndarray) -> np.ndarray:
    n_levels = np.zeros(start.size - 1, np.int64)
    for column in range(n_levels.size):
        own = codes[start[column] : start[column + 1]]
        counts = np.zeros(own.max() + 1 if own.size else 0, np.int64)
        for code in own:
            if code >= 0:
                counts[code] += 1
        n_levels[column] = _renumber(own, counts).size
    return n_levels


@kernel
def _renumber(codes: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Make `codes` dense in place, and return the counts of the values that occur."""
    dense, used = np.empty(counts.size, np.int32), 0
    for code in range(counts.size):
        count = counts[code]
        dense[code], counts[used] = used, count
        used += count > 0
    if used < counts.size:
        for row in range(codes.size):
            if codes[row] >= 0:
                codes[row] = dense[np.uint32(codes[row])]
    return counts[:used]


@kernel
def complete_rows(columns: Columns, i: int, j: int) -> tuple[np.ndarray, ...]:
    """Return both columns' dense ranks over the rows that have both, and their tie blocks."""
    x = columns.codes[columns.start[i] : columns.start[i + 1]]
    y = columns.codes[columns.start[j] : columns.start[j + 1]]
    x_codes, y_codes, n = np.empty_like(x), np.empty_like(y), np.uint64(0)
    for row in range(x.size):
        x_codes[n], y_codes[n] = x[row], y[row]
        n += np.uint64((x[row] | y[row]) >= 0)
    x_codes, y_codes = x_codes[:n], y_codes[:n]
    x_counts = np.zeros(columns.n_levels[i], np.int64)
    y_counts = np.zeros(columns.n_levels[j], np.int64)
    for row in range(x_codes.size):
        x_counts[np.uint32(x_codes[row])] += 1
        y_counts[np.uint32(y_codes[row])] += 1
    return x_codes, y_codes, _renumber(x_codes, x_counts), _renumber(y_codes, y_counts)


@kernel
def tie_signature(counts: np.ndarray) -> np.uint64:
    """Hash the sizes and places of the tie blocks; 0 if there are none."""
    signature = np.uint64(0)
    for block in range(counts.size):
        if counts[block] > 1:
            signature ^= random_word(np.uint64((block << 32) + counts[block]))
    return signature


@kernel
def _centred_midranks(counts: np.ndarray, n: int) -> tuple[np.ndarray, float]:
    doubled, below, squares = np.empty(counts.size), 0, 0.0
    for block in range(counts.size):
        doubled[block] = 2 * below + counts[block] - n
        squares += counts[block] * doubled[block] ** 2
        below += counts[block]
    return doubled, squares


@kernel
def survey(columns: Columns, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each pair's n, Spearman correlation (NaN if a side is constant) and tie signatures."""
    n, spearman = np.empty(len(pairs), np.int64), np.full(len(pairs), np.nan)
    signatures = np.empty((len(pairs), 2), np.uint64)
    for pair in range(len(pairs)):
        x, y, x_counts, y_counts = complete_rows(columns, pairs[pair, 0], pairs[pair, 1])
        n[pair] = x.size
        signatures[pair, 0], signatures[pair, 1] = tie_signature(x_counts), tie_signature(y_counts)
        if x_counts.size > 1 and y_counts.size > 1:
            x_ranks, x_squares = _centred_midranks(x_counts, x.size)
            y_ranks, y_squares = _centred_midranks(y_counts, x.size)
            products = 0.0
            for row in range(x.size):
                products += x_ranks[np.uint32(x[row])] * y_ranks[np.uint32(y[row])]
            spearman[pair] = max(-1.0, min(1.0, products / math.sqrt(x_squares * y_squares)))
    return n, spearman, signatures


class SharedNull(NamedTuple):
    """What pairs with the same n and the same ties have in common."""

    x: Axis
    y: Axis
    heights: np.ndarray
    mixing: np.ndarray
    margins: Margins


@kernel
def _region_values(columns: Columns, pair: np.ndarray, null: SharedNull) -> np.ndarray:
    x, y, _, _ = complete_rows(columns, pair[0], pair[1])
    return with_extras(cell_means(null.x, null.y, x, y, null.heights), null.mixing)


@kernel
def statistics(columns: Columns, pairs: np.ndarray, null: SharedNull) -> np.ndarray:
    """Return each pair's largest local score, exactly as `decide` finds it."""
    margins = null.margins
    values, scores, start, discrete = (
        margins.values,
        margins.scores,
        margins.start,
        margins.discrete,
    )
    tails, deviation = margins.tail.reshape(-1), margins.deviation.reshape(-1)
    floors = critical_values(margins, _RARELY_THE_LARGEST_BELOW) - 2 * margins.tolerance
    out = np.zeros(len(pairs))
    for pair in range(len(pairs)):
        table = _region_values(columns, pairs[pair], null)
        flat, best = table.reshape(-1), 0.0
        for region in range(flat.size):
            tail, size = tails[2 * region + (flat[region] < 0)], abs(flat[region])
            if tail >= 0 and size > floors[tail] * deviation[region]:
                value = size / deviation[region] - margins.tolerance
                last = start[tail + 1] - 1
                best = max(
                    best, interpolate(values, scores, start[tail], last, discrete[tail], value)
                )
        if best <= _RARELY_THE_LARGEST_BELOW:
            best = local_scores(margins, table.reshape((1, *table.shape)), 1.0).max()
        out[pair] = best
    return out


@kernel
def flags(
    columns: Columns, pairs: np.ndarray, null: SharedNull, critical: np.ndarray
) -> np.ndarray:
    """Tally each pair's regions whose score is above its `critical` one."""
    out = np.zeros((len(pairs), 4), np.int64)
    for pair in range(len(pairs)):
        table = _region_values(columns, pairs[pair], null)
        scores = local_scores(null.margins, table.reshape((1, *table.shape)), 1.0)[0]
        tally(table, scores, critical[pair], null.mixing, out[pair])
    return out


@kernel
def tally(
    table: np.ndarray, scores: np.ndarray, critical: float, mixing: np.ndarray, out: np.ndarray
) -> None:
    """Fill one row of a table of flags. The pair is rejected, so its top region always counts."""
    k = mixing.shape[1]
    critical = min(critical, scores.max() - 1e-9)
    for s in range(len(table)):
        for t in range(len(table)):
            if scores[s, t] <= critical:
                continue
            if s < k and t < k:
                out[CELLS_ABOVE if table[s, t] > 0 else CELLS_BELOW] += 1
            # As `decide` does, take the signs of the rectangles that lean the region's way.
            for x_sign in (1, -1):
                for y_sign in (1, -1):
                    part = _part(table, mixing, s, x_sign, t, y_sign)
                    if part * table[s, t] > 0:
                        is_positive = part * x_sign * y_sign > 0
                        out[ANY_POSITIVE if is_positive else ANY_NEGATIVE] = 1


@kernel
def _part(table: np.ndarray, mixing: np.ndarray, s: int, x_sign: int, t: int, y_sign: int) -> float:
    """Return what the cells with these signs in functions s and t add to the region's value."""
    k = mixing.shape[1]
    total = 0.0
    for i in range(s, s + 1) if s < k else range(k):
        a = 1.0 if s < k else mixing[s - k, i]
        if a * x_sign > 0:
            for j in range(t, t + 1) if t < k else range(k):
                b = 1.0 if t < k else mixing[t - k, j]
                if b * y_sign > 0:
                    total += a * b * table[i, j]
    return total
