"""With covariates or memory, effect sizes and sentences are about what those do not explain."""

import re

import numpy as np
import pandas as pd
import pytest
import real_tables
from scipy.signal import lfilter

from localdep import local_test, test_pairs
from localdep.report.wording import format_rate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
PENGUINS = real_tables.load("penguins").dropna()


def confounded(rng, n, width):
    z = rng.normal(size=n)
    return pd.DataFrame(z[:, None] + rng.normal(size=(n, width))).add_prefix("v").assign(z=z)


def series(rng, n, width, memory=0.9):
    return lfilter([1], [1, -memory], rng.normal(size=(n, width)), axis=0)


def at_most_one_in_twenty(exceeds):
    return np.mean(exceeds) <= 0.05 + 2.5 * np.sqrt(0.05 * 0.95 / len(exceeds))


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
    words = re.search(
        rf"{side}, .* {side} in (\S+) of rows; species alone would give (\S+)\.", summary.headline
    )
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
