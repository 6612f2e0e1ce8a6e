"""Findings about unordered classes name the level, whatever the levels are called."""

import re

import numpy as np
import pandas as pd
import pytest
import real_tables
from hypothesis import assume, given
from hypothesis import strategies as st
from naive_effects import naive_gap
from pandas.testing import assert_frame_equal

from localdep import local_test, test_pairs
from localdep.inference.effects import pair_effect
from localdep.inference.gaps import critical_deviance
from localdep.report.wording import format_rate

pytestmark = pytest.mark.filterwarnings("ignore:In the order given", "error::RuntimeWarning")
NAMES = np.array(["ash", "elm", "fir", "oak", "yew"])


def trees(change, n=2_000, seed=0):
    """Draw five kinds of tree, of which only the firs differ."""
    rng = np.random.default_rng(seed)
    kind, size = rng.choice(NAMES, n, p=[0.1, 0.3, 0.2, 0.3, 0.1]), rng.normal(size=n)
    size = np.where(kind == "fir", change(size, rng.random(n)), size)
    return pd.DataFrame({"kind": kind, "size": size.round(2)})


def fit(frame, formula="size ~ kind", **params):
    return local_test(formula, data=frame, n_resamples=0, **params)


CHANGES = {
    "differs by kind": ("other", lambda z, _: z + 0.8),
    "is more spread out where kind is fir": ("spread", lambda z, _: 2.2 * z),
    "is less spread out where kind is fir": ("spread", lambda z, _: 0.4 * z),
    "is more often very high where kind is fir": ("upper_tail", lambda z, u: z + 5 * (u < 0.12)),
    "is more often very low where kind is fir": ("lower_tail", lambda z, u: z - 5 * (u < 0.12)),
}


@pytest.mark.parametrize("words", CHANGES)
def test_the_class_that_differs_is_named_with_how_it_differs(words):
    form, change = CHANGES[words]
    formulas = ["size ~ kind"] * 10
    tests = [fit(trees(change, seed=seed), formula) for seed, formula in enumerate(formulas)]
    headlines = [test.summary().headline for test in tests]
    assert sum(test.form_ == form for test in tests) >= 9
    assert sum(text.startswith(f"size {words}") for text in headlines) >= 9
    assert all("here kind is fir" in text for text in headlines)
    assert np.isnan(tests[0].departure_) and "departure" not in str(tests[0].summary())


def test_many_classes_are_told_by_the_highest_and_the_lowest_median():
    frame = trees(lambda z, _: z + 0.8)
    medians, counts = frame.groupby("kind")["size"].median(), frame["kind"].value_counts()
    pattern = r"is (\S+) where kind is (\w+) \((\d+) rows\), and (\S+) for (\w+) \((\d+) rows"
    words = re.search(pattern, fit(frame).summary().headline).groups()
    assert words[1::3] == (medians.idxmax(), medians.idxmin())
    for median, kind, rows in (words[:3], words[3:]):
        assert (float(median), int(rows)) == (pytest.approx(medians[kind]), counts[kind])


def test_classes_as_the_outcome_are_told_by_the_share_of_one():
    headline = fit(trees(lambda z, _: z + 0.8), "kind ~ size").summary().headline
    assert headline.startswith("kind is more often fir as size rises")


@pytest.mark.parametrize("method", ["posthoc", "multiscale"])
def test_each_region_is_one_level_and_its_numbers_are_those_of_the_data(method):
    frame = trees(lambda z, _: 3 * z + 1)
    test = fit(frame, method=method)
    regions = test.regions()
    assert regions["x_split"][0] == "fir" and regions[["u_low", "u_high"]].isna().all(axis=None)
    for region in regions.itertuples():
        inside, low = frame["kind"] == region.x_split, frame["size"] <= region.y_split
        assert region.x_low == region.x_high == region.x_split
        assert region.phi == pytest.approx(np.corrcoef(inside, ~low)[0, 1])
        assert np.sign(region.phi) == region.sign
        assert region.observed_share == pytest.approx((inside & low).mean())
        assert region.expected_share == pytest.approx(inside.mean() * low.mean())
    cells = regions[regions["scale"] == "cell"]
    assert cells["n_cells"].sum() == test.d_plus_.sum() + test.d_minus_.sum()

    rates = r"kind is (\w+), size is (above|at most) (\S+) in (\S+) of rows; otherwise in (\S+%)"
    found = re.findall(rates, " ".join([test.summary().headline, *test.summary().regions]))
    assert len(found) > 2
    for level, relation, value, *quoted in found:
        outcome = (frame["size"] > float(value)) == (relation == "above")
        assert quoted == [
            format_rate(rate) for rate in outcome.groupby(frame["kind"] != level).mean()
        ]


def test_two_columns_of_classes_name_both_levels():
    test = fit(real_tables.load("penguins"), "island ~ species")
    first = test.regions().iloc[0]
    assert first[["x_split", "y_split", "sign"]].tolist() == ["Gentoo", "Biscoe", 1]
    assert first["observed_share"] == pytest.approx(124 / 344)
    assert set(test.regions()["n_cells"]) == {1}
    assert "Where species is Gentoo, island is Biscoe in 100% of rows" in test.summary().headline
    assert "<img" in test._repr_html_() and "Gentoo" in test._repr_html_()


@pytest.mark.parametrize(
    "formula", ["hwy ~ manufacturer", "drv ~ manufacturer", "drv ~ cyl + given(year)"]
)
def test_renaming_the_levels_changes_no_finding(formula):
    cars = real_tables.load("mpg")
    labels = sorted({*cars["manufacturer"], *cars["drv"]})
    new = {label: f"L{99 - i}" for i, label in enumerate(labels)}
    old = {name: label for label, name in new.items()}
    renamed = cars.assign(**{name: cars[name].map(new) for name in ("manufacturer", "drv")})
    first, second = fit(cars, formula), fit(renamed, formula)
    assert first.reject_ and first.strength_ == pytest.approx(second.strength_)
    assert_frame_equal(second.regions().replace(old), first.regions(), check_dtype=False)
    before, after = ([s.headline, *s.regions] for s in (first.summary(), second.summary()))
    assert [re.sub(r"L\d\d", lambda name: old[name[0]], text) for text in after] == before


def test_of_two_classes_that_are_equally_strong_the_name_does_not_choose():
    size = np.r_[np.arange(40), 40 + np.arange(60) % 20, 60 + np.arange(40)]
    for names in (list("abc"), list("cba")):
        test = fit({"size": size, "kind": np.repeat(names, [40, 60, 40])})
        assert f"79.5 where kind is {names[2]} (40 rows), 49.5 for b" in test.summary().headline
        assert test.regions()["x_split"].tolist()[:2] == [names[0], names[2]]


@given(
    st.lists(st.tuples(st.integers(0, 4), st.integers(0, 3)), min_size=6, max_size=30),
    st.booleans(),
)
def test_the_strength_is_that_of_the_strongest_level_against_the_rest(rows, y_is_ordered):
    x, y = (np.unique(side, return_inverse=True)[1] for side in np.transpose(rows * 40))
    assume(x.max() > 1 and y.max() > 1)
    firsts = [x == level for level in range(x.max() + 1)]
    seconds = [y <= at if y_is_ordered else y == at for at in range(y.max() + 1 - y_is_ordered)]
    critical = critical_deviance(len(firsts) * len(seconds))
    gaps = [[naive_gap(a, b, a.sum() * b.mean(), critical) for b in seconds] for a in firsts]
    effect = pair_effect(x, y, True, (False, y_is_ordered))
    assert effect.strength == pytest.approx(np.max(gaps), abs=1e-7)
    assert gaps[effect.x_code][effect.y_code] == pytest.approx(np.max(gaps), abs=1e-7)


@pytest.mark.parametrize("n", [60, 1_500])
def test_chance_alone_leaves_the_strength_of_classes_at_zero(n):
    rng = np.random.default_rng(n)
    classes = [rng.choice(k, n, p=rng.dirichlet(np.ones(k))) for k in (3, 5, 12, 40) * 3]
    frame = pd.DataFrame(np.column_stack([*classes, rng.normal(size=(n, 12)).round(1)]))
    table = test_pairs(frame, nominal=list(range(12)))
    strength = table["strength"][table["x"] < 12]
    assert np.mean(strength > 0.02) <= 0.05 + 2.5 * np.sqrt(0.05 * 0.95 / len(strength))


def test_a_screen_names_the_level_and_leaves_missing_what_has_no_meaning():
    penguins = real_tables.load("penguins")
    penguins.loc[penguins["island"] == "Dream", "bill_depth_mm"] = (
        np.nan
    )  # a species loses its rows
    table = test_pairs(penguins, nominal=True, correction=None, sort_by="strength")
    assert table.iloc[0][["x", "y", "x_split"]].tolist() == [
        "species",
        "flipper_length_mm",
        "Gentoo",
    ]
    for row in table[table["x"].isin(["species", "island"])].itertuples():
        test = local_test(penguins[row.x], penguins[row.y], n_resamples=0)
        assert (row.strength, row.form) == (pytest.approx(test.strength_), test.form_)
        assert row.x_split == test.result_.x.levels[test.result_.effect.x_code]
        assert np.isnan(row.departure) == (row.y != "bill_depth_mm")
