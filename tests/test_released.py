"""Everything that the manual of version 0.1.0 offers, used as that manual says.

This file passes against 0.1.0 and against every later version. It allows additions only: new
columns after the released ones, new keys, and new parameters that have a default.
"""

import gzip
import inspect
import io
import json
import pickle
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from localdep.null.band import ConfidenceBand
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.feature_selection import SelectFdr, SelectFwe, SelectKBest
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

import localdep
from localdep import (
    Calibration,
    FormulaError,
    LocalDependenceDisplay,
    LocalDependenceTest,
    SurfaceCalibrator,
    calibrate,
    local_dependence_scores,
    local_test,
    plot_pairs,
    test_pairs,
)
from localdep.cli import main
from localdep.datasets import dependence_models, load_danish_fire, load_ethanol, make_dependence
from localdep.formula import formula_columns, parse, resolve
from localdep.null import clear_cache
from localdep.report import Summary
from localdep.screening import is_approximate, pair_columns

QUICK = {"n_resamples": 499}
COMMON = {"grid": 4, "method": "multiscale", "random_state": 1, "n_jobs": 2, "progress": False}
REGION_COLUMNS = (
    "sign n_cells x_low x_high y_low y_high u_low u_high v_low v_high pvalue q x_split y_split "
    "observed_share expected_share scale finding"
)
SCREEN_COLUMNS = (
    "x y n statistic pvalue pvalue_adjusted reject pattern share_positive share_negative spearman "
    "status"
)
ESTIMATOR = (
    "alpha=0.05, *, grid='auto', method='posthoc', n_resamples='auto', columns=None, "
    "nan_policy='raise', calibration=None, random_state=0, n_jobs=None, progress='auto'"
)


def begins_with(columns, released):
    return list(columns)[: len(released.split())] == released.split()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def engine():
    return load_ethanol()


@pytest.fixture(scope="module")
def fitted(engine):
    return LocalDependenceTest(columns=("E", "NOx"), **QUICK).fit(engine)


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(200, 4)), columns=["dose", "age", "gain", "noise"])
    return frame.assign(gain=frame["gain"] + 2 * frame["dose"] ** 2)


@pytest.fixture(scope="module")
def table(frame):
    return test_pairs(frame, **QUICK)


SIGNATURES = [
    (LocalDependenceTest, ESTIMATOR),
    (SurfaceCalibrator, ESTIMATOR),
    (LocalDependenceTest.fit, "self, X, y=None"),
    (LocalDependenceTest.predict, "self, X, y=None"),
    (LocalDependenceTest.regions, "self, band=False"),
    (LocalDependenceTest.confidence_band, "self, level=0.95"),
    (LocalDependenceTest.plot, "self, kind='panels', ax=None"),
    (LocalDependenceTest.surfaces_at, "self, u, v"),
    (SurfaceCalibrator.transform, "self, X, y=None"),
    (SurfaceCalibrator.get_feature_names_out, "self, input_features=None"),
    (local_test, "x=None, y=None, *, formula=None, data=None, subset=None"),
    (test_pairs, "df, formula=None, *, alpha=0.05, correction='holm', by=None, n_jobs=None"),
    (local_dependence_scores, "X, y"),
    (
        calibrate,
        "n, *, grid='auto', method='posthoc', n_resamples='auto', random_state=0, n_jobs=None, "
        "progress='auto'",
    ),
    (Calibration.eta, "self, alpha=0.05"),
    (Calibration.surfaces, "self, alpha=None, *, eta=None"),
    (Calibration.pvalue, "self, statistic"),
    (Calibration.save, "self, path"),
    (Calibration.load, "path"),
    (LocalDependenceDisplay, "result, band=None, *, level=None"),
    (LocalDependenceDisplay.plot, "self, kind='panels', ax=None"),
    (LocalDependenceDisplay.from_estimator, "estimator, kind='panels', ax=None, *, level=0.95"),
    (plot_pairs, "table, df, *, kind='auto', top=6, figure=None, n_jobs=None, progress='auto'"),
    (FormulaError, "message, formula='', start=0, stop=0"),
    (load_danish_fire, "*, positive_only=True"),
    (make_dependence, "name, n=100, random_state=0"),
    (is_approximate, "table"),
    (pair_columns, "table, df"),
    (parse, "formula"),
    (formula_columns, "formula, columns"),
    (resolve, "formula, data, *, by=None"),
]


@pytest.mark.parametrize(
    ("function", "released"), SIGNATURES, ids=[f.__qualname__ for f, _ in SIGNATURES]
)
def test_parameters_keep_their_names_places_and_defaults(function, released):
    old = inspect.signature(eval(f"lambda {released}: None")).parameters
    new = inspect.signature(function).parameters
    for place, (name, parameter) in enumerate(old.items()):
        assert new[name].default == parameter.default
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            assert list(new)[place] == name and new[name].kind is parameter.kind
    for added in (new[name] for name in new.keys() - old.keys()):
        assert added.default is not added.empty or added.kind is added.VAR_KEYWORD


def test_the_package_lists_its_names():
    names = (
        "Calibration FormulaError LocalDependenceDisplay LocalDependenceTest SurfaceCalibrator "
        "calibrate local_dependence_scores local_test plot_pairs test_pairs"
    )
    assert set(names.split()) <= set(localdep.__all__) <= set(dir(localdep))
    assert localdep.datasets.load_ethanol is load_ethanol


def test_data_sets(engine):
    assert engine.shape == (88, 3) and list(engine) == ["NOx", "C", "E"]
    assert list(load_danish_fire()) == ["Date", "Building", "Contents", "Profits", "Total"]
    assert (len(load_danish_fire()), len(load_danish_fire(positive_only=False))) == (517, 2167)
    models = dependence_models()
    assert len(models) == 22 and begins_with(models, "title definition approximate")
    sample = make_dependence("bm9", n=30, random_state=np.random.default_rng(0))
    assert sample.shape == (30, 2) and list(sample) == ["x", "y"]
    assert {"model", "title", "definition", "approximate"} <= set(sample.attrs)


def test_the_decision_and_the_map(fitted):
    assert fitted.reject_ is True and fitted.pvalue_is_approximate_ is True
    assert 0 < fitted.pvalue_ < 1e-4 and fitted.statistic_ > 5 and 0 < fitted.eta_ < 0.05
    assert (fitted.n_samples_, fitted.n_dropped_, fitted.n_features_in_) == (88, 0, 3)
    assert fitted.feature_names_in_.tolist() == ["NOx", "C", "E"]
    assert fitted.q_.shape == fitted.cell_pvalues_.shape == (9, 9)
    assert_array_equal(fitted.d_plus_, fitted.q_ > fitted.upper_surface_)
    assert_array_equal(fitted.d_minus_, fitted.q_ < fitted.lower_surface_)
    assert_array_equal(fitted.cell_pvalues_ <= 0.05, fitted.d_plus_ | fitted.d_minus_)
    assert len(fitted.edges_) == len(fitted.x_edges_) == len(fitted.y_edges_) == 10
    assert fitted.surfaces_at(0.5, 0.5) == (
        fitted.lower_surface_[4, 4],
        fitted.upper_surface_[4, 4],
    )
    rows = pd.DataFrame({"NOx": [1.5, 1.5], "C": [12, 12], "E": [0.65, 1.15]})
    assert fitted.predict(rows).tolist() == [1, -1]
    assert pickle.loads(pickle.dumps(fitted)).predict(rows).tolist() == [1, -1]


def test_regions_summary_and_band(fitted):
    regions = fitted.regions()
    assert begins_with(regions, REGION_COLUMNS)
    assert regions["sign"].tolist() == [-1, 1] and set(regions["scale"]) == {"cell"}
    assert_allclose(regions["q"], [-0.648, 0.499], atol=5e-4)
    for band in (True, 0.9):
        assert begins_with(fitted.regions(band=band), REGION_COLUMNS + " q_low q_high")
    low, high = band = fitted.confidence_band(level=0.9)
    assert isinstance(band, ConfidenceBand) and band.low is low and band.high is high
    assert (low <= fitted.q_).all() and (fitted.q_ <= high).all()

    summary = fitted.summary()
    assert isinstance(summary, Summary)
    assert "NOx" in summary.title and summary.verdict.split()[0] in str(summary)
    for sentences in (summary.facts, summary.regions, summary.reading):
        assert isinstance(sentences, tuple) and {type(text) for text in sentences} == {str}
    html = fitted._repr_mimebundle_()["text/html"]
    assert "NOx" in html and "<script" not in html


def test_nothing_flagged_gives_the_same_columns(frame):
    result = local_test("noise ~ age", data=frame, **QUICK)
    assert not result.reject_ and not result.pvalue_is_approximate_
    assert result.regions().empty and begins_with(result.regions(), REGION_COLUMNS)


def test_the_multiscale_test():
    sample = make_dependence("BM9", n=400)
    regions = local_test("y ~ x", data=sample, method="multiscale", **QUICK).regions()
    assert set(regions["scale"]) <= {"cell", "coarse", "band", "whole", "contrast"}
    assert regions.loc[regions["finding"] == 0, "scale"].tolist() == ["contrast"] * 4


@pytest.mark.parametrize(("grid", "k"), [("auto", 6), ("balanced", 6), (3, 3), ("full", 24)])
def test_grids(frame, grid, k):
    assert local_test("gain ~ dose", data=frame[:25], grid=grid, **QUICK).q_.shape == (k, k)


def test_every_way_to_give_two_variables(engine, fitted):
    x, y, options = engine["E"], engine["NOx"], {"calibration": fitted.calibration_}
    both = np.column_stack([x, y])
    estimator = partial(LocalDependenceTest, **options)
    results = [
        local_test(x, y, **options),
        local_test(x=x.tolist(), y=y.to_numpy(), **options),
        local_test(formula="~ E + NOx", data=engine.to_dict("list"), **options),
        local_test("log(NOx) ~ np.sqrt(E)", data=pl.from_pandas(engine), **options),
        local_test("`1` ~ `0`", data=both, **options),
        estimator().fit(x, y),
        estimator().fit(both.tolist()),
        estimator().fit(np.ma.masked_invalid(both)),
        estimator(columns=(2, 0)).fit(pa.table(engine)),
        estimator(columns=("E", "NOx")).fit(engine.to_records(index=False)),
    ]
    assert [result.pvalue_ for result in results] == [fitted.pvalue_] * len(results)
    flags = fitted.predict(engine)
    for arguments in ([engine], [both], [x, y]):
        assert_array_equal(results[0].predict(*arguments), flags)


def test_options_of_one_test(engine):
    options = {**COMMON, **QUICK, "random_state": np.random.RandomState(0)}
    result = local_test("NOx ~ E", data=engine, subset=engine["C"] > 8, alpha=0.01, **options)
    assert isinstance(result, LocalDependenceTest)
    assert (result.n_samples_, result.alpha, result.q_.shape) == (66, 0.01, (4, 4))
    gaps = engine.assign(E=engine["E"].mask(engine.index < 3))
    assert local_test("NOx ~ E", data=gaps, **QUICK).n_dropped_ == 3
    with pytest.raises(ValueError, match="missing"):
        local_test("NOx ~ E", data=gaps, nan_policy="raise")
    with pytest.warns(UserWarning, match="undefined in 9 rows"):
        local_test("log(NOx - 0.6) ~ E", data=engine, **QUICK)


def test_results_come_back_in_a_columns_own_values():
    feel = pd.Categorical.from_codes(np.arange(60) // 20, ["cold", "mild", "hot"], ordered=True)
    days = pd.date_range("2024-01-01", periods=60)
    result = LocalDependenceTest(**QUICK).fit(feel, days)
    assert result.regions().loc[0, ["sign", "x_low", "x_high"]].tolist() == [1, "cold", "hot"]
    assert isinstance(result.y_edges_, pd.Index) and result.y_edges_[-1] == days[-1]


@pytest.mark.parametrize(
    ("formula", "pairs"),
    [
        ("y ~ a + b", "a:y b:y"),
        ("y + c ~ a", "a:y a:c"),
        ("y ~ . - c", "a:y b:y"),
        ("~ a + b + c", "a:b a:c b:c"),
        ("~ . - y | c", "a:b"),
        ("y ~ lag(a, 2) + diff(b) | I(c > 0)", "lag(a,2):y diff(b):y"),
        ("exp(y) ~ abs(a - mean(a)) + log1p(b^2)", "abs(a-mean(a)):exp(y) log1p(b^2):exp(y)"),
        ("y ~ I(a * b / 2 + c // 1 %% 2 - median(a))", "I(a*b/2+c//1%%2-median(a)):y"),
    ],
)
def test_formulas(frame, formula, pairs):
    design = resolve(formula, frame.set_axis(list("abcy"), axis=1))
    names = [variable.name.replace(" ", "") for variable in design.variables]
    assert {f"{names[x]}:{names[y]}" for x, y in design.pairs()} == set(pairs.split())
    assert design.n_pairs == len(pairs.split())
    assert len(design.groupers) == ("|" in formula) and len(design.group_codes) == len(frame)


def test_formulas_from_a_program(engine):
    formula = parse("log(y) ~ . - id | g")
    assert {"y", "g"} <= set(formula.names) and formula.uses_dot
    assert list(formula.group_names) == ["g"]
    assert formula_columns("log(y) ~ . - id | g", ["id", "a", "y", "g"]) == ["a", "y", "g"]
    with pytest.raises(ValueError) as caught:
        local_test("NOx ~ E**2", data=engine)
    error = caught.value
    assert isinstance(error, FormulaError) and "I(E**2)" in error.message
    assert error.formula[error.start : error.stop] == "**"


def test_calibrations(frame, tmp_path):
    calibration = calibrate(200, **QUICK)
    described = [getattr(calibration, name) for name in ("n", "k", "grid", "method", "route")]
    assert described == [200, 14, "balanced", "posthoc", "simulation"]
    assert calibration.n_resamples == 499 and not calibration.tied
    assert calibrate(6).route == "exact"
    assert calibrate(200, **COMMON, **QUICK).k == 4
    lower, upper = calibration.surfaces(alpha=0.05)
    assert_allclose(calibration.surfaces(eta=calibration.eta(0.05)), (lower, upper), atol=1e-6)
    assert calibration.pvalue(7.0) < calibration.pvalue(3.0) <= 1
    assert calibration.is_approximate(7.0) and not calibration.is_approximate(2.0)

    calibration.save(tmp_path / "n200.npz")
    with np.load(tmp_path / "n200.npz", allow_pickle=False) as archive:
        assert archive["format"] == "localdep calibration" and archive["format_version"] >= 1
    loaded = Calibration.load(tmp_path / "n200.npz")
    assert_array_equal(loaded.surfaces(0.05), (lower, upper))
    assert local_test("gain ~ dose", data=frame[:198], calibration=loaded).reject_
    assert test_pairs(frame, calibration=loaded)["reject"].sum() == 1

    clear_cache()
    assert_array_equal(calibrate(200, **QUICK).surfaces(0.05), (lower, upper))
    for path in (Path(__file__).parent / "fixtures").glob("calibration-v1-*.npz"):
        assert 0 < Calibration.load(path).eta() < 0.05


def test_a_screen(frame, table):
    assert type(table) is pd.DataFrame and len(table) == 6 and begins_with(table, SCREEN_COLUMNS)
    first = table.loc[0, ["x", "y", "n", "reject", "pattern", "status"]]
    assert first.tolist() == ["dose", "gain", 200, True, "mixed", "ok"]
    assert table["pvalue"].is_monotonic_increasing and set(table["pattern"][1:]) == {"none"}
    expected = {"formula": None, "by": [], "alpha": 0.05, "correction": "holm", "n_tests": 6}
    assert {key: table.attrs[key] for key in expected} == expected
    params = {"grid": "auto", "method": "posthoc", "n_resamples": 499, "random_state": 0}
    assert params.items() <= table.attrs["params"].items()
    assert table.attrs["n_approximate"] == 1 and "".join(table.attrs["approximate"]) == "100000"
    assert is_approximate(table[table["reject"]]).tolist() == [True]
    x, y = pair_columns(table, frame)(0)
    assert local_test(x, y, **table.attrs["params"]).pvalue_ == pytest.approx(table["pvalue"][0])


@pytest.mark.parametrize("correction", ["holm", "bonferroni", "fdr_bh", "fdr_by", None])
def test_corrections_and_options_of_a_screen(frame, correction):
    table = test_pairs(frame, "gain ~ .", alpha=0.01, correction=correction, **COMMON, **QUICK)
    assert table["x"][table["reject"]].tolist() == ["dose"]
    assert table["reject"].equals(table["pvalue_adjusted"] <= 0.01)


def test_groups_and_odd_columns_in_a_screen(frame):
    sites = frame.assign(site=["north", "south"] * 100)
    by_formula = test_pairs(sites, "gain ~ dose | site", **QUICK)
    assert begins_with(by_formula, "site " + SCREEN_COLUMNS) and by_formula["reject"].all()
    assert test_pairs(sites, "gain ~ dose", by="site", **QUICK).equals(by_formula)
    renamed = sites.rename(columns={"site": "status"})
    assert test_pairs(renamed, "gain ~ dose", by=["status"], **QUICK).columns[0] == "status_group"

    odd = frame[["dose", "gain"]].assign(flat=1, rare=frame["age"][:3], word=list("abcd") * 50)
    with pytest.warns(UserWarning, match="word"):
        table = test_pairs(odd, **QUICK)
    assert set(table["status"]) == {"ok", "constant", "too_few"} and table.attrs["n_tests"] == 1
    with pytest.raises(ValueError, match="missing"):
        test_pairs(odd, "gain ~ rare", nan_policy="raise")
    for data in (pl.from_pandas(frame), frame.to_dict("list"), frame.to_numpy()):
        assert test_pairs(data, **QUICK)["reject"].sum() == 1


def test_features_from_the_map(engine):
    names = "u v q lower upper region"
    calibrator = SurfaceCalibrator(columns=("E", "NOx"), **QUICK)
    assert begins_with(calibrator.fit(engine).get_feature_names_out(), names)
    assert len(calibrator.transform(engine)) == 88
    for library, kind in (("pandas", pd.DataFrame), ("polars", pl.DataFrame)):
        features = clone(calibrator).set_output(transform=library).fit_transform(engine)
        assert isinstance(features, kind) and begins_with(features.columns, names)
    test = LocalDependenceTest(0.01, columns=("E", "NOx"), calibration=calibrator.calibration_)
    assert test.fit(engine).reject_

    features = ColumnTransformer([("map", SurfaceCalibrator(**QUICK), ["E", "C"])])
    model = Pipeline([("features", features), ("ridge", Ridge())])
    search = GridSearchCV(model, {"features__map__grid": [3, 4]}, cv=2, error_score="raise")
    assert search.fit(engine, engine["NOx"]).predict(engine).shape == (88,)


def test_selecting_features(frame):
    X, y = frame[["age", "dose", "noise"]].assign(flat=0.0), frame["gain"]
    statistics, pvalues = local_dependence_scores(X, y, alpha=0.01, **COMMON, **QUICK)
    assert statistics.argmax() == 1 and statistics.argmin() == 3 and pvalues[3] == 1
    score = partial(local_dependence_scores, **QUICK)
    for selector in (SelectFwe(score), SelectFdr(score), SelectKBest(score, k=1)):
        assert selector.fit(X, y).get_support(indices=True).tolist() == [1]


@pytest.mark.parametrize(
    ("kind", "n_axes"),
    {
        "panels": 4,
        "q": 1,
        "rejections": 1,
        "points": 1,
        "surfaces": 1,
        "table": 1,
        "band": 3,
    }.items(),
)
def test_plots(fitted, kind, n_axes):
    display = fitted.plot(kind=kind)
    assert isinstance(display, LocalDependenceDisplay) and display.figure_ is display.ax_.figure
    assert display.axes_.shape == (n_axes,) and display.ax_ is display.axes_[0]


def test_displays(engine, fitted):
    figure, axes = Figure(), Figure().subplots(1, 4)
    assert fitted.plot(ax=figure).figure_ is figure
    assert list(fitted.plot(ax=axes).axes_) == list(axes)
    ax = Figure().subplots()
    assert LocalDependenceDisplay.from_estimator(fitted, "band", ax, level=0.9).ax_ is ax
    display = LocalDependenceDisplay(fitted.result_, fitted.confidence_band(), level=0.95)
    assert len(display.plot("band").axes_) == 3
    pipeline = Pipeline([("map", SurfaceCalibrator(columns=("E", "NOx"), **QUICK))]).fit(engine)
    assert LocalDependenceDisplay.from_estimator(pipeline, "q").ax_.get_xlabel() == "E"


@pytest.mark.parametrize("kind", ["auto", "matrix", "heatmap"])
def test_plots_of_a_screen(frame, table, kind):
    figure, rows = Figure(), table[table["reject"]]
    display = plot_pairs(rows, frame, kind=kind, top=1, figure=figure, n_jobs=1, progress=False)
    assert display.figure_ is figure and display.axes_.size


@pytest.fixture
def command(engine, tmp_path, monkeypatch, capsys):
    """Run the command line in a folder that holds engine.csv, and return what it prints."""
    monkeypatch.chdir(tmp_path)
    engine.to_csv("engine.csv", index=False)

    def run(line, *more, status=0):
        try:
            code = main([*line.split(), *more])
        except SystemExit as stop:
            code = stop.code
        printed = capsys.readouterr()
        assert code == status, printed.err
        return printed.err if status else printed.out

    return run


def test_the_command_tests_one_pair(command, fitted):
    line = "test engine.csv NOx~E --n-resamples 499"
    assert "NOx" in command(f"{line} --progress --plot q.png --kind q")
    assert Path("q.png").read_bytes().startswith(b"\x89PNG")
    found = json.loads(command(f"{line} --json --confidence-band"))
    expected = {"x": "E", "y": "NOx", "method": "posthoc", "alpha": 0.05, "n": 88, "n_dropped": 0}
    assert expected.items() <= found.items() and found["notes"] == []
    for key in ("reject", "pvalue", "pvalue_is_approximate", "statistic", "eta"):
        assert found[key] == getattr(fitted, f"{key}_")
    assert begins_with(found["regions"][0], REGION_COLUMNS + " q_low q_high")
    band = found["confidence_band"]
    assert band["level"] == 0.95 and len(band["x_edges"]) == len(band["y_edges"]) == 10
    assert np.shape(band["low"]) == np.shape(band["high"]) == (9, 9)

    options = (
        "--alpha 0.01 --method multiscale --grid 4 --nan-policy raise --random-state 1 --n-jobs 1 "
        "--no-progress --confidence-band 0.9"
    )
    found = json.loads(command(f"{line} {options} --json"))
    assert (found["alpha"], found["method"]) == (0.01, "multiscale")
    assert len(found["confidence_band"]["low"]) == 4
    assert "nothing" in command("test engine.csv NOx~nothing", status=2)


def test_the_command_saves_tables(command):
    line = "test engine.csv NOx~E --n-resamples 499 --output regions"
    readers = {
        "csv": pd.read_csv,
        "tsv": partial(pd.read_csv, sep="\t"),
        "xlsx": partial(pd.read_excel, engine="openpyxl"),
        "parquet": pd.read_parquet,
    }
    for suffix, read in readers.items():
        command(f"{line}.{suffix}")
        assert begins_with(read(f"regions.{suffix}"), REGION_COLUMNS)
    command(f"{line}.json")
    assert json.loads(Path("regions.json").read_text("utf-8"))["reject"] is True
    assert command(f"{line}.txt").strip() == Path("regions.txt").read_text("utf-8").strip()


def test_the_command_screens(command):
    line = "pairs engine.csv --n-resamples 499"
    rows = json.loads(command(f"{line} --json"))
    assert len(rows) == 3 and begins_with(rows[0], SCREEN_COLUMNS)
    assert "NOx" in command(f"{line} --max-rows 1 --correction none --output all.csv")
    assert len(pd.read_csv("all.csv")) == 3
    line = "pairs engine.csv NOx~E --n-resamples 499"
    assert len(json.loads(command(f"{line} --by C --correction fdr_bh --json"))) == 5
    command(f"{line} --plot pairs.svg --kind matrix")
    assert "<svg" in Path("pairs.svg").read_text("utf-8")


def test_the_command_calibrates(command):
    command("calibrate 88 --output n88.npz --n-resamples 499 --grid 4 --method multiscale")
    found = json.loads(command("test engine.csv NOx~E --calibration n88.npz --json"))
    assert found["reject"] and found["method"] == "multiscale"


def test_the_demo(command):
    command("demo --output figures")
    assert {"ethanol.png", "danish-fire.png"} <= {path.name for path in Path("figures").iterdir()}


def test_the_command_reads_each_format(command, engine, monkeypatch):
    text = Path("engine.csv").read_bytes()
    Path("packed").write_bytes(gzip.compress(text))
    engine.to_excel("engine.xlsx", sheet_name="runs", index=False)
    engine.to_parquet("engine.parquet")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text)))
    sources = ["engine.csv", "packed", "--sheet runs engine.xlsx", "engine.parquet", "-"]
    found = {command(f"test {source} nox~e --n-resamples 499 --json") for source in sources}
    assert len({json.loads(text)["statistic"] for text in found}) == 1


def test_the_options_that_settle_an_unclear_file(command):
    sizes = ["mały", "średni", "duży"]
    rows = [f"1,{200 + i};{1 + i // 3:02}/0{1 + i % 3}/2020;{sizes[i // 10]}" for i in range(30)]
    lines = ["export;of;sales", "price;day;size", "skip;this;line", *rows, "?;?;?"]
    Path("sales.txt").write_text("\n".join(lines), encoding="cp1250")
    options = (
        "--n-resamples 499 --json --sep ; --encoding cp1250 --decimal comma --date-order dmy "
        "--na-values ? --skip-lines 3 --header-line 2 --order size=" + ",".join(sizes)
    )
    table = json.loads(command(f"pairs sales.txt {options}"))
    assert [row["n"] for row in table] == [30] * 3 and table[0]["pattern"] == "positive"
    Path("bare.txt").write_text("\n".join(f"{i}\t{i * i}" for i in range(30)))
    assert "V2" in command("test bare.txt V2~V1 --no-header --sep tab --n-resamples 499")


def test_the_module_is_the_same_program():
    run = subprocess.run([sys.executable, "-m", "localdep", "--version"], capture_output=True)
    assert run.returncode == 0 and localdep.__version__.encode() in run.stdout
