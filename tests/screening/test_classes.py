"""Unordered classes in a screen and in the selectors."""

import numpy as np
import pandas as pd
import pytest
import real_tables
from hypothesis import given
from hypothesis import strategies as st
from naive import scores
from scipy import sparse
from scipy.stats import chi2_contingency
from simulate import KINDS, standard_error
from sklearn.datasets import load_wine
from sklearn.feature_selection import SelectFdr, SelectFwe, SelectKBest, f_classif

import localdep
from localdep import local_dependence_classif, local_dependence_scores, local_test
from localdep.screening.lookup import Screened

pytestmark = pytest.mark.filterwarnings("ignore:In the order given")

SIZES = {
    "three small": [3, 3, 4],
    "three even": [40, 40, 40],
    "one of three rows": [3, 100, 200],
    "ten uneven": [3, 4, 5, 8, 12, 20, 40, 60, 100, 250],
    "fifty of three": [3] * 50,
    "thousands": [3, 30, 1500, 3000],
}


def test_nominal_true_adds_the_text_columns_and_leaves_the_other_rows_alone():
    penguins = real_tables.load("penguins")
    with pytest.warns(UserWarning, match=r"'species', 'island'.*nominal=True"):
        plain = localdep.test_pairs(penguins)
    table = localdep.test_pairs(penguins, nominal=True)
    has_classes = table[["x", "y"]].isin(["species", "island"]).any(axis=1)
    assert (len(plain), len(table), table.attrs["nominal"]) == (15, 28, ["species", "island"])
    same = ["x", "y", "n", "statistic", "pvalue", "spearman", "strength"]
    pd.testing.assert_frame_equal(table.loc[~has_classes, same].reset_index(drop=True), plain[same])
    assert table.loc[has_classes, "spearman"].isna().all()
    assert set(table.loc[has_classes, "pattern"]) == {"mixed", "none"}
    rejected = table.set_index(["x", "y"])["reject"]
    assert rejected["species", "island"] and not rejected["species", "sex"]


@pytest.mark.parametrize("method", ["posthoc", "multiscale"])
def test_a_row_equals_the_single_test_also_where_gaps_empty_a_level(method):
    rng = np.random.default_rng(0)
    kind = rng.choice(list("abcde"), 240, p=[0.4, 0.3, 0.2, 0.08, 0.02])
    frame = pd.DataFrame({"kind": kind, "code": rng.integers(4, size=240), "site": kind[::-1]})
    for name, lost in {"full": "", "four": "b", "two": "abe", "one": "abce"}.items():
        values = (rng.normal(size=240) + (kind == "c")).round(1)
        frame[name] = np.where(np.isin(kind, list(lost)), np.nan, values)
    options = {"nominal": ["kind", "code", "site"], "method": method}
    table = localdep.test_pairs(frame, "kind + code ~ .", correction=None, **options)
    assert table.set_index(["x", "y"])["status"].ne("ok").pipe(lambda s: s[s]).index.tolist() == [
        ("one", "kind")
    ]
    for row in table[table["status"] == "ok"].itertuples():
        alone = local_test(f"{row.y} ~ {row.x}", data=frame, n_resamples=0, **options)
        assert (row.n, row.pvalue) == (alone.n_samples_, pytest.approx(alone.pvalue_, rel=1e-9))
        assert row.share_positive == pytest.approx(alone.d_plus_.mean())


def test_classes_are_tested_within_groups():
    penguins = real_tables.load("penguins")
    table = localdep.test_pairs(penguins, "body_mass_g ~ island | species").set_index("species")
    assert table["status"].to_dict() == {
        "Adelie": "ok",
        "Chinstrap": "constant",
        "Gentoo": "constant",
    }
    adelie = penguins[penguins["species"] == "Adelie"]
    alone = local_test("body_mass_g ~ island", data=adelie, n_resamples=0)
    assert table.loc["Adelie", "pvalue"] == pytest.approx(alone.pvalue_)


@pytest.mark.parametrize(
    ("formula", "nominal"), [(None, True), (None, ["id", "kind"]), ("y ~ id + kind", None)]
)
def test_a_column_of_too_many_classes_never_stops_a_screen(formula, nominal):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"id": [f"id{i % 51}" for i in range(153)], "y": rng.normal(size=153)})
    frame["kind"] = rng.choice(list("abc"), 153)
    with pytest.warns(UserWarning, match=r"more than 50 classes: 'id'\. Merge"):
        table = localdep.test_pairs(frame, formula, nominal=nominal)
    assert {*table["x"], *table["y"]} == {"kind", "y"}
    with pytest.raises(ValueError, match=r"'id' has 51 distinct labels.*at most 50.*Merge"):
        localdep.test_pairs(frame, "y ~ id")


@pytest.mark.parametrize(
    ("nominal", "error", "message"),
    [
        ("knid", ValueError, "nominal asks for 'knid'.*Did you mean 'kind'"),
        ([7], ValueError, "nominal asks for position 7"),
        ([["kind"]], TypeError, "names no column"),
    ],
)
def test_a_wrong_nominal_is_refused_by_name(nominal, error, message):
    with pytest.raises(error, match=message):
        localdep.test_pairs({"kind": [1, 2, 3] * 5, "y": range(15)}, nominal=nominal)


def rejection_rate(sizes, kind, n_samples, **options):
    y = np.repeat(np.arange(len(sizes)), sizes)
    rng = np.random.default_rng(len(y))
    if kind == "classes":
        values = rng.choice(6, len(y), p=[0.45, 0.25, 0.15, 0.1, 0.03, 0.02])
    else:
        values = KINDS[kind](rng.normal(size=len(y)))
    frame = pd.DataFrame(rng.permuted(np.tile(values, (n_samples, 1)), axis=1).T).add_prefix("x")
    nominal = ["y", *frame.columns] if kind == "classes" else "y"
    table = localdep.test_pairs(
        frame.assign(y=y), "y ~ .", nominal=nominal, correction=None, **options
    )
    return table["reject"].mean()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["continuous", "five levels", "zero-inflated", "classes"])
@pytest.mark.parametrize(
    ("sizes", "method"),
    [
        *((name, "posthoc") for name in SIZES),
        ("three even", "multiscale"),
        ("ten uneven", "multiscale"),
    ],
)
def test_the_level_holds_for_classes_of_any_size(sizes, kind, method):
    n_samples = 2_000
    rate = rejection_rate(SIZES[sizes], kind, n_samples, method=method)
    assert rate <= 0.055 + 2 * standard_error(0.05, n_samples)


def test_the_level_is_also_nearly_spent():
    rate = rejection_rate(SIZES["ten uneven"], "rounded", 1_500)
    assert 0.04 - 3 * standard_error(0.04, 1_500) <= rate <= 0.055 + 2 * standard_error(0.05, 1_500)


def test_the_score_is_the_chi_square_of_the_best_split():
    X, y = load_wine(return_X_y=True)
    X = np.column_stack([X[:, :4], X[:, 4] > 100, X[:, 5].round()])
    found = local_dependence_classif(X, y)[0]
    for feature, score in zip(X.T, found, strict=True):
        cells = scores(feature)
        between = sum(cells[:, y == c].sum(axis=1) ** 2 / np.sum(y == c) for c in range(3))
        assert score == pytest.approx((between / cells.var(axis=1, ddof=1)).max())
    pearson = chi2_contingency(pd.crosstab(X[:, 4], y)).statistic
    assert found[4] == pytest.approx(pearson * (len(y) - 1) / len(y))


def test_its_p_values_are_those_of_the_single_test():
    X, y = load_wine(return_X_y=True)
    alone = [local_test(x, y, nominal="y", n_resamples=0).pvalue_ for x in X.T[:4]]
    np.testing.assert_allclose(local_dependence_classif(X[:, :4], y)[1], alone, rtol=1e-9)


@pytest.mark.parametrize("n_rows", [40, 178])  # simulated, and in closed form
def test_the_coding_of_the_classes_changes_nothing(n_rows):
    X, y = load_wine(return_X_y=True)
    rows = np.random.default_rng(0).permutation(len(y))[:n_rows]
    X, y = X[rows, :3], y[rows]
    expected = local_dependence_classif(X, y)
    words = np.array(["Nebbiolo", "Grignolino", "Barbera"])
    ordered = pd.Categorical(words[y], words[[1, 2, 0]], ordered=True)
    for coding in (np.array([7, -1, 3])[y], words[y], words[y].tolist(), ordered, (y + 1) % 3 / 2):
        np.testing.assert_array_equal(local_dependence_classif(X, coding), expected)
    two = local_dependence_classif(X, y == 1)
    for coding in (y != 1, np.where(y == 1, "a", "b")):
        np.testing.assert_allclose(local_dependence_classif(X, coding), two, rtol=1e-6)


@pytest.mark.parametrize("change", ["spread", "tail"])
def test_it_selects_what_leaves_the_means_alone(change):
    rng = np.random.default_rng(1)
    X, y = rng.normal(size=(1_500, 20)), rng.choice(["ash", "elm", "oak"], 1_500)
    elm = X[y == "elm", 7]
    elm = 1.7 * elm if change == "spread" else np.where(elm > 0.8, elm + 1.2, elm)
    X[y == "elm", 7] = elm - elm.mean()
    for selector in (SelectFwe(), SelectFdr(), SelectKBest(k=1)):
        chosen = selector.set_params(score_func=local_dependence_classif).fit(X, y)
        assert chosen.get_support(indices=True).tolist() == [7]
    assert not SelectFwe(f_classif).fit(X, y).get_support()[7]


def test_each_score_function_points_to_the_other():
    X = np.random.default_rng(0).normal(size=(60, 2))
    with pytest.raises(ValueError, match="use local_dependence_classif"):
        local_dependence_scores(X, list("abc") * 20)
    with pytest.raises(ValueError, match=r"60 distinct values.*use local_dependence_scores"):
        local_dependence_classif(X, X[:, 0])


@pytest.mark.parametrize("score", [local_dependence_scores, local_dependence_classif])
@given(seed=st.integers(0, 2**16), layout=st.sampled_from(["csr", "csc", "coo"]))
def test_a_sparse_table_scores_as_its_dense_copy(score, seed, layout):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(80, size=200), rng.integers(3, size=200)
    values = rng.choice([-2, -1, 0, 1, 3.5, np.nan], 200, p=[0.2, 0.2, 0.1, 0.3, 0.19, 0.01])
    stored = sparse.coo_array((values, (rows, columns)), shape=(80, 4))  # with repeats, and zeros
    X = sparse.hstack([stored, rng.normal(size=(80, 1))], format=layout)
    y, before = rng.integers(3, size=80), X.data.copy()
    np.testing.assert_array_equal(score(X, y), score(X.toarray(), y))
    np.testing.assert_array_equal(X.data, before)


def test_a_wide_table_is_scored_in_pieces(monkeypatch):
    X, y = load_wine(return_X_y=True)
    whole = local_dependence_classif(X, y)
    monkeypatch.setattr("localdep.screening.selection._MOST_CODES", 5 * len(y))
    monkeypatch.setattr(sparse.csr_array, "toarray", None)
    np.testing.assert_array_equal(local_dependence_classif(sparse.csr_array(X), y), whole)


def test_the_table_remembers_a_covariate_that_was_declared_nominal():
    penguins = real_tables.load("penguins")
    table = localdep.test_pairs(penguins, "body_mass_g ~ sex", given="year", nominal="year")
    assert table.attrs["nominal"] == ["year"]
    assert Screened(table, penguins).design.covariates[0].nominal
