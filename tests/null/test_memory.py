"""Memory, trends and seasons are seen where they are, and seldom elsewhere."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import rankdata

from localdep.null.memory import has_memory, persistence


def autoregression(rng, coefficient, shape):
    noise = rng.normal(size=(*shape[:-1], shape[-1] + 200))
    return lfilter([1], [1, -coefficient], noise)[..., 200:]


def ranks(values):
    return rankdata(values, "dense", axis=-1) - 1


def share_of_pairs(values):
    return np.mean([has_memory(pair).all() for pair in ranks(values)])


def test_nine_in_ten_autoregressive_pairs_are_seen():
    assert share_of_pairs(autoregression(np.random.default_rng(0), 0.5, (200, 2, 500))) >= 0.9


@pytest.mark.parametrize("n", [25, 100, 500])
@pytest.mark.parametrize("cut", [None, 0.0, 2.0])
def test_independent_samples_are_not(n, cut):
    values = np.random.default_rng(n).normal(size=(400, 2, n))
    values[:, 1] += values[:, 0]  # dependence between the columns is no memory
    assert share_of_pairs(values if cut is None else values > cut) < 0.01


def test_a_wide_table_of_noise_has_no_two_columns_with_memory():
    rng = np.random.default_rng(0)
    assert has_memory(ranks(rng.normal(size=(2_000, 200)))).sum() < 2


def test_gaps_long_columns_and_changing_spread_do_not_hide_it():
    rng = np.random.default_rng(0)
    gappy = np.where(rng.random((1, 500)) < 0.3, -1, ranks(autoregression(rng, 0.7, (1, 500))))
    spread = np.exp(autoregression(rng, 0.9, (1, 500)) / 2) * rng.normal(size=500)
    for codes in (gappy, ranks(spread), ranks(autoregression(rng, 0.3, (1, 100_000)))):
        assert has_memory(codes).all()


def test_a_sorted_column_is_no_series():
    rising = np.arange(200)
    columns = np.array([rising, rising[::-1] // 20, np.where(rising % 7, rising, -1), rising * 0])
    assert not has_memory(columns).any()


TIME = np.arange(360)


@pytest.mark.parametrize(
    ("coefficient", "added", "trend", "season"),
    [
        (0.0, 0, False, False),
        (0.8, 0, False, False),
        (1.0, 0, True, False),
        (0.5, TIME / 100, True, False),
        (0.5, 2 * np.sin(TIME * np.pi / 6), False, True),
        (0.0, 2 * (TIME % 7 > 4), False, True),
        (0.0, TIME % 2, False, True),
    ],
)
def test_trends_and_seasons_are_told_from_memory(coefficient, added, trend, season):
    series = ranks(autoregression(np.random.default_rng(0), coefficient, (100, 360)) + added)
    found = [persistence(each.astype(float)) for each in series]
    assert np.mean([each.trend == trend for each in found]) > 0.85
    assert np.mean([bool(each.seasons) == season for each in found]) > 0.85


def test_noise_seldom_passes_for_a_season_of_two_rows():
    """Two columns of a wide screen would otherwise often share that one."""
    noise = np.random.default_rng(0).normal(size=(4000, 100))
    # At the rate of the other periods, under 1 in 1,000, ten or more have a chance under 1%.
    assert sum(50 in persistence(each).seasons for each in noise) < 10


def test_several_slow_peaks_are_no_season():
    time = np.arange(3000) * 2 * np.pi / 3000
    noise = np.random.default_rng(0).normal(size=3000)
    assert persistence(np.sin(9 * time) + noise).seasons == (9,)
    assert 9 not in persistence(np.sin(9 * time) + np.sin(4.5 * time) + noise).seasons
