"""Formulas: what they mean, and what a wrong one is told."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from localdep.formula import FormulaError, formula_columns, parse, resolve
from localdep.formula.terms import quote


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.uniform(0.5, 2, (12, 5)), columns=["y", "x", "a", "b", "weight"])
    return frame.assign(g=list("uvw") * 4)


def pairs(formula, data, **options):
    design = resolve(formula, data, **options)
    names = [variable.name for variable in design.variables]
    assert design.n_pairs == len(design.pairs())
    return [(names[x], names[y]) for x, y in design.pairs()]


def values(term, data, groups=""):
    data = pd.DataFrame(data).assign(response=0)
    return resolve(f"response ~ {term} {groups}", data).variables[0].values


def listed(series):
    return [None if pd.isna(value) else value for value in series]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("y ~ x", "x,y"),
        ("~ x + y", "x,y"),
        ("y~a+b", "a,y b,y"),
        ("y + x ~ a", "a,y a,x"),
        ("y + x ~ a + b", "a,y b,y a,x b,x"),
        ("y ~ . - g - weight", "x,y a,y b,y"),
        ("y~.-(g+weight+x)", "a,y b,y"),
        ("log(y) ~ . - weight | g", "x,log(y) a,log(y) b,log(y)"),
        (". - g - weight ~ I(a/b)", "I(a/b),y I(a/b),x"),
        ("~ a + b + x", "a,b a,x b,x"),
        ("~ . - weight - b - y | g", "x,a"),
        ("y ~ a + b - a", "b,y"),
        ("y ~ a + `a` + I(b*2) + I( b * 2 )", "a,y I(b*2),y"),
        ("y ~ y + x", "x,y"),
        ("a + b ~ b + a", "b,a"),
        ("\n (y) ~\t(x + (a))\n", "x,y a,y"),
    ],
)
def test_pairs_follow_the_grammar(formula, expected, data):
    assert pairs(formula, data) == [tuple(pair.split(",")) for pair in expected.split()]


def test_a_bar_and_by_make_the_same_groups(data):
    assert pairs("y ~ . | g", data) == pairs("y ~ .", data, by="g")
    assert pairs("y ~ . | g + a", data) == pairs("y ~ . | a", data, by=["g"])
    assert resolve("y ~ x | g", data).group_codes.tolist() == [0, 1, 2] * 4
    assert len(set(resolve("y ~ x | g + I(a > 1)", data).group_codes)) == len(
        data.groupby(["g", data.a > 1])
    )


@pytest.mark.parametrize(
    "name",
    ["lambda", "2nd dose", "a.b", "1", ".", "a ~ b | c", "it's (", "c:\\", "a`b", "log", "µ", ""],
)
def test_any_name_can_be_a_column(name):
    data = pd.DataFrame({name: [-1.0, 2.0], "class": [3, 4]})
    assert pairs(f"class ~ {quote(name)}", data) == [(name, "class")]
    assert values(f"abs({quote(name)})", data).tolist() == [1, 2]


def test_labels_that_are_not_text_are_named_by_their_text():
    data = pd.DataFrame([[1, 2, 3, 4]], columns=[0, "b", 2, "2"])
    assert pairs("`0` ~ b + `2`", data) == [("b", 0), ("2", 0)]


@pytest.mark.parametrize(
    ("term", "twin"),
    [
        ("I(a / b)", lambda a, b: a / b),
        ("I(a - b - 1)", lambda a, b: a - b - 1),
        ("I(a + b * 2 ** -1)", lambda a, b: a + b / 2),
        ("I(-a**2)", lambda a, b: -(a**2)),
        ("I(a^b^2)", lambda a, b: a ** (b**2)),
        ("I(a**-1 * b)", lambda a, b: b / a),
        ("I((a + 1e-1) * .5)", lambda a, b: (a + 0.1) / 2),
        ("I(a * 10 // 3 + b % 0.5 + b %% 1)", lambda a, b: a * 10 // 3 + b % 0.5 + b % 1),
        ("I(a + 1 > 2 * b)", lambda a, b: a + 1 > 2 * b),
        ("I((a >= 1) - (1 > b))", lambda a, b: 1.0 * (a >= 1) - (b < 1)),
        ("np.log(a)", lambda a, b: np.log(a)),
        ("log1p (exp(a))", lambda a, b: np.log1p(np.exp(a))),
        ("sqrt(abs(a - mean(a)))", lambda a, b: np.sqrt(abs(a - a.mean()))),
        ("I(a / np.median(b) / log(10))", lambda a, b: a / np.median(b) / np.log(10)),
        ("lag(a)", lambda a, b: np.r_[np.nan, a[:-1]]),
        ("lag(a, -2)", lambda a, b: np.r_[a[2:], np.nan, np.nan]),
        ("diff(a, 2)", lambda a, b: np.r_[np.nan, np.nan, a[2:] - a[:-2]]),
    ],
)
def test_terms_match_numpy(term, twin, data):
    expected = twin(data.a.to_numpy(), data.b.to_numpy())
    assert_allclose(values(term, data).to_numpy(float), expected)


@pytest.mark.parametrize("dtype", ["uint8", "UInt8", "uint8[pyarrow]", "category", object])
def test_small_integers_do_not_wrap_around(dtype):
    data = {"a": pd.Series([200, 100, 0], dtype=dtype)}
    assert values("I(a + a)", data).tolist() == [400, 200, 0]
    assert listed(values("diff(a)", data)) == [None, -100, -100]
    assert values("I(a > -1)", data).all()


def test_large_integers_stay_distinct():
    big = 2**62
    data = {"a": [big + 1, big + 3, big + 2]}
    assert listed(values("lag(a)", data)) == [None, big + 1, big + 3]
    assert listed(values("diff(a)", data)) == [None, 2, -1]
    assert values("abs(-a + 1)", data).tolist() == [big, big + 2, big + 1]
    assert values(f"I(a > {big + 1})", data).tolist() == [False, True, True]


@pytest.mark.parametrize("dtype", ["float64", "Float64", "float64[pyarrow]", object])
def test_a_gap_stays_a_gap(dtype):
    data = {"a": pd.Series([1.0, None, 3.0], dtype=dtype)}
    assert listed(values("I(a > 2)", data)) == [False, None, True]
    assert listed(values("I(a ** 0)", data)) == [1, None, 1]
    assert listed(values("I(a - mean(a))", data)) == [-1, None, 1]


def test_dates_categories_and_text_take_part_where_that_has_a_meaning():
    start = pd.to_datetime(["2020-01-01", "2020-01-03", "2020-01-07"], utc=True)
    data = {
        "start": start,
        "end": start + pd.to_timedelta([3, 2, 1], "D"),
        "heat": pd.Categorical(["hot", "cold", None], ["cold", "mild", "hot"], ordered=True),
        "site": ["a)", "b", None],
    }
    assert values("I(end - start)", data).dt.days.tolist() == [3, 2, 1]
    assert values("abs(start - median(start))", data).dt.days.tolist() == [2, 0, 4]
    assert values("I(start > '2020-01-02')", data).tolist() == [False, True, True]
    assert listed(values('I(heat >= "mild")', data)) == [True, False, None]
    assert listed(values("lag(heat)", data)) == [None, "hot", "cold"]
    assert listed(values('I(site == "a)")', data)) == [True, False, None]
    for term in ("log(start)", "I(start + end)", "I(heat + 1)", "I(site < 'b')", "I(site == 1)"):
        with pytest.raises(FormulaError, match="Cannot compute"):
            values(term, data)


def test_lags_and_means_stay_within_their_group():
    data = {"a": [1, 10, 3, 30], "g": list("uvuv")}
    assert listed(values("lag(a)", data, "| g")) == [None, None, 1, 10]
    assert values("I(a - mean(a))", data, "| g").tolist() == [-1, -10, 1, 10]


@pytest.mark.parametrize(
    ("formula", "marked", "advice"),
    [
        ("y ~ wieght", "wieght", "Did you mean weight?"),
        ("y ~ log(WEIGHT)", "WEIGHT", "Did you mean weight?"),
        ("y ~ . - wieght", "wieght", "Did you mean weight?"),
        ("y ~ x | zzz", "zzz", "y, x, a, b"),
        ("y ~ x**2", "**", "I(x**2)"),
        ("y ~ x^2", "^", "I(x^2)"),
        ("y ~ a:b", ":", "I(a*b)"),
        ("y ~ a*b", "*", "I(a*b)"),
        ("y ~ (a + b) / x", "/", "I(a / b)"),
        ("y ~ a > 1", ">", "I(a > 1)"),
        ("y ~ a - b", "b", "I(a - b)"),
        ("y ~ -x", "~ -", "I(-x)"),
        ("y ~ x - 1", "1", "no intercept"),
        ("y ~ {a + b}", "{", "I(...)"),
        ("y ~ a %in% b", "%", "I(...)"),
        ("y ~ a[0]", "[", "back quotes"),
        ("y ~ print(1)", "print", "Use one of log"),
        ("y ~ lgo(x)", "lgo", "Did you mean log?"),
        ("y ~ np.load('f')", "np.load", "not a function"),
        ("y ~ x.__class__", "x.__class__", "no column"),
        ("y ~ log(x).real", ".real", "Unexpected"),
        ("y ~ I(lambda: 1)", ":", "Unexpected"),
        ("y ~ I(a & b)", "&", "Multiply"),
        ("y ~ I(0 < a < 1)", "<", "do not chain"),
        ("y ~ I(a +)", ")", "missing"),
        ("y ~ I(2)", "I(2)", "must use a column"),
        ("y ~ 'x'", "'x'", "back quotes"),
        ("y ~ log('x')", "log('x')", "back quotes"),
        ("y ~ log(.)", ".", "Name each column"),
        ("y ~ log(x, 2)", ",", "one argument"),
        ("y ~ lag(x, 1.5)", "1.5", "whole number"),
        ("y ~ log(g)", "log(g)", "needs numbers"),
        ("y ~ I(x + 9**9**9)", "9**9**9", "too large"),
        ("y ~ I(x * 1e999)", "1e999", "too large"),
        ("y ~ my col", "my col", "`my col`"),
        ("y ~ `x", "`x", "never closed"),
        ("y ~ log(x", "(", "never closed"),
        ("y ~ x)", ")", "never opened"),
        ("y ~ x + ()", "()", "empty"),
        ("y ~", "~", "missing after"),
        ("y ~ x + + a", "+ +", "missing between"),
        ("y ~ x ~ a", "~", "second ~"),
        ("y | g ~ x", "|", "y ~ x | group"),
        ("y ~ x | .", ".", "Name each group"),
        ("y ~ a, b", ",", "+ between terms"),
        ("y = x", "=", "~ between the sides"),
        ("y + x", "y + x", "no ~"),
        ("~ x", "~ x", "no pair"),
        ("y ~ y", "y ~ y", "no pair"),
        ("", "", "empty"),
    ],
)
def test_a_wrong_formula_is_marked_and_gets_advice(formula, marked, advice, data):
    with pytest.raises(FormulaError) as caught:
        resolve(formula, data)
    error = caught.value
    assert formula[error.start : error.stop] == marked
    assert advice in error.message
    assert "\n" not in error.one_line
    assert str(pickle.loads(pickle.dumps(error))) == str(error)


def test_the_carets_stand_under_the_bad_part_of_a_long_formula(data):
    with pytest.raises(FormulaError) as caught:
        resolve("y ~ " + "a +\n" * 50 + "wieght" + " + b" * 50, data)
    _, excerpt, carets = str(caught.value).splitlines()
    assert excerpt.index("wieght") == carets.index("^" * 6)
    assert len(excerpt) < 100


@pytest.mark.parametrize(
    "term",
    [
        "x + " * 100_000 + "x",
        "(" * 5_000 + "x" + ")" * 5_000,
        "log(" * 1_000 + "x" + ")" * 1_000,
        "I(" + "-" * 5_000 + "x)",
        "I(" + "x**" * 5_000 + "x)",
        "I(" + "x+" * 5_000 + "x)",
        "I(x + " + "9" * 10_000 + ")",
        "9" * 19_000 + "x y",
    ],
    ids=lambda term: term[:8],
)
def test_an_absurd_formula_is_refused_before_it_meets_data(term):
    with pytest.raises(FormulaError) as caught:
        parse(f"y ~ {term}")
    assert len(str(caught.value)) < 600


def test_a_formula_may_list_many_columns():
    data = pd.DataFrame(np.zeros((2, 1_500))).add_prefix("c")
    assert resolve("c0 ~ " + " + ".join(data.columns[1:]), data).n_pairs == 1_499


def test_nothing_is_run_and_no_variable_is_read(data, tmp_path, capsys):
    outside = np.arange(len(data))  # noqa: F841
    trace = tmp_path / "trace"
    for term in ("outside", "I(x + outside)", "print(1)", f"I(open('{trace}', 'w'))", "I(np.pi*x)"):
        with pytest.raises(FormulaError):
            resolve(f"y ~ {term}", data)
    assert not trace.exists()
    assert not capsys.readouterr().out


def test_a_name_must_be_unambiguous_where_it_is_used():
    data = pd.DataFrame(np.ones((2, 5)), columns=["v", "v", "w", "z", "abs(w)"])
    assert pairs("w ~ z", data) == [("z", "w")]
    for formula in ("w ~ v", "w ~ .", None):
        with pytest.raises(ValueError, match="2 columns named 'v'"):
            resolve(formula, data)
    with pytest.raises(FormulaError, match="also named"):
        resolve("z ~ abs(w) + `abs(w)`", data)


def test_the_columns_of_a_formula_are_known_without_data():
    assert formula_columns("y ~ I(a / b) | g", "gzbay") == list("gbay")
    assert formula_columns("y ~ . - z", "gzbay") == list("gbay")
    assert formula_columns("y ~ a", "gzbay", by="g") == list("gay")


PIECES = [*"yxabg~+-*/|()`'\".,:^%{[ 0129e\\\n", "**", "==", "<", "log(", "I(", "lag(", "mean("]
TERMS = st.recursive(
    st.sampled_from(["x", "g", "t", "c", "i", "none", "0", "2", "1e300", "'u'", "'2020'"]),
    lambda inner: st.one_of(
        st.builds(
            "({} {} {})".format,
            inner,
            st.sampled_from(["+", "-", "*", "/", "//", "%", "**", "<", "=="]),
            inner,
        ),
        st.builds(
            "{}({})".format,
            st.sampled_from(["log", "exp", "abs", "mean", "median", "lag", "diff", "-"]),
            inner,
        ),
    ),
    max_leaves=4,
)


@settings(max_examples=600)
@given(
    st.one_of(
        st.text(),
        st.lists(st.sampled_from(PIECES), max_size=12).map("".join),
        st.lists(st.sampled_from(PIECES), max_size=8).map(lambda rest: "y ~ " + "".join(rest)),
        st.builds("y ~ I({}){}".format, TERMS, st.sampled_from(["", " | g"])),
    )
)
@pytest.mark.filterwarnings("error")
def test_random_text_resolves_or_raises_our_own_error(formula):
    data = {
        "y": [1, 2, 3],
        "x": [-1.0, np.nan, np.inf],
        "g": ["u", "v", None],
        "t": pd.to_datetime(["2020-01-01", None, "2021-01-01"]),
        "c": pd.Categorical(["u", "v", "u"], ordered=True),
        "i": [2**62, 1, 0],
        "none": [None] * 3,
    }
    try:
        design = resolve(formula, data)
    except FormulaError as error:
        assert 0 <= error.start <= error.stop <= len(formula)
        assert len(error.one_line.splitlines()) == 1
    else:
        assert design.n_pairs > 0
        assert all(len(variable.values) == 3 for variable in design.variables)


def test_an_angle_in_degrees_becomes_its_two_components():
    wind = {"angle": [0, 90, 180, 360], "y": [1, 2, 3, 4]}
    north, east = resolve("y ~ cos(radians(angle)) + sin(np.radians(angle))", wind).variables[:2]
    np.testing.assert_allclose(north.values, [1, 0, -1, 1], atol=1e-12)
    np.testing.assert_allclose(east.values, [0, 1, 0, 0], atol=1e-12)
