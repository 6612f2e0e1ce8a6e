"""given= and serial=True for one pair: what is accepted, what is refused, and what is said."""

import pickle
import warnings
from itertools import permutations, product

import adjusted_models as models
import naive
import numpy as np
import pandas as pd
import pytest
import real_tables
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from simulate import dense, standard_error
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from localdep import LocalDependenceTest, SurfaceCalibrator, calibrate, local_test

pytestmark = pytest.mark.filterwarnings("error::localdep.runtime.errors.InputWarning")
N, FEW = 120, {"n_resamples": 39, "grid": 5}


@pytest.fixture(scope="module")
def table():
    """x and y are linked beyond z, w and g, which move both."""
    rng = np.random.default_rng(0)
    z, w, own, noise = rng.normal(size=(4, N))
    g = np.repeat(list("abc"), N // 3)[rng.permutation(N)]
    shared = z + w + (g == "b")
    x, y = shared + own, shared + 0.3 * own + noise
    c = np.array(list("pqrs"))[dense(x) * 4 // N]  # classes of equal sizes
    return pd.DataFrame({"x": x, "y": y, "z": z, "w": w, "g": g, "c": c})


def same(first, second):
    assert first.pvalue_ == pytest.approx(second.pvalue_, rel=1e-9)
    assert first.statistic_ == pytest.approx(second.statistic_, rel=1e-9)


def text_of(test):
    return " ".join(str(test.summary()).split())


def test_every_spelling_of_the_covariates_gives_one_answer(table):
    x, y, both = table["x"], table["y"], table[["z", "g"]]
    expected = local_test("y ~ x + given(z, g)", table, **FEW)
    for found in (
        local_test("y ~ x", table, given=["z", "g"], **FEW),
        local_test("y ~ x + given(z)", table, given=4, **FEW),
        local_test(x, y, given=both, **FEW),
        local_test(list(x), list(y), given=[table["z"].to_numpy(), list(table["g"])], **FEW),
        clone(LocalDependenceTest(given=["z", "g"], **FEW)).fit(table[["z", "x", "g", "y"]]),
        LocalDependenceTest(given=["z", "g"], **FEW).fit(table[["z", "x", "g"]], y),
        pickle.loads(pickle.dumps(expected)),
    ):
        same(found, expected)
        assert_array_equal(found.upper_surface_, expected.upper_surface_)


def test_dates_and_increasing_transforms_of_a_covariate_change_nothing(table):
    x, y, z = table["x"], table["y"], table["z"]
    expected = local_test(x, y, given=z, **FEW)
    for other in (np.exp(z), pd.Timestamp("2024-01-01") + pd.to_timedelta(z, "D")):
        same(local_test(x**3, y, given=other, **FEW), expected)


@settings(max_examples=12)
@given(
    st.integers(0, 2**32 - 1),
    st.sampled_from(["y ~ x", "y ~ c", "c ~ I(y > 0)", "c ~ nominal(I(y // 2))"]),
    st.sampled_from([["g"], ["z"], ["z", "g"], ["z", "w", "g"]]),
    st.sampled_from([0, 39]),
)
def test_neither_the_order_of_rows_nor_the_names_of_labels_matter(
    table, seed, formula, covariates, n_resamples
):
    rng = np.random.default_rng(seed)
    other = table.iloc[rng.permutation(N)].copy()
    for name in "gc":
        labels = np.unique(table[name])
        other[name] = other[name].map(dict(zip(labels, rng.permutation(labels), strict=True)))
    options = {"given": covariates, "n_resamples": n_resamples, "grid": 5}
    first, second = (local_test(formula, each, **options) for each in (table, other))
    same(first, second)
    assert_allclose(*(np.sort(each.cell_pvalues_, None) for each in (first, second)), rtol=1e-9)


@pytest.mark.parametrize("options", [{"given": "g"}, {"given": ["z", "w"]}, {"serial": True}])
@pytest.mark.parametrize("more", [FEW, {"n_resamples": 0, "method": "multiscale"}])
def test_q_stays_and_the_surfaces_decide(table, options, more):
    test = local_test("y ~ x", table, **options, **more)
    assert_array_equal(test.q_, local_test("y ~ x", table, **more).q_)
    assert_array_equal(test.d_plus_, test.q_ > test.upper_surface_)
    assert_array_equal(test.d_minus_, test.q_ < test.lower_surface_)
    assert test.reject_ == (test.pvalue_ <= 0.05) == (not test.regions().empty)
    same(test, local_test("y ~ x", table, **options, **more, n_jobs=2))


def test_the_pvalue_is_the_share_of_permutations_within_strata():
    group, x = np.repeat([0, 1], 4), np.array([0, 1, 2, 5, 3, 4, 6, 7])
    y = np.array([0, 2, 1, 4, 3, 6, 5, 7])
    test = local_test(x, y, given=group, n_resamples=1_999)
    orders = [a + b for a, b in product(permutations(range(4)), permutations(range(4, 8)))]
    q = naive.scores(x, "balanced") @ naive.scores(y, "balanced").T[np.array(orders)] / 8
    q += test.q_ - q[0]  # the scores are not centred
    tails = test.calibration_.tails
    assert_allclose([tails.cumulants.mean, tails.std], [q.mean(axis=0), q.std(axis=0)], atol=1e-12)
    share = np.mean([np.abs(tails.z(each)).max() >= test.statistic_ - 1e-9 for each in q])
    assert test.pvalue_ == pytest.approx(share, abs=3 * standard_error(share, 1_999))
    assert not test.pvalue_is_approximate_


def test_the_pvalue_of_two_series_is_the_share_of_rotations():
    rng = np.random.default_rng(0)
    x, y = (dense(models.autoregression(rng, 40, 0.3)) for _ in range(2))
    test = local_test(x, y, serial=True)
    rotated = [local_test(x, np.roll(y, k), serial=True, n_resamples=0) for k in range(40)]
    assert test.pvalue_ > 1 / 40  # beyond all rotations, a formula takes over
    assert test.pvalue_ == np.mean([each.statistic_ > test.statistic_ - 1e-9 for each in rotated])


@pytest.mark.parametrize(
    ("options", "words", "is_approximate"),
    [
        ({"given": "g"}, ["Adjusted for g", "level is exact"], False),
        ({"given": ["g", "z"]}, ["Adjusted for g and z", "level is approximate"], True),
        ({"serial": True}, ["series", "level is approximate"], True),
        ({"given": "g", "serial": True}, ["Adjusted for g", "series", "is approximate"], True),
    ],
)
def test_a_result_says_what_it_was_adjusted_for(table, options, words, is_approximate):
    test = local_test("I(y % 0.01) ~ x", table, **options, **FEW)
    assert all(each in text_of(test) for each in words)
    assert test.pvalue_is_approximate_ == is_approximate


def test_what_a_covariate_explains_is_no_finding():
    x, y, z = models.linked(np.random.default_rng(0), 400, "linear", 0)
    plain, adjusted = (local_test(x, y, given=each, n_resamples=0) for each in (None, z))
    assert plain.form_ == "increasing" and plain.strength_ > 0.2
    assert (adjusted.form_, adjusted.strength_) == ("none", 0)


@pytest.mark.parametrize(("link", "form"), [("linear", "increasing"), ("U shape", "u_shape")])
def test_the_form_is_that_beyond_the_covariate(link, form):
    x, y, z = models.linked(np.random.default_rng(0), 1_500, link, 1)
    assert local_test(x, y, given=z, n_resamples=0).form_ == form


def test_gaps_in_a_covariate_follow_nan_policy(table):
    gappy = table.assign(z=table["z"].mask(table.index < 7), g=table["g"].mask(table.index == 50))
    found = local_test("y ~ x + given(z, g)", gappy, **FEW)
    same(found, local_test("y ~ x + given(z, g)", gappy.dropna(), **FEW))
    assert (found.n_samples_, found.n_dropped_) == (N - 8, 8)
    with pytest.raises(ValueError, match="'z' has 7 missing values"):
        LocalDependenceTest(columns=("x", "y"), given="z").fit(gappy)


def test_the_transformer_takes_covariates_in_a_pipeline(table):
    rows = table[["x", "z", "y"]]
    pipeline = make_pipeline(SurfaceCalibrator(given="z", **FEW)).fit(rows)
    expected = local_test("y ~ x + given(z)", table, **FEW)
    assert_array_equal(pipeline[0].upper_surface_, expected.upper_surface_)
    assert len(pipeline.transform(rows)) == N


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda t: {"given": t.index.astype(str)}, ValueError, "nothing to permute. A unique id"),
        (lambda t: {"given": {"row_id": np.arange(N)}}, ValueError, "agree in 'row_id'"),
        (lambda t: {"given": t["x"]}, ValueError, "'x' is the first variable itself"),
        (lambda t: {"given": [t["z"], -np.exp(t["y"])]}, ValueError, "the second variable itself"),
        (lambda t: {"given": t["z"][:50]}, ValueError, "given has 50 rows"),
        (lambda t: {"given": t["z"][::-1]}, ValueError, "another index"),
        (lambda t: {"given": "z"}, TypeError, "came without a table"),
        (lambda t: {"given": t["z"] * 1j}, ValueError, "order"),
        (lambda t: {"serial": "time"}, ValueError, "serial must be True or False"),
        (lambda t: {"serial": True, "calibration": calibrate(N, **FEW)}, ValueError, "serial=True"),
        (lambda t: {"given": t["g"], "calibration": calibrate(N, **FEW)}, ValueError, "given="),
    ],
)
def test_what_cannot_be_adjusted_is_refused_by_name(table, make, error, words):
    with pytest.raises(error, match=words):
        local_test(table["x"], table["y"], **make(table))


@pytest.mark.parametrize("formula", ["y ~ I(g == 'a')", "y ~ nominal(I(g))"])
def test_a_variable_that_the_labels_fix_leaves_nothing_to_permute(table, formula):
    with pytest.raises(ValueError, match="nothing to permute"):
        local_test(formula, table, given=["z", "g"])


def test_what_needs_independent_rows_is_refused_afterwards(table, tmp_path):
    test = local_test("y ~ x", table, serial=True, **FEW)
    for call in (test.confidence_band, lambda: test.calibration_.save(tmp_path / "null.npz")):
        with pytest.raises(ValueError, match="serial=True"):
            call()
    with pytest.raises(ValueError, match=r"given=|serial=True"):
        local_test("y ~ x", table, calibration=test.calibration_, grid=5)
    with pytest.raises(ValueError, match="take at most 512"):
        local_test(np.arange(600), np.arange(600) % 7, serial=True, grid="full")


def test_a_panel_is_tested_given_both_its_subjects_and_its_dates():
    rng = np.random.default_rng(0)
    (x, y), covariates = models.confounded(models.SEVERAL["subjects and dates"], rng, 400)
    assert not local_test(x, y, given=covariates, n_resamples=0).reject_
    link = 1.5 * rng.normal(size=400)
    assert local_test(x + link, y + link, given=covariates, n_resamples=0).reject_


def test_a_number_that_is_constant_for_each_subject_adds_nothing(table):
    subject = np.arange(N) // 4
    options = {"n_resamples": 0, "grid": 5}
    alone = local_test(table["x"], table["y"], given=subject.astype(str), **options)
    both = local_test(table["x"], table["y"], given=[subject.astype(str), subject**0.5], **options)
    same(alone, both)


def test_numbered_subjects_are_matched_exactly_though_most_have_one_row():
    rng = np.random.default_rng(0)
    subject = rng.permutation(120)[np.append(np.arange(100) // 5, 20 + np.arange(100))]
    x, y = 2 * rng.normal(size=(2, 120))[:, subject] + rng.normal(size=(2, 200))
    same(*(local_test(x, y, given=each, **FEW) for each in (subject, subject.astype(str))))


def test_a_constant_covariate_adjusts_for_nothing(table):
    test = local_test(table["x"], table["y"], given=np.zeros(N), **FEW)
    assert_allclose(test.calibration_.tails.centre, 0, atol=1e-12)
    assert test.reject_


def test_too_many_covariates_and_a_poor_fit_get_a_warning():
    rng = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="6 covariates cannot be matched"):
        local_test(*rng.normal(size=(2, N)), given=rng.normal(size=(N, 6)), **FEW)
    pair, covariates = models.confounded(models.BEYOND_THE_FIT["two, oscillating"], rng, 600)
    with pytest.warns(UserWarning, match="follows only in part"):
        local_test(*pair, given=covariates, **FEW)


class TestMemory:
    @pytest.fixture
    def series(self):
        rng = np.random.default_rng(0)
        return [models.autoregression(rng, 240, 0.6) for _ in range(2)]

    def test_it_is_noted_once_and_changes_no_answer(self, series):
        order = np.random.default_rng(0).permutation(240)
        with pytest.warns(UserWarning, match=r"have memory.*serial=True.*given=") as caught:
            test = make_pipeline(LocalDependenceTest(**FEW)).fit(np.transpose(series))[0]
        assert [w.filename for w in caught if issubclass(w.category, UserWarning)] == [__file__]
        assert text_of(test).count("have memory") == 1
        same(test, local_test(series[0][order], series[1][order], **FEW))

    def test_it_is_not_noted_of_sorted_rows_or_of_one_column(self, series):
        x, y = series[0], series[0] + series[1] / 3
        for order in (np.argsort(x), np.argsort(-y)):
            assert not local_test(x[order], y[order], **FEW).result_.warnings
        assert not local_test(x, np.random.default_rng(0).permutation(y), **FEW).result_.warnings
        assert not local_test(x, y, serial=True, **FEW).result_.warnings

    def test_classes_are_sorted_whatever_their_names(self, series):
        for names in ("abc", "bac"):
            assert not local_test(np.repeat(list(names), 80), series[0], **FEW).result_.warnings
        with pytest.warns(UserWarning, match="have memory"):
            local_test(np.tile(np.repeat(list("abc"), 8), 10), series[0], **FEW)

    def test_what_a_covariate_leaves_of_it_is_in_the_summary(self, series):
        assert "add serial=True" in text_of(local_test(*series, given=np.arange(240) % 2, **FEW))

    @pytest.mark.parametrize(
        ("name", "words"),
        [("AR(0.7), trend", r"trend.*diff.*lag.*given="), ("AR(0.7), season", r"about 12 rows")],
    )
    def test_a_trend_or_a_season_is_noted_until_it_is_given(self, series, name, words):
        covariate, effect = (each(np.arange(240)) for each in models.SERIES_WITH_COVARIATE[name])
        x, y = (each + effect for each in series)
        with pytest.warns(UserWarning, match=words):
            local_test(x, y, serial=True, **FEW)
        assert not local_test(x, y, serial=True, given=covariate, **FEW).result_.warnings


@pytest.mark.parametrize(
    ("name", "formula", "covariate"),
    [
        ("diamonds", "price ~ clarity", "carat"),
        ("penguins", "bill_depth_mm ~ bill_length_mm", "species"),
    ],
)
def test_a_covariate_turns_real_dependence_from_negative_to_positive(name, formula, covariate):
    data = real_tables.load(name)
    data = data.iloc[:: max(1, len(data) // 1_000)]
    with warnings.catch_warnings(action="ignore"):  # both tables are sorted
        plain = local_test(formula, data, n_resamples=0, grid=12)
    adjusted = local_test(formula, data, given=covariate, n_resamples=0, grid=12)
    regions = adjusted.regions()
    assert plain.regions()["sign"][0] == -1
    assert adjusted.form_ == "increasing" and (regions["sign"] == 1).all()
    assert (regions["phi"] > 0).all()
    assert (regions["observed_share"] > regions["expected_share"]).all()


def test_a_class_that_differs_beyond_a_covariate_is_named():
    rng = np.random.default_rng(0)
    z, own, noise = rng.normal(size=(3, 600))
    c = np.array(list("pqrs"))[np.digitize(z + own, [-1, 0, 1])]
    data = {"z": z, "c": c, "null": z + noise, "y": z + noise + (c == "q")}
    assert local_test("null ~ c", data, n_resamples=0).reject_
    assert not local_test("null ~ c + given(z)", data, n_resamples=0).reject_
    first = local_test("y ~ c + given(z)", data, n_resamples=0).regions().iloc[0]
    assert (first["x_split"], first["sign"]) == ("q", 1)
