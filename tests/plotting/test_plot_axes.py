"""Every kind of column stands on an axis as itself."""

import io

import column_kinds
import numpy as np
import pandas as pd
import pytest
from drawing import close_figures, colours_at, fit, hue, texts, ticks, with_gid  # noqa: F401
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

from localdep.datasets import load_danish_fire, load_ethanol
from localdep.plotting.placement import Placement, set_up_axis, value_ticks
from localdep.ranks import rank_column
from localdep.report.values import format_values

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

RAMP = np.arange(60.0)
NORMAL = np.random.default_rng(0).normal(size=300)
EXTREMES = {
    "beyond float64": [10**400 + i for i in range(60)],
    "a date for never": np.array([*range(59), 2_932_896], "datetime64[D]"),
    "nanoseconds apart": pd.date_range("2024-01-01", periods=60, freq="ns"),
    "seconds apart": pd.date_range("2024-01-01", periods=60, freq="s"),
    "only infinities": [-np.inf, np.inf] * 30,
    "300 decades": 10.0 ** np.linspace(-149, 149, 60),
}


def assert_has_an_axis(column):
    placement, ax = Placement(column), Figure().add_subplot()
    set_up_axis(ax.xaxis, placement)
    places = placement.to_axis(placement.even)
    low, high = ax.get_xlim()
    assert (np.diff(places) >= 0).all()
    assert -np.inf < low < places[0] < places[-1] < high < np.inf
    assert any(ticks(ax.xaxis))

    quantiles, labels = value_ticks(column)
    assert len(set(labels)) == len(labels) >= 1
    assert quantiles[0] >= 0 and (np.diff(quantiles) > 0).all() and quantiles[-1] <= 1


@pytest.mark.parametrize("name", column_kinds.ALL)
def test_every_kind_of_column_gets_an_axis_in_its_own_order(name):
    assert_has_an_axis(rank_column(column_kinds.ALL[name](list(range(60))), name))


@pytest.mark.parametrize("name", column_kinds.TWO_LEVELS)
def test_two_levels_of_any_kind_get_an_axis(name):
    assert_has_an_axis(rank_column(column_kinds.TWO_LEVELS[name]([0, 1] * 30), name))


@pytest.mark.parametrize("name", EXTREMES)
def test_extreme_values_get_an_axis(name):
    assert_has_an_axis(rank_column(EXTREMES[name], name))


@given(st.lists(st.floats(allow_nan=False), min_size=2, max_size=30, unique=True))
def test_any_floats_get_an_axis(values):
    assert_has_an_axis(rank_column(values, "x"))


@given(st.lists(st.floats(allow_nan=False) | st.integers(), min_size=1, max_size=6, unique=True))
def test_distinct_values_get_distinct_labels(values):
    assert len(set(format_values(values, on_axis=True))) == len(values)


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([1999, 2024], ["1999", "2024"]),
        ([-0.5, 25_000], ["−0.5", "25,000"]),
        ([False, True], ["False", "True"]),
        (pd.to_timedelta([90, 600], unit="min"), ["1.5 h", "10 h"]),
        (
            pd.date_range("2024-05-01", periods=2, freq="h"),
            ["2024-05-01 00:00", "2024-05-01 01:00"],
        ),
    ],
)
def test_values_are_written_as_people_write_them(values, labels):
    assert format_values(values, on_axis=True) == labels


def test_a_map_shows_data_values_and_their_quantiles():
    ax = fit(np.arange(1, 101), np.arange(1, 101) * 10).plot("q").ax_
    assert_allclose(ax.get_xticks(), [0, 0.25, 0.5, 0.75, 1])
    assert ticks(ax.xaxis) == ["1", "25", "50", "75", "100"]
    assert ticks(ax.yaxis) == ["10", "250", "500", "750", "1,000"]
    assert texts(ax).count("75%") >= 2


def test_categories_keep_their_order_and_stand_amid_their_rows():
    levels = ["cold", r"$\mild$", "hot"]
    weather = pd.Categorical(np.repeat(levels, [12, 30, 18]), levels, ordered=True)
    display = fit(weather, RAMP).plot()
    display.figure_.draw_without_rendering()
    assert all(ticks(ax.xaxis) == levels for ax in display.axes_)
    assert_allclose(display.axes_[1].get_xticks(), [0.1, 0.45, 0.85])
    assert_allclose(display.axes_[1].get_xticks(minor=True), [0.2, 0.7])
    assert "jittered" in display.axes_[0].get_title()
    (dots,) = with_gid(display.axes_[0], "flag 0")
    assert_array_equal(np.round(dots.get_offsets()[:, 0]), weather.codes)


def test_dates_are_shown_in_their_own_time_zone():
    hours = pd.date_range("2024-01-01 09:00", periods=60, freq="5min", tz="Asia/Tokyo")
    data, q, _, _ = fit(hours, RAMP).plot().axes_
    assert ticks(data.xaxis)[0] == "09:00"
    assert ticks(q.xaxis)[0] == "2024-01-01 09:00"


@pytest.mark.parametrize(
    ("values", "scale"),
    [
        (load_danish_fire().Building, "log"),
        (load_danish_fire(positive_only=False).Contents, "asinh"),
        (np.tan(np.linspace(-1.57, 1.57, 300)), "asinh"),
        (load_ethanol().NOx, "linear"),
        (RAMP + 0.001, "linear"),
        (NORMAL, "linear"),
    ],
)
def test_only_skewed_or_heavy_tailed_data_get_logarithms(values, scale):
    assert Placement(rank_column(values)).scale == scale


def test_infinities_stand_beyond_the_finite_values_at_their_own_ticks():
    ax = fit(np.r_[-np.inf, RAMP[1:-1], np.inf], RAMP).plot().ax_
    (dots,) = with_gid(ax, "flag 0")
    across = dots.get_offsets()[:, 0]
    at = dict(zip(ticks(ax.xaxis), ax.get_xticks(), strict=True))
    assert (across[0], across[-1]) == (at["−∞"], at["∞"])
    assert_array_equal(across[1:-1], RAMP[1:-1])


def test_coinciding_rows_make_one_dot_with_their_area():
    x, y = np.repeat([[0, 0, 1, 1], [0, 1, 0, 1]], [40, 10, 20, 30], axis=1)
    ax = fit(x, y).plot().ax_
    (dots,) = with_gid(ax, "flag 0")
    assert_allclose(dots.get_sizes() / dots.get_sizes().sum(), [0.4, 0.1, 0.2, 0.3])
    assert "more rows" in ax.get_title()


def test_the_order_of_rows_does_not_change_the_picture():
    x, y = NORMAL > 0, NORMAL + np.sin(np.arange(300))
    pictures = []
    for order in (slice(None), np.random.default_rng(1).permutation(300)):
        figure = fit(x[order], y[order]).plot("points").figure_
        figure.canvas.draw()
        pictures.append(np.asarray(figure.canvas.buffer_rgba()))
    assert_array_equal(*pictures)


@pytest.mark.slow
def test_very_many_rows_become_a_small_image_in_the_colours_of_their_cells():
    x, noise = np.random.default_rng(0).normal(size=(2, 30_000))
    _, ax = pyplot.subplots()
    fit(x, np.abs(x) + noise, n_resamples="auto").plot("points", ax=ax)
    assert hue(colours_at(ax, [(-1, 1), (1, 1), (-4, -4)])).tolist() == [-1, 1, 0]
    ax.figure.savefig(file := io.BytesIO(), format="svg")
    assert len(file.getvalue()) < 300_000
