"""A screen's level on noise of each kind, and its power beside the simulated test's."""

import closed_form_accuracy as study
import numpy as np
import pytest
from simulate import standard_error
from tie_patterns import KINDS

from localdep import test_pairs
from localdep.datasets import dependence_models
from localdep.statistic import METHODS

slow = pytest.mark.slow


@pytest.mark.parametrize("kind", KINDS)
def test_the_level_of_a_screen(kind):
    pvalues = study.noise_pvalues(kind, n=200, n_columns=100)
    rate = np.mean(pvalues <= 0.05)
    assert pvalues.size == 4_950 and 0.005 < rate <= 0.05 + 3 * standard_error(0.05, 4_950)


# On 79,800 pairs, the limits are 6.5 and 2.7 standard errors above the levels.
@slow
@pytest.mark.parametrize(
    ("kind", "method"),
    [*((kind, "posthoc") for kind in KINDS), *((k, "multiscale") for k in ("counts", "60% zeros"))],
)
def test_the_level_of_a_wide_screen_down_to_one_in_a_thousand(kind, method):
    pvalues = study.noise_pvalues(kind, n=200, n_columns=400, method=method)
    assert pvalues.size > 79_000 and 0.005 < np.mean(pvalues <= 0.05) <= 0.055
    assert 0 < np.mean(pvalues <= 0.001) <= 0.0013


@slow
def test_the_level_of_a_wide_screen_of_all_kinds_with_gaps():
    rng = np.random.default_rng(0)
    values = np.hstack([make(rng.normal(size=(700, 40))) for make in KINDS.values()])
    values[rng.random(values.shape) < 0.02] = np.nan
    pvalues = test_pairs(values, correction=None)["pvalue"]
    assert 0.035 < np.mean(pvalues <= 0.05) <= 0.055 and 0 < np.mean(pvalues <= 0.001) <= 0.0013


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "model",
    [
        name if name == "SR4" else pytest.param(name, marks=slow)
        for name in dependence_models().index
    ],
)
def test_the_power_is_that_of_the_simulated_test(model, method):
    closed, simulated = study.powers(model, method, n_samples=1_000)
    assert simulated > 0.2 and closed == pytest.approx(simulated, abs=0.02)
