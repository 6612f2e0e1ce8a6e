"""The baseline tests of the power study equal their definitions, dcor and SciPy."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from paper import baselines
from paper.held_out import HELD_OUT, draw_held_out
from scipy import stats


@pytest.fixture(params=[5, 25, 64, 100, 131])
def samples(request):
    x, noise = np.random.default_rng(request.param).normal(size=(2, 3, request.param))
    y = x**2 + noise
    return baselines.as_permutations(x, y), list(zip(x, y, strict=True))


def naive_q_process(x, y):
    n, grid = len(x), np.arange(1, 64) / 64
    gx, gy = (np.clip(n * grid[:, None] - stats.rankdata(z) + 1, 0, 1) for z in (x, y))
    u, v = np.meshgrid(grid, grid, indexing="ij")
    return np.sqrt(n) * (gx @ gy.T / n - u * v) / np.sqrt(u * (1 - u) * v * (1 - v))


def test_t_n_is_the_mean_of_the_top_five_percent(samples):
    permutations, pairs = samples
    processes = np.array([naive_q_process(x, y) for x, y in pairs])
    assert_allclose(baselines.q_process(permutations), processes, atol=1e-10)
    expected = [np.sort(abs(q), axis=None)[-math.ceil(0.05 * 63**2) :].mean() for q in processes]
    assert_allclose(baselines.t_n(permutations), expected)


def test_chi_square_is_pearsons_statistic_on_bins_of_ranks():
    x, y = np.random.default_rng(0).normal(size=(2, 1, 131))
    bins = [(stats.rankdata(z) - 1) * 5 // 131 for z in (x, y)]
    expected = stats.chi2_contingency(stats.contingency.crosstab(*bins).count).statistic
    assert_allclose(baselines.chi_square(baselines.as_permutations(x, y)), expected)


def test_decile_extremes(samples):
    permutations, pairs = samples
    extremes, q = baselines.decile_extremes(permutations)[0], naive_q_process(*pairs[0])
    inside = [[j - 1 for j in range(1, 64) if d / 10 < j / 64 <= (d + 1) / 10] for d in range(10)]
    for s, t in itertools.product(range(10), repeat=2):
        block = q[np.ix_(inside[s], inside[t])]
        assert_allclose(extremes[:, s, t], [block.min(), block.max()], atol=1e-10)


def test_each_acceptance_region_holds_its_own_level():
    null, fresh = np.split(
        baselines.decile_extremes(baselines.null_permutations(88, 6000, np.random.default_rng(0))),
        2,
    )
    below, above = baselines.barrier_crossings(fresh, *baselines.acceptance_barriers(null, 0.05))
    error = np.sqrt(2 * 0.025 * 0.975 / 3000)
    for crossed in (below, above):
        assert crossed.mean(axis=0).max() < 0.025 + 4 * error
        assert crossed[:, 3:7, 3:7].mean() > 0.025 - 2 * error


def test_rank_dcov_is_the_mean_product_of_centred_distances(samples):
    def centred(values):
        ranks = stats.rankdata(values) / len(values)
        distances = abs(ranks[:, None] - ranks)
        return distances - distances.mean(0) - distances.mean(1)[:, None] + distances.mean()

    permutations, pairs = samples
    expected = [np.mean(centred(x) * centred(y)) for x, y in pairs]
    assert_allclose(baselines.rank_dcov(permutations), expected)


@pytest.mark.slow  # importing dcor compiles for many seconds
def test_rank_dcov_equals_dcor(samples):
    dcor = pytest.importorskip("dcor")
    permutations, pairs = samples
    ranks = stats.rankdata(pairs, axis=2) / permutations.shape[1]
    expected = [dcor.distance_covariance_sqr(x, y, method="naive") for x, y in ranks]
    assert_allclose(baselines.rank_dcov(permutations), expected)


def naive_symmetry_statistics(x, y):
    """Yield the depth and the absolute sum of each pair of products of binary digits."""

    def products(values):
        shares = [Fraction(int(rank), len(values)) for rank in stats.rankdata(values)]
        digits = {d: [(-1) ** math.ceil(u * 2**d) for u in shares] for d in (1, 2, 3, 4)}
        subsets = (c for size in (1, 2, 3, 4) for c in itertools.combinations(digits, size))
        return [(max(subset), np.prod([digits[d] for d in subset], axis=0)) for subset in subsets]

    for (x_depth, a), (y_depth, b) in itertools.product(products(x), products(y)):
        yield max(x_depth, y_depth), abs(a @ b)


def test_both_readings_of_max_bet(samples):
    permutations, pairs = samples
    depth, sums = np.array([list(naive_symmetry_statistics(x, y)) for x, y in pairs]).T
    assert_array_equal(baselines.max_bet(permutations), sums.max(axis=0))
    pvalues = 2 * stats.norm.sf(sums / np.sqrt(permutations.shape[1]))
    adjusted = pvalues * np.array([1, 8, 40, 176])[depth - 1]
    assert_allclose(baselines.bet_by_depth(permutations), -np.log(adjusted.min(axis=0)))


def test_spearman_equals_scipy(samples):
    permutations, pairs = samples
    expected = [abs(stats.spearmanr(x, y).statistic) for x, y in pairs]
    assert_allclose(baselines.spearman(permutations), expected, atol=1e-12)


@pytest.mark.skipif(not hasattr(stats, "chatterjeexi"), reason="needs SciPy 1.15")
def test_chatterjee_xi_equals_scipy(samples):
    permutations, pairs = samples
    expected = [stats.chatterjeexi(x, y).statistic for x, y in pairs]
    assert_allclose(baselines.chatterjee_xi(permutations), expected, atol=1e-12)


def test_a_cutoff_on_an_atom_is_not_exceeded_by_that_atom():
    null = np.repeat([0.1, 0.3, 0.5], [90, 7, 3])
    assert 0.1 + 0.2 < baselines.cutoff(null, 0.05) < 0.5


@pytest.mark.parametrize("name", HELD_OUT)
def test_held_out_models_are_neither_hopeless_nor_trivial_for_t_n(name):
    rng = np.random.default_rng(0)
    permutations = baselines.as_permutations(*draw_held_out(name, 200, 300, rng))
    assert 0.35 < np.mean(baselines.t_n(permutations) > 2.85) < 0.75
