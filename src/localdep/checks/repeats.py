"""Are rows copies of each other, more often than chance can explain?

Ratings, counts and rounded measurements repeat by chance, and dependence makes them repeat more
often. But chance that repeats a whole row also gives rows that agree with it in part. So the
columns are cut into two halves, and a repeated row counts as copied if no different row shares
either half with it. For independent halves, of any distribution, chance gives at most
1 / (2e²) = 0.07 such rows. benchmarks/row_checks.py measures how often the check speaks.
"""

from itertools import islice

import numpy as np
import pandas as pd
from pandas.api.types import is_float_dtype
from scipy.stats import rankdata

from localdep.checks.table import Table, codes_of
from localdep.null.memory import is_sorted
from localdep.report.adjustment import listed
from localdep.runtime.errors import InputWarning

_HARMLESS = 0.02  # pairs of equal rows per row; this many raise a variance by 4%
_FEWEST_COPIED = 4
_FEWEST_DISTINCT = 20  # with fewer distinct rows, two columns may just be a code and its label
_SAME_ORDER = 0.95  # the correlation of ranks from which one column may restate another
_MOST_CODES = 3_000_000  # the most values that are read from columns which are not tested
_SAMPLE = 60  # a sample of 60 sqrt(n) rows holds about 70 equal pairs at the harmless rate


def repeats_note(table: Table, group: np.ndarray | None) -> InputWarning | None:
    """Count the repeated rows, if copying must be the cause. Copies in other groups do no harm."""
    codes, n = table.codes, table.codes.shape[1]
    n_levels = codes.max(axis=1) + 1
    # A running number hides copies, and is usually added after them.
    ids = [at for at in np.flatnonzero(n_levels == n)[:4] if _is_id(table, at)]
    n_levels[ids] = 0
    if not _matters(np.bincount(codes[n_levels.argmax()] + 1)) or len(ids) == len(codes):
        return None
    codes = np.delete(codes, ids, axis=0) if ids else codes
    patterns = _patterns(codes, group)
    if not _matters(np.bincount(patterns)):
        return None
    where = f" in all but {listed(table.names[at] for at in ids)}" if ids else ""
    count = _copies_by_index(table, patterns)
    if is_whole := not count and _others_repeat_too(table, patterns):
        others = islice(table.columns(tested=False), max(2, _MOST_CODES // n))
        if kept := [each for _, values in others if (each := codes_of(values)).max() + 1 < n]:
            whole = np.vstack([codes, *kept])
            count = _copies(whole, _patterns(whole, group), is_whole)
    if not count and (count := _copies(codes, patterns, is_whole)) and not is_whole:
        where = f" in {listed(name for at, name in enumerate(table.names) if at not in ids)}"
    if not count:
        return None
    return InputWarning(
        f"{count:,} of the {n:,} rows repeat an earlier row{where}, far more than chance explains. "
        "The test counts each copy as new evidence, so its p-values may be far too small. If rows "
        "were resampled, appended twice or multiplied by a join, keep one of each, as "
        "df.drop_duplicates() does."
    )


def _is_id(table: Table, at: int) -> bool:
    """Is a variable without ties sorted, or stored as something other than measurements?"""
    frame, name = table.frame, table.names[at]
    if frame is not None and name in frame and not is_float_dtype(frame[name]):
        return True
    return is_sorted(table.codes[at])


def _patterns(codes: np.ndarray, group: np.ndarray | None = None) -> np.ndarray:
    """Number the distinct rows of each group, by a hash of 64 bits."""
    weights = np.random.default_rng(0).integers(2**63, size=len(codes))
    return pd.factorize(np.einsum("i,ij->j", weights, codes) + (0 if group is None else group))[0]


def _matters(counts: np.ndarray) -> bool:
    return bool(counts @ (counts - 1) / 2 >= max(_HARMLESS * counts.sum(), _FEWEST_COPIED))


def _copies_by_index(table: Table, patterns: np.ndarray) -> int:
    """Count the rows whose label repeats, if they are equal too, as `df.sample` leaves them."""
    if table.frame is None or table.frame.index.is_unique:
        return 0
    labels = table.frame.index.factorize()[0][slice(None) if table.rows is None else table.rows]
    n, shares = patterns.size, np.bincount(patterns) / patterns.size
    count = n - pd.unique(patterns + labels * 2**32).size
    is_sure = count > max(0.9 * (n - pd.unique(labels).size), _FEWEST_DISTINCT, _HARMLESS * n)
    return count if is_sure and shares @ shares < 0.5 else 0


def _others_repeat_too(table: Table, patterns: np.ndarray) -> bool:
    """Do enough rows also agree in any columns that are not tested? A sample of them tells."""
    n = patterns.size
    size = min(n, int(_SAMPLE * np.sqrt(n)))
    sample = np.sort(np.random.default_rng(0).choice(n, size, replace=False))
    same = patterns[sample]
    for _, values in table.take(sample).columns(tested=False):
        codes = codes_of(values, in_order=False)
        if values.dtype.kind == "f" or codes.max() + 1 < size:  # else it may be an id
            same = pd.factorize(same * (size + 1) + codes)[0]
        counts = np.bincount(same)
        if counts @ (counts - 1) < _HARMLESS * size * size / n:
            return False
    return True


def _copies(codes: np.ndarray, patterns: np.ndarray, is_whole: bool) -> int:
    """Count the rows that repeat an earlier one, or return 0 if chance explains them.

    `is_whole` says that the table has no other column that tells most of those rows apart.
    """
    counts = np.bincount(patterns)
    if not _matters(counts) or counts.size < _FEWEST_DISTINCT / (1 + (len(codes) > 3)):
        return 0
    example = np.empty(counts.size, np.intp)
    example[patterns] = np.arange(patterns.size)
    distinct = codes[:, example]
    n_levels = distinct.max(axis=1) + 1.0
    # In a table that was appended to itself all counts have a common factor. So they have in a
    # balanced design, where most combinations of the levels occur, and equally often.
    is_design = np.ptp(counts) == 0 and np.log(2 * counts.size) > np.log(n_levels.clip(1)).sum()
    is_appended = is_whole and not is_design and np.gcd.reduce(counts) > 1
    return (patterns.size - counts.size) * (is_appended or _are_copied(distinct, counts, n_levels))


def _are_copied(distinct: np.ndarray, counts: np.ndarray, n_levels: np.ndarray) -> bool:
    """Do several of these distinct rows repeat, although no other shares either half of them?"""
    order = np.argsort(-n_levels, kind="stable")  # which keeps a code and its label in one half
    bits = np.cumsum(np.log(np.maximum(n_levels[order], 1)))
    cut = int(np.abs(bits - bits[-1] / 2).argmin()) + 1
    alone = np.ones(counts.size, bool)
    for half in (order[:cut], order[cut:]):
        shared = _patterns(distinct[half])
        alone &= np.bincount(shared)[shared] == 1
    copied = alone & (counts > 1)
    if copied.sum() < _FEWEST_COPIED or not _matters(np.where(copied, counts, 1)):
        return False
    # Such rows also arise if one column restates another: in other units, with the same ranks, or
    # as a second measurement, with similar ranks and with many rows that agree in one half only.
    some = distinct[order[:50]][:, copied]
    some = rankdata(some[np.ptp(some, axis=1) > 0], axis=1)
    least = np.abs(np.corrcoef(some)).min()
    return bool(least < (_SAME_ORDER if 5 * (~alone).sum() > copied.sum() else 1 - 1e-9))
