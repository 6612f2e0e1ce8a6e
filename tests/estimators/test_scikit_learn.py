"""Both estimators behave as scikit-learn expects, alone and inside its tools."""

import pickle

import numpy as np
import polars as pl
import pytest
from fitted_rows import row_cells
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import rankdata
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks, get_tags

from localdep import LocalDependenceTest, SurfaceCalibrator
from localdep.datasets import load_ethanol

OUTPUT = ["u", "v", "q", "lower", "upper", "region"]
CLASSES = [LocalDependenceTest, SurfaceCalibrator]
QUICK = {"n_resamples": 199}


@estimator_checks.parametrize_with_checks(
    [
        cls(columns=(0, 1), nan_policy=nan_policy, **QUICK)
        for cls in CLASSES
        for nan_policy in ("raise", "omit")
    ]
)
def test_common_checks(estimator, check):
    check(estimator)


@pytest.mark.slow
@estimator_checks.parametrize_with_checks([cls(columns=(0, 1)) for cls in CLASSES])
def test_common_checks_with_the_default_calibration(estimator, check):
    check(estimator)


@pytest.mark.parametrize("cls", CLASSES)
def test_no_tag_skips_the_suite(cls):
    tags = get_tags(cls(nan_policy="omit"))
    assert tags.input_tags.two_d_array
    assert not (tags._skip_test or tags.no_validation or tags.non_deterministic)


@pytest.mark.parametrize("cls", CLASSES)
@pytest.mark.parametrize(
    "check",
    [
        "check_complex_data",
        "check_dtype_object",
        "check_estimators_empty_data_messages",
        "check_fit1d",
        "check_fit2d_predict1d",
        "check_n_features_in",
        "check_n_features_in_after_fitting",
        "check_dataframe_column_names_consistency",
    ],
)
def test_validation_and_feature_name_checks(cls, check):
    class Validating(cls):
        """Some checks return early on the `no_validation` tag, which nan_policy="raise" sets."""

        def __sklearn_tags__(self):
            tags = super().__sklearn_tags__()
            tags.no_validation = False
            return tags

    getattr(estimator_checks, check)("Validating", Validating(columns=(0, 1), **QUICK))


# The set_output checks fit on a frame and transform an array on purpose.
@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize(
    "check",
    [
        "check_transformer_data_not_an_array",
        "check_get_feature_names_out_error",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_global_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_global_set_output_transform_polars",
    ],
)
@pytest.mark.parametrize("nan_policy", ["raise", "omit"])
def test_transformer_checks_outside_the_suite(check, nan_policy):
    calibrator = SurfaceCalibrator(columns=(0, 1), nan_policy=nan_policy, **QUICK)
    getattr(estimator_checks, check)("SurfaceCalibrator", calibrator)


@pytest.fixture
def engine():
    return load_ethanol()


def test_transform_gives_each_rows_quantiles_and_cell(engine):
    params = {"columns": ("E", "NOx"), "n_resamples": 999}
    features = SurfaceCalibrator(**params).set_output(transform="pandas").fit_transform(engine)
    test = LocalDependenceTest(**params).fit(engine)
    assert features.columns.tolist() == OUTPUT
    assert_allclose(features[["u", "v"]], (rankdata(engine[["E", "NOx"]], axis=0) - 0.5) / 88)
    assert_array_equal(features["region"], test.predict(engine))
    crossing = features.eval("1 * (q > upper) - 1 * (q < lower)")
    assert_array_equal(features["region"], crossing)
    cells = row_cells(test.result_)
    assert_array_equal(features["q"], test.q_[cells])
    assert_array_equal(features["lower"], test.lower_surface_[cells])
    assert_array_equal(features["upper"], test.upper_surface_[cells])


def test_rows_outside_the_fitted_range_fall_in_the_edge_cells(engine):
    calibrator = SurfaceCalibrator(**QUICK).fit(engine[["E", "NOx"]].to_numpy())
    features = calibrator.transform([[-9, -np.inf], [-9, 9], [np.inf, -9], [9, 9]])
    assert features[:, :2].tolist() == [[0, 0], [0, 1], [1, 0], [1, 1]]
    assert_array_equal(features[:, 2], calibrator.q_[[0, 0, -1, -1], [0, -1, 0, -1]])


def test_an_incomplete_row_keeps_its_place_in_the_output(engine):
    engine.loc[3, "E"] = np.nan
    calibrator = SurfaceCalibrator(columns=("E", "NOx"), nan_policy="omit", **QUICK)
    features = calibrator.fit_transform(engine)
    assert np.isnan(features).sum(axis=1).tolist() == [0, 0, 0, 4, *[0] * 84]
    assert features[3, 5] == 0


def test_set_output_keeps_the_index_and_speaks_polars(engine):
    engine.index += 100
    calibrator = SurfaceCalibrator(columns=("E", "NOx"), **QUICK)
    in_pandas = calibrator.set_output(transform="pandas").fit_transform(engine)
    in_polars = calibrator.set_output(transform="polars").fit_transform(pl.from_pandas(engine))
    assert in_pandas.index.equals(engine.index)
    assert in_polars.columns == OUTPUT
    assert_array_equal(in_polars.to_numpy(), in_pandas)


@pytest.mark.parametrize("ties", [False, True])
def test_a_test_given_the_calibrators_calibration_simulates_nothing(ties):
    pair = np.random.default_rng(0).normal(size=(70, 2)).round(1 if ties else 12)
    calibrator = SurfaceCalibrator(n_resamples=999, random_state=3).fit(pair)
    test = LocalDependenceTest(calibration=calibrator.calibration_)
    test = clone(test).fit(pair)
    assert test.calibration_ is test.calibration
    assert test.calibration_.n_resamples == 999
    assert test.eta_ == calibrator.eta_
    assert_array_equal(test.upper_surface_, calibrator.upper_surface_)


def test_a_pickled_test_reports_the_same(engine):
    test = LocalDependenceTest(columns=("E", "NOx"), method="multiscale", **QUICK).fit(engine)
    restored = pickle.loads(pickle.dumps(test))
    assert restored.summary() == test.summary()
    assert_array_equal(restored.predict(engine), test.predict(engine))
    assert not hasattr(clone(test), "result_")


def test_the_test_ends_a_pipeline(engine):
    pair = engine[["E", "NOx"]]
    pipeline = make_pipeline(StandardScaler(), LocalDependenceTest(**QUICK)).fit(pair, engine["C"])
    assert_array_equal(pipeline.predict(pair), LocalDependenceTest(**QUICK).fit(pair).predict(pair))
    assert "LocalDependenceTest" in pipeline._repr_html_()


def test_a_grid_search_in_processes_equals_one_without(engine):
    columns = ColumnTransformer([("map", SurfaceCalibrator(**QUICK), ["E", "C"])])
    pipeline = make_pipeline(columns, Ridge()).set_output(transform="pandas")
    grids = {"columntransformer__map__grid": [3, 6]}
    serial, parallel = (
        GridSearchCV(pipeline, grids, cv=2, n_jobs=n_jobs, error_score="raise").fit(
            engine, engine["NOx"]
        )
        for n_jobs in (1, 2)
    )
    assert_allclose(parallel.cv_results_["mean_test_score"], serial.cv_results_["mean_test_score"])
    names = parallel.best_estimator_[-1].feature_names_in_
    assert names.tolist() == [f"map__{name}" for name in OUTPUT]


def test_the_target_cannot_leak_into_predictions_through_a_pipeline(engine):
    pipeline = make_pipeline(SurfaceCalibrator(**QUICK), Ridge()).fit(engine[["E"]], engine["NOx"])
    with pytest.raises(ValueError, match="both 'E' and 'NOx'"):
        pipeline.predict(engine[["E"]])
    with pytest.raises(ValueError, match="both 'E' and 'NOx'"):
        pipeline.score(engine[["E"]], engine["NOx"])
