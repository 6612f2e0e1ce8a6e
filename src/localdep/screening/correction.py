"""Corrections for testing many pairs."""

from typing import Any

import numpy as np
from scipy.stats import false_discovery_control

CORRECTIONS = ("holm", "bonferroni", "fdr_bh", "fdr_by")


def check_correction(correction: Any) -> None:
    """Refuse an unknown correction by name."""
    if correction is not None and not (isinstance(correction, str) and correction in CORRECTIONS):
        raise ValueError(
            f"correction must be {', '.join(map(repr, CORRECTIONS))} or None, got {correction!r}."
        )


def adjust(pvalues: np.ndarray, correction: str | None) -> np.ndarray:
    """Return the adjusted p-values of a family of tests."""
    m = pvalues.size
    if correction is None or m == 0:
        return pvalues.copy()
    if correction == "bonferroni":
        return np.minimum(1.0, m * pvalues)
    if correction == "holm":
        order = np.argsort(pvalues)
        adjusted = np.empty(m)
        adjusted[order] = np.maximum.accumulate(np.arange(m, 0, -1) * pvalues[order])
        return np.minimum(1.0, adjusted)
    return np.atleast_1d(false_discovery_control(pvalues, method=correction.removeprefix("fdr_")))
