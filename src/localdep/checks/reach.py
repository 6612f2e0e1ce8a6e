"""Could so few rows give a p-value that survives the correction for so many tests?"""

import numpy as np

from localdep.report.adjustment import Notes
from localdep.report.wording import counted
from localdep.runtime.errors import InputWarning


def reach_notes(
    smallest: float, n_rows: int, n_tests: int, alpha: float, correction: str | None
) -> Notes:
    """Warn if even `smallest`, the p-value of a perfect dependence, would not be rejected."""
    factor = 1.0 if correction is None else float(n_tests)
    if correction == "fdr_by":
        factor *= np.log(n_tests) + np.euler_gamma + 1 / (2 * n_tests)  # the harmonic sum
    if smallest * factor <= alpha:
        return {}
    # A false discovery rate asks less of each p-value if many are small.
    alone = " on its own" * (str(correction).startswith("fdr") and smallest <= alpha)
    needs = f"the correction for {counted(n_tests, 'test')} needs" if factor > 1 else "alpha is"
    most = int(alpha / smallest * n_tests / factor) * (factor > 1)
    fewer = f", or choose at most {counted(most, 'pair')} beforehand, with a formula" * bool(most)
    note = InputWarning(
        f"No pair could have been rejected{alone}: with {n_rows:,} rows even a perfect dependence "
        f"gives p = {smallest:.2g}, and {needs} {alpha / factor:.2g}. Use more rows{fewer}."
    )
    return {"too_few": note}
