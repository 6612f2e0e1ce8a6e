"""The pictures of one test show what the test found, on the axes they are given."""

import io
import pickle
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from drawing import (
    assert_nothing_is_cut_off,
    cell_points,
    close_figures,  # noqa: F401
    colours_at,
    fit,
    hue,
    texts,
    with_gid,
)
from fitted_rows import row_cells
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from localdep import LocalDependenceDisplay, LocalDependenceTest, SurfaceCalibrator
from localdep.datasets import load_danish_fire, load_ethanol
from localdep.plotting.outlines import border_segments, shown_wide_regions

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

N_AXES = {"panels": 4, "q": 1, "rejections": 1, "points": 1, "surfaces": 1, "table": 1, "band": 3}
N_AXES["departure"] = 1
ENGINE = load_ethanol()


@pytest.fixture(scope="module")
def ethanol():
    return fit(ENGINE.E, ENGINE.NOx, ("E", "NOx"), n_resamples=9999)


def flags_of(test):
    return test.d_plus_.astype(int) - test.d_minus_


def display_of(test):
    return LocalDependenceDisplay(test.result_, (test.q_ - 0.2, test.q_ + 0.2))


@pytest.mark.parametrize("kind", N_AXES)
def test_each_kind_fits_its_figure_and_shows_names_as_typed(kind):
    names = (r"$\no_such_command$", "_cost in $ per $_")
    test = fit(ENGINE.E, ENGINE.NOx, names)
    before = dict(matplotlib.rcParams)
    display = display_of(test).plot(kind)

    assert display.axes_.shape == (N_AXES[kind],)
    assert pyplot.get_fignums() == [display.figure_.number]
    for ax in display.axes_:
        assert (ax.get_xlabel(), ax.get_ylabel()) == names
    assert_nothing_is_cut_off(display.figure_)  # as mathematics, these names would not parse
    assert dict(matplotlib.rcParams) == before


def test_q_is_red_where_positive_on_a_scale_centred_on_zero(ethanol):
    ax = ethanol.plot("q").ax_
    seen = hue(colours_at(ax, cell_points(ethanol.edges_)))
    clear = np.abs(ethanol.q_.ravel()) > 0.05
    assert_array_equal(seen[clear], np.sign(ethanol.q_.ravel()[clear]))
    low, high = ax.collections[0].get_clim()
    assert -low == high >= np.abs(ethanol.q_).max()


@pytest.mark.parametrize("grid", ["auto", 50, "full"])
def test_the_rejection_map_colours_exactly_the_flagged_cells(grid):
    test = fit(ENGINE.E, ENGINE.NOx, grid=grid)
    _, ax = pyplot.subplots(figsize=(9, 9))
    test.plot("rejections", ax=ax)
    seen = hue(colours_at(ax, cell_points(test.edges_, 0.25 if grid == "auto" else 0.5)))
    assert set(seen) == {-1, 0, 1}
    assert_array_equal(seen, flags_of(test).ravel())


def test_noise_stays_pale_and_the_map_says_that_nothing_is_flagged():
    test = fit(*np.random.default_rng(0).normal(size=(2, 100)))
    assert not test.reject_
    display = test.plot()
    assert display.axes_[1].collections[0].get_clim()[1] > test.upper_surface_.mean()
    assert "No cell is flagged" in texts(display.axes_[2])
    assert "not rejected" in display.figure_.get_suptitle()


@given(st.integers(1, 6).flatmap(lambda k: arrays(int, (k, k), elements=st.integers(-1, 1))))
def test_outlines_are_the_sides_between_unlike_cells(flags):
    k = len(flags)

    def flag(s, t):
        return flags[s, t] if 0 <= s < k and 0 <= t < k else 0

    expected = []
    for s in range(k + 1):
        for t in range(k + 1):
            if flag(s - 1, t) != flag(s, t):
                expected.append((s, t + 0.5))
            if flag(s, t - 1) != flag(s, t):
                expected.append((s + 0.5, t))
    drawn = []
    for start, stop in border_segments(flags, *[np.arange(k + 1.0)] * 2):
        length = int((stop - start).sum())
        drawn += [tuple(start + (stop - start) / length * (i + 0.5)) for i in range(length)]
    assert sorted(drawn) == sorted(expected)


def test_the_map_of_q_outlines_the_flagged_regions(ethanol):
    (lines,) = with_gid(ethanol.plot("q").ax_, "flagged")
    assert_allclose(lines.get_segments(), border_segments(flags_of(ethanol), *[ethanol.edges_] * 2))


def test_points_are_coloured_by_predict(ethanol):
    ax = ethanol.plot("points").ax_
    rows = ENGINE[["E", "NOx"]].to_numpy()
    for flag in (-1, 0, 1):
        (dots,) = with_gid(ax, f"flag {flag}")
        expected = rows[ethanol.predict(ENGINE[["E", "NOx"]]) == flag]
        assert_array_equal(dots.get_offsets(), np.unique(expected, axis=0))
        assert hue(dots.get_facecolor()) == flag


def test_the_first_panel_shows_the_stretches_that_the_headline_tells(ethanol):
    display = ethanol.plot()
    assert len(with_gid(display.axes_[0], "stretch")) == 2
    assert ethanol.summary().headline in display.figure_.get_suptitle().replace("\n", " ")


def test_the_table_writes_both_critical_values_in_each_cell(ethanol):
    ax = ethanol.plot("table").ax_
    written = np.array([text.get_text().replace("−", "-").split() for text in ax.texts], float)
    assert_allclose([text.get_position() for text in ax.texts], cell_points(ethanol.edges_))
    assert_allclose(written[:, 0], ethanol.upper_surface_.ravel(), atol=0.005)
    assert_allclose(written[:, 1], ethanol.lower_surface_.ravel(), atol=0.005)
    seen = hue(colours_at(ax, cell_points(ethanol.edges_, 0.1)))
    assert_array_equal(seen, flags_of(ethanol).ravel())


def test_a_table_too_fine_to_read_is_sampled_and_says_so():
    ax = fit(ENGINE.E, ENGINE.NOx, grid="full").plot("table").ax_
    assert len(ax.texts) == 400
    assert "20 of 87 cells" in ax.get_title()


def test_the_surfaces_carry_a_dot_for_each_crossing(ethanol):
    ax = ethanol.plot("surfaces").ax_
    assert ax.name == "3d"
    upper, lower = (surface.get_facecolor()[:1] for surface in ax.collections)
    assert (hue(upper), hue(lower)) == (1, -1)
    above, below = (line.get_data_3d()[2] for line in ax.lines if line.get_marker() == "o")
    assert_array_equal(above, ethanol.q_[ethanol.d_plus_])
    assert_array_equal(below, ethanol.q_[ethanol.d_minus_])


def test_the_band_shows_both_limits_and_the_one_nearer_zero():
    fires = load_danish_fire()
    test = fit(fires.Building, fires.Contents)
    low, high = test.confidence_band(0.9)
    display = LocalDependenceDisplay.from_estimator(test, "band", level=0.9)
    nearer = np.where(low > 0, low, np.where(high < 0, high, 0))
    for ax, expected in zip(display.axes_, (low, high, nearer), strict=True):
        assert_array_equal(ax.collections[0].get_array(), expected.T)
    assert len({ax.collections[0].get_clim() for ax in display.axes_}) == 1
    (lines,) = with_gid(display.axes_[2], "flagged")
    assert_allclose(lines.get_segments(), border_segments(np.sign(nearer), *[test.edges_] * 2))
    assert "90%" in display.figure_.get_suptitle()


def test_a_multiscale_rejection_without_a_flagged_cell_is_still_seen():
    for seed in range(50):
        x, noise = np.random.default_rng(seed).normal(size=(2, 100))
        test = fit(x, 0.3 * x + noise, method="multiscale")
        if test.reject_ and not flags_of(test).any():
            break
    else:
        pytest.fail("no sample was rejected by a larger region alone")
    strongest = test.regions().iloc[0]
    display = test.plot()
    for ax in display.axes_[1:3]:
        box = with_gid(ax, "wide")[0].get_bbox().extents
        assert_allclose(box, strongest[["u_low", "v_low", "u_high", "v_high"]].astype(float))
    assert with_gid(display.axes_[3], "wide")
    assert "No cell is flagged" not in texts(display.figure_)


def test_larger_regions_hold_their_own_rows_and_hidden_ones_are_counted():
    test = fit(ENGINE.E, ENGINE.NOx, method="multiscale")
    decision, display = test.result_.decision, test.plot("points")
    shown = shown_wide_regions(decision)
    assert shown[0] == decision.wide_regions[0]

    covered = np.zeros(test.q_.shape, int)
    for region, rectangle in zip(shown, with_gid(display.ax_, "wide"), strict=True):
        cells = np.zeros(test.q_.shape, bool)
        cells[slice(*region.x_cells), slice(*region.y_cells)] = True
        inside = [rectangle.get_bbox().contains(*row) for row in ENGINE[["E", "NOx"]].to_numpy()]
        assert_array_equal(inside, cells[row_cells(test.result_)])
        covered += cells
    assert covered.max() == 1
    hidden = len({r.group for r in decision.wide_regions}) - len({r.group for r in shown})
    assert f"{hidden} weaker, overlapping, not drawn" in texts(display.figure_)


@pytest.mark.parametrize("kind", ["q", "rejections", "points", "table", "band", "departure"])
def test_a_given_axes_is_used_and_its_neighbour_left_alone(ethanol, kind):
    figure, (ax, neighbour) = pyplot.subplots(1, 2)
    place = neighbour.get_position().bounds
    display = display_of(ethanol).plot(kind, ax=ax)
    assert display.figure_ is figure and list(display.axes_) == [ax] and ax.has_data()
    assert figure.axes == [ax, neighbour] and neighbour.get_position().bounds == place
    assert not figure.get_suptitle() and pyplot.get_fignums() == [figure.number]


@pytest.mark.parametrize("kind", ["q", "rejections"])
def test_the_legend_fits_a_figure_without_a_layout_engine(ethanol, kind):
    figure, ax = pyplot.subplots()
    ethanol.plot(kind, ax=ax)
    assert_nothing_is_cut_off(figure)


def test_an_empty_figure_gets_all_three_maps_of_the_band(ethanol):
    assert len(display_of(ethanol).plot("band", ax=pyplot.figure(figsize=(13, 5))).axes_) == 3


def test_panels_take_four_axes_or_divide_one(ethanol):
    figure, four = pyplot.subplots(2, 2)
    assert list(ethanol.plot(ax=four).axes_) == list(four.flat)

    figure = pyplot.figure()
    left = figure.subfigures(1, 2)[0].subplots()
    for ax in (left, figure.add_axes((0.6, 0.1, 0.3, 0.8))):
        display = ethanol.plot(ax=ax)
        assert display.figure_ is figure and len(display.axes_) == 4
        figure.draw_without_rendering()
        assert all(ax.bbox.padded(1).contains(*panel.bbox.p1) for panel in display.axes_)


def test_surfaces_take_a_3d_axes_or_replace_a_flat_one(ethanol):
    figure = pyplot.figure()
    solid, flat = figure.add_subplot(121, projection="3d"), figure.add_subplot(122)
    assert ethanol.plot("surfaces", ax=solid).ax_ is solid
    assert ethanol.plot("surfaces", ax=flat).ax_.name == "3d" and not flat.axison


@pytest.mark.parametrize(("n", "grid"), [(5, "auto"), (30, 1)])
def test_the_smallest_samples_and_grids_draw(n, grid):
    test = fit(np.arange(n), np.arange(n), grid=grid)
    for kind in ("panels", "surfaces", "table", "departure", "tails"):
        assert_nothing_is_cut_off(test.plot(kind).figure_)


def test_a_figure_saves_as_vectors_and_pickles(ethanol):
    display = ethanol.plot("q")
    assert display.ax_.format_coord(0, 1) == "E = 0.535 (0%), NOx = 4.028 (100%)"
    pickle.loads(pickle.dumps(display.figure_)).savefig(file := io.BytesIO(), format="pdf")
    assert file.getvalue().startswith(b"%PDF")


def test_a_calibrator_at_the_end_of_a_pipeline_is_drawn():
    pipeline = make_pipeline(StandardScaler(), SurfaceCalibrator(n_resamples=999))
    pipeline.fit(ENGINE[["E", "NOx"]])
    ax = LocalDependenceDisplay.from_estimator(pipeline, kind="q").ax_
    assert_array_equal(ax.collections[0].get_array(), pipeline[-1].q_.T)


def test_bad_requests_name_a_way_out_and_leave_no_figure(ethanol):
    with pytest.raises(ValueError, match=r"kind='heat'.*'panels', 'q'"):
        ethanol.plot("heat")
    with pytest.raises(TypeError, match="ax must be a matplotlib Axes"):
        ethanol.plot("q", ax="left")
    with pytest.raises(ValueError, match="confidence_band"):
        LocalDependenceDisplay(ethanol.result_).plot("band")
    with pytest.raises(NotFittedError):
        LocalDependenceDisplay.from_estimator(LocalDependenceTest())
    with pytest.raises(TypeError, match="plot_pairs"):
        LocalDependenceDisplay.from_estimator(ENGINE)
    assert not pyplot.get_fignums()

    figure, three = pyplot.subplots(3)
    with pytest.raises(ValueError, match="4 axes, or one, but ax holds 3"):
        ethanol.plot(ax=three)
    with pytest.raises(ValueError, match="already has axes"):
        ethanol.plot(ax=figure)
    with pytest.raises(ValueError, match="without a projection"):
        ethanol.plot("q", ax=figure.add_subplot(projection="polar"))


@pytest.mark.slow
def test_importing_the_displays_does_not_import_matplotlib():
    code = (
        "import sys, localdep.report.html\n"
        "from localdep import LocalDependenceDisplay, plot_pairs\n"
        "sys.exit('matplotlib' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
