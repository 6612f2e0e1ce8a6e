"""The work that must come out the same wherever it runs."""

import numpy as np

from localdep import local_test, test_pairs
from localdep.null import clear_cache


def answers():
    """Return a fit, its band and a screen with ties and gaps, each made in several blocks."""
    clear_cache()
    rng = np.random.default_rng(0)
    values = rng.normal(size=(200, 11))
    values[:, 1] += values[:, 0] ** 2
    values[:, 3:] = values[:, 3:].round(1)
    values[:5, 5] = np.nan
    fit = local_test(values[:, 0], values[:, 1], n_resamples=49_999)
    table = test_pairs(values, n_resamples=999)
    return fit.pvalue_, fit.upper_surface_, tuple(fit.confidence_band()), table.to_dict("list")
