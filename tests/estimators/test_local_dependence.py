"""What a fitted LocalDependenceTest promises: its attributes, predict, and the invariances."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from fitted_rows import row_flags
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError

from localdep import LocalDependenceTest, calibrate
from localdep.calibration import clear_cache
from localdep.datasets import load_danish_fire, load_ethanol

MATRICES = ("q_", "lower_surface_", "upper_surface_", "cell_pvalues_", "d_plus_", "d_minus_")


def fit(x, y=None, **params):
    return LocalDependenceTest(**{"n_resamples": 999} | params).fit(x, y)


def bent_pair(n=120, seed=0, ties=False):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    y = np.abs(x - 0.3) + 0.3 * rng.normal(size=n)
    return (x.round(1), np.round(3 * y)) if ties else (x, y)


def assert_same_result(first, second):
    for name in (*MATRICES, "pvalue_", "statistic_", "eta_", "reject_"):
        assert_array_equal(getattr(first, name), getattr(second, name), err_msg=name)


@pytest.fixture(scope="module")
def ethanol():
    return LocalDependenceTest(columns=("E", "NOx")).fit(load_ethanol())


def test_a_fit_sets_every_attribute(ethanol):
    assert {getattr(ethanol, name).shape for name in MATRICES} == {(9, 9)}
    assert ethanol.d_plus_.dtype == ethanol.d_minus_.dtype == bool
    assert ethanol.reject_ is True
    assert 0 < ethanol.pvalue_ < ethanol.eta_ < 0.05
    assert ethanol.statistic_ > 5
    assert (ethanol.n_samples_, ethanol.n_dropped_, ethanol.n_features_in_) == (88, 0, 3)
    assert ethanol.feature_names_in_.tolist() == ["NOx", "C", "E"]
    assert ethanol.calibration_.eta(0.05) == ethanol.eta_
    assert ethanol.edges_[[0, 9]].tolist() == [0, 1]
    for edges, name in ((ethanol.x_edges_, "E"), (ethanol.y_edges_, "NOx")):
        values = load_ethanol()[name]
        assert edges[[0, 9]].tolist() == [values.min(), values.max()]
        assert_allclose([(values <= edge).mean() for edge in edges], ethanol.edges_, atol=2 / 88)


def test_ethanol_rises_at_low_e_and_falls_at_high_e(ethanol):
    falling, rising = ethanol.regions().itertuples()
    assert (falling.sign, rising.sign) == (-1, 1)
    assert abs(falling.n_cells - 22) <= 1
    assert abs(rising.n_cells - 14) <= 1
    assert rising.u_high < 0.5 < falling.u_high
    assert_allclose([rising.q, falling.q], [0.4987, -0.6478], atol=5e-5)


def test_danish_fire_is_positive_for_large_building_losses_and_negative_for_small():
    test = LocalDependenceTest(columns=("Building", "Contents")).fit(load_danish_fire())
    regions = test.regions()
    cells = regions.groupby("sign")["n_cells"].sum()
    assert abs(cells[1] - 231) <= 5
    assert abs(cells[-1] - 53) <= 5
    assert regions.query("sign == 1")["u_high"].max() == 1
    assert regions.query("sign == -1")["u_high"].max() < 0.5
    assert_allclose([test.q_.max(), test.q_.min()], [0.5069, -0.2673], atol=5e-5)


@given(
    n=st.sampled_from([5, 7, 12, 40]),
    levels=st.tuples(*[st.sampled_from([2, 4, None])] * 2),
    slope=st.sampled_from([0, 0.4, -0.8, 50]),
    grid=st.sampled_from(["auto", "full", 3]),
    method=st.sampled_from(["posthoc", "multiscale"]),
    alpha=st.sampled_from([0.01, 0.05, 0.5]),
    seed=st.integers(0, 999),
)
def test_decision_pvalue_and_flags_never_disagree(n, levels, slope, grid, method, alpha, seed):
    x, noise = np.random.default_rng(seed).normal(size=(2, n))
    x, y = (
        values.argsort().argsort() * (count or n) // n
        for values, count in zip((x, slope * x + noise), levels, strict=True)
    )
    test = fit(x, y, grid=grid, method=method, alpha=alpha, n_resamples=199)
    regions, flagged = test.regions(), test.d_plus_ | test.d_minus_

    assert 0 < test.pvalue_ <= 1
    assert test.reject_ == (test.pvalue_ <= alpha) == (len(regions) > 0)
    assert test.reject_ == ("is rejected" in test.summary().verdict)
    assert_array_equal(flagged, test.cell_pvalues_ <= alpha)
    assert_array_equal(test.d_plus_, test.q_ > test.upper_surface_)
    assert_array_equal(test.d_minus_, test.q_ < test.lower_surface_)
    assert regions.query("scale == 'cell'")["n_cells"].sum() == flagged.sum()
    assert (regions["pvalue"] <= alpha).all()
    if test.reject_:
        assert regions["pvalue"].iloc[0] == test.pvalue_
    if method == "posthoc":
        assert test.reject_ == flagged.any()
        assert test.pvalue_ == test.cell_pvalues_.min()


@pytest.mark.parametrize("ties", [False, True])
class TestInvariance:
    def test_row_order(self, ties):
        x, y = bent_pair(ties=ties)
        order = np.lexsort((y, x))
        test, reordered = fit(x, y), fit(x[order], y[order])
        assert_same_result(test, reordered)
        pd.testing.assert_frame_equal(test.regions(), reordered.regions())

    def test_increasing_transforms(self, ties):
        x, y = bent_pair(ties=ties)
        test, transformed = fit(x, y), fit(np.exp(x), y**3 - 7)
        assert_same_result(test, transformed)
        assert_array_equal(np.exp(test.x_edges_), transformed.x_edges_)

    def test_threads_and_the_global_random_state(self, ties):
        x, y = bent_pair(ties=ties)
        before = np.random.get_state()  # noqa: NPY002
        results = []
        for n_jobs in (1, 2):
            clear_cache()
            results.append(fit(x, y, n_resamples=30_000, n_jobs=n_jobs))
        fit(x, y, random_state=None)
        np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002
        assert_same_result(*results)

    @pytest.mark.parametrize("n", [100, 120])  # one middle cell; two that share a point
    def test_swapping_transposes_and_negating_mirrors(self, ties, n):
        x, y = bent_pair(n, ties=ties)
        test, swapped, negated = (
            fit(*pair, n_resamples=20_000) for pair in ((x, y), (y, x), (-x, y))
        )
        assert_allclose(swapped.q_.T, test.q_, atol=1e-12)
        assert_allclose(-negated.q_[::-1], test.q_, atol=1e-12)
        # With ties each fit simulates its own null. Two estimates of one p-value then differ by a
        # standard error of at most sqrt(2 / 4 / 20,000) = 0.005.
        error = 4 * 0.005 if ties else 1e-9
        assert_allclose(swapped.cell_pvalues_.T, test.cell_pvalues_, atol=error)
        assert_allclose(negated.cell_pvalues_[::-1], test.cell_pvalues_, atol=error)
        if not ties:
            assert test.d_plus_.any()
            assert test.d_minus_.any()
            assert_array_equal(swapped.d_plus_.T, test.d_plus_)
            assert_array_equal(negated.d_minus_[::-1], test.d_plus_)
            assert_allclose(-negated.lower_surface_[::-1], test.upper_surface_)
            assert_array_equal(swapped.predict(y, x), test.predict(x, y))
            assert_array_equal(negated.predict(-x, y), -test.predict(x, y))


@pytest.mark.parametrize("make_state", [int, np.random.default_rng, np.random.RandomState])
def test_equal_random_states_give_equal_results(make_state):
    pair = np.random.default_rng(0).normal(size=(40, 2))
    first, again, other = (fit(pair, random_state=make_state(seed)) for seed in (1, 1, 2))
    assert_same_result(first, again)
    assert (first.cell_pvalues_ != other.cell_pvalues_).any()


@pytest.mark.parametrize("grid", ["auto", "full", 4, 7])
@pytest.mark.parametrize("n", [25, 61, 120])
def test_predict_reads_the_cell_between_the_edges(n, grid):
    x, y = bent_pair(n)
    test = fit(x, y, grid=grid, alpha=0.3)
    rows = np.vstack([np.c_[x, y], 2 * np.random.default_rng(1).normal(size=(400, 2))])
    s = [sum(value > edge for edge in test.x_edges_[1:-1]) for value in rows[:, 0]]
    t = [sum(value > edge for edge in test.y_edges_[1:-1]) for value in rows[:, 1]]
    expected = test.d_plus_[s, t].astype(int) - test.d_minus_[s, t]
    assert expected.any()
    assert_array_equal(test.predict(rows), expected)
    assert_array_equal(row_flags(test.result_), expected[:n])


def test_predict_puts_a_tie_block_in_the_cell_of_its_middle_rank():
    x = np.repeat([0, 1, 2], [50, 10, 40])
    test = fit(x, np.arange(100), grid=10)
    assert test.result_.locate(test.result_.x, [-1, 0, 0.5, 1, 2, 3])[1].tolist() == [
        *(0, 2, 5, 5, 7, 9)
    ]
    assert_array_equal(test.predict(x, np.arange(100)), row_flags(test.result_))


def test_predict_follows_the_nan_policy():
    x = np.arange(60.0)
    rows = [[59.0, 59.0], [np.nan, 59.0], [np.inf, np.inf]]
    assert fit(x, x, nan_policy="omit").predict(rows).tolist() == [1, 0, 1]
    with pytest.raises(ValueError, match=r"'x' has 1 missing value.*nan_policy='omit'"):
        fit(x, x).predict(rows)


def test_predict_finds_separately_given_variables_by_name():
    engine = load_ethanol()
    test = LocalDependenceTest(n_resamples=999).fit_named(engine["E"], engine["NOx"], ("E", "NOx"))
    expected = row_flags(test.result_)
    assert_array_equal(test.predict(engine), expected)
    assert_array_equal(test.predict(engine[["NOx", "E"]]), expected)
    assert_array_equal(test.predict(engine[["E", "NOx"]].to_numpy()), expected)
    assert_array_equal(test.predict(engine["E"], engine["NOx"]), expected)
    for wrong in (engine[["E", "C"]], engine["E"]):
        with pytest.raises(ValueError, match="both 'E' and 'NOx'"):
            test.predict(wrong)


def test_predict_refuses_reordered_columns_whatever_their_labels():
    frame = pd.DataFrame(np.transpose(bent_pair()), columns=[2020, "b"])
    with pytest.raises(ValueError, match="same order"):
        fit(frame).predict(frame[["b", 2020]])


def test_surfaces_at_cell_centres_are_the_surfaces(ethanol):
    centres = (ethanol.edges_[:-1] + ethanol.edges_[1:]) / 2
    lower, upper = ethanol.surfaces_at(centres[:, None], centres)
    assert_array_equal(lower, ethanol.lower_surface_)
    assert_array_equal(upper, ethanol.upper_surface_)


def test_a_supplied_calibration_gives_the_same_result():
    x, y = bent_pair()
    calibration = calibrate(len(x), n_resamples=999)
    assert_same_result(fit(x, y, calibration=calibration, random_state=5), fit(x, y))


def test_the_confidence_band_is_reproducible_and_widens_with_its_level():
    test = fit(*bent_pair(500), grid=5, random_state=None)
    narrow, wide = test.confidence_band(0.8), test.confidence_band()
    assert_array_equal(test.confidence_band(), wide)
    assert (np.diff([wide.low, narrow.low, test.q_, narrow.high, wide.high], axis=0) >= 0).all()
    for level in (0, 95, "0.95", np.nan):
        with pytest.raises(ValueError, match="between 0 and 1"):
            test.confidence_band(level)


@pytest.mark.parametrize("method", ["regions", "summary", "confidence_band", "plot"])
def test_results_need_a_fit(method):
    with pytest.raises(NotFittedError):
        getattr(LocalDependenceTest(), method)()


def test_plot_draws_on_the_given_axes(ethanol):
    from matplotlib.figure import Figure

    figure = Figure()
    assert ethanol.plot("q", ax=figure.add_subplot()).figure_ is figure


def test_jupyter_shows_the_result_only_once_there_is_one(ethanol):
    assert "rejected" not in LocalDependenceTest()._repr_mimebundle_()["text/plain"]
    assert "LocalDependenceTest" in LocalDependenceTest()._repr_html_()
    bundle = ethanol._repr_mimebundle_(include=None, exclude=None)
    assert bundle["text/plain"] == str(ethanol.summary())
    assert "Independence is rejected" in bundle["text/html"]
    assert "Independence is rejected" in ethanol._repr_html_()


def test_a_large_fit_and_its_report_need_neither_much_memory_nor_matplotlib():
    script = """
import sys, tracemalloc, numpy as np, localdep
x, e = np.random.default_rng(0).normal(size=(2, 200_000))
test = localdep.LocalDependenceTest()
localdep.LocalDependenceTest(n_resamples=99).fit(x[:50], e[:50])  # loading is slow when traced
tracemalloc.start()
summary = str(test.fit(x, 0.05 * abs(x) + e).summary())
assert test.reject_ and test.pvalue_is_approximate_ and "approximat" in summary
assert test.predict(x, e).shape == x.shape
assert tracemalloc.get_traced_memory()[1] < 300e6
assert "matplotlib" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
