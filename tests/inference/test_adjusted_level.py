"""The level and the power with covariates and series, at alpha = 5%.

benchmarks/adjusted_level.py runs the same models on more samples.
"""

import adjusted_models as models
import numpy as np
import pandas as pd
import pytest
from simulate import standard_error

import localdep
from localdep import local_test

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
ALPHA = 0.05
LIMITS = (
    dict.fromkeys(models.ONE_CONTINUOUS, 0.07)
    | dict.fromkeys(models.SEVERAL, 0.08)
    | dict.fromkeys(models.SERIES | models.SERIES_WITH_COVARIATE, 0.075)
)


@pytest.mark.parametrize("name", LIMITS)
@pytest.mark.parametrize(("n", "n_tables"), [(300, 8), (2_000, 5)])
def test_the_closed_form_holds_its_level(name, n, n_tables):
    """With 600 pairs or more, each limit is over two standard errors above 5%."""
    assert np.mean(models.null_pvalues(name, n, n_tables, 0, n_columns=16) <= ALPHA) <= LIMITS[name]


@pytest.mark.parametrize("n", [300, 2_000])
@pytest.mark.parametrize(
    "kind", [models.ONE_CONTINUOUS, models.SEVERAL, models.SERIES], ids=["one", "several", "series"]
)
def test_counting_resamples_holds_the_level(kind, n):
    tables = -(-720 // (28 * len(kind)))
    pvalues = [models.null_pvalues(name, n, tables, 39) for name in kind]
    assert np.mean(np.array(pvalues) <= ALPHA) <= LIMITS[next(iter(kind))]


@pytest.mark.parametrize(("n", "n_tables"), [(300, 20), (2_000, 7)])
def test_discrete_covariates_give_uniform_pvalues(n, n_tables):
    pvalues = np.ravel([models.null_pvalues(name, n, n_tables, 39) for name in models.DISCRETE])
    for level in (ALPHA, 0.25, 0.5):
        error = standard_error(level, pvalues.size)
        assert np.mean(pvalues <= level) == pytest.approx(level, abs=3 * error)


@pytest.mark.parametrize("name", ["four groups", "location", "three, mixed", "AR(0.5)"])
def test_classes_hold_the_level(name):
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(8):
        table, options = models.null_table(name, rng, 300, 16)
        for column in range(8):
            table[column] = pd.qcut(table[column], [0, 0.05, 0.3, 0.7, 1], list("bdac")).astype(str)
        pvalues += list(localdep.test_pairs(table, nominal=True, **options)["pvalue"])
    assert np.mean(np.array(pvalues) <= ALPHA) <= ALPHA + 2 * standard_error(ALPHA, len(pvalues))


def powers(n, link, size, samples, **options):
    """Return the power given the covariate, and that of partial Spearman, on the same samples."""
    rng, pvalues = np.random.default_rng(0), []
    for seed in range(samples):
        x, y, z = models.linked(rng, n, link, size * np.sqrt(300 / n))
        ours = local_test(x, y, given=z, random_state=seed, **options)
        pvalues.append([ours.pvalue_, models.partial_spearman_pvalue(x, y, z)])
    return np.mean(np.array(pvalues) <= ALPHA, axis=0)


@pytest.mark.parametrize("n", [300, 2_000])
@pytest.mark.parametrize(("size", "method"), [(0.3, "posthoc"), (0.2, "multiscale")])
def test_a_linear_link_has_three_quarters_of_partial_spearmans_power(n, size, method):
    ours, theirs = powers(n, "linear", size, 150, method=method, n_resamples=199 * (n == 300))
    assert ours >= 0.75 * theirs


@pytest.mark.parametrize("n", [300, 2_000])
@pytest.mark.parametrize("link", ["U shape", "fan"])
def test_what_partial_spearman_misses_is_found(n, link):
    ours, theirs = powers(n, link, 0.55, 60, n_resamples=0)
    assert ours >= 0.8 and theirs <= 0.3


@pytest.mark.parametrize(("n", "n_tables"), [(300, 12), (2_000, 5)])
def test_on_independent_rows_serial_costs_little_power(n, n_tables):
    rng, share, losses = np.random.default_rng(0), 0.2 * np.sqrt(300 / n), []
    for _ in range(n_tables):
        common, own = rng.normal(size=(n, 1)), rng.normal(size=(n, 16))
        table = np.sqrt(share) * common + np.sqrt(1 - share) * own
        plain, serial = (
            localdep.test_pairs(table, correction=None, serial=s) for s in (False, True)
        )
        losses.append(plain["reject"].mean() - serial["reject"].mean())
    assert np.mean(losses) <= 0.05


def test_a_link_between_two_series_is_found_beyond_their_trend():
    rng, time, found = np.random.default_rng(0), np.arange(300), []
    for _ in range(40):
        x, noise = (models.autoregression(rng, 300, 0.7) for _ in range(2))
        pair = x + time / 60, 0.6 * x + noise + time / 60
        found.append(local_test(*pair, given=time, serial=True, n_resamples=0).reject_)
    assert np.mean(found) >= 0.8


@pytest.mark.parametrize(("n", "n_screens"), [(300, 60), (2_000, 20)])
def test_among_thirty_series_holms_error_holds_and_a_planted_link_is_found(n, n_screens):
    rng, kinds, errors, found = np.random.default_rng(0), list(models.SERIES.values()), [], []
    for _ in range(n_screens):
        table = pd.DataFrame({i: kinds[i % len(kinds)](rng, n) for i in range(28)})
        table[28], noise = (models.autoregression(rng, n, 0.7) for _ in range(2))
        table[29] = table[28] + noise
        screen = localdep.test_pairs(table, serial=True)
        is_planted = screen["x"] == 28
        errors.append(screen["reject"][~is_planted].any())
        found.append(screen["reject"][is_planted].item())
    assert np.mean(errors) <= ALPHA + 2 * standard_error(ALPHA, n_screens)
    assert np.mean(found) >= 0.9
