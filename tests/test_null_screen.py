"""The screen's statistics: agreement with single tests, error rates and power."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from simulate import KINDS, dense, standard_error, two_columns

from localdep.calibration import clear_cache
from localdep.inference import decide
from localdep.null import Settings
from localdep.screening import budget, jobs
from localdep.screening.correction import CORRECTIONS, adjust, threshold
from localdep.screening.kernels import pack_columns
from localdep.screening.loop import screen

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
    return screen([(codes, all_pairs(columns))], Settings.checked(**parameters), correction)


def single(columns, pair, **parameters):
    x, y = np.asarray(columns, float)[pair]
    complete = ~np.isnan(x + y)
    return decide(dense(x[complete]), dense(y[complete]), Settings.checked(**parameters))


@pytest.fixture
def no_budget(monkeypatch):
    """Make a small frame take the routes of a very wide one."""
    monkeypatch.setattr(budget, "BUDGET", 1)


@pytest.mark.parametrize("method", ["posthoc", "multiscale"])
@pytest.mark.parametrize(("kind", "n"), [("continuous", 120), ("mixed", 120), ("rounded", 7)])
def test_a_small_screen_equals_the_single_tests(kind, n, method):
    columns = frame(kind, 3, n, link=0.7)
    result = screened(columns, None, method=method)
    for row, pair in enumerate(all_pairs(columns)):
        one = single(columns, pair, method=method)
        assert result.statistic[row] == pytest.approx(one.statistic, abs=1e-9)
        assert result.pvalue[row] == pytest.approx(one.pvalue, rel=1e-7)
        assert result.approximate[row] == one.pvalue_is_approximate
        assert result.share_positive[row] == one.d_plus.mean()
        assert result.share_negative[row] == one.d_minus.mean()
        signs = {region.sign for region in one.wide_regions}
        up, down = one.d_plus.any() or 1 in signs, one.d_minus.any() or -1 in signs
        assert result.pattern[row] == ["none", "positive", "negative", "mixed"][up + 2 * down]
        spearman = stats.spearmanr(*columns[pair], nan_policy="omit").statistic
        assert result.spearman[row] == pytest.approx(spearman)


@pytest.mark.parametrize("method", ["posthoc", "multiscale"])
def test_a_wide_screen_agrees_with_the_single_tests(no_budget, method):
    columns = frame("mixed", 7, 300, link=0.55)
    result = screened(columns, None, method=method)
    assert 5 < result.reject.sum() < 21
    for row, pair in enumerate(all_pairs(columns)):
        one = single(columns, pair, method=method, n_resamples=20_000)
        assert result.statistic[row] == pytest.approx(
            one.statistic, abs=0.02 if one.pvalue < 0.01 else 0.35
        )
        # Three standard errors of a count that stops at so few hits, or the tail bound's slack.
        assert abs(np.log(result.pvalue[row] / one.pvalue)) < max(
            3 / np.sqrt(budget.FEWEST_HITS), np.log(4)
        )
        if not 0.04 < one.pvalue < 0.06:
            assert result.reject[row] == one.reject == (result.pattern[row] != "none")
        # Cells are flagged by the tail bound, which errs on the strict side.
        strict, generous = (np.mean((one.cell_pvalues <= a) & (one.q > 0)) for a in (0.01, 0.075))
        assert strict <= result.share_positive[row] <= generous


@pytest.mark.parametrize("method", ["posthoc", "multiscale"])
@pytest.mark.parametrize("kind", ["rounded", "binary", "zero-inflated", ("rare", "continuous")])
def test_the_first_pass_is_valid_at_every_level(kind, method):
    (x, y), size = two_columns(80, kind), 3_000
    codes = np.vstack([x, np.random.default_rng(1).permuted(np.tile(y, (size, 1)), axis=1)])
    columns, pvalues = pack_columns([codes]), []
    for seed, others in enumerate(np.split(np.arange(1, size + 1), 1_000)):
        job = jobs.Job(
            np.column_stack([0 * others, others]), 80, replicates=1_024, hits=budget.FEWEST_HITS
        )
        pvalues += list(
            jobs.run(columns, [], Settings.checked(method=method, random_state=seed), job)[:, 1]
        )
    for level in (0.01, 0.05, 0.25):
        assert np.mean(np.array(pvalues) <= level) <= level + 3.5 * standard_error(level, size)
    assert np.mean(np.array(pvalues) <= 0.25) > 0.1  # and not by being useless


def test_pairs_near_the_threshold_get_a_tie_aware_calibration(no_budget):
    columns = frame("five levels", 16, 150, seed=2, link=0.45)
    result, pairs = screened(columns, None), all_pairs(columns)
    singles = [single(columns, pair, n_resamples=8_192) for pair in pairs]
    exact = np.array([one.pvalue for one in singles])
    bound = np.array([one.calibration.null.bounds(np.array([one.statistic]))[0] for one in singles])
    near = (bound > 0.05) & (exact < 0.065)  # a smaller bound settles the pair by itself
    assert near.sum() >= 3
    assert_array_equal(result.pvalue[near], exact[near])
    assert_array_equal(result.reject, exact <= 0.05)


@pytest.mark.parametrize("kind", ["continuous", "rounded", "binary", "gaps", "mixed"])
@pytest.mark.parametrize(("n_frames", "n_columns"), [(40, 8), pytest.param(600, 12, marks=slow)])
def test_holm_holds_the_family_wise_error(no_budget, kind, n_frames, n_columns):
    # No alarm in so many frames would be as suspicious as too many, hence the high alpha.
    alpha = 0.05 if n_frames > 100 else 0.3
    results = [screened(frame(kind, n_columns, 130, seed), alpha=alpha) for seed in range(n_frames)]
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


def test_the_table_depends_on_neither_threads_nor_row_order(no_budget):
    columns = frame("mixed", 12, 200, link=0.4)
    first = screened(columns, "fdr_bh", n_jobs=1)
    clear_cache()
    second = screened(columns[:, np.random.default_rng(0).permutation(200)], "fdr_bh", n_jobs=2)
    for a, b in zip(first, second, strict=True):
        assert_array_equal(a, b)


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
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(budget, "BUDGET", 1)
        result = screened(np.array(columns, float), alpha=0.5, n_resamples=99)
    ok = result.status == "ok"
    assert ((result.pvalue[ok] > 0) & (result.pvalue[ok] <= result.pvalue_adjusted[ok])).all()
    assert np.isfinite(result.statistic[ok]).all()
    assert_array_equal(result.reject, result.pattern != "none")


PVALUES = st.lists(st.floats(1e-6, 1), min_size=1, max_size=12).map(np.array)


@given(PVALUES)
def test_holm_matches_its_definition(pvalues):
    m = pvalues.size
    expected = [
        max(min(1, q * (m - np.sum(pvalues < q))) for q in pvalues[pvalues <= p]) for p in pvalues
    ]
    assert_allclose(adjust(pvalues, "holm"), expected)


@given(PVALUES, st.sampled_from([*CORRECTIONS, None]))
def test_the_threshold_separates_the_rejected(pvalues, correction):
    rejected, level = adjust(pvalues, correction) <= 0.21, threshold(pvalues, correction, 0.21)
    assert (pvalues[rejected] <= level * (1 + 1e-12)).all()
    assert (pvalues[~rejected] >= level * (1 - 1e-12)).all()
