"""The pictures of trends and findings show what the table and the sentence say."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import real_tables
from drawing import assert_nothing_is_cut_off, close_figures, with_gid  # noqa: F401
from form_models import EXAMPLES
from matplotlib import pyplot
from numpy.testing import assert_allclose

from localdep import local_test, plot_pairs, test_pairs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PENGUINS = real_tables.load("penguins")


def test_the_line_is_the_median_and_the_stretches_are_those_of_the_table():
    weather = real_tables.load("weather").dropna(subset="temp")
    test = local_test("temp ~ hour", data=weather, n_resamples=0)
    ax = test.plot("trends").ax_
    assert_allclose(with_gid(ax, "level")[0].get_ydata(), weather.groupby("hour")["temp"].median())
    spans = [
        each.get_window_extent().transformed(ax.transData.inverted())
        for each in with_gid(ax, "stretch")
    ]
    assert_allclose(
        [span.intervalx for span in spans], test.trends()[["x_low", "x_high"]], atol=1e-6
    )
    assert_nothing_is_cut_off(ax.figure)


def test_two_values_are_drawn_as_a_share():
    x, y = np.repeat([0, 1, 1, 0], [90, 10, 70, 30]), np.repeat([0, 0, 1, 1], [90, 10, 70, 30])
    ax = local_test(x, y, n_resamples=0).plot("trends").ax_
    assert_allclose(with_gid(ax, "level")[0].get_ydata(), [0.25, 0.875])


def test_an_adjusted_finding_is_drawn_adjusted():
    test = local_test("bill_depth_mm ~ bill_length_mm + given(species)", PENGUINS, n_resamples=0)
    display = test.plot("finding")
    (dots,), ax = with_gid(display.ax_, "flag 0"), display.ax_
    assert ax.get_ylabel() == "bill_depth_mm, adjusted"
    assert (
        np.corrcoef(dots.get_offsets().T)[0, 1]
        > 0.5
        > 0
        > PENGUINS.bill_depth_mm.corr(PENGUINS.bill_length_mm)
    )
    assert display.figure_.get_suptitle().replace("\n", " ") == test.summary().headline


@pytest.mark.parametrize(
    ("form", "label", "gid"),
    [("other", "cluster", "patch"), ("lower_tail", "Clayton 4", "quadrant")],
)
def test_the_marked_rows_are_those_that_the_sentence_counts(form, label, gid):
    rows = np.transpose(EXAMPLES[form][label](np.random.default_rng(0), 1_000))
    test, ax = local_test(*rows.T, n_resamples=0), pyplot.subplots()[1]
    test.plot("finding", ax=ax)
    (low, high), headline = (
        np.sort(with_gid(ax, gid)[0].get_bbox(), axis=0),
        test.summary().headline,
    )
    inside = ((low < rows) & (rows < high)).all(axis=1).sum()
    assert f"holds {inside} rows" in headline or f", {inside} are among" in headline
    assert not ax.get_title() and not ax.get_legend()


@pytest.mark.parametrize("kind", ["finding", "panels", "gallery"])
def test_the_labels_of_28_classes_do_not_overlap(kind):
    rng = np.random.default_rng(0)
    level = rng.integers(28, size=2_000)
    frame = pd.DataFrame(
        {"district": [f"District {k}" for k in level], "price": level + 9 * rng.normal(size=2_000)}
    )
    if kind == "gallery":
        display = plot_pairs(test_pairs(frame, "price ~ district"), frame, kind=kind)
    else:
        display = local_test("price ~ district", frame, n_resamples=0).plot(kind)
    display.figure_.draw_without_rendering()
    boxes = [label.get_window_extent() for label in display.axes_[0].get_yticklabels()]
    assert len(boxes) == 28 and all(low.y1 <= high.y0 + 1 for low, high in pairwise(boxes))
