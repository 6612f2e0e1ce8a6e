"""A headline says what the rows show, with figures that can be checked against them."""

import re

import numpy as np
import pandas as pd
import pytest
import real_tables
from drawing import close_figures  # noqa: F401
from form_models import EXAMPLES
from scipy.signal import lfilter

from localdep import inspect_pair, local_test, plot_pairs, test_pairs
from localdep.ranks import rank_column
from localdep.report.sentences import sides

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
NUMBER = r"(-?[\d,]*\.?\d+)"


def example(form, place=0, n=1_500):
    x, y = list(EXAMPLES[form].values())[place](np.random.default_rng(0), n)
    return pd.DataFrame({"x": x, "y": y}).round(2)


def fit(frame, formula="y ~ x", **params):
    return local_test(formula, data=frame, n_resamples=0, **params)


def tell(*given, **params):
    return fit(*given, **params).summary().headline


@pytest.mark.parametrize(
    ("form", "opening", "n_medians"),
    [
        ("increasing", r"y rises with x \(", 2),
        ("decreasing", r"y falls as x rises \(", 2),
        ("u_shape", r"y falls from x \S+ to \S+, then rises \(", 3),
        ("hump", r"y rises from x \S+ to \S+, then falls \(", 3),
    ],
)
def test_the_quoted_medians_are_those_of_the_quoted_rows(form, opening, n_medians):
    frame = example(form)
    headline = tell(frame)
    found = re.findall(rf"{NUMBER} (?:where x is|at) {NUMBER} to {NUMBER}", headline)
    assert re.match(opening, headline) and len(found) == n_medians
    for median, low, high in np.array(found, float):
        assert frame.y[frame.x.between(low, high)].median() == pytest.approx(median)


def test_a_spread_is_shown_by_the_quartiles():
    frame = example("spread")
    headline = tell(frame)
    found = re.findall(rf"{NUMBER} to {NUMBER} (?:where x is|at) {NUMBER} to {NUMBER}", headline)
    assert headline.startswith("The spread of y grows as x rises") and len(found) == 2
    for *quartiles, low, high in np.array(found, float):
        own = frame.y[frame.x.between(low, high)].quantile([0.25, 0.75])
        assert own.tolist() == pytest.approx(quartiles, abs=0.005)


def test_a_shared_tail_follows_the_trend_and_is_counted():
    frame = pd.DataFrame(
        np.transpose(EXAMPLES["upper_tail"]["Gumbel 2"](np.random.default_rng(0), 2_000)),
        columns=["x", "y"],
    )
    headline, both = tell(frame), (frame.rank() > 1_950).all(axis=1).sum()
    assert headline.startswith("y rises with x, and their highest values come together")
    assert f"Of the 50 rows with the highest x, {both} are among the 50 with" in headline


def test_a_cluster_is_told_as_a_patch_with_its_rows():
    frame = example("other", 1)
    test = fit(frame)
    pattern = rf"crowd where x is {NUMBER} to {NUMBER} and y is {NUMBER} to {NUMBER} .* holds (\d+)"
    *box, rows = map(float, re.search(pattern, test.summary().headline).groups())
    assert test.form_ == "other"
    assert (frame.x.between(*box[:2]) & frame.y.between(*box[2:])).sum() == rows


def test_the_hours_of_the_day_are_a_cause_and_have_no_spread():
    weather = real_tables.load("weather")[["temp", "hour"]]
    told = tell(weather, "temp ~ hour")
    assert told.startswith("temp falls from hour 0 to 5, rises until 14, then falls")
    assert inspect_pair(test_pairs(weather), weather).summary().headline == told
    for rows in (weather, weather.sample(2_000, random_state=0)):
        assert "spread" not in tell(rows, "hour ~ temp")


def test_zeros_are_told_apart_from_the_trend_that_they_would_bend():
    rng = np.random.default_rng(0)
    bill = rng.gamma(4, 8, 2_000)
    tip = bill * rng.normal(0.18, 0.03, 2_000) * (rng.random(2_000) > 0.1 + bill / 100)
    tips = pd.DataFrame({"bill": bill, "tip": tip})
    test, zeros = fit(tips, "tip ~ bill"), np.sum(tip == 0)
    assert test.form_ == test_pairs(tips)["form"][0] == "increasing"
    headline = test.summary().headline
    assert f"tip rises with bill, leaving aside the {zeros} rows where tip is 0" in headline
    assert re.search(r"tip is 0 in [12]\d% of rows where bill is .*, and [6-8]\d% at", headline)


def test_a_block_of_x_that_is_out_of_line_makes_no_turn():
    x, noise = np.random.default_rng(0).random((2, 900))
    x[:40] = 0
    test = local_test(x, np.where(x == 0, 1, x) + noise / 2, n_resamples=0)
    assert test.trends()["direction"].tolist() == [-1, 1] and test.form_ == "increasing"
    assert "where x is 0 (40 rows)" in test.summary().headline


def test_ties_that_hide_the_median_s_move_give_shares_and_few_rows_their_counts():
    x = np.repeat([1, 2, 3], [300, 300, 20])
    y = np.zeros(620)
    y[:3], y[300:360], y[600:609] = 1, 2, 3
    assert "where x is 1, and 45% at 3 (9 of 20)." in tell({"x": x, "y": y})


@pytest.mark.parametrize("season", [0, 3])
def test_two_series_that_move_together_rise(season):
    rng, wave = np.random.default_rng(0), season * np.sin(np.arange(1_500) * 2 * np.pi / 365)
    for _ in range(5):
        x, noise = lfilter([1], [1, -0.9], rng.normal(size=(2, 1_500)))
        y = 0.9 * x + np.sqrt(0.19) * noise
        assert local_test(x + wave, y + wave, serial=True, n_resamples=0).form_ == "increasing"


def test_the_day_s_highest_temperature_rises_with_its_lowest():
    weather = real_tables.load("weather").query("origin == 'JFK'")
    days = weather.groupby(["month", "day"])["temp"].agg(low="min", high="max")
    assert fit(days, "high ~ low", serial=True).form_ == "increasing"


@pytest.mark.parametrize("order", [["x", "y"], ["y", "x"]])
@pytest.mark.parametrize("form", ["u_shape", "spread", "wave"])
def test_a_row_its_fit_and_its_panel_take_the_direction_that_explains_more(form, order):
    frame = example(form)[order]
    table = test_pairs(frame)
    test, (ax,) = inspect_pair(table, frame), plot_pairs(table, frame, kind="gallery").axes_
    assert table["form"][0] == test.form_ == form
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x", "y")
    assert test.summary().headline.startswith(" ".join(ax.get_title("left").split()))
    assert test.summary().headline == tell(frame)


def test_the_error_of_a_subtraction_is_not_printed():
    column = rank_column([0.31 - 0.33, 0.1 - 0.12, -0.02, 0.5], "change")
    assert {side.text for side in sides(column, 0)} == {
        "change is at most -0.02",
        "change is above -0.02",
    }


@pytest.mark.parametrize("given", [None, np.arange(400) % 2])
def test_two_blocks_may_hold_all_rows(given):
    amount = np.random.default_rng(0).random(400)
    x, y = np.where(np.arange(400) < 200, [amount, 0 * amount], [0 * amount, amount])
    assert local_test(x, y, given=given, n_resamples=0).form_ == "decreasing"


def test_a_level_that_jumps_about_has_no_form_and_is_told_by_its_extremes():
    rng = np.random.default_rng(0)
    day, levels = rng.integers(31, size=30_000), rng.normal(size=31) / 3
    test = fit({"x": day, "y": levels[day] + rng.normal(size=day.size)})
    headline = test.summary().headline
    assert test.form_ == "other" and headline.startswith("y goes up and down along x, without")
    assert re.search(rf"x is {levels.argmax()}, and \S+ at {levels.argmin()}: the high", headline)


def test_a_cliff_is_told_where_it_is():
    x, noise = np.random.default_rng(0).random((2, 2_000))
    found = re.match(
        rf"y rises .*, drops near {NUMBER}, then", tell({"x": x, "y": 2 * x % 1 + noise / 9})
    )
    assert float(found[1]) == pytest.approx(0.5, abs=0.03)


@pytest.mark.slow
def test_clock_times_that_pass_midnight_still_rise():
    flights = real_tables.load("flights")
    for formula in ("sched_arr_time ~ arr_time", "sched_arr_time ~ sched_dep_time"):
        assert re.match(r"sched_arr_time rises with \w+, on the whole", tell(flights, formula))
