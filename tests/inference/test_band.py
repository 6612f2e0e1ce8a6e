"""The confidence band: its kernels against plain NumPy, its invariances, and its coverage."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import rel_entr

from localdep import local_test
from localdep.datasets import load_danish_fire, make_dependence
from localdep.inference import bootstrap
from localdep.inference.band import TRUSTED_FROM, confidence_band
from localdep.statistic import estimate_q, make_partition

FEW_ROWS = "ignore:With .* rows the confidence band"


def codes(values):
    return np.unique(values, return_inverse=True)[1].astype(np.int32)


def sample(model, n, rng):
    z, e = rng.normal(size=(2, n))
    others = {
        "V": (z, abs(z)),
        "normal": (z, 0.8 * z + 0.6 * e),
        "tied": (z.round(), (0.6 * z + 0.8 * e).round()),
    }
    columns = others[model] if model in others else make_dependence(model, n, rng).to_numpy().T
    return tuple(map(codes, columns))


def naive_q(x, y, k):
    """Average the indicators over tie-breaks, and q over the grid points of k equal cells."""
    n = len(x)
    points = np.arange(1, n)
    u = points / n

    def indicators(values):
        below, tied = (values[:, None] > values).sum(1), (values[:, None] == values).sum(1)
        return np.clip((points[:, None] - below) / tied, 0, 1)

    q = (indicators(x) @ indicators(y).T / n - np.outer(u, u)) / np.sqrt(
        np.outer(u * (1 - u), u * (1 - u))
    )
    cells = [(u > s / k) & (u <= (s + 1) / k) for s in range(k)]
    return np.array([[q[np.ix_(s, t)].mean() for t in cells] for s in cells])


def naive_replicates(x, y, k, count):
    draws = (np.random.default_rng(1).random((count, len(x))) * len(x)).astype(int)
    return np.array([naive_q(x[rows], y[rows], k) for rows in draws])


@pytest.mark.parametrize("model", ["BM9", "tied"])
def test_the_kernels_match_a_bootstrap_that_ranks_afresh(model):
    x, y = sample(model, 41, np.random.default_rng(0))
    rows = bootstrap.Rows(x, y, make_partition(41, 5))
    replicates, q = naive_replicates(x, y, 5, 30), naive_q(x, y, 5)

    gaps = replicates - q
    expected = [gaps.sum(0), (gaps**2).sum(0), gaps.min(0).clip(max=0), gaps.max(0).clip(min=0)]
    assert_allclose(bootstrap.spread(rows, q, np.random.default_rng(1), 30), expected, atol=1e-9)

    floor, trials = replicates.min(0) + 0.01, np.arange(1.0, 26).reshape(5, 5)
    model, truth = bootstrap.Binomial(floor, 1 - floor, trials), np.full((5, 5), 0.2)
    shares = ((replicates - floor) / (1 - floor)).clip(0, 1)
    deviances = 2 * trials * (rel_entr(shares, truth) + rel_entr(1 - shares, 1 - truth))
    largest = bootstrap.largest_deviances(rows, model, truth, np.random.default_rng(1), 30)
    assert_allclose(largest, deviances.max(axis=(1, 2)), atol=1e-9)


@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(0, 60)), min_size=4, max_size=40),
    st.sampled_from(["auto", "full", 1, 3]),
)
def test_a_resample_has_the_estimate_of_its_own_rows_on_any_grid(rows, grid):
    x, y = map(codes, zip(*rows, strict=True))
    partition = make_partition(len(x), grid)
    (found,) = bootstrap.resampled_q(bootstrap.Rows(x, y, partition), np.random.default_rng(1), 3)
    draws = (np.random.default_rng(1).random((3, len(x))) * len(x)).astype(int)
    expected = [estimate_q(codes(x[own]), codes(y[own]), partition) for own in draws]
    assert_allclose(found, expected, atol=1e-9)


def test_the_limits_use_up_their_budget():
    shares, budgets = np.array([0, 0.01, 0.5, 0.9]), np.array([0.2, 0.01, 0.1, 0.05])
    high = bootstrap.share_limits(shares, budgets, 1.0)
    assert (high > shares).all()
    assert_allclose(rel_entr(shares, high) + rel_entr(1 - shares, 1 - high), budgets, rtol=1e-8)
    assert_allclose(bootstrap.share_limits(1 - shares, budgets, 0.0), 1 - high, atol=1e-11)


@pytest.mark.parametrize("model", ["BM9", "tied"])
def test_the_band_depends_on_neither_workers_nor_row_order(model):
    rng = np.random.default_rng(0)
    x, y = sample(model, 300, rng)
    partition, order = make_partition(300), rng.permutation(300)
    band = confidence_band(x, y, partition)
    assert_array_equal(band, confidence_band(x, y, partition, n_jobs=2))
    assert_array_equal(band, confidence_band(x[order], y[order], partition))
    assert not np.array_equal(band, confidence_band(x, y, partition, seed=1))


@given(
    st.lists(st.tuples(st.integers(0, 6), st.integers(0, 30)), min_size=3, max_size=25),
    st.sampled_from(["auto", "full", 1, 3]),
)
@pytest.mark.filterwarnings(FEW_ROWS, "error::RuntimeWarning")
def test_any_sample_gets_limits_around_its_estimate(rows, grid):
    x, y = map(codes, zip(*rows, (0, 0), (1, 1), strict=True))
    partition = make_partition(len(x), grid)
    low, high = confidence_band(x, y, partition)
    q = estimate_q(x, y, partition).clip(-1, 1)
    assert ((low >= -1) & (low <= q) & (q <= high) & (high <= 1) & (high - low > 1e-3)).all()


def test_a_higher_level_widens_the_band_and_more_rows_narrow_it():
    def widths(n, level):
        x, y = sample("BM1", n, np.random.default_rng(0))
        low, high = confidence_band(x, y, make_partition(n, 6), level=level)
        return high - low

    assert (widths(400, 0.99) > widths(400, 0.8)).all()
    assert widths(6_400, 0.95).mean() / widths(400, 0.95).mean() == pytest.approx(1 / 4, rel=0.1)


@pytest.mark.filterwarnings("error")
def test_small_samples_are_warned_and_impossible_levels_refused():
    def band(n, **options):
        return confidence_band(np.arange(n), np.arange(n), make_partition(n), **options)

    band(TRUSTED_FROM)
    with pytest.warns(UserWarning, match="may cover less often"):
        band(TRUSTED_FROM - 1)
    for level in (0, 95, np.nan, 1 - 1e-9):
        with pytest.raises(ValueError, match="level"):
            band(300, level=level)


def test_the_band_confirms_both_signs_in_the_danish_losses():
    result = local_test("Contents ~ Building", data=load_danish_fire(), n_resamples=999)
    low, high = result.confidence_band()
    assert (low[result.d_plus_] > 0).mean() > 0.5
    assert (high[result.d_minus_] < 0).any()
    regions = result.regions(band=True)
    assert regions["q"].between(regions["q_low"], regions["q_high"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("model", ["BM9", "V", "normal", "tied"])
def test_the_band_covers_all_cells_at_once(model):
    n_samples = 500
    rng, partition = np.random.default_rng(5), make_partition(500)
    target = np.mean([estimate_q(*sample(model, 500, rng), partition) for _ in range(1_000)], 0)
    covered, widths, plain_widths = 0, [], []
    for seed in range(n_samples):
        x, y = sample(model, 500, rng)
        low, high = confidence_band(x, y, partition, seed=seed)
        covered += ((low <= target) & (target <= high)).all()
        if seed < 10:
            rows = bootstrap.Rows(x, y, partition)
            replicates = np.concatenate(list(bootstrap.resampled_q(rows, rng, 400)))
            error = replicates.std(0) + 1e-9
            largest = (abs(replicates - replicates.mean(0)) / error).max(axis=(1, 2))
            plain_widths.append(2 * np.quantile(largest, 0.95) * error.mean())
            widths.append((high - low).mean())
    assert covered / n_samples >= 0.95 - 2.5 * np.sqrt(0.95 * 0.05 / n_samples)
    assert np.mean(widths) <= 1.5 * np.mean(plain_widths)


def test_a_band_is_made_once_for_each_fit_and_level(monkeypatch):
    x, y = sample("normal", 60, np.random.default_rng(0))
    test, levels = local_test(x, y, n_resamples=0), []
    monkeypatch.setattr(
        "localdep.inference.band.confidence_band",
        lambda *data, level, **rest: levels.append(level) or confidence_band(*data, level=level),
    )
    first = test.confidence_band()
    first.low[:] = 9  # the caller's own copy
    assert test.regions(band=True)["q_low"].max() < 1
    test.confidence_band(0.9), test.confidence_band(0.9)
    assert levels == [0.95, 0.9]
    assert test.fit(x, -y).confidence_band().high.min() < 0 and len(levels) == 3
