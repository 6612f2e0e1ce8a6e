"""Strength and departure are what their definitions say, and chance alone leaves them at zero."""

import numpy as np
import pytest
from bench_effects import TIES, codes, measure, packed
from form_models import EXAMPLES, gaussian
from hypothesis import assume, given
from hypothesis import strategies as st
from naive_effects import naive_gap
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from localdep.inference import gaps
from localdep.inference.copula import fit_gaussian, gaussian_copula
from localdep.inference.effects import effect_sizes, form_names, pair_effect, pair_tables
from localdep.inference.profiles import departure_map, tail_curves
from localdep.inference.splits import MOST_BINS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SMALL_TABLES = st.lists(
    st.tuples(st.integers(0, 30) | st.none(), st.integers(0, 4) | st.none()),
    min_size=1,
    max_size=90,
)


def sample(n, rho, ties="continuous", seed=0):
    return [codes(v) for v in TIES[ties](*gaussian(np.random.default_rng(seed), n, rho))]


def splits(x, y):
    tables = pair_tables(x, y)
    return [side[:-1] for side in np.split(tables.top_code, tables.n_bins[0, :1])]


def naive_copula(u, v, rho):
    """Owen's formula, with the scores moved off zero."""
    h, k = stats.norm.ppf(u) + 1e-10, stats.norm.ppf(v) + 2e-10
    root = np.sqrt(1 - rho**2)
    owen = special.owens_t(h, (k / h - rho) / root) + special.owens_t(k, (h / k - rho) / root)
    return (u + v) / 2 - owen - (h * k < 0) / 2


@pytest.mark.parametrize("ties", TIES)
def test_the_tables_count_the_rows_at_or_below_both_splits(ties):
    x, y = sample(700, 0.5, ties)
    tables = pair_tables(x, y)
    x_tops, y_tops = np.split(tables.top_code, tables.n_bins[0, :1])
    expected = (x <= x_tops[:, None]).astype(int) @ (y <= y_tops[:, None]).T
    assert_array_equal(tables.both, expected.ravel())
    assert_array_equal(tables.at_most, np.r_[expected[:, -1], expected[-1]])


def test_splits_reach_rare_ends_and_both_sides_of_a_large_block():
    x = np.r_[np.arange(3_001), np.full(4_000, 3_001), 3_002 + np.arange(2_999)]
    found, _ = splits(x, np.arange(10_000))
    assert {4, 3_000, 3_001, x.max() - 5} <= set(found)
    assert len(found) < 50


@pytest.mark.parametrize("pattern", [[1], [1, 1, 1, 40], [1, 3_000]])
def test_a_long_column_beside_a_flag_stays_within_the_room_for_splits(pattern):
    x = np.repeat(
        np.arange(2_000_000 // sum(pattern) * len(pattern)),
        np.tile(pattern, 2_000_000 // sum(pattern)),
    )
    assert 50 < pair_tables(x, x % 2).n_bins[0, 0] < 0.9 * MOST_BINS


@pytest.mark.parametrize("ties", TIES)
@pytest.mark.parametrize("rho", [0.2, -0.7, 0.95, 0.998])
def test_the_fitted_copula_has_the_observed_covariance_of_normal_scores(rho, ties):
    x, y = sample(3_000, rho, ties)
    tables = pair_tables(x, y)
    (fitted,), expected = fit_gaussian(tables, np.array([0]))
    shares, scores, rows = [], [], []
    for column, tops in zip((x, y), splits(x, y), strict=True):
        shares.append((column <= tops[:, None]).mean(axis=1))
        edges = np.r_[0, shares[-1], 1]
        scores.append(-np.diff(stats.norm.pdf(stats.norm.ppf(edges))) / np.diff(edges))
        rows.append(scores[-1][np.searchsorted(tops, column)])
    u, v = shares[0][:, None], shares[1]
    copula = naive_copula(u, v, np.clip(fitted, -1 + 1e-12, 1 - 1e-12))
    covariance = np.diff(scores[0]) @ (copula - u * v) @ np.diff(scores[1])
    assert covariance == pytest.approx(np.mean(rows[0] * rows[1]), abs=0.002)
    error = expected.reshape(tables.n_bins[0])[:-1, :-1] / len(x) - copula
    assert np.abs(error / np.sqrt(u * (1 - u) * v * (1 - v))).max() < 0.003
    assert_allclose(gaussian_copula(u, v, rho), naive_copula(u, v, rho), atol=1e-6)


@pytest.mark.parametrize("form", ["decreasing", "u_shape", "upper_tail", "other"])
@pytest.mark.parametrize("digits", [0, 9])
def test_strength_and_departure_match_their_definitions(form, digits):
    model = next(iter(EXAMPLES[form].values()))
    x, y = (codes((3 * v).round(digits)) for v in model(np.random.default_rng(0), 900))
    tables, (x_tops, y_tops) = pair_tables(x, y), splits(x, y)
    due = fit_gaussian(tables, np.array([0]))[1].reshape(tables.n_bins[0])
    critical = gaps.ONE_SPLIT + gaps.PER_LOG_SPLIT * np.log(len(x_tops) * len(y_tops))
    strength, departure = np.zeros((2, len(x_tops), len(y_tops)))
    for i, j in np.ndindex(strength.shape):
        low = x <= x_tops[i], y <= y_tops[j]
        strength[i, j] = naive_gap(*low, low[0].sum() * low[1].mean(), critical)
        departure[i, j] = naive_gap(*low, due[i, j], critical, gaps.RARE)
    effect = pair_effect(x, y, True)
    assert (effect.strength, effect.departure) == pytest.approx((strength.max(), departure.max()))
    i, j = np.unravel_index((departure if departure.any() else strength).argmax(), strength.shape)
    assert (effect.x_code, effect.y_code) == (x_tops[i], y_tops[j])
    assert_array_equal(departure_map(x, y).beyond_chance, departure > 0)


@pytest.mark.parametrize("ties", TIES)
@pytest.mark.parametrize(
    "n", [12, 80, 600, pytest.param(5_000, marks=pytest.mark.slow)], ids="n={}".format
)
def test_chance_alone_leaves_both_at_most_two_hundredths_in_19_of_20_pairs(n, ties):
    rng, samples = np.random.default_rng(n), 200
    for rho in (0, 0.3, -0.7, 0.95, 0.999, -1):
        found = measure(TIES[ties](*gaussian(rng, n, rho)) for _ in range(samples))
        assert np.mean((found.departure if rho else found.strength) > 0.02) <= 0.05


def test_strength_is_a_lower_limit_of_the_true_phi_and_approaches_it():
    truth = 2 * np.arcsin(0.6) / np.pi  # at the medians
    rng = np.random.default_rng(0)
    short, long = (
        measure(gaussian(rng, n, 0.6) for _ in range(k)) for n, k in ((500, 200), (50_000, 3))
    )
    assert np.mean(short.strength > truth) <= 0.05
    assert_allclose(long.strength, truth - 0.015, atol=0.015)


@pytest.mark.parametrize(
    "column",
    [np.arange(1_000), np.arange(1_000) % 5, np.arange(100_000) < 200],
    ids=["untied", "five levels", "rare flag"],
)
def test_a_copy_has_a_strength_near_one_and_no_departure(column):
    x = codes(column)
    for y, form in ((x, "increasing"), (x.max() - x, "decreasing")):
        effect = pair_effect(x, y, True)
        assert effect.strength > 0.95
        assert (effect.departure, effect.form) == (0, form)


def test_a_few_rows_that_are_extreme_together_are_strong_but_outrank_no_broad_departure():
    x, y = np.random.default_rng(0).normal(size=(2, 50_000))
    x[:100], y[:100] = x[:100] + 9, y[:100] + 9
    effect = pair_effect(codes(x), codes(y), True)
    assert effect.x_code == 49_999 - 116  # the nearest split, where phi is 100 / 116
    assert effect.strength > 0.7 and 0.1 < effect.departure < 0.25
    assert effect.form == "upper_tail"


@given(SMALL_TABLES, st.integers(1, 20))
def test_a_pair_in_a_batch_equals_its_complete_rows_alone_in_any_order(rows, copies):
    table = np.array(rows * copies, float).T
    complete = np.random.default_rng(0).permutation(table[:, ~np.isnan(table).any(axis=0)], axis=1)
    assume(min(len(set(column)) for column in complete) > 1)
    found = effect_sizes(packed([*table, np.arange(table.shape[1])]), np.array([[2, 0], [0, 1]]))
    alone = pair_effect(*map(codes, complete), True, has_outcome=False)
    assert (alone.strength, alone.departure) == (found.strength[1], found.departure[1])
    assert alone.form == form_names(found.form, True)[1]
    assert np.unique(complete[0])[alone.x_code] == np.unique(table[0])[found.x_code[1]]


def test_batches_do_not_change_a_pair():
    rng = np.random.default_rng(0)
    columns = packed(rng.normal(size=(50, 1_000)) + rng.normal(size=1_000) ** 2)
    pairs = np.transpose(np.triu_indices(50, 1))
    whole, backwards = effect_sizes(columns, pairs), effect_sizes(columns, pairs[::-1])
    for first, second in zip(whole, backwards, strict=True):
        assert_array_equal(first, second[::-1])


@pytest.mark.parametrize("ties", TIES)
def test_exchanging_or_negating_the_variables_changes_no_size(ties):
    x, y = EXAMPLES["lower_tail"]["Clayton 4"](np.random.default_rng(0), 2_001)
    x, y = (values.astype(float) for values in TIES[ties](x + 3, y + 3))
    found = measure([(x, y), (y, x), (-x, y), (-y, -x)])
    assert found.strength[0] > 0
    assert_allclose(found.strength, found.strength[0], atol=1e-6)
    assert_allclose(found.departure, found.departure[0], atol=1e-6)


@pytest.mark.parametrize("rho", [0.6, -0.6])
def test_the_tail_curves_are_real_tables_and_their_band_covers(rho):
    missed = 0
    for seed in range(100):
        x, y = sample(800, rho, seed=seed)
        curves, _ = tail_curves(x, y, level=0.9)
        truths = [naive_copula(c.share, c.independent, abs(rho)) / c.share for c in curves]
        missed += any(
            ((t < c.low) | (t > c.high)).any() for c, t in zip(curves, truths, strict=True)
        )
    assert missed <= 10
    upper = curves[1]
    for share, rate in zip(upper.share, upper.rate, strict=True):
        rows = round(share * 800)
        assert rate == np.mean((y >= 800 - rows if rho > 0 else y < rows)[x >= 800 - rows])
    assert_allclose(upper.gaussian, truths[1], atol=0.06)
