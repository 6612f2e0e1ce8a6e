"""Is a dependence local, as a cluster or a hole is, so that a trend would miss most of it?"""

import numpy as np

from localdep.inference.trend_bins import Binned, middle_ranks

_SMALLEST_PART = 0.33  # of the information in the table of eighths, that a trend must hold
_BOX_SIDES, _WIDEST_BOX = (2, 4, 6), 0.22  # in bins, and as a share of the rows
_BOX_BY_CHANCE = 12.0  # about the largest squared z that chance gives among those boxes


def is_local(table: Binned, explained: np.ndarray, asked: np.ndarray | None = None) -> np.ndarray:
    """Mark the `asked` pairs in which a trend that `explained` this share of a variance is minor.

    The trend's likelihood ratio is compared with that of the whole table, and of one small box.
    """
    found, some = np.zeros(len(explained), bool), slice(None) if asked is None else asked
    counts, inflation = table.counts[some], table.inflation[some]
    if len(counts):
        trend = -counts.sum(axis=(1, 2)) * np.log1p(-np.minimum(explained[some], 0.999))
        box = _surest_box(counts)
        whole = _SMALLEST_PART * _deviance(counts, inflation)
        found[some] = trend < np.maximum(whole, box - _BOX_BY_CHANCE * inflation)
    return found


def _deviance(counts: np.ndarray, inflation: np.ndarray) -> np.ndarray:
    """Return the deviance of each table of eighths, less what chance could add."""
    x_eighth, y_eighth = (
        (8 * middle_ranks(counts.sum(axis=axis))).astype(np.int64)[..., None] == np.arange(8)
        for axis in (2, 1)
    )
    seen = x_eighth.transpose(0, 2, 1) @ counts @ y_eighth
    rows, columns, n = seen.sum(axis=2), seen.sum(axis=1), seen.sum(axis=(1, 2))
    due = rows[:, :, None] * columns[:, None] / n[:, None, None]
    deviance = 2 * (seen * np.log(np.maximum(seen, 1) / np.maximum(due, 1e-9))).sum(axis=(1, 2))
    free = (np.count_nonzero(rows, axis=1) - 1) * (np.count_nonzero(columns, axis=1) - 1)
    return deviance - inflation * (free + 3 * np.sqrt(2 * free))


def _surest_box(counts: np.ndarray) -> np.ndarray:
    """Return the largest squared z of a small square of bins, from the roots of its counts."""
    x_sizes, y_sizes, largest = counts.sum(axis=2), counts.sum(axis=1), []
    n = x_sizes.sum(axis=1, keepdims=True)
    for side in _BOX_SIDES:
        offsets = np.arange(counts.shape[1]) - np.arange(0, counts.shape[1], side // 2)[:, None]
        inside = ((offsets >= 0) & (offsets < side)).astype(float)
        x, y = (sizes @ inside.T / n for sizes in (x_sizes, y_sizes))
        due = (n * x)[:, :, None] * y[:, None]
        gaps = np.sqrt(inside @ counts @ inside.T + 3 / 8) - np.sqrt(due + 3 / 8)
        x_weight, y_weight = (
            (share < _WIDEST_BOX) / np.maximum(1 - share, 0.5) for share in (x, y)
        )
        largest.append(4 * (gaps**2 * x_weight[:, :, None] * y_weight[:, None]).max(axis=(1, 2)))
    return np.max(largest, axis=0)
