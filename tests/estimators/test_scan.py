"""method="scan" in fits, screens, selectors, calibrations and on the command line."""

import json

import numpy as np
import pandas as pd
import pytest
import real_tables
from drawing import close_figures  # noqa: F401
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from simulate import KINDS, standard_error

from localdep import (
    Calibration,
    SurfaceCalibrator,
    calibrate,
    local_dependence_scores,
    local_test,
    plot_pairs,
    test_pairs,
)
from localdep.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:In the order given")


def local_table(n=300, seed=0):
    """Return x, and columns that have a cluster, a board, a trend or nothing in common with it."""
    rng = np.random.default_rng(seed)
    x, cluster, board, noise = rng.random((4, n))
    inside = rng.random(n) < 0.06
    x[inside], cluster[inside] = [[0.4], [0.6]] + 0.01 * rng.normal(size=(2, inside.sum()))
    is_moved = (x.argsort().argsort() * 8 // n + np.floor(board * 8)) % 2 * (rng.random(n) < 0.8)
    columns = {"x": x, "cluster": cluster, "board": (board + is_moved / 8) % 1, "noise": noise}
    trend = np.where(rng.random(n) < 0.1, np.nan, (2 * x + rng.normal(size=n)).round())
    kind = np.where(abs(x - 0.7) < 0.035, "a", rng.choice(list("abcd"), n))
    return pd.DataFrame(columns | {"trend": trend, "kind": kind, "flag": rng.random(n) < x / 5})


def scanned(formula, data, **options):
    return local_test(formula, data, method="scan", **options)


@pytest.mark.parametrize(("y", "scale"), [("cluster", "box"), ("board", "grid"), ("kind", "box")])
def test_the_scan_finds_what_the_multiscale_test_misses(y, scale):
    data = local_table()
    test = scanned(f"{y} ~ x", data)
    multiscale = local_test(f"{y} ~ x", data, method="multiscale", n_resamples=0)
    assert test.pvalue_ < min(multiscale.pvalue_ / 100, 0.05)
    assert test.calibration_.route == "closed-form"
    assert test.regions()["scale"][0] == scale
    assert "expected" in test.summary().regions[0]
    assert any(shape.get_gid() == "wide" for shape in test.plot("q").ax_.patches)


def test_a_box_or_a_cell_of_a_grid_reports_the_rows_between_its_bounds():
    data = real_tables.load("penguins").dropna()
    x, y = data["bill_depth_mm"], data["body_mass_g"]
    regions = scanned(x, y).regions(band=True).query("scale in ['box', 'grid']")
    assert set(regions["scale"]) == {"box", "grid"}
    assert regions["q_low"].isna().all()
    for row in regions.itertuples():
        in_x, in_y = x.between(row.x_low, row.x_high), y.between(row.y_low, row.y_high)
        assert_allclose(row.observed_share, (in_x & in_y).mean())
        assert_allclose(row.expected_share, in_x.mean() * in_y.mean())
        assert_allclose([row.u_low, row.v_high], [(x < row.x_low).mean(), (y <= row.y_high).mean()])
        assert_allclose(row.phi, np.corrcoef(in_x, in_y)[0, 1])
        assert row.sign == np.sign(row.phi)


@settings(max_examples=3, derandomize=True, deadline=None)
@given(st.sampled_from([200, 300, 700]), st.integers(0, 1_000))
def test_a_screens_row_is_the_fit_and_all_decisions_agree(n, seed):
    data = local_table(n, seed)
    table = test_pairs(data, "x ~ .", method="scan", correction=None, nominal=True)
    assert table["statistic"].is_monotonic_decreasing
    assert ((table["pattern"] != "none") == table["reject"]).all()
    for row in table.itertuples():
        test = scanned(f"x ~ {row.x}", data)
        assert_allclose([test.pvalue_, test.statistic_], [row.pvalue, row.statistic], rtol=1e-9)
        assert test.reject_ == row.reject == (len(test.regions()) > 0)
        assert test.d_plus_.mean() == pytest.approx(row.share_positive)
        if test.pvalue_ < 1:
            at, below = (scanned(f"x ~ {row.x}", data, alpha=test.pvalue_ * f) for f in (1, 0.999))
            assert at.regions()["pvalue"].min() == test.pvalue_
            assert below.regions().empty


def test_the_pattern_is_a_direction_only_where_q_shows_one():
    data = local_table()
    table = test_pairs(data, "x ~ cluster + trend + noise", method="scan")
    patterns = {"cluster": "mixed", "trend": "positive", "noise": "none"}
    assert dict(zip(table["x"], table["pattern"], strict=True)) == patterns
    assert len(plot_pairs(table, data).axes_) == 3


def test_the_last_pair_that_a_correction_rejects_keeps_its_direction():
    data = local_table()[["x", "trend"]]
    pvalue = test_pairs(data, method="scan")["pvalue"].item()
    assert test_pairs(data, method="scan", alpha=pvalue)["pattern"].item() == "positive"


@pytest.mark.parametrize("limit", [2, 5, 15])
def test_a_limit_keeps_the_first_rows(limit):
    data = local_table(3_000).assign(twice=lambda frame: 2 * frame["x"])
    full, first = (test_pairs(data, method="scan", limit=n, nominal=True) for n in (None, limit))
    pd.testing.assert_frame_equal(first.loc[:, :"form"], full.head(limit).loc[:, :"form"])


def test_a_selector_scores_a_cluster_above_noise():
    data = local_table()
    scores, pvalues = local_dependence_scores(data[["cluster", "noise"]], data["x"], method="scan")
    assert scores[0] > scores[1]
    assert pvalues[0] == pytest.approx(scanned("x ~ cluster", data).pvalue_)


def test_a_calibration_holds_the_surfaces_of_the_multiscale_share(tmp_path):
    data = local_table()[["x", "cluster"]]
    calibrate(300, method="scan").save(tmp_path / "scan.npz")
    loaded = Calibration.load(tmp_path / "scan.npz")
    test = scanned("cluster ~ x", data, calibration=loaded)
    assert test.pvalue_ == scanned("cluster ~ x", data).pvalue_
    _, upper = calibrate(300, method="multiscale", n_resamples=0).surfaces(0.75 * 0.05)
    for found in (test, SurfaceCalibrator(method="scan").fit(data)):
        assert_allclose(found.upper_surface_, upper)


@pytest.mark.parametrize(
    ("options", "name"), [({"serial": True}, "serial=True"), ({"given": "noise"}, "given=")]
)
def test_adjustments_are_refused_by_name(options, name):
    for run in (
        scanned,
        lambda formula, data, **more: test_pairs(data, formula, method="scan", **more),
    ):
        with pytest.raises(ValueError, match=f"method='scan' cannot be combined with {name}"):
            run("cluster ~ x", local_table(), **options)


def test_the_command_line_scans(tmp_path, capsys):
    local_table().to_csv(tmp_path / "data.csv", index=False)
    main(["test", str(tmp_path / "data.csv"), "cluster ~ x", "--method", "scan", "--json"])
    assert json.loads(capsys.readouterr().out)["regions"][0]["scale"] == "box"


@pytest.mark.slow
@pytest.mark.parametrize("n", [30, 300])
@pytest.mark.parametrize("kind", ["continuous", "five levels", "zero-inflated", "binary"])
def test_the_scan_holds_its_level(kind, n):
    rng = np.random.default_rng(n)
    values = rng.permuted(np.tile(KINDS[kind](rng.normal(size=n)), (120, 1)), axis=1)
    table = test_pairs(pd.DataFrame(values.T), method="scan", correction=None)
    assert table["reject"].mean() <= 0.05 + 2 * standard_error(0.05, len(table))
