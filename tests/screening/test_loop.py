"""The screen's statistics: agreement with single tests, error rates and power."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import stats
from simulate import KINDS, dense, standard_error

from localdep.calibration import clear_cache
from localdep.inference import decide
from localdep.null import Settings
from localdep.null.free import FreePermutation
from localdep.screening.batches import Shared
from localdep.screening.correction import CORRECTIONS
from localdep.screening.loop import Workers, screen
from localdep.statistic import METHODS

slow = pytest.mark.slow


def frame(kind, n_columns, n, seed=0, link=0.0):
    """Return columns that share a normal factor with loading `link`."""
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(n_columns, n)) + link * rng.normal(size=n)
    if kind == "gaps":
        return np.where(rng.random(z.shape) < 0.05, np.nan, z)
    if kind == "mixed":
        columns = [
            KINDS[name](z[i])
            for i, name in zip(range(n_columns), [*KINDS] * n_columns, strict=False)
        ]
        return np.where(rng.random(z.shape) < 0.05, np.nan, columns)
    return KINDS[kind](z)


def all_pairs(columns):
    return np.column_stack(np.triu_indices(len(columns), 1))


def screened(columns, correction="holm", **parameters):
    codes = np.array([dense(column) for column in columns])
    shared = Shared.of([(codes, FreePermutation())], Settings.checked(**parameters))
    return screen(Workers(shared), all_pairs(columns), correction)


def single(columns, pair, **parameters):
    x, y = np.asarray(columns, float)[pair]
    complete = ~np.isnan(x + y)
    return decide(dense(x[complete]), dense(y[complete]), Settings.checked(**parameters))


def assert_row_is_the_single_test(result, row, one):
    assert result.statistic[row] == pytest.approx(one.statistic, abs=1e-9)
    assert result.pvalue[row] == pytest.approx(one.pvalue, rel=1e-7)
    assert result.approximate[row] == one.pvalue_is_approximate
    assert result.reject[row] == one.reject
    assert result.share_positive[row] == one.d_plus.mean()
    assert result.share_negative[row] == one.d_minus.mean()
    signs = {region.sign for region in one.wide_regions if region.patch is None}
    up, down = one.d_plus.any() or 1 in signs, one.d_minus.any() or -1 in signs
    unsigned = "mixed" if one.reject else "none"  # only the scan rejects without a sign of q
    assert result.pattern[row] == [unsigned, "positive", "negative", "mixed"][up + 2 * down]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("kind", "n_columns", "n", "n_resamples"),
    [
        ("continuous", 3, 120, 0),
        ("mixed", 7, 400, 0),
        ("mixed", 4, 40, 0),
        ("rounded", 3, 7, 0),
        ("gaps", 3, 2_700, 0),
        ("mixed", 4, 120, 1_999),
    ],
)
def test_a_screen_equals_the_single_tests(kind, n_columns, n, n_resamples, method):
    columns = frame(kind, n_columns, n, link=2.5 * n**-0.25)
    result = screened(columns, None, method=method, n_resamples=n_resamples or "auto")
    for row, pair in enumerate(all_pairs(columns)):
        one = single(columns, pair, method=method, n_resamples=n_resamples)
        assert_row_is_the_single_test(result, row, one)
        spearman = stats.spearmanr(*columns[pair], nan_policy="omit").statistic
        assert result.spearman[row] == pytest.approx(spearman)


@pytest.mark.parametrize("correction", CORRECTIONS)
def test_regions_are_flagged_at_the_level_that_the_correction_leaves(correction):
    columns = frame("rounded", 6, 200, link=0.5)
    result, raw = screened(columns, correction), screened(columns, None)
    assert_array_equal(result.pvalue, raw.pvalue)
    assert 0 < result.reject.sum() < 15
    for row, pair in enumerate(all_pairs(columns)):
        level = 0.05 * result.pvalue[row] / result.pvalue_adjusted[row]
        assert_row_is_the_single_test(
            result, row, single(columns, pair, alpha=level, n_resamples=0)
        )


@pytest.mark.parametrize("kind", ["continuous", "rounded", "binary", "gaps", "mixed"])
@pytest.mark.parametrize(("n_frames", "n_columns"), [(40, 6), pytest.param(600, 12, marks=slow)])
def test_holm_holds_the_family_wise_error(kind, n_frames, n_columns):
    # No alarm in so many frames would be as suspicious as too many, hence the high alpha.
    alpha = 0.05 if n_frames > 100 else 0.3
    n = 500 if kind == "mixed" else 130  # enough that its rare flags are seldom simulated
    results = [screened(frame(kind, n_columns, n, seed), alpha=alpha) for seed in range(n_frames)]
    rate = np.mean([result.reject.any() for result in results])
    assert alpha / 6 < rate <= alpha + 3 * standard_error(alpha, n_frames)


@pytest.mark.parametrize(
    "kind", ["continuous", pytest.param("rounded", marks=slow), pytest.param("gaps", marks=slow)]
)
def test_planted_pairs_are_found_among_300_noise_columns(kind):
    rng = np.random.default_rng(0)
    u, fan, z = rng.normal(size=(3, 1_000))
    scale = 1 / np.sqrt(rng.chisquare(1.5, 1_000) / 1.5)
    noise = rng.normal(size=(3, 1_000))
    planted = [u, u**2 + 2 * noise[0], fan, noise[1] * np.exp(fan / 2), z * scale, noise[2] * scale]
    columns = np.vstack([planted, frame("continuous", 300, 1_000, seed=1)])
    if kind == "gaps":
        columns[rng.random(columns.shape) < 0.05] = np.nan
    result = screened(columns.round(1) if kind == "rounded" else columns, n_jobs=2)
    assert all_pairs(columns)[result.reject].tolist() == [[0, 1], [2, 3], [4, 5]]
    assert result.pattern[result.reject][:2].tolist() == ["mixed", "mixed"]
    assert np.abs(result.spearman[result.reject]).max() < 0.15


def test_the_table_depends_on_neither_threads_nor_row_order():
    columns = frame("mixed", 12, 200, link=0.4)
    first = screened(columns, "fdr_bh", n_jobs=1)
    clear_cache()
    second = screened(columns[:, np.random.default_rng(0).permutation(200)], "fdr_bh", n_jobs=2)
    np.testing.assert_equal(first._asdict(), second._asdict())


def test_pairs_that_cannot_be_tested_are_not_counted():
    x = np.arange(60.0)
    result = screened([x, -x, np.full(60, 0.1), np.where(x < 2, x, np.nan)], n_resamples=999)
    assert result.status.tolist() == ["ok", "constant", "too_few", "constant", "too_few", "too_few"]
    assert result.pvalue_adjusted[0] == result.pvalue[0] and np.isnan(result.pvalue[1:]).all()
    assert result.pattern[0] == "negative" and result.reject.tolist() == [True] + [False] * 5


@given(
    st.lists(
        st.lists(st.sampled_from([0, 1, 2, 3, 50, np.nan]), min_size=14, max_size=14),
        min_size=3,
        max_size=4,
    )
)
def test_any_small_frame_gives_consistent_rows(columns):
    result = screened(np.array(columns, float), alpha=0.5, n_resamples=99)
    ok = result.status == "ok"
    assert ((result.pvalue[ok] > 0) & (result.pvalue[ok] <= result.pvalue_adjusted[ok])).all()
    assert np.isfinite(result.statistic[ok]).all()
    assert_array_equal(result.reject, result.pattern != "none")
