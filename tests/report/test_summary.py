"""The summary is true to the result, and warns of the two usual misreadings."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from localdep import LocalDependenceTest, calibrate
from localdep.datasets import load_ethanol
from localdep.report import summary as summary_module
from localdep.report.values import format_values
from localdep.report.wording import format_pvalue

X, E = np.random.default_rng(0).normal(size=(2, 100))


def fit(x, y=None, **params):
    return LocalDependenceTest(**{"n_resamples": 999} | params).fit(x, y)


def text_of(test):
    return " ".join(str(test.summary()).split())


def test_a_rejection_is_told_region_by_region_with_its_limits():
    test = fit(load_ethanol(), columns=("E", "NOx"), alpha=0.01, n_resamples=9999)
    summary, text = test.summary(), text_of(test)
    assert summary.title == "Local dependence test: E and NOx"
    assert summary.verdict.startswith("Independence is rejected at the 1% level")
    for sentence, region in zip(summary.regions, test.regions().itertuples(), strict=True):
        assert sentence.startswith("Positive" if region.sign > 0 else "Negative")
        assert f"splits of E from {region.x_low} to {region.x_high}" in sentence
        assert f"phi = {region.phi:+.2g}" in sentence
        assert re.search(
            rf"E is (above|at most) {region.x_split}, NOx is .* {region.y_split} in", sentence
        )
    for phrase in ("n = 88", "There are ties", "9,999 random", "cumulative", "weak control"):
        assert phrase in text
    assert repr(summary) == str(summary)
    assert text.isascii()
    assert max(map(len, str(summary).splitlines())) <= 88


def test_no_rejection_is_not_called_independence():
    test = fit(X, E)
    assert test.summary().regions == ()
    assert f"not rejected at the 5% level (p = {test.pvalue_:.2g})" in text_of(test)
    for phrase in ("does not show independence", "complete independence", "no ties"):
        assert phrase in text_of(test)


def test_an_approximate_pvalue_is_called_so_and_no_other():
    strong, weak = fit(X, X + E / 3, n_resamples="auto"), fit(X, E)
    assert strong.pvalue_is_approximate_
    assert "approximate p = " in strong.summary().verdict
    assert not weak.pvalue_is_approximate_
    assert "approximat" not in text_of(weak)


def test_a_pvalue_at_the_floor_is_an_upper_limit():
    x = np.arange(3000)
    assert "p <= 1e-300" in fit(x, x, grid=4).summary().verdict


def test_the_source_of_the_calibration_is_named():
    assert "all permutations" in text_of(fit(X[:6], E[:6], n_resamples="auto"))
    nearby = calibrate(99, n_resamples=9999)
    assert "for 99 rows, rescaled" in text_of(fit(X[:98], E[:98], calibration=nearby))
    assert "conservative" in text_of(fit(X[:99].round(), E[:99], calibration=nearby))
    assert "conservative" not in text_of(fit(X.round(), E))


def test_a_contrast_is_one_joint_finding():
    samples = (np.random.default_rng(seed).normal(size=(2, 100)) for seed in range(50))
    tests = (fit(x, np.exp(0.4 * x) * e, method="multiscale") for x, e in samples)
    test = next(test for test in tests if set(test.regions()["scale"]) == {"contrast"})
    (sentence,) = test.summary().regions
    assert len(test.regions()) > 1
    assert sentence.startswith("A contrast") and "no claim about any part alone" in sentence


@pytest.mark.parametrize("y", [X + E, X**2 + E / 2], ids=["trend", "U"])
def test_a_finding_at_several_scales_is_told_once(y):
    test = fit(X, y, method="multiscale")
    regions, told = test.regions(), test.summary().regions
    assert len(told) == (regions["scale"] == "cell").sum()
    assert all(" cell" in text for text in told)
    repeats = regions["finding"].nunique() - len(told)
    assert repeats > 1
    assert f"regions() also lists {repeats} repeats" in text_of(test)


def test_the_form_and_the_strength_come_before_the_pvalue():
    text = text_of(fit(X, X + E))
    assert text.index("y rises with x (strength 0.") < text.index("Independence is rejected")
    assert fit(X, E).summary().headline == "No dependence was found between x and y."


@pytest.mark.parametrize("y", [X, E], ids=["rejected", "not rejected"])
def test_the_higher_of_two_labels_is_always_named(y):
    labels = pd.Categorical(np.where(X > 0, "after", "before"), ["before", "after"], ordered=True)
    assert "In x, before counts as lower and after as higher." in fit(labels, y).summary().facts
    assert "In y, before counts as lower and after as higher." in fit(y, labels).summary().facts


def test_a_long_list_of_regions_is_cut_openly(monkeypatch):
    monkeypatch.setattr(summary_module, "MOST_FINDINGS", 1)
    test = fit(X, abs(X))
    assert len(test.summary().regions) == 1
    assert f"{len(test.regions())} regions flagged" in text_of(test)
    assert "regions() lists them all" in text_of(test)


def test_names_cannot_break_lines_and_notes_are_repeated():
    test = LocalDependenceTest(n_resamples=999).fit_named(X, E, ("a\nb\x1b[2J", 3), ["A note."])
    assert test.summary().title == r"Local dependence test: a\nb\x1b[2J and column 3"
    assert "A note." in test.summary().facts


@given(st.floats(1e-300, 1), st.sampled_from([0.05, 0.01, 0.0125]))
def test_a_printed_pvalue_is_on_the_same_side_of_alpha(pvalue, alpha):
    for value in (pvalue, alpha * (1 + pvalue / 100), alpha * (1 - pvalue / 100)):
        printed = float(format_pvalue(value, alpha))
        assert (printed <= alpha) == (value <= alpha)
        assert printed == pytest.approx(value, rel=0.05, abs=0)


@given(st.floats(-1e18, 1e18), st.floats(0, 10))
def test_different_bounds_never_print_alike(low, width):
    first, second = format_values([low, low + width])
    assert (first == second) == (low == low + width)


def test_dates_print_without_a_needless_time():
    stamps = pd.to_datetime(["2020-01-02 00:00", "2020-01-02 06:30"]).tolist()
    assert format_values(stamps) == ["2020-01-02 00:00", "2020-01-02 06:30"]
    assert format_values(pd.date_range("2020-01-02", periods=2)) == ["2020-01-02", "2020-01-03"]
