"""The multiscale test: its level, its findings and its power."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from localdep import LocalDependenceTest, calibrate, local_test, test_pairs
from localdep.datasets import dependence_models, make_dependence

WIDE_SCALES = {"coarse", "band", "whole", "contrast"}
COLUMNS = {
    "continuous": lambda rng, n: rng.normal(size=n),
    "rounded": lambda rng, n: rng.normal(size=n).round(1),
    "five levels": lambda rng, n: rng.integers(5, size=n),
    "zero-inflated": lambda rng, n: rng.exponential(size=n) * (rng.random(n) < 0.4),
    "binary": lambda rng, n: rng.integers(2, size=n),
}


def multiscale(x, y, **params):
    return LocalDependenceTest(method="multiscale", **params).fit(np.column_stack([x, y]))


def share_rejected(pairs, calibration, alpha=0.05):
    """Test (samples, n, 2) values in one screen, whose rows equal the single tests."""
    frame = pd.DataFrame(pairs.reshape(-1, 2)).assign(g=np.arange(len(pairs)).repeat(calibration.n))
    options = {"method": calibration.method, "calibration": calibration, "alpha": alpha}
    return test_pairs(frame, by="g", correction=None, **options)["reject"].mean()


def samples(model, n, n_samples, seed):
    return make_dependence(model, n * n_samples, seed).to_numpy().reshape(n_samples, n, 2)


@pytest.mark.parametrize(("n", "grid"), [(25, "auto"), (100, "auto"), (400, 5), (60, "full")])
def test_the_fine_cells_keep_a_real_share_of_the_budget(n, grid):
    plain, wide = (
        calibrate(n, grid=grid, method=method, n_resamples=20_000).eta()
        for method in ("posthoc", "multiscale")
    )
    assert 0.25 < wide / plain < 0.6


def test_the_level_holds_over_all_permutations_of_six_rows():
    x = np.arange(6)
    pvalues = np.array([multiscale(x, y).pvalue_ for y in itertools.permutations(x)])
    for pvalue in np.unique(pvalues):
        assert np.mean(pvalues <= pvalue) == pytest.approx(pvalue)


def rejection_rate(x_kind, y_kind, n, n_samples, alpha):
    rng = np.random.default_rng(n)
    x, y = COLUMNS[x_kind](rng, n), COLUMNS[y_kind](rng, n)
    shuffled = rng.permuted(np.tile(y, (n_samples, 1)), axis=1)
    pairs = np.stack(np.broadcast_arrays(x, shuffled), axis=2)
    rate = share_rejected(pairs, multiscale(x, y).calibration_, alpha)
    return rate, np.sqrt(alpha * (1 - alpha) / n_samples)


@pytest.mark.parametrize("kind", ["continuous", "five levels"])
def test_the_level_is_alpha(kind):
    rate, error = rejection_rate(kind, kind, 60, 1000, alpha=0.2)
    assert rate == pytest.approx(0.2, abs=3.5 * error)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("x_kind", "y_kind", "n"),
    [
        ("continuous", "continuous", 25),
        ("continuous", "continuous", 100),
        ("rounded", "rounded", 100),
        ("five levels", "zero-inflated", 100),
        ("binary", "continuous", 200),
    ],
)
def test_the_level_is_five_percent(x_kind, y_kind, n):
    rate, error = rejection_rate(x_kind, y_kind, n, 8000, alpha=0.05)
    assert rate == pytest.approx(0.05, abs=3.5 * error)


def test_two_binary_columns_do_not_exceed_the_level():
    rate, error = rejection_rate("binary", "binary", 60, 1000, alpha=0.05)
    assert rate < 0.05 + 3 * error


@pytest.mark.parametrize("model", ["SR1", "SR4", "HR2", "BM9"])
def test_every_rejection_names_a_region_even_without_a_flagged_cell(model):
    calibration = calibrate(100, method="multiscale")
    without_a_cell = 0
    for sample in samples(model, 100, 30, seed=0):
        test = multiscale(*sample.T, calibration=calibration)
        regions = test.regions()
        assert test.reject_ == (test.pvalue_ <= 0.05) == (len(regions) > 0)
        assert (regions["pvalue"] <= 0.05).all()
        if test.reject_:
            assert regions["pvalue"].min() == test.pvalue_
        if test.reject_ and not (test.d_plus_ | test.d_minus_).any():
            without_a_cell += 1
            assert set(regions["scale"]) <= WIDE_SCALES
            assert (np.sign(regions["q"]) == regions["sign"]).all()
    assert without_a_cell > 0


@given(
    seed=st.integers(0, 10**6),
    n=st.sampled_from([9, 14, 40]),
    grid=st.sampled_from(["auto", "full", 1, 2, 3, 4]),
)
def test_swapping_and_mirroring_leave_the_pvalue_alone(seed, n, grid):
    x, noise = np.random.default_rng(seed).normal(size=(2, n))
    y = x**2 + noise
    test, swapped, mirrored = (
        multiscale(*pair, grid=grid, n_resamples=999) for pair in [(x, y), (y, x), (-x, y)]
    )
    assert test.reject_ == (len(test.regions()) > 0)
    assert swapped.pvalue_ == pytest.approx(test.pvalue_)
    if isinstance(grid, str):  # k equal cells are not their own mirror image
        assert mirrored.pvalue_ == pytest.approx(test.pvalue_)


def test_shared_heavy_tails_are_one_contrast_of_the_four_corners():
    regions = multiscale(*samples("BM9", 400, 1, seed=0)[0].T).regions()
    corners = regions[regions["finding"] == regions["finding"].iloc[0]]
    assert list(corners["scale"]) == ["contrast"] * 4
    on_diagonal = (corners["u_low"] == 0) == (corners["v_low"] == 0)
    assert_array_equal(corners["sign"], np.where(on_diagonal, 1, -1))


@pytest.mark.slow
def test_power_beats_the_papers_test_on_the_reliable_models():
    models = dependence_models().query("not approximate").index
    drawn = [samples(model, 100, 600, seed=row) for row, model in enumerate(models)]
    plain, wide = (
        np.array([share_rejected(pairs, calibrate(100, method=method)) for pairs in drawn])
        for method in ("posthoc", "multiscale")
    )
    assert wide.mean() >= 0.66
    assert (wide >= plain - 0.06).all()


@pytest.mark.parametrize("grid", ["auto", 6])
def test_pairs_of_different_sizes_get_their_own_regions_in_one_batch(grid):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(150, 5)) + 0.7 * rng.normal(size=(150, 1)))
    frame[4] = frame[4].round()
    frame = frame.mask(rng.random(frame.shape) < [0, 0, 0.03, 0.06, 0.1])
    options = {"method": "multiscale", "grid": grid, "n_resamples": 0}
    table = test_pairs(frame, correction=None, **options)
    assert table["n"].nunique() > 4
    for row in table.itertuples():
        fit = local_test(frame[row.x], frame[row.y], **options)
        assert row.pvalue == pytest.approx(fit.pvalue_, rel=1e-9)
        assert (row.pattern == "positive") == (set(fit.regions()["sign"]) == {1})
