"""Corrections for testing many pairs."""

from typing import Any

import numpy as np
from scipy.special import digamma

FAMILY_WISE = "holm", "bonferroni"
CORRECTIONS = (*FAMILY_WISE, "fdr_bh", "fdr_by")


def check_correction(correction: Any) -> None:
    """Refuse an unknown correction by name."""
    if correction is not None and not (isinstance(correction, str) and correction in CORRECTIONS):
        raise ValueError(
            f"correction must be {', '.join(map(repr, CORRECTIONS))} or None, got {correction!r}."
        )


def adjust(pvalues: np.ndarray, correction: str | None, n_tests: int | None = None) -> np.ndarray:
    """Return the adjusted p-values of some of a family of `n_tests` tests; by default, of all.

    Tests that are not given count as if their p-values were 1. That can raise an adjusted p-value
    above the one from the whole family, but never lower it.
    """
    m = pvalues.size if n_tests is None else n_tests
    if correction is None or pvalues.size == 0:
        return pvalues.copy()
    if correction == "bonferroni":
        return np.minimum(1.0, m * pvalues)
    order, ranks = np.argsort(pvalues), np.arange(1, pvalues.size + 1)
    adjusted = np.empty(pvalues.size)
    if correction == "holm":
        adjusted[order] = np.maximum.accumulate((m + 1 - ranks) * pvalues[order])
    else:
        harmonic = digamma(m + 1) + np.euler_gamma if correction == "fdr_by" and m > 1 else 1
        steps = pvalues[order] * (harmonic * m / ranks)
        adjusted[order] = np.minimum.accumulate(steps[::-1])[::-1]
    return np.minimum(1.0, adjusted)
