"""Rating scales in words are ordered, and answer as their declared twins do."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from localdep import local_dependence_scores, local_test, test_pairs
from localdep.cli import main
from localdep.ranks import rank_column, rank_or_classify

AGREEMENT = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
SCALES = [
    "Strongly disagree|Disagree|Somewhat disagree|Neither agree nor disagree|Somewhat agree|Agree"
    "|Strongly agree",
    "DISAGREE STRONGLY|DISAGREE A LITTLE|UNDECIDED|AGREE A LITTLE|AGREE STRONGLY",
    "strongly_disagree|tend_to_disagree|tend_to_agree|strongly_agree",
    "Never|Rarely|Occasionally|Sometimes|Often|Very often|Always",
    "Never|Less than monthly|Monthly|Weekly|Daily or almost daily",
    "Very dissatisfied|Dissatisfied|Neither satisfied nor dissatisfied|Satisfied|Very satisfied",
    "Extremely unsatisfied|Not satisfied|Neutral|Moderately satisfied|Completely satisfied",
    "Very poor|Poor|Fair|Average|Good|Very good|Excellent",
    "Poor|Fair|Below average|Average|Above average|Good",
    "Very bad|Somewhat bad|Neither good nor bad|Somewhat good|Very good",
    "Very Low|Low|Medium|High|Very High",
    "None|Mild|Moderate|Severe",
    "Very unlikely|Unlikely|Likely|Very likely",
    "Not at all worried|Not very worried|Slightly worried|Very worried|Extremely worried",
    "Not at all|A little|Moderately|Quite a bit|Extremely",
    "Much worse|Worse|About the same|Better|Much better",
    "5 = Poor|4 = Fair|3 = Good|2 = Very good|1 = Excellent",
    "1 - Strongly disagree|2|3|4|5 - Strongly agree",
]


@pytest.mark.parametrize("scale", SCALES)
def test_a_scale_is_ordered_by_its_words(scale):
    points = scale.split("|")
    ranked = rank_or_classify(sorted(points))
    assert ranked.is_rating and ranked.is_ordered
    assert ranked.levels.tolist() == points


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.sampled_from(SCALES[:-1]), st.data())
def test_any_three_points_or_more_keep_their_order(scale, data):
    points = scale.split("|")
    used = data.draw(st.lists(st.sampled_from(points), min_size=3, unique=True))
    assert rank_column(used).levels.tolist() == sorted(used, key=points.index)


@pytest.mark.parametrize("pair", ["Neutral|Agree", "Fair|Excellent", "Occasionally|Always"])
def test_so_do_two(pair):
    assert rank_column(sorted(pair.split("|"))).levels.tolist() == pair.split("|")


@pytest.mark.parametrize(
    "labels",
    [
        "Agree|Disagree|Neutral|Don't know",
        "Agree|agree|Disagree",
        "Fair|Good|Very Good|Premium|Ideal",
        "Low|Often|Good",
        "Acid|Neutral|Basic",
        "Very red|Red|Blue",
        "1 Poor|2|3 Good|99",
        "1|2|3",
        "Agree|Disagree|",
    ],
)
def test_other_labels_stay_classes(labels):
    assert not rank_or_classify(labels.split("|")).is_ordered


@pytest.fixture(scope="module")
def survey():
    rng = np.random.default_rng(0)
    mood = rng.normal(size=400)
    answers = np.digitize(mood + rng.normal(size=(2, 400)), [-1.5, -0.5, 0.5, 1.5])
    first, second = np.array(AGREEMENT)[answers]
    return pd.DataFrame({"q1": first, "q2": second, "mood": mood})


def declared(survey):
    return survey.astype(dict.fromkeys(["q1", "q2"], pd.CategoricalDtype(AGREEMENT, ordered=True)))


@pytest.mark.parametrize(
    "store",
    [
        lambda frame: frame,
        lambda frame: frame.astype({"q1": object, "q2": "category"}),
        lambda frame: frame.assign(q1=pd.Categorical(frame["q1"], frame["q1"].unique())),
        lambda frame: pl.DataFrame(frame.to_dict("list")),
    ],
)
def test_a_screen_takes_ratings_as_if_declared(survey, store):
    table = test_pairs(store(survey))
    pd.testing.assert_frame_equal(table, test_pairs(declared(survey)))
    assert table.attrs["label_order"] == dict.fromkeys(["q1", "q2"], tuple(AGREEMENT))


@pytest.mark.parametrize("formula", ["q2 ~ q1", "q2 ~ mood + given(q1)", "mood ~ I(q1 >= 'Agree')"])
def test_so_does_a_fit(survey, formula):
    fit, twin = (local_test(formula, each, n_resamples=0) for each in (survey, declared(survey)))
    assert (fit.pvalue_, fit.strength_, fit.form_) == (twin.pvalue_, twin.strength_, twin.form_)


def test_and_a_selector(survey):
    found, twin = (
        local_dependence_scores(each[["q1", "mood"]], each["q2"])
        for each in (survey, declared(survey))
    )
    np.testing.assert_array_equal(found, twin)


def test_the_summary_gives_the_order_and_nominal_overrules_it(survey):
    fit = local_test("q2 ~ q1", survey, n_resamples=0, nominal="q2")
    assert f"q1 is ordered as a rating scale: {' < '.join(AGREEMENT)}." in fit.summary().facts
    assert fit.result_.is_ordered == (True, False)
    assert fit.predict(survey[["q1", "q2"]]).shape == (400,)


def test_ratings_in_a_file_are_ordered(survey, tmp_path, capsys):
    path = str(tmp_path / "survey.csv")
    survey.to_csv(path, index=False)
    main(["test", path, "q2 ~ q1", "--n-resamples", "0"])
    assert "q2 rises with q1" in capsys.readouterr().out
    main(["pairs", path, "q2 ~ q1", "--nominal", "--nominal", "mood"])
    assert "increasing" in capsys.readouterr().out
