"""What a fit does with rows that it has not seen, when its variables came apart or as terms."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest

import localdep
from localdep import LocalDependenceTest, SurfaceCalibrator, local_test


@pytest.fixture(scope="module")
def frame():
    x, noise = np.random.default_rng(0).normal(size=(2, 200))
    return pd.DataFrame({"x": x, "y": np.exp(x + noise), "other": noise})


@pytest.mark.parametrize(
    ("formula", "by_hand"),
    [
        ("log(y) ~ x", lambda f: (f["x"], np.log(f["y"]))),
        ("I(1 / y) ~ exp(x)", lambda f: (np.exp(f["x"]), 1 / f["y"])),
        ("y ~ I(x + other)", lambda f: (f["x"] + f["other"], f["y"])),
    ],
)
def test_predict_evaluates_the_terms_on_the_new_frame(frame, formula, by_hand):
    test = pickle.loads(pickle.dumps(local_test(formula, frame[:150], n_resamples=0)))
    new = frame[150:]
    expected = local_test(*by_hand(frame[:150]), n_resamples=0).predict(*by_hand(new))
    assert expected.any()
    np.testing.assert_array_equal(test.predict(new), expected)
    np.testing.assert_array_equal(test.predict(new[["other", "y", "x"]].to_dict("list")), expected)
    np.testing.assert_array_equal(test.predict(np.column_stack(by_hand(new))), expected)
    named = dict(zip(test.feature_names_in_, by_hand(new), strict=True))
    np.testing.assert_array_equal(test.predict(pd.DataFrame(named)), expected)


def test_predict_names_the_column_that_a_term_lacks(frame):
    test = local_test("log(y) ~ x", frame, n_resamples=0)
    with pytest.raises(ValueError, match="no column 'y'"):
        test.predict(frame.rename(columns={"y": "z"}))
    with pytest.raises(ValueError, match="'y'"):
        test.predict(frame[["x", "other"]])


@pytest.mark.parametrize("output", ["default", "pandas"])
def test_fit_transform_takes_what_fit_takes(frame, output):
    calibrator = SurfaceCalibrator(n_resamples=0).set_output(transform=output)
    expected = calibrator.fit(frame[["x", "y"]]).transform(frame[["x", "y"]])
    for X, y in [
        (frame["x"], frame["y"]),
        (frame[["x"]], frame["y"]),
        (frame[["x", "y"]], frame["other"]),
    ]:
        np.testing.assert_array_equal(calibrator.fit_transform(X, y), expected)


@pytest.mark.parametrize("function", [local_test, localdep.test_pairs])
def test_the_options_stand_in_the_signature(function, frame):
    parameters = inspect.signature(function).parameters
    assert set(LocalDependenceTest().get_params()) - set(parameters) == {"columns"}
    assert all(each.kind != each.VAR_KEYWORD for each in parameters.values())
    with pytest.raises(TypeError, match=r"no parameter 'n_resample'\. Did you mean 'n_resamples'"):
        function(frame, n_resample=9)
