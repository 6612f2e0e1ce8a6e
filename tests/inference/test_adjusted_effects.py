"""With covariates or memory, effect sizes and sentences are about what those do not explain."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
import real_tables
from naive_effects import naive_gap_within
from scipy.signal import lfilter

from localdep import local_test, test_pairs
from localdep.inference.effects import effect_sizes
from localdep.inference.gaps import critical_deviance
from localdep.null.inflation import memory_inflation
from localdep.null.within_strata import Strata
from localdep.report.wording import format_rate
from localdep.statistic import pack_columns

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
PENGUINS = real_tables.load("penguins").dropna()


def confounded(rng, n, width):
    z = rng.normal(size=n)
    return pd.DataFrame(z[:, None] + rng.normal(size=(n, width))).add_prefix("v").assign(z=z)


def series(rng, n, width, memory=0.9):
    return lfilter([1], [1, -memory], rng.normal(size=(n, width)), axis=0)


def at_most_one_in_twenty(exceeds):
    return np.mean(exceeds) <= 0.05 + 2.5 * np.sqrt(0.05 * 0.95 / len(exceeds))


@pytest.mark.parametrize("nominal", [(), (0,), (0, 1)])
@pytest.mark.parametrize("n_strata", [2, 9, 150])
def test_the_strength_within_strata_matches_the_definition(n_strata, nominal):
    rng = np.random.default_rng(n_strata)
    labels = np.unique(rng.integers(n_strata, size=400), return_inverse=True)[1]
    x = (labels % 2 + rng.integers(3, size=400)) % 4
    y = np.where(rng.random(400) < 0.7, x, rng.integers(4, size=400))
    splits = [
        [own == level for level in range(4)] if side in nominal else [own <= c for c in range(3)]
        for side, own in enumerate((x, y))
    ]
    critical = 1.5 * critical_deviance(len(splits[0]) * len(splits[1]))
    expected = max(naive_gap_within(*lows, labels, critical) for lows in product(*splits))
    with_gaps = np.insert([x, y], [3, 50], [[-1, 2], [1, -1]], axis=1)
    columns, pair = pack_columns([with_gaps], nominal), np.array([[0, 1]])
    found = effect_sizes(columns, pair, [Strata.of(labels)], np.array([1.5]))
    assert found.strength[0] == pytest.approx(expected) and expected > 0.2


@pytest.mark.parametrize(("n", "slope"), [(20, 2), (60, 0.7), (400, 0.15)])
def test_a_constant_covariate_does_not_move_the_strength(n, slope):
    values = np.random.default_rng(n).normal(size=(n, 8))
    frame = pd.DataFrame(values + slope * values[:, :1]).round(1).add_prefix("v")
    tables = test_pairs(frame), test_pairs(frame.assign(z=1), given="z")
    plain, given = (each.set_index(["x", "y"])["strength"].sort_index() for each in tables)
    assert given.tolist() == plain.tolist() and plain.any()
    fit = local_test(frame["v0"], frame["v1"], given=np.ones(n), n_resamples=0)
    assert fit.strength_ == plain["v0", "v1"] and np.isnan(fit.departure_)


@pytest.mark.parametrize("digits", [0, 9], ids=["discrete", "continuous"])
def test_a_copy_has_a_strength_near_one_within_strata(digits):
    x, z = confounded(np.random.default_rng(0), 1_000, 1).to_numpy().T
    assert 0.95 < local_test(x, np.exp(x), given=z.round(digits), n_resamples=0).strength_ <= 1


@pytest.mark.parametrize(("period", "height"), [(12, 0), (12, 4), (365, 3)])
def test_memory_does_not_wipe_out_a_strong_effect(period, height):
    x, noise = series(np.random.default_rng(period + height), 1_500, 2).T
    season = height * np.sin(2 * np.pi * np.arange(1_500) / period)
    pair = x + season, 0.9 * x + 0.19**0.5 * noise + season
    plain, serial = (local_test(*pair, n_resamples=0, serial=s) for s in (False, True))
    assert 0.4 < serial.strength_ < plain.strength_ and serial.form_ == "increasing"


def test_the_lowest_and_highest_temperature_of_a_day_rise_together():
    weather = real_tables.load("weather").query("origin == 'JFK'")
    days = weather.groupby(["month", "day"])["temp"]
    test = local_test(days.min(), days.max(), serial=True, n_resamples=0)
    assert test.strength_ > 0.6 and test.form_ == "increasing"


@pytest.mark.parametrize("memory", [0, 0.9, -0.7])
def test_the_inflation_is_that_of_the_variance_of_phi(memory):
    ranks = series(np.random.default_rng(0), 2_000, 400, memory).T.argsort().argsort()
    x, y = ranks[:200], ranks[200:]
    phi = np.mean(np.sign(x - 999.5) * np.sign(y - 999.5), axis=1)
    factors = list(map(memory_inflation, x[:20], y[:20]))
    # A variance from 200 samples has a relative error of 0.1.
    assert np.mean(factors) == pytest.approx(2_000 * phi.var(), rel=0.3)


def test_what_a_covariate_explains_has_no_strength():
    frame = confounded(np.random.default_rng(0), 500, 20)
    assert (test_pairs(frame.drop(columns="z"))["strength"] > 0.1).all()
    table = test_pairs(frame, given="z")
    assert at_most_one_in_twenty(table["strength"] > 0.02)
    assert table["departure"].isna().all()


def test_memory_alone_gives_neither_strength_nor_departure():
    values = series(np.random.default_rng(0), 1_000, 40)
    assert np.mean(test_pairs(values[:, :20])["strength"] > 0.02) > 0.4
    assert at_most_one_in_twenty(test_pairs(values[:, :20], serial=True)["strength"] > 0.02)
    shared = test_pairs(values[:, 20:] + values[:, :1], serial=True)
    assert shared["reject"].mean() > 0.5
    assert at_most_one_in_twenty(shared["departure"] > 0.02)


def test_two_series_keep_their_form():
    x, noise = series(np.random.default_rng(0), 3_000, 2, memory=0.7).T
    plain, serial = (local_test(x, x**2 + noise, n_resamples=0, serial=s) for s in (False, True))
    assert serial.form_ == "u_shape"
    assert 0.2 < serial.departure_ < plain.departure_ and 0.2 < serial.strength_ < plain.strength_


@pytest.mark.parametrize("digits", [0, 9], ids=["discrete", "continuous"])
@pytest.mark.parametrize(
    ("form", "effect"),
    [
        ("decreasing", lambda x, noise: noise - x),
        ("u_shape", lambda x, noise: x**2 + 0.5 * noise),
        ("spread", lambda x, noise: np.exp(0.7 * x) * noise),
    ],
)
def test_the_form_is_that_within_the_strata_or_none_is_named(form, effect, digits):
    rng, named = np.random.default_rng(0), []
    for _ in range(10):
        z, x, noise = rng.normal(size=(3, 2_000))
        z = z.round(digits)
        test = local_test(x + z / 4, effect(x, noise) + z / 4, given=z, n_resamples=0)
        named.append(test.form_)
    assert named.count(form) >= 9 and set(named) <= {form, "other"}


def test_a_reversal_within_species_is_measured_and_told_within_them():
    x, y, species = (PENGUINS[name] for name in ("bill_depth_mm", "body_mass_g", "species"))
    test = local_test(x, y, given=species, n_resamples=0)
    assert test.form_ == "increasing" and np.isnan(test.departure_)
    for region in test.regions().itertuples():
        low = pd.DataFrame({"x": x <= region.x_split, "y": y <= region.y_split}, dtype=float)
        due = low.groupby(species).transform("mean")
        assert region.sign == 1 and region.phi == pytest.approx((low - due).corr().iloc[0, 1])
        assert region.expected_share == pytest.approx(due.prod(axis=1).mean())

    summary = test.summary()
    assert summary.headline.startswith("Given species, body_mass_g rises with bill_depth_mm")
    assert summary.verdict.startswith("Independence given species is rejected")
    side = r"is (above|at most) ([\d.,]*\d)"
    rates = rf"{side}, .* {side} in (\S+) of rows; species alone would give (\S+)\."
    words = re.search(rates, summary.regions[1])
    condition, outcome = (
        (column > float(value.replace(",", ""))) == (relation == "above")
        for column, relation, value in ((x, *words.group(1, 2)), (y, *words.group(3, 4)))
    )
    rates = outcome[condition].mean(), outcome.groupby(species).transform("mean")[condition].mean()
    assert words.group(5, 6) == tuple(map(format_rate, rates)) and rates[0] > rates[1] + 0.2


@pytest.mark.parametrize("given", ["species", "flipper_length_mm"])
def test_a_row_of_an_adjusted_screen_has_the_effects_of_its_own_test(given):
    frame = PENGUINS.drop(columns="year")
    frame = frame.assign(body_mass_g=frame["body_mass_g"].mask(frame.index % 9 == 0))
    table = test_pairs(frame, given=given, nominal=True, correction=None)
    for row in table[table["reject"]].itertuples():
        test = local_test(frame[row.x], frame[row.y], given=frame[given], n_resamples=0)
        result = test.result_
        assert (row.strength, row.form) == (pytest.approx(test.strength_), test.form_)
        assert row.x_split == result.x.levels[result.effect.x_code]
        assert row.y_split == result.y.levels[result.effect.y_code]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"given": PENGUINS["species"]}, "3 strata of equal values. The level is exact."),
        ({"given": PENGUINS.index.to_numpy()}, "of similar values. The level is approximate."),
        ({"serial": True}, "rotations of one series"),
    ],
)
def test_the_summary_says_what_was_adjusted_for(options, words):
    test = local_test(PENGUINS["bill_depth_mm"], PENGUINS["sex"], n_resamples=199, **options)
    summary = test.summary()
    assert words in " ".join(summary.facts) and "confidence_band" not in str(summary)
