"""A picture gives each class a row, in an order that the data set; and shows what was adjusted."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import real_tables
from drawing import (
    assert_nothing_is_cut_off,
    close_figures,  # noqa: F401
    colours_at,
    hue,
    texts,
    ticks,
    with_gid,
)
from matplotlib import pyplot

from localdep import local_test, plot_pairs, test_pairs

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "ignore:In the order given", "error::RuntimeWarning"
)
PENGUINS = real_tables.load("penguins")
BY_DEPTH = ["Gentoo", "Adelie", "Chinstrap"]


def fit(formula, data=PENGUINS, **params):
    return local_test(formula, data=data, n_resamples=0, **params)


@pytest.mark.parametrize("formula", ["bill_depth_mm ~ species", "species ~ bill_depth_mm"])
def test_each_class_has_a_row_in_the_order_of_the_other_variable(formula):
    display = fit(formula).plot()
    _, estimate, _, rows = display.axes_
    assert [ticks(ax.yaxis) for ax in display.axes_] == [BY_DEPTH] * 4
    assert hue(colours_at(estimate, [(0.4, 1 / 6), (0.4, 1 / 2), (0.4, 5 / 6)])).tolist() == [
        -1,
        1,
        1,
    ]
    assert (with_gid(rows, "flag -1")[0].get_offsets()[:, 1].round() == 0).all()
    assert_nothing_is_cut_off(display.figure_)


def test_larger_regions_and_critical_values_stand_in_their_class_s_row():
    test = fit("bill_depth_mm ~ species", method="multiscale", grid=6)
    lowest = min(with_gid(test.plot("rejections").ax_, "wide"), key=lambda box: box.get_y())
    assert (lowest.get_y(), lowest.get_height()) == (0, pytest.approx(1 / 3))
    assert hue(np.array([lowest.get_edgecolor()])) == -1
    first = min(test.plot("table").ax_.texts, key=lambda text: text.get_position())
    assert first.get_text().startswith(f"{test.upper_surface_[2, 0]:.2f}"[:3])


def test_classes_that_go_together_lie_on_the_diagonal_whatever_their_names():
    renamed = PENGUINS.assign(species=PENGUINS["species"].str[::-1])
    first, second = (fit("island ~ species", data).plot("q").ax_ for data in (PENGUINS, renamed))
    assert hue(colours_at(first, [(at, at) for at in (1 / 6, 1 / 2, 5 / 6)])).tolist() == [1, 1, 1]
    assert [name[::-1] for name in ticks(second.xaxis)] == ticks(first.xaxis)
    assert ticks(second.yaxis) == ticks(first.yaxis)


def test_fifty_long_names_all_show_and_do_not_touch():
    rng = np.random.default_rng(0)
    level = rng.permutation(1_000) % 50
    names = np.array(
        [f"the $district$ called number {i:02} of the northern county" for i in range(50)]
    )
    frame = pd.DataFrame({"place": names[level], "y": rng.normal(size=1_000) - 3 * level})
    display = fit("y ~ place", frame).plot("points")
    assert_nothing_is_cut_off(display.figure_)
    labels = ticks(display.ax_.yaxis)
    assert all(f"{49 - row:02}" in label for row, label in enumerate(labels)) and len(labels) == 50
    boxes = [label.get_window_extent() for label in display.ax_.get_yticklabels()]
    assert all(low.y1 <= high.y0 + 1 for low, high in pairwise(boxes))


@pytest.mark.parametrize(
    ("formula", "kinds", "words"),
    [
        ("sex ~ species", ["surfaces", "band", "departure", "tails"], "'species'"),
        ("sex ~ body_mass_g + given(species)", ["band", "departure", "tails"], "given="),
    ],
)
def test_a_plot_without_a_meaning_is_refused_by_name(formula, kinds, words):
    test = fit(formula)
    for kind in kinds:
        with pytest.raises(ValueError, match=words):
            test.plot(kind)
    assert not pyplot.get_fignums()


@pytest.mark.parametrize("kind", ["matrix", "heatmap", "gallery"])
def test_a_screen_s_pictures_name_classes_that_are_coded_as_numbers(kind):
    frame = PENGUINS[["bill_depth_mm", "island"]].assign(code=pd.factorize(PENGUINS["species"])[0])
    table = test_pairs(frame, "~ bill_depth_mm + code", nominal="code")
    ax = plot_pairs(table, frame, kind=kind).axes_[-1]
    assert ticks(ax.yaxis) == ["1", "0", "2"]


def test_with_covariates_a_map_shows_what_they_leave():
    frame = PENGUINS[["bill_depth_mm", "body_mass_g", "species"]]
    with pytest.warns(UserWarning, match="grouped by species"):
        plain = fit("body_mass_g ~ bill_depth_mm")
    given = fit("body_mass_g ~ bill_depth_mm + given(species)")
    screen = plot_pairs(test_pairs(frame, given="species"), frame)
    maps = plain.plot("q").ax_, given.plot("q").ax_, screen.axes_[0]
    assert [hue(colours_at(ax, [(0.25, 0.75)]))[0] for ax in maps] == [-1, 1, 1]
    assert "q, less what the covariates give" in texts(screen.figure_)
    assert "given species" in screen.figure_.get_suptitle()
    heatmap = plot_pairs(test_pairs(frame, given="species"), frame, kind="heatmap").axes_[0]
    assert hue(colours_at(heatmap, [(-0.3, 0.3)])) == 1  # though Spearman's coefficient is negative
