"""One series rotated against the other, which keeps the memory of each.

Over all rotations, the variance of a region's value is the inner product of the two score
functions' power spectra. A spectrum belongs to one column, so a pair needs no transform.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from localdep.null.row_scores import RowScores
from localdep.null.within_strata import Strata

_VALUES_AT_ONCE = 200_000  # which stay in the processor's cache
_FEWEST_AT_ONCE = 4
_PER_BREAK = 3.5  # from the short panel in benchmarks/adjusted_level.py
# Past this many frequencies, neighbouring high ones are pooled, which bounds the memory.
_MOST_BANDS = 16_384


class Spectra(NamedTuple):
    """(functions, bands) power, scaled so that two white noises have an inner product of 1.

    Single precision is ample for a variance, and halves the time and the memory.
    """

    power: np.ndarray
    cross: np.ndarray  # of each function with the next, on the scale of a correlation
    typical: np.ndarray  # the mean of `power` over the functions
    width: np.ndarray  # the frequencies in each band
    breaks: float  # for each row, if the strata are stretches of the series; else 0


def spectra_of(scores: RowScores, strata: Strata) -> Spectra:
    """Take the spectra of a variable's scores, less the means of their strata."""
    n, m = len(scores.node), scores.basis.shape[1]
    # Each frequency stands for its mirror image too, except the last of an even length.
    copies = np.full(n // 2, 2, np.float32)
    copies[-1] = 1 + n % 2
    firsts = np.arange(n // 2)
    if firsts.size > _MOST_BANDS:
        firsts = np.unique(np.geomspace(1, n // 2, _MOST_BANDS).astype(np.int64)) - 1
    scale = np.sqrt((n - 1) / np.add.reduceat(copies, firsts))

    def pooled(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        products = first.view(np.float32) * second.view(np.float32)
        terms = (products[:, ::2] + products[:, 1::2]) * copies
        return scale * (np.add.reduceat(terms, firsts, axis=1) if firsts.size < n // 2 else terms)

    power, cross = (np.empty((size, firsts.size), np.float32) for size in (m, m - 1))
    step = max(_FEWEST_AT_ONCE, _VALUES_AT_ONCE // n)
    for first in range(0, m, step):
        series = strata.deviations(scores, slice(first, first + step + 1))
        total = n * np.einsum("ij,ij->i", series, series)
        waves = fft.rfft(series)[:, 1:] * ((total > 1e-18) / np.sqrt(total + 1e-30))[:, None]
        power[first : first + step + 1] = pooled(waves, waves)
        cross[first : first + step] = pooled(waves[1:], waves[:-1])
    breaks = np.count_nonzero(np.diff(strata.labels))
    breaks *= breaks < strata.sizes.size
    return Spectra(power, cross, power.mean(axis=0), np.diff(firsts, append=n // 2), breaks / n)


def variance_inflation(x: Spectra, y: Spectra) -> np.ndarray:
    """Return each region's variance over rotations, as a multiple of that over permutations."""
    return (x.power @ y.power.T).astype(float)


def across_breaks(inflation: np.ndarray, breaks: float) -> np.ndarray:
    """Restore the memory that is lost where one subject's rows end and the next one's begin.

    Each of the two spectra averages over such places, though they weaken the product only once.
    """
    if not breaks:
        return inflation
    return inflation + _PER_BREAK * breaks * inflation * np.maximum(inflation - 1, 0)


def wave_kurtosis(x: Spectra, y: Spectra) -> float:
    """Return the excess kurtosis of a sum of waves with random phases and the pair's power."""
    power = x.typical * y.typical
    return -1.5 * float(power @ (power / x.width)) / max(float(power.sum()) ** 2, 1e-300)


def rotations(n: int, shifts: np.ndarray) -> np.ndarray:
    """Return the (shifts, rows) partners of the rows when one series is rotated."""
    twice = np.tile(np.arange(n, dtype=np.int32), 2)
    return np.lib.stride_tricks.sliding_window_view(twice, n)[shifts]
