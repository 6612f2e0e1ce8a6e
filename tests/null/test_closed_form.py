"""The p-value without simulation: its formula, its rule, and its distance from permutations."""

import closed_form_accuracy as study
import naive
import numpy as np
import pandas as pd
import pytest
import real_tables
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from simulate import METHODS, decided
from tie_patterns import KINDS, real_patterns, synthetic

from localdep import calibrate, local_test, test_pairs
from localdep.null import free
from localdep.null.maximum import closed_form

PAIRS = [
    *((kind, kind) for kind in KINDS),
    ("continuous", "rare flag"),
    ("rounded", "60% zeros"),
    ("five points", "90% zeros"),
    ("counts", "binary"),
]


def clumps_by_definition(values, z):
    """Return M(z), with Owen's function and the correlations of successive cells."""
    r = np.minimum(np.corrcoef(naive.scores(values)).diagonal(1), 1)
    return 1 + 2 * special.owens_t(z, np.sqrt((1 - r) / (1 + r))).sum() / stats.norm.sf(z)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [60, 333])
def test_the_spacings_are_those_of_the_cell_scores(kind, n):
    pattern = synthetic(kind, "continuous", n)
    r = np.corrcoef(naive.scores(pattern.x)).diagonal(1)
    (spacing,) = study.null_of(pattern)[1].x.spacing
    assert_allclose((1 - spacing**2) / (1 + spacing**2), r, atol=1e-9)


@pytest.mark.parametrize("kind", ["continuous", "rounded", "five points", "counts", "60% zeros"])
@pytest.mark.parametrize("z", [3.0, 3.77, 5.0, 8.0])
def test_where_every_cell_can_reach_z_the_formula_is_that_of_owens_function(kind, z):
    pattern = synthetic(kind, "rounded", 300)
    model = study.null_of(pattern)[1]
    clumps = clumps_by_definition(pattern.x, z) * clumps_by_definition(pattern.y, z)
    few, power = closed_form._FEW_CLUMPS, closed_form._POWER
    n_tests = closed_form._KEPT * min(clumps, few * (clumps / few) ** power)
    expected = -np.expm1(n_tests * np.log1p(-2 * stats.norm.sf(z)))
    formula = closed_form.ClosedForm.of_spacings(model.x.spacing, model.y.spacing)
    # The error function stands for Owen's to 1% on each axis.
    assert formula.pvalue(np.array([z]))[0] == pytest.approx(expected, rel=0.02)


@settings(max_examples=25)
@given(
    st.sampled_from(PAIRS),
    st.integers(400, 900),
    st.sampled_from(METHODS),
    st.floats(-40, -0.4).map(lambda power: 10**power),
)
def test_the_formula_falls_and_is_solved_for_any_level(kinds, n, method, alpha):
    formula = closed_form.ClosedForm.of(study.null_of(synthetic(*kinds, n), method)[1])
    pvalues = formula.pvalue(np.arange(0, 45, 0.05))
    assert (np.diff(pvalues[np.argmax(pvalues < 0.45) - 1 :]) <= 0).all()
    # Above that, a heavy region's share of the error can be all of it.
    assert np.diff(pvalues).max() < 1e-3 and pvalues[0] > 0.999 and pvalues[-1] > 0
    assert_allclose(formula.pvalue(formula.critical_z(np.array([alpha]))), alpha, rtol=1e-6)


def assert_close_to_permutations(patterns, method):
    rows = pd.concat([study.ratios(pattern, method) for pattern in patterns if pattern.varies])
    closed = rows[rows["route"] == "closed-form"]
    assert len(closed) > 2 * len(patterns)
    for own in (rows, closed):
        assert 1.0 <= own["ratio"].median() <= 1.15
        assert (own["ratio"] < 1.5).mean() >= 0.9
    too_low = rows[rows["ratio"] < 0.8 * (1 - 3 * rows["error"])]
    assert too_low.empty, too_low.to_string()


@pytest.mark.parametrize("method", METHODS)
def test_pvalues_are_close_to_those_of_100_000_permutations(method):
    assert_close_to_permutations([synthetic(kind, kind, 200) for kind in KINDS], method)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_pvalues_are_close_on_every_kind_of_ties_at_every_size(method):
    sizes = 20, 40, 60, 100, 300, 1_000, 3_000
    assert_close_to_permutations([synthetic(*k, n, seed=1) for n in sizes for k in PAIRS], method)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_pvalues_are_close_on_the_ties_of_real_tables(method):
    tables = [(name, real_tables.load(name)) for name in ("diamonds", "mpg", "fair")]
    assert_close_to_permutations(real_patterns(tables, per_table=3, most_rows=800), method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("n", [100, 517])
def test_eta_and_the_surfaces_are_close_to_the_simulated_ones(n, method):
    closed, simulated = (calibrate(n, method=method, n_resamples=size) for size in (0, "auto"))
    assert (closed.route, closed.n_resamples, simulated.route) == ("closed-form", 0, "simulation")
    assert 1 / 1.15 < closed.eta() / simulated.eta() < 1.03  # the simulation is good to 1.2%
    eta = simulated.eta()
    assert_allclose(closed.surfaces(eta=eta), simulated.surfaces(eta=eta), atol=0.03 / np.sqrt(n))


def off_mode(n, count):
    return np.maximum(np.arange(n) - (n - 1 - count), 0)


RULE = {
    "eight rows": (np.arange(8), np.arange(8), "auto", "exact"),
    "eight rows of two flags": (off_mode(8, 3) > 0, off_mode(8, 4) > 0, "auto", "exact"),
    "nine rows": (np.arange(9), np.arange(9), "auto", "simulation"),
    "nine rows of two flags": (off_mode(9, 1), off_mode(9, 4) > 0, "auto", "closed-form"),
    "59 rows": (np.arange(59), np.arange(59), "auto", "simulation"),
    "60 rows": (np.arange(60), np.arange(60), "auto", "closed-form"),
    "16 tied rows": (np.arange(16) // 2, np.arange(16), 3, "simulation"),
    "17 tied rows": (np.arange(17) // 2, np.arange(17), "auto", "closed-form"),
    "20 rows of five values": (np.arange(20) // 4, np.arange(20), "auto", "simulation"),
    "21 rows of five values": (np.arange(21) // 5, np.arange(21), "auto", "closed-form"),
    "under a third off the mode": (np.arange(22), off_mode(22, 7), "auto", "simulation"),
    "a third off the mode": (np.arange(22), off_mode(22, 8), "auto", "closed-form"),
    "nine off the mode": (np.arange(200), off_mode(200, 9), "auto", "simulation"),
    "ten off the mode": (np.arange(200), off_mode(200, 10), "auto", "closed-form"),
    "under four rows a cell": (np.arange(63), np.arange(63), 16, "simulation"),
    "four rows a cell": (np.arange(64), np.arange(64), 16, "closed-form"),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", RULE)
def test_the_rule_asks_only_the_ties_of_the_two_columns(case, method):
    x, y, grid, route = RULE[case]
    shuffled = np.random.default_rng(0).permutation(y)
    for pair in ((x, y), (shuffled, x)):
        decision = decided(*pair, grid=grid, method=method, n_resamples=0)
        assert decision.calibration.route == route


def test_a_row_depends_on_neither_the_rest_of_the_table_nor_the_correction():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(8, 130)) + 0.4 * rng.normal(size=130)
    frame = pd.DataFrame({kind: KINDS[kind](own) for kind, own in zip(KINDS, z, strict=True)})
    frame["short"] = frame["rounded"].where(rng.random(130) < 0.3)
    fields = ["statistic", "pvalue", "approximate"]
    whole = test_pairs(frame).set_index(["x", "y"])[fields]
    assert 0 < whole["approximate"].sum() < len(whole)
    for correction, columns in [(None, frame.columns[::2]), ("fdr_by", frame.columns[[0, 7]])]:
        part = test_pairs(frame[columns], correction=correction).set_index(["x", "y"])[fields]
        pd.testing.assert_frame_equal(part, whole.loc[part.index], check_exact=True)


@pytest.mark.parametrize("counts", [(30, 10, 15, 25), (3, 1, 2, 494), (1, 0, 0, 11)])
def test_two_flags_get_fishers_test_with_its_tail_doubled(counts):
    x, y = np.repeat([[0, 0, 1, 1], [0, 1, 0, 1]], counts, axis=1)
    one_sided = stats.fisher_exact(np.reshape(counts, (2, 2)), alternative="greater").pvalue
    decision = decided(x, y, n_resamples=0)
    assert decision.pvalue == pytest.approx(2 * one_sided, rel=1e-6)
    assert not decision.pvalue_is_approximate


@pytest.mark.parametrize("method", METHODS)
def test_the_closed_form_draws_no_random_number(method, monkeypatch):
    monkeypatch.setattr(free, "simulate_maxima", None)
    penguins = real_tables.load("penguins").select_dtypes("number").sample(frac=1, random_state=0)
    first, second = (test_pairs(penguins, method=method, random_state=seed) for seed in (1, 2))
    pd.testing.assert_frame_equal(first, second, check_exact=True)
    assert first["approximate"].all() and first["reject"].sum() >= 6
    fit = local_test("body_mass_g ~ bill_depth_mm", penguins, method=method, n_resamples=0)
    assert fit.calibration_.route == "closed-form" and fit.pvalue_is_approximate_
    assert_array_equal(fit.d_minus_, fit.q_ < fit.lower_surface_)


@pytest.mark.parametrize("method", ["posthoc", "multiscale"])
@pytest.mark.parametrize(
    ("kind", "n", "n_columns"),
    [
        ("rounded", 22, 100),
        pytest.param("rounded", 18, 500, marks=pytest.mark.slow),
        pytest.param("five points", 22, 500, marks=pytest.mark.slow),
        pytest.param("rounded", 40, 500, marks=pytest.mark.slow),
    ],
)
def test_few_tied_rows_hold_the_level_far_into_the_tail(kind, n, n_columns, method):
    pvalues = study.noise_pvalues(kind, n, n_columns, method)
    for alpha in (0.05, 0.01, 1e-3, 1e-4):
        # The formula is good to about 5% of alpha, as it is with many rows.
        assert np.mean(pvalues <= alpha) <= 1.05 * alpha + 3 * np.sqrt(alpha / pvalues.size)
    assert np.mean(pvalues <= 0.05) > 0.02
