"""The error rate, and the paper's numbers."""

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from simulate import crossing_rate, decided, standard_error, two_columns

from localdep.calibration import calibrate
from localdep.datasets import load_danish_fire, load_ethanol

slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("n", "k", "percent"),
    [
        (25, 6, 0.44),
        (73, 9, 0.160),
        (88, 9, 0.148),
        (100, 11, 0.115),
        (400, 21, 0.0403),
        (517, 23, 0.0351),
    ],
)
def test_eta_is_that_of_the_definition(n, k, percent):
    calibration = calibrate(n)
    assert calibration.k == k
    assert 100 * calibration.eta(0.05) == pytest.approx(percent, rel=0.05)


@pytest.mark.parametrize(
    ("n", "printed_eta", "mean_upper", "mean_lower"),
    [
        (25, 0.003613, 0.4079, -0.4112),
        (100, 0.000977, 0.2682, -0.2681),
        (400, 0.000378, 0.1590, -0.1589),
    ],
)
def test_surfaces_match_the_papers_table_2(n, printed_eta, mean_upper, mean_lower):
    lower, upper = calibrate(n).surfaces(eta=printed_eta)
    assert (upper.mean(), lower.mean()) == pytest.approx((mean_upper, mean_lower), rel=0.01)


# With 200,000 permutations, the limits are 3 and 4.5 standard errors from 5%, calibration included.
@pytest.mark.parametrize("n", [25, 100, pytest.param(517, marks=slow)])
def test_level_without_ties(n):
    rows = np.arange(n)
    assert 0.047 <= crossing_rate(rows, rows, *calibrate(n).surfaces(0.05), 200_000) <= 0.052


@pytest.mark.parametrize("n", [100, pytest.param(300, marks=slow)])
@pytest.mark.parametrize("kind", ["rounded", "five levels", "zero-inflated"])
def test_level_with_ties(kind, n):
    x, y = two_columns(n, kind)
    decision = decided(x, y)
    assert 0.04 <= crossing_rate(x, y, decision.lower, decision.upper, 200_000) <= 0.052


@pytest.mark.parametrize("kind", ["binary", "rare", ("rare", "continuous")])
def test_level_of_binary_columns_is_not_above_alpha(kind):
    x, y = two_columns(100, kind)
    decision = decided(x, y)
    rate = crossing_rate(x, y, decision.lower, decision.upper, 50_000)
    assert rate <= 0.05 + 3 * standard_error(0.05, 50_000)


def test_two_binary_columns_give_fishers_test():
    x, y = np.repeat([[0, 0, 1, 1], [0, 1, 0, 1]], [30, 10, 15, 25], axis=1)
    one_sided = stats.fisher_exact([[30, 10], [15, 25]], alternative="greater").pvalue
    assert stats.norm.sf(decided(x, y).statistic) == pytest.approx(one_sided, rel=1e-6)


def test_level_with_few_replicates_is_not_above_alpha():
    rows = np.arange(100)
    rates = [
        crossing_rate(
            rows,
            rows,
            *calibrate(100, n_resamples=199, random_state=seed).surfaces(),
            2_000,
            seed=seed,
        )
        for seed in range(60)
    ]
    assert 0.04 < np.mean(rates) <= 0.05 + 3 * stats.sem(rates)


@pytest.mark.parametrize(
    ("grid", "kind"), [("full", "continuous"), ("full", "rounded"), (7, "continuous")]
)
def test_level_on_other_grids(grid, kind):
    x, y = two_columns(40, kind)
    decision = decided(x, y, grid=grid, n_resamples=50_000)
    rate = crossing_rate(x, y, decision.lower, decision.upper, 30_000, grid)
    assert 0.04 <= rate <= 0.05 + 3 * standard_error(0.05, 1 / (1 / 50_000 + 1 / 30_000))


@pytest.mark.parametrize("levels", [None, 3])
@pytest.mark.parametrize("grid", ["balanced", "full", 3])
@pytest.mark.parametrize("n", [5, 6, 7, 8])
def test_tiny_samples_use_all_permutations(n, grid, levels):
    x = np.arange(n)
    y = np.array([1, 0, 2, 4, 3, 5, 7, 6][:n]) // (levels - 1 if levels else 1)
    decision = decided(x, y, grid=grid, alpha=0.2)
    assert decision.calibration.route == "exact" and not decision.pvalue_is_approximate
    assert_allclose(decision.cell_pvalues, naive.exact_test(x, y, grid), rtol=1e-6)
    crosses = (decision.q > decision.upper) | (decision.q < decision.lower)
    assert_array_equal(crosses, decision.cell_pvalues <= 0.2)


def test_unsmoothed_surfaces_are_hypergeometric_quantiles():
    n, calibration = 30, calibrate(30, grid="full", n_resamples=9_999)
    i, j = np.ogrid[1:n, 1:n]
    count, eta = stats.hypergeom(n, i, j), calibration.eta(0.05)
    unit = np.sqrt(i * (n - i) * j * (n - j)) / n
    lower, upper = calibration.surfaces(0.05)
    assert_allclose(upper, (count.isf(eta / 2) - i * j / n) / unit, atol=1e-9)
    assert_allclose(lower, (count.ppf(eta / 2) - i * j / n) / unit, atol=1e-9)


def test_off_grid_surfaces_bound_the_same_count():
    n, u, v = 30, np.array([0.31, 0.5, 0.02, 0.99]), np.array([0.77, 0.5, 0.6, 0.45])
    decision = decided(*two_columns(n, "continuous"), grid="full", n_resamples=999)
    i, j = np.floor(n * u), np.floor(n * v)
    count = np.where(i > 0, stats.hypergeom(n, i, j).isf(decision.eta / 2), 0)
    expected = (count / n - u * v) / np.sqrt(u * (1 - u) * v * (1 - v))
    assert_allclose(decision.surfaces_at(u, v)[1], expected, atol=1e-8)
    with pytest.raises(ValueError, match="u must be quantiles strictly between 0 and 1"):
        decision.surfaces_at(3.5, 0.5)


@pytest.mark.parametrize("tie_free_surfaces", [False, True])
def test_ethanol_regions(tie_free_surfaces):
    engine = load_ethanol()
    decision = decided(engine["E"], engine["NOx"], calibrate(88) if tie_free_surfaces else None)
    assert (decision.d_plus.sum(), decision.d_minus.sum()) == (14, 22)
    assert np.nonzero(decision.d_plus)[0].max() < np.nonzero(decision.d_minus)[0].min()
    assert (decision.q.max(), decision.q.min()) == pytest.approx((0.4987, -0.6478), abs=5e-5)
    assert decision.ties_ignored == tie_free_surfaces


def test_danish_fire_regions():
    losses = load_danish_fire()
    decision = decided(losses["Building"], losses["Contents"], calibrate(517))
    # A few cells lie within the simulation error of their critical value.
    assert (decision.d_plus.sum(), decision.d_minus.sum()) == pytest.approx((231, 53), abs=3)
    assert np.nonzero(decision.d_minus)[0].mean() < 5 < 12 < np.nonzero(decision.d_plus)[0].mean()
    assert (decision.q.max(), decision.q.min()) == pytest.approx((0.5069, -0.2673), abs=5e-5)


def true_tail(x, y, size, method):
    """Simulate the statistic at length, on streams that the default calibration does not use."""
    long_run = decided(x, y, n_resamples=size, random_state=99, n_jobs=2, method=method)
    return long_run.calibration.null.maxima


@pytest.mark.parametrize(
    ("n", "kind", "method", "size"),
    [
        (100, "continuous", "posthoc", 1_000_000),
        pytest.param(100, "continuous", "posthoc", 50_000_000, marks=slow),
        pytest.param(100, "continuous", "multiscale", 50_000_000, marks=slow),
        pytest.param(100, "five levels", "posthoc", 50_000_000, marks=slow),
        pytest.param(100, "zero-inflated", "posthoc", 50_000_000, marks=slow),
        pytest.param(200, "zero-inflated", "multiscale", 5_000_000, marks=slow),
        pytest.param(100, ("binary", "rounded"), "posthoc", 50_000_000, marks=slow),
        pytest.param(400, "rounded", "posthoc", 50_000_000, marks=slow),
    ],
)
def test_tiny_pvalues_are_close_to_the_truth_and_not_far_below(n, kind, method, size):
    x, y = two_columns(n, kind)
    maxima = true_tail(x, y, size, method)
    default, closed = (decided(x, y, method=method, n_resamples=r).calibration for r in ("auto", 0))
    assert closed.route == "closed-form"
    for p in (p for p in (1e-4, 1e-5, 1e-6) if p * size > 49):
        statistic = maxima[-round(p * size)]
        truth = (size - np.searchsorted(maxima, statistic - 1e-9)) / size
        assert truth / 1.5 <= default.pvalue(statistic) <= 10 * truth
        assert truth / 1.5 <= closed.pvalue(statistic) <= 10 * truth


@pytest.mark.parametrize("n_resamples", [0, 199, 9_999, "auto"])
def test_pvalues_fall_steadily_across_the_change_of_route(n_resamples):
    calibration, statistics = calibrate(100, n_resamples=n_resamples), np.arange(2, 30, 0.01)
    falls = -np.diff(np.log(calibration.pvalue(statistics)))
    assert falls.min() >= 0
    assert calibration.is_approximate(2.0) == (n_resamples == 0) and calibration.is_approximate(8.0)
    if n_resamples == "auto":
        assert falls[150:400].min() > 0 and falls[150:400].max() < 0.15


def test_the_statistic_keeps_growing_where_the_pvalue_has_bottomed_out():
    x, noise = np.random.default_rng(0).normal(size=(2, 2_400))
    weak, strong = (decided(x, x + s * noise, n_resamples=99) for s in (0.05, 0.01))
    assert 0 < strong.pvalue == weak.pvalue and strong.statistic > weak.statistic > 38


@slow
@pytest.mark.parametrize(
    ("kind", "method", "n"),
    [
        ("continuous", "posthoc", 5_000),
        ("continuous", "posthoc", 25_001),
        ("continuous", "multiscale", 25_001),
        ("rounded", "posthoc", 8_000),
        ("five levels", "posthoc", 25_001),
        ("zero-inflated", "posthoc", 25_001),
        ("binary", "posthoc", 25_001),
    ],
)
def test_level_of_a_default_fit_of_long_data(kind, method, n):
    x, y = two_columns(n, kind)
    calibration = decided(x, y, method=method, n_jobs=2).calibration
    assert 0.04 <= np.mean(calibration.pvalue(true_tail(x, y, 300_000, method)) <= 0.05) <= 0.052


def test_past_its_budget_a_default_fit_takes_the_formula_and_says_so():
    short, long = (decided(*two_columns(n, "five levels")) for n in (2_000, 20_000))
    assert (
        short.calibration.route == "simulation" and 2**15 <= short.calibration.n_resamples < 2**17
    )
    assert long.calibration.route == "closed-form" and long.pvalue_is_approximate


def test_a_handful_of_nonzero_values_falls_back_on_simulation():
    n = 200_000
    x, y = np.arange(n), np.zeros(n)
    y[[3, 700, 1500, 2200, 90_000]] = 1
    decision = decided(x, y, grid=10)
    assert decision.calibration.route == "simulation"
    assert decision.reject and decision.d_minus[0].any()
