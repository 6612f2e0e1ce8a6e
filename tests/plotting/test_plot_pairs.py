"""The picture of a screen agrees with its table."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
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
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal

from localdep import local_test, plot_pairs, test_pairs
from localdep.datasets import load_ethanol
from localdep.plotting import ScreenLayout
from localdep.plotting.heatmap import strongest_rows

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

ENGINE = load_ethanol()


def screen(df, formula=None, **params):
    return test_pairs(df, formula, n_resamples=999, **params)


def is_outlined(ax):
    return any(lines.get_segments() for lines in with_gid(ax, "flagged")) or bool(
        with_gid(ax, "wide")
    )


def grid_place(ax):
    spec = ax.get_subplotspec()
    return spec.rowspan.start, spec.colspan.start


@pytest.fixture(scope="module")
def wide():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(150, 12))).add_prefix(r"$\v$_")
    frame.iloc[:, 4] += 2 * frame.iloc[:, 0]
    frame.iloc[:, 7] -= 2 * frame.iloc[:, 2]
    frame.iloc[:, 9] += 3 * frame.iloc[:, 5] ** 2
    return frame, screen(frame)


def test_a_few_columns_make_a_triangle_in_the_order_of_the_formula():
    table = screen(ENGINE, "~ E + C + log(NOx)")
    display = plot_pairs(table, ENGINE)
    places = dict(
        zip(zip(table.x, table.y, strict=True), map(grid_place, display.axes_), strict=True)
    )
    assert places == {("E", "C"): (0, 0), ("E", "log(NOx)"): (1, 0), ("C", "log(NOx)"): (1, 1)}
    assert [ax.get_xlabel() for ax in display.axes_ if grid_place(ax)[0] == 0] == [""]
    assert [is_outlined(ax) for ax in display.axes_] == table.reject.tolist()
    assert len({ax.collections[0].get_clim() for ax in display.axes_}) == 1
    assert_nothing_is_cut_off(display.figure_)


@pytest.mark.parametrize(("correction", "divisor"), [("bonferroni", 3), (None, 1)])
def test_a_map_is_the_test_at_the_level_that_the_correction_left(correction, divisor):
    table = screen(ENGINE, correction=correction, grid=6)
    shown = plot_pairs(table.head(1), ENGINE).results[0].decision
    alone = local_test("E ~ NOx", data=ENGINE, alpha=0.05 / divisor, grid=6, n_resamples=0)
    assert shown.alpha == pytest.approx(0.05 / divisor)
    assert_array_equal(shown.q, alone.q_)
    assert_array_equal(shown.d_minus, alone.d_minus_)


@pytest.mark.parametrize("method", ["posthoc", "multiscale"])
def test_the_tables_decision_stands_where_the_second_fit_disagrees(method):
    frame = ENGINE.assign(noise=np.random.default_rng(0).normal(size=88))
    table = screen(frame, "NOx ~ E + noise", method=method)
    assert table.reject.tolist() == [True, False]
    table["reject"] = [False, True]
    assert [is_outlined(ax) for ax in plot_pairs(table, frame).axes_] == [False, True]


def test_each_group_is_drawn_from_its_own_rows():
    frame = ENGINE.assign(mixture=np.where(ENGINE.E > 0.9, "rich $", "lean $"))
    table = screen(frame, "NOx ~ E | mixture")
    display = plot_pairs(table, frame)
    for row, ax in enumerate(display.axes_):
        group = table.mixture[row]
        assert f"mixture = {group}" in ax.get_title()
        assert grid_place(ax) == (0, int(group == "rich $"))
        assert hue(colours_at(ax, [(0.55, 0.55)])) == (-1 if group == "rich $" else 1)


def test_untested_pairs_say_why():
    frame = pd.DataFrame({0: ENGINE.E, "flat": 1.0, ("a", 1): np.nan})
    table = screen(frame)
    assert {"constant column", "too few rows"} <= set(texts(plot_pairs(table, frame).figure_))
    assert len(plot_pairs(table, frame, kind="heatmap").axes_) == 1


@pytest.mark.parametrize("convert", [np.asarray, pl.from_pandas])
def test_arrays_and_polars_frames_draw_into_a_given_figure(convert):
    data, figure = convert(ENGINE[["E", "NOx"]]), Figure()
    assert plot_pairs(screen(data), data, figure=figure).figure_ is figure
    assert is_outlined(figure.axes[0]) and not pyplot.get_fignums()


def test_many_columns_make_a_heatmap_with_the_strongest_maps_beside_it(wide):
    frame, table = wide
    display = plot_pairs(table.sample(frac=1, random_state=0), frame, top=4)
    heatmap, *maps = display.axes_
    assert ticks(heatmap.xaxis) == ticks(heatmap.yaxis) == list(frame.columns)
    strongest = list(zip(table.x[:4], table.y[:4], strict=True))
    assert [(ax.get_xlabel(), ax.get_ylabel()) for ax in maps] == strongest
    assert [is_outlined(ax) for ax in maps] == [True, True, True, False]

    colours = colours_at(heatmap, [(4, 0), (7, 2), (8.7, 5.3), (1, 0)])
    assert hue(colours).tolist() == [1, -1, 1, 0]
    assert colours[2, 1] - colours[2, 2] > 0.3 > colours[0, 1] - colours[0, 2]  # gold, not red
    assert "3 of 66 pairs (Holm" in display.figure_.get_suptitle()
    assert_nothing_is_cut_off(display.figure_)


def test_one_target_against_many_is_a_strip(wide):
    frame = wide[0].rename(columns={wide[0].columns[4]: "target"})
    display = plot_pairs(screen(frame, "target ~ ."), frame, top=1)
    assert ticks(display.axes_[0].yaxis) == ["target"]
    assert_nothing_is_cut_off(display.figure_)


def test_a_square_shows_the_strongest_of_its_groups(wide):
    frame = wide[0].iloc[:, :5].assign(g=np.arange(150) % 3)
    table = screen(frame, by="g")
    names = list(frame.columns[:5])
    expected = np.full((5, 5), -1)
    for (x, y), rows in table.groupby(["x", "y"]):
        i, j = names.index(x), names.index(y)
        expected[i, j] = expected[j, i] = rows.statistic.idxmax()
    assert_array_equal(strongest_rows(ScreenLayout(table, names)), expected)


def test_a_very_wide_screen_marks_and_names_its_findings():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 150)))
    frame[131] += 5 * frame[17]
    (heatmap,) = plot_pairs(screen(frame), frame, top=0).axes_
    assert ticks(heatmap.xaxis)[:2] == ["17", "131"]
    assert hue(colours_at(heatmap, [(1, 0), (2, 0)])).tolist() == [1, 0]
    assert heatmap.get_xlabel() == "The 20 of 150 variables with the strongest pairs"


@pytest.mark.parametrize(("n_columns", "n_rows"), [(45, 990), (120, 7_140), (120, 400)])
def test_a_wide_heatmap_names_all_that_it_shows_and_keeps_modules_together(n_columns, n_rows):
    rng = np.random.default_rng(0)
    values = (
        rng.normal(size=(80, n_columns)) + 3 * np.tile(rng.normal(size=(80, 15)), 8)[:, :n_columns]
    )
    frame = pd.DataFrame(values)
    (heatmap,) = plot_pairs(test_pairs(frame).head(n_rows), frame, top=0).axes_
    names = ticks(heatmap.xaxis)
    assert names == ticks(heatmap.yaxis)
    assert min(n_columns, 75) <= len(names) == len(heatmap.images[0].get_array()) <= 80
    modules = np.array(names, int) % 15
    assert np.count_nonzero(np.diff(modules)) == len(set(modules)) - 1
    assert ("untested, or not in the table" in texts(heatmap.figure)) == (n_rows == 400)


def test_bad_requests_name_a_way_out_and_leave_no_figure(wide):
    frame, table = wide
    with pytest.raises(TypeError, match=r"plot_pairs\(test_pairs\(df\), df\)"):
        plot_pairs(frame, table)
    with pytest.raises(ValueError, match="lost the attrs"):
        plot_pairs(pd.DataFrame(table.to_dict("list")), frame)
    with pytest.raises(ValueError, match="no rows"):
        plot_pairs(table.head(0), frame)
    with pytest.raises(ValueError, match="kind='heatmap'"):
        plot_pairs(table, frame, kind="matrix")
    with pytest.raises(ValueError, match="kind='q'"):
        plot_pairs(table, frame, kind="q")
    with pytest.raises(ValueError, match="top must be"):
        plot_pairs(table, frame, top=-1)
    with pytest.raises(TypeError, match="figure must be"):
        plot_pairs(table, frame, figure="wide.png")
    for other in (frame.head(100), ENGINE):
        with pytest.raises(ValueError, match="Pass the data that were screened"):
            plot_pairs(table, other)
    assert not pyplot.get_fignums()


def test_the_gallery_shows_the_first_findings_with_their_sentences(wide):
    frame, table = wide
    table = table.sort_values("departure", ascending=False, kind="stable")
    display = plot_pairs(table, frame, kind="gallery")
    found = table[table.reject]
    labels = [(ax.get_xlabel(), ax.get_ylabel()) for ax in display.axes_]
    assert labels == list(zip(found.x, found.y, strict=True))
    first = display.axes_[0]
    assert "then rises" in first.get_title("left") and len(with_gid(first, "stretch")) == 2
    assert f"Strength {found.strength.iloc[0]:.2f}" in " ".join(first.texts[0].get_text().split())
    assert_nothing_is_cut_off(display.figure_)
    nothing = plot_pairs(table[~table.reject], frame, kind="gallery")
    assert not len(nothing.axes_) and "No pair is rejected" in " ".join(texts(nothing.figure_))


def test_the_heatmap_is_darker_for_stronger_pairs_and_marks_those_that_depart():
    x, *noise = np.random.default_rng(0).normal(size=(4, 3_000))
    frame = pd.DataFrame(
        {"x": x, "a": x + noise[0] / 3, "b": x + 3 * noise[1], "c": x**2 + noise[2]}
    )
    (heatmap,) = plot_pairs(test_pairs(frame, "x ~ ."), frame, kind="heatmap", top=0).axes_
    strong, weak = colours_at(heatmap, [(0, 0), (1, 0)]).sum(axis=1)
    assert strong < weak - 0.5
    assert with_gid(heatmap, "departs")[0].get_offsets().tolist() == [[2, 0]]


@pytest.mark.parametrize("kind", ["matrix", "heatmap", "gallery"])
def test_a_table_without_effect_sizes_draws_the_same_and_nothing_is_simulated(kind):
    table = screen(ENGINE)
    bare = table.loc[:, :"status"]
    full, short = (plot_pairs(each, ENGINE, kind=kind) for each in (table, bare))
    assert texts(short.figure_) == texts(full.figure_) and bare.shape[1] == 12
    routes = {result.decision.calibration.route for result in full.results.values()}
    assert routes == {"closed-form"}


def test_a_pair_that_is_set_aside_has_no_outline_and_says_so():
    display = plot_pairs(test_pairs(ENGINE, "NOx ~ E", min_strength=0.9), ENGINE)
    assert not is_outlined(display.axes_[0]) and "set aside" in display.axes_[0].get_title()
    assert "strength above 0.9" in display.figure_.get_suptitle()
