"""Each form is named rightly in nine samples of ten, and none is guessed."""

import numpy as np
import pytest
from bench_effects import codes, measure
from form_models import EXAMPLES, gaussian, graded, rounded

from localdep import local_test
from localdep.inference.effects import form_names, pair_effect

CASES = [(form, label) for form, models in EXAMPLES.items() for label in models]
TURNED_OVER = {"increasing": "decreasing", "decreasing": "increasing", "u_shape": "hump"}
TURNED_OVER |= {"hump": "u_shape", "spread": "spread", "both_tails": "both_tails"}


def draw(form, label, samples=30, n=2_000):
    rng = np.random.default_rng(7)
    return [EXAMPLES[form][label](rng, n) for _ in range(samples)]


def share_named(form, samples, has_outcome=False):
    return np.mean(form_names(measure(samples, has_outcome).form, True) == form)


@pytest.mark.parametrize(("form", "label"), CASES)
def test_a_clear_example_is_named_with_ties_and_whichever_variable_is_x(form, label):
    samples = draw(form, label)
    assert share_named(form, samples) >= 0.9
    assert share_named(form, [(rounded(y), np.exp(rounded(x) / 99)) for x, y in samples]) >= 0.9


@pytest.mark.parametrize("form", TURNED_OVER)
def test_negating_y_turns_the_form_over(form):
    samples = draw(form, list(EXAMPLES[form])[1])
    assert share_named(TURNED_OVER[form], [(x, -y) for x, y in samples]) >= 0.9


@pytest.mark.parametrize("form", ["increasing", "u_shape", "hump", "spread", "lower_tail"])
def test_a_form_survives_a_seven_point_scale(form):
    samples = draw(form, next(iter(EXAMPLES[form])))
    assert share_named(form, [(graded(x, 7), graded(y, 7)) for x, y in samples], True) >= 0.9


@pytest.mark.parametrize(
    ("form", "label", "direction"),
    [
        ("u_shape", "V", -1),
        ("hump", "arch", 1),
        ("spread", "fan", 1),
        ("spread", "fan from a point", -1),
    ],
)
def test_the_variable_that_bends_or_spreads_is_found(form, label, direction):
    ((x, y),) = draw(form, label, samples=1)
    found = measure([(x, y), (y, x)])
    assert found.subject.tolist() == [1, 0]
    assert found.direction.tolist() == [direction] * 2


@pytest.mark.parametrize("n", [40, 150, 600])
def test_few_rows_get_no_wrong_name(n):
    rng = np.random.default_rng(n)
    names = form_names(measure(gaussian(rng, n, 0.5) for _ in range(300)).form, True)
    assert np.mean(np.isin(names, ["increasing", "other"])) >= 0.95
    names = form_names(measure(draw("u_shape", "V", 300, n)).form, True)
    assert np.mean(np.isin(names, ["u_shape", "other"])) >= 0.9


def test_the_outcome_s_level_comes_first_and_the_reverse_only_if_it_is_flat():
    found = measure([(y, x) for x, y in draw("u_shape", "lopsided")], has_outcome=True)
    assert set(form_names(found.form, True)) == {"decreasing"} and found.subject.all()
    found = measure([(y, x) for x, y in draw("u_shape", "V")], has_outcome=True)
    assert np.mean((form_names(found.form, True) == "u_shape") & (found.subject == 0)) >= 0.9


def test_a_trifling_turn_does_not_name_the_form():
    x, noise = np.random.default_rng(0).random((2, 200_000))
    test = local_test(x, np.minimum(x, 0.9 - 0.3 * (x - 0.9)) + 0.2 * noise, n_resamples=0)
    assert test.trends()["direction"].tolist() == [1, -1] and test.form_ == "increasing"


def test_the_form_is_none_exactly_where_the_test_finds_nothing():
    x, noise = map(codes, np.random.default_rng(0).normal(size=(2, 200)))
    assert pair_effect(x, x, dependent=False).form == "none"
    assert pair_effect(x, noise, dependent=True).form == "other"
