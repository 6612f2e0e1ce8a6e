"""A sentence can be checked against the data, and is about the side where something happens."""

import re

import numpy as np
import pandas as pd
import pytest
import real_tables
from drawing import fit
from form_models import EXAMPLES
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from localdep import local_test
from localdep.inference.profiles import best_correlation
from localdep.ranks import rank_column
from localdep.report.sentences import sides
from localdep.report.values import format_threshold
from localdep.report.wording import folded, format_rate, shortened_apart, wrapped

SIDE = r"(\w+) is (above|at most) (\S+?)"
RATES = re.compile(rf"Where {SIDE}, {SIDE} in (\S+)% of rows; otherwise in (\S+)%\.")


def example(form):
    x, y = next(iter(EXAMPLES[form].values()))(np.random.default_rng(0), 1_500)
    return pd.DataFrame({"a": 1234.5 * x, "b": y / 70})


def rows_of(frame, name, relation, value):
    above = frame[name] > float(value.replace(",", ""))
    return above if relation == "above" else ~above


@pytest.mark.parametrize("form", EXAMPLES)
def test_the_quoted_rates_are_those_of_the_data_at_the_quoted_values(form):
    frame = example(form)
    summary = fit(frame.a, frame.b, ("a", "b"), grid=12).summary()
    for text in summary.regions:
        found = RATES.findall(re.sub(r" \(\d+ of \d+\)", "", text))
        assert found
        for words in found:
            condition, outcome = rows_of(frame, *words[:3]), rows_of(frame, *words[3:6])
            within, without = outcome[condition].mean(), outcome[~condition].mean()
            assert [format_rate(within), format_rate(without)] == [f"{r}%" for r in words[6:]]
            assert within > without
            assert condition.mean() + outcome.mean() <= 1.05  # the rarer of two crowded quadrants


def test_diamonds_that_are_too_deep_are_fair():
    diamonds = real_tables.load("diamonds")
    summary = fit(diamonds.depth, diamonds.cut, ("depth", "cut"), n_resamples="auto").summary()
    assert "above 64.2, cut is Fair in 79% of rows; otherwise in 0.75%" in summary.regions[0]


def test_a_trend_with_two_labels_names_the_label():
    dose = np.random.default_rng(0).normal(size=200)
    state = pd.Categorical(np.where(dose > 0, "ill", "well"), ["well", "ill"], ordered=True)
    for x, y, words in (
        (state, dose, "y is higher where x is ill"),
        (state, -dose, "y is higher where x is well"),
        (-dose, state, "y is less often ill as x rises"),
        (state, dose < 0, "y is less often True where x is ill"),
    ):
        assert fit(x, y).summary().headline.startswith(words)


@pytest.mark.parametrize(
    ("values", "code", "texts"),
    [
        ([0, 0, 1.5, 7], 0, ["0", "above 0"]),
        ([0.25, 1, 2, 2], 1, ["at most 1", "2"]),
        (pd.Categorical(list("dcba"), list("dcba"), True), 1, ["c or lower", "b or higher"]),
        (pd.date_range("2024-03-01", periods=3), 1, ["2024-03-02 or earlier", "after 2024-03-02"]),
        (pd.to_timedelta([1, 5, 9], "h"), 1, ["at most 5 h", "above 5 h"]),
        ([2**60, 2**60 + 1, 2**60 + 2], 1, [f"{s} {2**60 + 1:,}" for s in ("at most", "above")]),
    ],
)
def test_sides_are_named_in_the_columns_own_values(values, code, texts):
    assert [side.text for side in sides(rank_column(values, "v"), code)] == [
        f"v is {t}" for t in texts
    ]


@given(st.lists(st.floats(allow_nan=False), min_size=2, max_size=2, unique=True))
def test_a_printed_threshold_parts_the_same_rows(values):
    last, following = sorted(values)
    assert last <= float(format_threshold(last, following).replace(",", "")) < following


@given(st.text("ab _.", max_size=80), st.integers(3, 30))
def test_wrapping_keeps_every_letter_within_the_width(text, width):
    lines = wrapped(text, width).split("\n")
    assert max(map(len, lines)) <= width
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")


def test_long_names_keep_what_tells_them_apart():
    names = [f"household_survey_wave_{k}_income_before_tax_and_transfers" for k in (1, 2)]
    first, second = shortened_apart(names)
    assert "wave_1" in first and "wave_2" in second and len(first) <= 32
    assert folded(names[0], 22).split("\n") == [
        "household_survey_wave_",
        "1_income_before_tax_",
        "and_transfers",
    ]


def test_a_trend_that_departs_says_what_one_correlation_would_have_given():
    diamonds = real_tables.load("diamonds")
    test = local_test("price ~ carat", data=diamonds.sample(frac=1, random_state=0), n_resamples=0)
    pattern = rf"Where {SIDE}, {SIDE} in (\S+) of rows; one correlation would give (\S+)%\."
    words = re.search(pattern, " ".join(test.summary().facts)).groups()
    condition, outcome = rows_of(diamonds, *words[:3]), rows_of(diamonds, *words[3:6])
    assert format_rate(outcome[condition].mean()) == words[6]
    correlation = best_correlation(test.result_.x.codes, test.result_.y.codes)
    normal = stats.multivariate_normal(cov=[[1, correlation], [correlation, 1]])
    due = normal.cdf(stats.norm.ppf([condition.mean(), outcome.mean()])) / condition.mean()
    assert float(words[7]) == pytest.approx(100 * due, abs=0.6)
