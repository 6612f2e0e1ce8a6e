"""The regions table says what the matrices and the data say."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from localdep import LocalDependenceTest


def fit(x, y, **params):
    return LocalDependenceTest(**{"n_resamples": 1999} | params).fit(x, y)


def wave(n=300, levels=None):
    rng = np.random.default_rng(0)
    x = rng.uniform(size=n)
    y = np.cos(2 * np.pi * (x - 0.05)) + 0.5 * rng.normal(size=n)
    return (np.floor(levels * x), np.round(y)) if levels else (x, y)


def naive_components(flagged):
    left = {tuple(cell) for cell in np.argwhere(flagged).tolist()}
    while left:
        component = [left.pop()]
        for s, t in component:
            neighbours = left & {(s - 1, t), (s + 1, t), (s, t - 1), (s, t + 1)}
            component.extend(neighbours)
            left -= neighbours
        yield tuple(np.transpose(component))


def box(test, region):
    sides = (region.u_low, region.u_high), (region.v_low, region.v_high)
    return tuple(slice(*np.searchsorted(test.edges_, side)) for side in sides)


@pytest.mark.parametrize(("n", "grid"), [(300, "auto"), (300, 8), (90, "full")])
def test_rows_are_the_connected_sets_of_flagged_cells(n, grid):
    test = fit(*wave(n), grid=grid, alpha=0.2)
    expected = []
    for sign, flagged in ((1, test.d_plus_), (-1, test.d_minus_)):
        for s, t in naive_components(flagged):
            x_ends, y_ends = [s.min(), s.max() + 1], [t.min(), t.max() + 1]
            values = *test.x_edges_[x_ends], *test.y_edges_[y_ends]
            quantiles = *test.edges_[x_ends], *test.edges_[y_ends]
            pvalue, peak = test.cell_pvalues_[s, t].min(), max(test.q_[s, t], key=abs)
            expected.append((sign, len(s), *values, *quantiles, pvalue, peak))
    regions = test.regions()
    assert len(expected) > 1
    assert sorted(regions.loc[:, :"q"].itertuples(index=False)) == sorted(expected)
    assert regions["pvalue"].is_monotonic_increasing
    assert regions["finding"].tolist() == regions.index.tolist() == list(range(len(expected)))


@pytest.mark.parametrize("levels", [None, 2, 4, 9])
def test_the_peak_is_a_real_two_by_two_table_that_leans_the_regions_way(levels):
    x, y = wave(levels=levels)
    test = fit(x, y)
    assert test.reject_
    for region in test.regions().itertuples():
        x_low, y_low = x <= region.x_split, y <= region.y_split
        assert not x_low.all()
        assert not y_low.all()
        assert region.observed_share == pytest.approx(np.mean(x_low & y_low))
        assert region.expected_share == pytest.approx(x_low.mean() * y_low.mean())
        assert np.sign(region.observed_share - region.expected_share) == region.sign
        assert region.phi == pytest.approx(np.corrcoef(x_low, y_low)[0, 1])
        assert np.sign(region.q) == region.sign
        assert region.q in test.q_[box(test, region)]


def test_on_the_full_grid_q_is_the_correlation_of_the_peaks_table():
    x, y = wave(90)
    regions = fit(x, y, grid="full").regions()
    assert len(regions)
    tables = [np.corrcoef(x <= r.x_split, y <= r.y_split)[0, 1] for r in regions.itertuples()]
    assert_allclose(regions["q"], tables)


def test_a_rare_flag_against_itself_has_a_phi_of_one_though_ties_shrink_q():
    flag = np.arange(100_000) < 200
    (region,) = fit(flag, flag, n_resamples="auto").regions().itertuples()
    assert region.phi == pytest.approx(1)
    assert region.q < 0.3


def test_a_table_without_regions_has_the_same_columns_and_types():
    x, y = wave()
    empty = fit(x, np.random.default_rng(1).permutation(y)).regions()
    assert empty.empty
    pd.testing.assert_series_equal(empty.dtypes, fit(x, y).regions().dtypes)


def test_wide_regions_are_listed_and_a_contrast_stays_together():
    x, e = np.random.default_rng(0).normal(size=(2, 300))
    test = fit(x, 0.3 * x + np.exp(0.7 * x) * e, method="multiscale")
    regions = test.regions()
    wide = regions.query("scale != 'cell'")
    assert len(wide) == len(test.result_.decision.wide_regions)
    assert regions["finding"].is_monotonic_increasing
    assert regions["pvalue"].is_monotonic_increasing
    for region in wide.itertuples():
        cells = test.q_[box(test, region)]
        assert region.n_cells == cells.size
        assert cells.min() - 1e-9 <= region.q <= cells.max() + 1e-9
    contrasts = wide.query("scale == 'contrast'").groupby("finding")
    assert contrasts.ngroups > 0
    assert (contrasts["pvalue"].nunique() == 1).all()
    assert (contrasts["sign"].nunique() == 2).all()


@pytest.mark.parametrize("method", ["posthoc", "multiscale"])
def test_the_band_adds_limits_for_each_regions_q(method):
    test = fit(*wave(500), grid=8, method=method)
    regions, band = test.regions(band=True), test.confidence_band(0.95)
    pd.testing.assert_frame_equal(regions.drop(columns=["q_low", "q_high"]), test.regions())
    assert regions["q"].between(regions["q_low"], regions["q_high"]).all()
    assert (test.regions(band=0.5)["q_low"] > regions["q_low"]).all()
    for region in regions.query("scale == 'cell'").itertuples():
        peak = test.q_ == region.q
        assert (region.q_low, region.q_high) == (band.low[peak].item(), band.high[peak].item())
