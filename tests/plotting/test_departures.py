"""The pictures beside the Gaussian copula show where one correlation fails."""

import numpy as np
import pytest
from drawing import assert_nothing_is_cut_off, close_figures, colours_at, fit, hue, texts, with_gid  # noqa: F401
from form_models import clayton, gaussian
from matplotlib import pyplot

from localdep import LocalDependenceDisplay

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

X, Y = clayton(np.random.default_rng(0), 3_000, theta=2)


@pytest.fixture(scope="module")
def crashes():
    return fit(X, Y, (r"$\x$", "y"), grid=10)


def curve(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_ydata()


def test_the_departure_map_is_red_in_a_shared_tail_and_marks_the_split(crashes):
    ax = crashes.plot("departure").ax_
    assert hue(colours_at(ax, [(0.15, 0.15), (0.9, 0.9)])).tolist() == [1, -1]
    effect, (mark,) = crashes.result_.effect, with_gid(ax, "split")
    assert mark.get_xydata().tolist() == [
        [(effect.x_code + 1) / 3_000, (effect.y_code + 1) / 3_000]
    ]
    assert f"Departure of {effect.departure:.2f}" in ax.get_title()
    assert with_gid(ax, "flagged")[0].get_segments()


def test_a_gaussian_pair_has_no_outline_and_says_why():
    display = fit(*gaussian(np.random.default_rng(0), 500, 0.7)).plot("departure")
    assert not with_gid(display.ax_, "flagged")
    assert "chance explains every gap" in texts(display.figure_)


def test_the_tails_lie_on_either_side_of_the_gaussian_curve(crashes):
    display = crashes.plot("tails")
    lower, upper = display.axes_
    assert (lower.get_title(), upper.get_title()) == ("Lower tail", "Upper tail")
    assert (curve(lower, "observed") > curve(lower, "one correlation"))[:-2].all()
    assert (curve(upper, "observed") < curve(upper, "one correlation"))[3:-2].all()
    assert r"$\x$" in lower.get_xlabel() and "95% band" in texts(display.figure_)
    assert_nothing_is_cut_off(display.figure_)


def test_the_band_of_the_tails_follows_the_level(crashes):
    heights = []
    for level in (0.5, 0.99):
        ax = LocalDependenceDisplay.from_estimator(crashes, "tails", level=level).ax_
        heights.append(np.ptp(with_gid(ax, "band")[0].get_paths()[0].vertices[:, 1]))
    assert heights[0] < heights[1]
    with pytest.raises(ValueError, match="level"):
        LocalDependenceDisplay.from_estimator(crashes, "tails", level=95)


def test_the_tails_of_a_falling_pair_are_in_its_own_corners_on_one_given_axes():
    _, ax = pyplot.subplots()
    first, second = fit(X, -Y, grid=10).plot("tails", ax=ax).axes_
    assert (first.get_title(), second.get_title()) == ("Low with high", "High with low")
    assert curve(first, "observed").min() > 0.5


@pytest.mark.parametrize("kind", ["departure", "tails"])
def test_a_rare_flag_draws(kind):
    assert_nothing_is_cut_off(fit(X[:400] < -5, Y[:400].round()).plot(kind).figure_)
