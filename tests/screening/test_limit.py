"""`limit=` returns the first rows of the whole table, and `pairs_matrix` lays a table out."""

import tracemalloc
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
import pytest
import real_tables
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from scipy import stats
from simulate import dense
from tie_patterns import KINDS

from localdep import pairs_matrix, test_pairs
from localdep.cli import main
from localdep.null import Settings
from localdep.null.free import FreePermutation
from localdep.screening import best, order
from localdep.screening.batches import Shared
from localdep.screening.correction import CORRECTIONS, adjust
from localdep.screening.loop import Workers, screen
from localdep.statistic import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# These depend on the adjusted p-value, which a cut table may only bound.
CORRECTED = ["pvalue_adjusted", "reject", "pattern", "share_positive", "share_negative", "form"]
COLUMN_KINDS = {
    "continuous": KINDS["continuous"],
    "rounded": KINDS["rounded"],
    "five points": KINDS["five points"],
    "sparse counts": lambda z: np.floor(np.exp(z - 0.9)),
    "gaps": lambda z: np.where(np.sin(1e3 * z) > 0.95, np.nan, z),
    "classes": lambda z: np.array(["b", "c", "a"])[np.digitize(z, [-0.5, 0.5])],
    "constant": np.ones_like,
    "nearly empty": lambda z: np.where(np.arange(z.size) < 3, z, np.nan),
    "copy": lambda z: np.arange(z.size) * 7919 % z.size,
}


def table_of(kinds, n, seed):
    """Let a third of the columns share a factor, and bend one of them."""
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(len(kinds), n))
    z[::3] = 0.7 * (z[::3] + rng.normal(size=n))
    z[1] = 0.6 * (z[1] + z[0] ** 2 - 1)
    return pd.DataFrame({f"c{i}": COLUMN_KINDS[kind](z[i]) for i, kind in enumerate(kinds)})


def assert_first_rows(frame, limit, formula=None, **options):
    whole, cut = (test_pairs(frame, formula, limit=size, **options) for size in (None, limit))
    head, splits = whole.head(limit), ["x_split", "y_split"]
    assert cut.attrs["n_tests"] == whole.attrs["n_tests"]
    by_pvalue = options.get("sort_by", "pvalue") == "pvalue"
    correction = options.get("correction", "holm")
    is_exact = correction in (None, "bonferroni") or (by_pvalue and correction == "holm")
    loose = splits + CORRECTED * (not is_exact)
    assert_frame_equal(cut.drop(columns=loose), head.drop(columns=loose), rtol=1e-9, atol=0)
    assert_frame_equal(cut[splits].astype(object), head[splits].astype(object))
    assert not (cut["pvalue_adjusted"] < head["pvalue_adjusted"] * (1 - 1e-9)).any()
    assert not (cut["reject"] & ~head["reject"]).any()
    return cut


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(best, "_block_side", lambda *_: 4)


@settings(max_examples=25)
@given(
    st.lists(st.sampled_from(list(COLUMN_KINDS)), min_size=5, max_size=12),
    st.sampled_from([130, 200]),
    st.integers(1, 40),
    st.sampled_from(order.ORDERS),
    st.sampled_from([*CORRECTIONS, None]),
    st.sampled_from(METHODS),
)
def test_the_rows_are_the_first_of_the_whole_table(kinds, n, limit, sort_by, correction, method):
    options = {"sort_by": sort_by, "correction": correction, "method": method, "nominal": True}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(best, "_block_side", lambda *_: 4)
        assert_first_rows(table_of(kinds, n, limit), limit, **options)


@pytest.mark.parametrize("kind", ["continuous", "rounded", "five points", "sparse counts"])
@pytest.mark.parametrize(("n", "limit"), [(150, 15), (150, 400)])
def test_the_quick_bound_loses_no_row(kind, n, limit):
    assert_first_rows(table_of([kind] * 50, n, 0), limit, n_jobs=2)


@pytest.mark.parametrize("kind", ["continuous", "rounded"])
def test_few_rows_lose_no_row_either(kind):
    assert_first_rows(table_of([kind] * 40, 22, 0), 30)


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("c0 + c4 + c1 ~ c4 + c2 + c3 + c5 + c6 + c0", {}),
        ("c1 ~ . - g", {"sort_by": "strength", "min_strength": 0.1}),
        (None, {"by": "g"}),
        (None, {"given": "g", "sort_by": "strength"}),
        ("~ . - g", {"serial": True}),
        ("~ . - g", {"n_resamples": 99}),
    ],
)
def test_formulas_groups_and_other_nulls_keep_their_first_rows(formula, options):
    frame = table_of(["continuous"] * 8, 160, 1).assign(g=np.arange(160) % 2)
    assert_first_rows(frame, 5, formula, **options)


def test_a_cut_table_has_the_dtypes_of_the_whole_one():
    frame = table_of(["continuous"] * 7, 150, 0)
    frame.insert(3, "flag", np.random.default_rng(1).random(150) < 0.5)
    assert_frame_equal(test_pairs(frame, limit=2), test_pairs(frame).head(2))


def test_a_real_table_keeps_its_first_rows():
    assert_first_rows(real_tables.load("midwest").select_dtypes("number"), 40)


@pytest.mark.parametrize(
    "n", [100, *(pytest.param(n, marks=pytest.mark.slow) for n in (17, 24, 40, 300, 800))]
)
def test_the_quick_bound_never_rules_out_a_pair_at_its_own_pvalue(n):
    null, kinds = FreePermutation(), list(KINDS) if n != 100 else list(KINDS)[:5]
    z = np.random.default_rng(n).normal(size=(3, n))
    for names in combinations_with_replacement(kinds, 2):
        ys = [sign * w * z[0] + z[1] for w in (0.3, 1, 4) for sign in (1, -1)] + [z[0] ** 2 - 1]
        codes = [dense(KINDS[names[0]](z[0])), *(dense(KINDS[names[1]](y / y.std())) for y in ys)]
        shared = Shared.of([(np.array(codes), null)], Settings.checked())
        pairs = np.column_stack([np.zeros(len(ys), int), 1 + np.arange(len(ys))])
        for pair, pvalue in zip(pairs, screen(Workers(shared), pairs, None).pvalue, strict=True):
            if pvalue < 1:
                assert null.may_pass(shared.columns, pair[None], pvalue, shared.settings)[0], names


def test_the_quick_bound_rules_out_nearly_all_noise():
    codes = np.random.default_rng(0).normal(size=(60, 200)).argsort(axis=1)
    shared = Shared.of([(codes, FreePermutation())], Settings.checked())
    pairs = np.column_stack(np.triu_indices(60, 1))
    assert FreePermutation().may_pass(shared.columns, pairs, 1e-8, shared.settings).mean() < 0.05


@given(st.lists(st.floats(1e-12, 1), min_size=1, max_size=30), st.data())
def test_a_part_of_a_family_is_never_adjusted_less_than_the_whole(pvalues, data):
    pvalues = np.array(pvalues)
    kept = data.draw(st.lists(st.sampled_from(range(pvalues.size)), unique=True, min_size=1))
    for correction in CORRECTIONS:
        whole = adjust(pvalues, correction)
        assert (adjust(pvalues[kept], correction, pvalues.size) >= whole[kept] * (1 - 1e-12)).all()
        if correction.startswith("fdr"):
            assert whole == pytest.approx(
                stats.false_discovery_control(pvalues, method=correction[4:])
            )


def test_memory_does_not_grow_with_the_pairs(monkeypatch):
    monkeypatch.setattr(best, "_block_side", lambda *_: 100)
    values, peaks = np.random.default_rng(0).normal(size=(64, 600)), []
    for width in (10, 200, 600):  # the first run compiles
        tracemalloc.start()
        test_pairs(values[:, :width], limit=10)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 40 * (600**2 - 200**2) / 2  # a tenth of a table row for each pair


def test_a_table_that_cannot_fit_is_refused_and_names_the_limit(monkeypatch):
    monkeypatch.setattr(order, "memory_limit", lambda: 1e5)
    values = np.random.default_rng(0).normal(size=(70, 40))
    with pytest.raises(ValueError, match=r"780 tests.*limit="):
        test_pairs(values)
    assert len(test_pairs(values, limit=20)) == 20


@pytest.mark.parametrize("limit", [0, -3, 2.5, True, "10"])
def test_a_wrong_limit_is_refused(limit):
    with pytest.raises(ValueError, match="limit must be a positive whole number"):
        test_pairs(np.eye(6), limit=limit)


def test_the_command_line_counts_every_test_under_a_limit(tmp_path, capsys):
    table_of(["rounded"] * 9, 100, 0).to_csv(tmp_path / "wide.csv", index=False)
    main(["pairs", str(tmp_path / "wide.csv"), "--limit", "2", "--output", str(tmp_path / "o.csv")])
    assert "2 of the first 2 of 36 tests" in capsys.readouterr().out
    assert len(pd.read_csv(tmp_path / "o.csv")) == 2


def test_a_matrix_of_correlations_is_that_of_pandas_without_its_diagonal():
    frame = real_tables.load("penguins").select_dtypes("number")
    expected = frame.corr("spearman").mask(np.eye(5, dtype=bool))
    assert_frame_equal(pairs_matrix(test_pairs(frame), "spearman"), expected)


def test_a_matrix_has_gaps_for_absent_pairs_and_keeps_labels_and_words():
    frame = table_of(["continuous"] * 4, 100, 0).set_axis([2.5, ("a", 1), "z", 1], axis=1)
    table = test_pairs(frame, limit=5)
    matrix = pairs_matrix(table, "form")
    assert matrix.index.tolist() == matrix.columns.tolist() == frame.columns.tolist()
    assert matrix.notna().sum().sum() == 10 and matrix.equals(matrix.T)
    x, y = (frame.columns.tolist().index(table[side][0]) for side in "xy")
    assert matrix.iloc[x, y] == table["form"][0]


def test_a_matrix_refuses_groups_and_unknown_columns():
    table = test_pairs(table_of(["continuous"] * 3, 140, 0).assign(g=np.arange(140) % 2), by="g")
    with pytest.raises(ValueError, match="one group"):
        pairs_matrix(table)
    with pytest.raises(ValueError, match="Did you mean 'strength'"):
        pairs_matrix(table, "strenght")
    assert pairs_matrix(table[table["g"] == 0]).shape == (3, 3)
