"""trends() says where y rises and falls, and a listed direction is seldom false."""

import numpy as np
import pandas as pd
import pytest
from bench_effects import directions_found, false_share, packed
from form_models import NO_FALL, NO_SPREAD
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter
from scipy.stats import rankdata

from localdep import local_test
from localdep.inference.trend_bins import bin_pairs
from localdep.inference.trends import INTERVALS, beyond_strata, level_of, shares_of_alpha
from localdep.null.within_strata import Strata

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
COLUMNS = ["direction", "x_low", "x_high", "n", "y_start", "y_end", "pvalue"]


def trends(x, y, of="level", **params):
    return local_test(x, y, n_resamples=0, **params).trends(of)


def draw(n=2_000, seed=0):
    rng = np.random.default_rng(seed)
    return rng.random(n), rng.normal(size=n)


def at_most_alpha(share, samples):
    return share <= 0.05 + 2.5 * np.sqrt(0.05 * 0.95 / samples)


def naive_z(x, y, labels, low, high):
    """Test the ranks of y against those of x from `low` to `high`, within the strata."""
    covariance = permuted = robust = 0.0
    inside = (low <= x) & (x <= high)
    ranks = pd.Series(rankdata(y) / y.size)
    weight = 12 * (ranks - ranks.groupby(labels).transform("mean")).var(ddof=0)
    weight *= np.bincount(labels).max() / y.size
    for label in set(labels):
        u, v = (rankdata(values)[inside & (labels == label)] for values in (x, y))
        if (n := u.size) > 1:
            u, v = u - u.mean(), v - v.mean()
            covariance += u @ v
            own = (u @ u) * (v @ v) / (n - 1)
            added = weight * min(0.8 * (u @ v**2) ** 2 / max(v @ v, 1e-9), 0.6 * own)
            permuted += own + added
            robust += (u * u) @ (v * v) * n / (n - 1) + added
    return covariance / np.sqrt(max(permuted, robust, 1e-9))


@given(st.lists(st.tuples(*(st.integers(0, top) for top in (6, 5, 2))), min_size=4, max_size=25))
@pytest.mark.parametrize("has_strata", [False, True])
def test_each_interval_s_score_matches_its_definition(has_strata, rows):
    x, y, labels = (np.unique(own, return_inverse=True)[1] for own in np.transpose(rows * 6))
    assume(x.max() and y.max())
    labels = labels * has_strata
    binned = bin_pairs(packed([x, y]), np.array([[0, 1]]), [Strata.of(labels)], np.ones(1))
    tested = shares_of_alpha()[x.max() + 1] > 0
    expected = [naive_z(x, y, labels, *ends) for ends in INTERVALS[tested]]
    assert_allclose(level_of(binned).z[0, tested], expected, atol=1e-4)


def test_the_intervals_share_exactly_alpha():
    assert_allclose(shares_of_alpha().sum(axis=1), 1)
    assert shares_of_alpha().min() >= 0


def test_what_is_left_beyond_the_strata_is_that_of_least_squares():
    rng = np.random.default_rng(0)
    labels = rng.integers(20, size=300)
    groups, scores = (labels // 4 + rng.integers(3, size=300)), rng.normal(size=300) + labels
    design = np.hstack([np.eye(7)[groups], np.eye(20)[labels]])
    effects = np.linalg.lstsq(design, scores, rcond=None)[0][7:][labels]
    left = beyond_strata(groups, scores, Strata.of(labels))
    assert_allclose(left, scores - effects + effects.mean(), atol=1e-3)


@pytest.mark.parametrize(
    ("n", "samples"), [(40, 150), (300, 150), pytest.param(3_000, 400, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize(("of", "models"), [("level", NO_FALL), ("spread", NO_SPREAD)])
def test_a_direction_is_false_in_at_most_alpha_of_the_samples(of, models, n, samples):
    rng = np.random.default_rng(n)
    for label, model in models.items():
        signs = directions_found([model(rng, n) for _ in range(samples)], of)
        assert at_most_alpha(false_share(label, signs), samples), label


@pytest.mark.slow
def test_the_error_of_the_ranks_in_a_steep_fan_is_allowed_for():
    rng = np.random.default_rng(0)
    signs = directions_found([NO_FALL["steep fan"](rng, 2_000) for _ in range(2_000)])
    assert at_most_alpha(false_share("steep fan", signs), 2_000)


@pytest.mark.slow
@pytest.mark.parametrize("null", ["groups", "continuous", "series"])
def test_covariates_and_memory_give_no_false_direction(null):
    rng, found = np.random.default_rng(0), []
    for _ in range(200):
        z, x, y = rng.normal(size=(3, 600))
        if null == "series":
            table = trends(*lfilter([1], [1, -0.9], [x, y]), serial=True)
        else:
            z = z.round() if null == "groups" else z
            table = trends(x + z, y + z, given=z)
        found.append(len(table) > 0)
    assert at_most_alpha(np.mean(found), 200)


def test_every_run_of_a_sine_is_found_and_they_meet_at_its_turns():
    x, noise = draw()
    table = trends(x, np.sin(4.5 * np.pi * x) + 0.5 * noise)
    assert table.columns.tolist() == COLUMNS and (table["pvalue"] <= 0.05).all()
    assert table["direction"].tolist() == [1, -1, 1, -1, 1]
    assert_allclose(table["x_high"][:4], np.array([1, 3, 5, 7]) / 9, atol=0.04)
    assert table["x_low"][1:].tolist() == table["x_high"][:4].tolist()
    assert_allclose(table["y_end"], table["direction"], atol=0.25)
    assert table["n"].tolist() == [
        np.sum((x >= r.x_low) & (x <= r.x_high)) for r in table.itertuples()
    ]


def test_a_steady_trend_reaches_across_and_a_hinge_starts_at_its_bend():
    x, noise = draw()
    assert trends(x, x + noise)["n"].item() > 1_700
    assert trends(x, 12 * x.clip(0.6) + noise)["x_low"].item() == pytest.approx(0.6, abs=0.08)


def test_a_spread_is_given_by_its_interquartile_range():
    x, noise = draw(5_000)
    row = trends(x, (1 + 3 * x) * noise, "spread").squeeze()
    assert row["direction"] == 1 and row["n"] > 4_000
    assert [row["y_start"], row["y_end"]] == pytest.approx([1.35 * 1.15, 1.35 * 3.85], rel=0.15)


def test_two_values_give_the_share_of_the_higher():
    x, y = np.repeat([0, 1, 1, 0], [90, 10, 70, 30]), np.repeat([0, 0, 1, 1], [90, 10, 70, 30])
    assert trends(x, y).iloc[0].tolist()[:6] == [1, 0, 1, 200, 0.25, 0.875]


def test_with_covariates_the_trend_and_its_values_are_those_beyond_them():
    x, noise = draw()
    group = np.arange(x.size) % 4
    x, y = x + 0.8 * group, 3 * group - 2 * x + 0.3 * noise
    assert trends(x, y)["direction"].max() == 1
    row = trends(x, y, given=group).squeeze()
    assert row["direction"] == -1 and row["y_start"] > row["y_end"]


@pytest.mark.parametrize("of", ["level", "spread"])
def test_only_ranks_matter_and_negating_x_mirrors_the_stretches(of):
    x, noise = draw()
    y = np.sin(7 * x) + noise if of == "level" else (0.2 + np.abs(x - 0.4)) * noise
    table, order, kept = trends(x, y, of), np.argsort(noise), ["direction", "n", "pvalue"]
    assert len(table) > 1
    assert_frame_equal(trends(np.exp(x)[order], (y**3)[order], of)[kept], table[kept])
    mirrored = trends(-x, y, of)[::-1]
    assert_allclose(-mirrored[["direction", "x_high"]], table[["direction", "x_low"]], atol=0.005)


def test_dates_and_labels_come_back_as_themselves():
    days = pd.date_range("2024-01-01", periods=300, tz="UTC")
    grade = pd.Categorical.from_codes(np.arange(300) // 100, ["low", "mid", "top"], ordered=True)
    table = trends(days, grade)
    assert table[["y_start", "y_end"]].squeeze().tolist() == ["low", "top"]
    assert table["x_low"].dtype == days.dtype


def test_noise_gives_an_empty_table_with_the_same_columns():
    table = trends(*draw())
    assert table.empty and table.columns.tolist() == COLUMNS


def test_classes_and_an_unknown_subject_are_refused_by_name():
    x, noise = draw(300)
    with pytest.raises(ValueError, match="holds unordered classes"):
        trends(np.array(list("abc"))[(3 * x).astype(int)], noise)
    with pytest.raises(ValueError, match="of must be 'level' or 'spread', got 'mean'"):
        trends(x, noise, "mean")
