"""given(...) and nominal(...): the terms that mark columns and compute nothing."""

import numpy as np
import pandas as pd
import pytest

from localdep.formula import FormulaError, formula_columns, parse, resolve


@pytest.fixture(scope="module")
def data():
    values = np.random.default_rng(0).uniform(1, 2, (8, 5))
    return pd.DataFrame(values, columns=["y", "x", "z", "w", "my, (col)"]).assign(g=list("uv") * 4)


def names(variables):
    return [variable.name for variable in variables]


@pytest.mark.parametrize(
    ("formula", "given", "tested", "covariates"),
    [
        ("y ~ x + given(z, w)", None, ["x", "y"], ["z", "w"]),
        ("y ~ given(z) + x + given( w )", "z", ["x", "y"], ["z", "w"]),
        ("~ x + y + given(log(z), I(z * w))", None, ["x", "y"], ["log(z)", "I(z * w)"]),
        ("y ~ x + given(lag(y, 2), z > 1.5)", None, ["x", "y"], ["lag(y, 2)", "z > 1.5"]),
        ("y ~ . + given(`my, (col)`, g)", None, ["x", "z", "w", "y"], ["my, (col)", "g"]),
        ("y ~ x + z + given(z)", None, ["x", "y"], ["z"]),
        (None, [-1, 4, 2], ["y", "x", "w"], ["g", "my, (col)", "z"]),
        ("y ~ x", np.array(["w", "z"]), ["x", "y"], ["w", "z"]),
        ("y ~ x", [], ["x", "y"], []),
    ],
)
def test_covariates_are_set_apart_from_the_tested(data, formula, given, tested, covariates):
    design = resolve(formula, data, given=given)
    assert (names(design.variables), names(design.covariates)) == (tested, covariates)


def test_a_covariate_is_computed_within_groups():
    data = {"a": [1, 10, 3, 30], "b": [0] * 4, "g": list("uvuv")}
    (lagged,) = resolve("a ~ b + given(lag(a)) | g", data).covariates
    assert lagged.values.isna().tolist() == [True, True, False, False]
    assert lagged.values[2:].tolist() == [1, 10]


def test_covariates_count_among_the_columns_read():
    parsed = parse("y ~ x + given(z, log(w)) | g")
    assert (parsed.names, parsed.given_names) == (tuple("yxzwg"), ("z", "w"))
    assert formula_columns("y ~ x + given(z)", "awxyz", given="w") == list("wxyz")


def test_nominal_marks_a_variable_and_keeps_its_name(data):
    design = resolve("y ~ . - w + nominal(g) + nominal(I(x // 1)) + given(nominal(z))", data)
    marked = [each.name for each in design.variables + design.covariates if each.nominal]
    assert marked == ["g", "I(x // 1)", "z"]
    assert names(design.variables).count("g") == 1


def test_columns_may_have_the_names_of_the_markers():
    design = resolve("given ~ nominal", {"given": [1, 2], "nominal": [3, 4]})
    assert names(design.variables) == ["nominal", "given"]


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        ("given(z) ~ x", "right of the ~"),
        ("y ~ x | given(z)", "before any bar"),
        ("y ~ x - given(z)", "is added"),
        ("y ~ given(z)", "nothing to test"),
        ("y ~ x + given()", "column is missing"),
        ("y ~ x + given(z,)", "column is missing"),
        ("y ~ x + given(z + w)", "commas"),
        ("y ~ x + given(.)", "dot"),
        ("y ~ x + given(1)", "constant"),
        ("y ~ x + given(zz)", "Did you mean z"),
        ("y ~ x + givn(z)", "Did you mean given"),
        ("y ~ x + given(x)", "'x' is both tested and given"),
        ("y ~ x + given(given(z))", "term of its own"),
        ("y ~ log(nominal(x))", "term of its own"),
        ("y ~ nominal(x, z)", "one column"),
    ],
)
def test_a_misplaced_marker_is_told_where_to_go(data, formula, advice):
    with pytest.raises(FormulaError, match=advice):
        resolve(formula, data)


@pytest.mark.parametrize(
    ("given", "error", "advice"),
    [
        ("ww", ValueError, "Did you mean 'w'"),
        (9, ValueError, "position 9"),
        (True, TypeError, "names no column"),
        (pd.Series([1, 2]), TypeError, "labels or positions"),
        (np.arange(8.0), TypeError, "labels or positions"),
    ],
)
def test_given_must_name_columns(data, given, error, advice):
    with pytest.raises(error, match=advice):
        resolve("y ~ x", data, given=given)
