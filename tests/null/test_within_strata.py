"""Permutations within strata and rotations, against enumeration."""

from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from localdep.null import shifts
from localdep.null.cell_tails.cumulants import Cumulants, CumulantTails
from localdep.null.row_scores import RowScores, paired_tables
from localdep.null.within_strata import Strata, cumulants_of, shuffles, stratum_moments


def random_scores(rng, n, functions):
    node = rng.integers(4, size=n)
    return RowScores.centred(node, rng.random(n), rng.exponential(size=(5, functions)))


def matrix(scores):
    rows = zip(scores.node, scores.fraction, strict=True)
    return np.array([f * scores.basis[j] + (1 - f) * scores.basis[j + 1] for j, f in rows])


def tables(x, y, partners):
    a, b = matrix(x), matrix(y)
    return np.array([a.T @ b[list(rows)] / len(a) for rows in partners])


@pytest.mark.parametrize("sizes", [[1, 2], [2, 2, 3], [4, 1, 3], [6], [5, 2]])
def test_cumulants_are_those_of_all_permutations(sizes):
    rng = np.random.default_rng(sum(sizes))
    labels = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    x, y = random_scores(rng, labels.size, 3), random_scores(rng, labels.size, 2)
    members = [np.flatnonzero(labels == h) for h in range(len(sizes))]
    partners = np.empty((np.prod([len(list(permutations(m))) for m in members]), labels.size), int)
    partners[:, np.concatenate(members)] = [
        np.concatenate(choice) for choice in product(*map(permutations, members))
    ]
    values = tables(x, y, partners)
    second, third, fourth = (((values - values.mean(0)) ** r).mean(0) for r in (2, 3, 4))

    strata = Strata.of(labels)
    found = cumulants_of(stratum_moments(x, strata), stratum_moments(y, strata))
    assert_allclose(found, [values.mean(0), second, third, fourth - 3 * second**2], atol=1e-13)
    assert_allclose(paired_tables(x, y, partners.astype(np.int32)), values, atol=1e-13)


def test_shuffles_stay_within_strata_and_are_uniform():
    labels = np.array([0, 0, 0, 1, 2, 2])
    drawn = shuffles(Strata.of(labels), np.random.default_rng(0), 6_000)
    assert (labels[drawn] == labels).all()
    counts = np.unique(drawn, axis=0, return_counts=True)[1]
    assert counts.size == 3 * 2 * 2 and stats.chisquare(counts).pvalue > 0.001


@pytest.mark.parametrize("n", [7, 12, 31])
@pytest.mark.parametrize("values_at_once", [1, 10**6])
def test_spectra_give_the_variance_over_all_rotations(n, values_at_once, monkeypatch):
    monkeypatch.setattr(shifts, "_VALUES_AT_ONCE", values_at_once)
    monkeypatch.setattr(shifts, "_FEWEST_AT_ONCE", 1)
    rng = np.random.default_rng(n)
    x, y, whole = random_scores(rng, n, 3), random_scores(rng, n, 2), Strata.of(np.zeros(n, int))
    partners = shifts.rotations(n, np.arange(n))
    assert_array_equal(partners[2], np.roll(np.arange(n), -2))
    values = tables(x, y, partners)

    single = 16 * np.finfo(np.float32).eps  # the precision of the spectra
    own, other = shifts.spectra_of(x, whole), shifts.spectra_of(y, whole)
    free = cumulants_of(stratum_moments(x, whole), stratum_moments(y, whole)).variance
    assert_allclose(free * shifts.variance_inflation(own, other), values.var(axis=0), rtol=single)
    cross = own.cross[1] @ other.power[0]
    scale = np.sqrt(np.prod(shifts.variance_inflation(own, other)[1:, 0]))
    assert_allclose(cross / scale, np.corrcoef(values[:, 1, 0], values[:, 2, 0])[0, 1], atol=single)


def test_pooled_frequencies_keep_the_inflation(monkeypatch):
    n, rng = 4_000, np.random.default_rng(0)
    smooth = [np.convolve(rng.random(n + 7), np.ones(8) / 8, "valid") for _ in range(2)]
    pair = [RowScores.centred(np.zeros(n, int), f, np.eye(2)) for f in smooth]

    def inflation():
        whole = Strata.of(np.zeros(n, int))
        return shifts.variance_inflation(*(shifts.spectra_of(each, whole) for each in pair))

    unpooled = inflation()
    monkeypatch.setattr(shifts, "_MOST_BANDS", 200)
    assert_allclose(inflation(), unpooled, rtol=0.1)  # each is an estimate, good to about 5%


def tails_of(variance, third, fourth, weights=None, allowance=0.0):
    zeros = np.zeros(np.shape(variance))
    weights = zeros + 1 if weights is None else weights
    cumulants = Cumulants(zeros, variance + zeros, third + zeros, fourth + zeros)
    return CumulantTails(cumulants, weights, zeros + allowance, zeros)


@pytest.mark.parametrize("mean", [0.05, 1.0, 30.0])
def test_a_poisson_count_scores_between_its_two_tails(mean):
    counts = np.ceil(mean) + np.arange(1.0, 40)[None]
    tails = tails_of(np.full(counts.shape, mean), mean, mean)
    found = stats.norm.sf(tails.z(counts - mean))
    assert (stats.poisson.sf(counts, mean) <= found).all()
    assert (found <= stats.poisson.sf(counts - 1, mean)).all()


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.floats(0.2, 8))
def test_maxima_and_surfaces_agree_with_the_scores(seed, level):
    rng = np.random.default_rng(seed)
    shape = (4, 5)
    variance = rng.exponential(size=shape) * (rng.random(shape) > 0.1)
    skewness, kurtosis = rng.standard_t(2, shape), rng.standard_t(2, shape)
    weights = rng.choice([0.0, 1, 1, 1, 7], shape)
    tails = tails_of(
        variance, skewness * variance**1.5, kurtosis * variance**2, weights, rng.normal(size=shape)
    )
    values = rng.normal(size=(6, *shape)) * rng.exponential(2, (6, 1, 1))
    scores = np.array([tails.z(table) for table in values])
    assert_allclose(tails.largest(values), np.abs(scores).max(axis=(1, 2)))
    assert (scores * values >= 0).all()

    lower, upper = tails.critical_values(level)
    plain = (weights == 1) & (variance > 0)
    assert_array_equal((scores > level)[:, plain], (values > upper)[:, plain])
    assert_array_equal((scores < -level)[:, plain], (values < lower)[:, plain])


def test_an_allowance_excuses_its_own_side_only():
    tails = tails_of(np.ones((1, 3)), 0.0, 0.0, allowance=2.0)
    assert_allclose(tails.z(np.array([[1.5, 3.0, -3.0]])), [[0, 1, -3]])
