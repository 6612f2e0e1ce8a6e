"""Boxes and grids for many pairs at once, against their definitions."""

import naive_scan
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from simulate import KINDS, dense, standard_error

from localdep.inference.bins import tabulate
from localdep.inference.boxes import box_log_pvalues
from localdep.inference.grids import grid_log_pvalues
from localdep.inference.scan import count_log_pvalues
from localdep.statistic import pack_columns

FAMILIES = [box_log_pvalues, grid_log_pvalues]


def searched(family, columns, pairs, ceilings=0.0):
    ceilings = np.broadcast_to(ceilings, len(pairs))
    return np.concatenate([family(tables, ceilings[at]) for at, tables in tabulate(columns, pairs)])


def mixed_table(n, seed):
    """Return related columns of every kind, some with gaps; the last is of classes."""
    rng = np.random.default_rng(seed)
    common = rng.normal(size=n)
    latent = np.sqrt(0.5) * (common + rng.normal(size=(9, n)))
    columns = [kind(z) for kind, z in zip(KINDS.values(), latent, strict=False)]
    columns += [np.abs(common), np.where(rng.random(n) < 0.2, np.nan, latent[6])]
    columns += [np.zeros(n), np.where(rng.random(n) < 0.1, np.nan, (2 * latent[7]).round() % 5)]
    return np.array([dense(column) for column in columns])


def all_pairs(codes):
    return pack_columns([codes], [len(codes) - 1]), np.argwhere(~np.eye(len(codes), dtype=bool))


@pytest.mark.parametrize(("n", "step"), [(5, 1), (31, 1), (140, 4)])
def test_both_families_match_their_definitions(n, step):
    codes = mixed_table(n, n)
    columns, pairs = all_pairs(codes)
    pairs = pairs[pairs[:, 0] < pairs[:, 1]][::step]
    boxes, grids = (searched(family, columns, pairs) for family in FAMILIES)
    for pair, box, grid in zip(pairs, boxes, grids, strict=True):
        x, y = codes[pair][:, (codes[pair] >= 0).all(axis=0)]
        assert_allclose(box, naive_scan.box_log_pvalue(x, y, pair == 9), atol=1e-8)
        exact = naive_scan.grid_log_pvalue(x, y, pair == 9)
        assert exact - 1e-8 <= grid <= exact + 0.1  # odd degrees of freedom are rounded up
    assert n < 30 or (boxes.min() < -3 and grids.min() < -1)


@pytest.mark.parametrize("flagged", [3, 400, 90_000])
def test_two_flags_of_many_rows_get_fishers_exact_tail(flagged):
    n = 200_000
    both = flagged**2 // n + 1 + int(2 * flagged / n**0.5)
    x = np.arange(n) < flagged
    columns = pack_columns([np.array([x, np.roll(x, flagged - both)], np.int32)])
    exact = np.log(2 * stats.hypergeom.sf(both - 1, n, flagged, flagged))
    assert_allclose(searched(box_log_pvalues, columns, np.array([[0, 1]])), exact, atol=1e-6)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.sampled_from([2, 9, 60, 127, 128, 700, 2_600]), st.integers(0, 10**6))
def test_a_pairs_answer_depends_on_nothing_but_its_rows(n, seed):
    codes, rng = mixed_table(n, seed), np.random.default_rng(seed)
    columns, pairs = all_pairs(codes)
    found = count_log_pvalues(columns, pairs)
    assert_allclose(count_log_pvalues(columns, pairs[:, ::-1]), found, rtol=1e-9, atol=1e-9)
    some, shuffled = rng.permutation(len(pairs))[:20], all_pairs(codes[:, rng.permutation(n)])[0]
    assert_array_equal(count_log_pvalues(shuffled, pairs[some]), found[some])
    ceilings = found + rng.choice([-1, -1e-6, 1e-6, 1], len(pairs))
    assert_array_equal(count_log_pvalues(columns, pairs, ceilings), found * (found < ceilings))


def test_strong_pairs_keep_their_order_beyond_the_smallest_float():
    x, noise = np.random.default_rng(0).normal(size=(2, 5_000))
    codes = np.array([dense(x + spread * noise) for spread in (0, 0.01, 0.1, 0.3)])
    found = count_log_pvalues(pack_columns([codes]), np.array([[0, 1], [0, 2], [0, 3]]))
    assert found[0] < found[1] < found[2] < np.log(1e-308)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("n", [30, 300])
@pytest.mark.parametrize("kind", KINDS)
def test_each_family_holds_its_level(family, n, kind):
    codes = np.array([dense(KINDS[kind](z)) for z in np.random.default_rng(n).normal(size=(80, n))])
    pairs = np.argwhere(np.tri(80, k=-1, dtype=bool))  # under independence, pairwise independent
    found = searched(family, pack_columns([codes]), pairs, np.log(0.05))
    for level in (0.05, 0.002):
        assert np.mean(found < np.log(level)) <= level + 3 * standard_error(level, len(pairs))
