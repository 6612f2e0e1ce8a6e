from itertools import permutations

import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from simulate import dense

from localdep.statistic import estimate_q, make_axis, make_partition, make_regions, pack_columns
from localdep.statistic.scores import group_scores


def fast_q(x, y, grid="auto"):
    return estimate_q(dense(x), dense(y), make_partition(len(x), grid))


@pytest.mark.parametrize(
    ("n", "k"), [(25, 6), (73, 9), (88, 9), (100, 11), (400, 21), (517, 23), (2501, 50)]
)
def test_default_grid_has_the_papers_number_of_cells(n, k):
    assert make_partition(n).k == k


@pytest.mark.parametrize("n", [5, 6, 26, 100, 2500, 2501, 2502, 99_998])
def test_default_grid_is_symmetric(n):
    edges = make_partition(n).edges
    assert_allclose(edges, 1 - edges[::-1], atol=1e-15)


@pytest.mark.parametrize("levels", [None, 2, 5, 30])
@pytest.mark.parametrize("grid", ["balanced", "full", 1, 3, 4])
@pytest.mark.parametrize("n", [5, 6, 26, 88, 200])
def test_q_matches_the_definition(n, grid, levels):
    rng = np.random.default_rng(n)
    x, y = rng.integers(levels, size=(2, n)) if levels else rng.random((2, n))
    assert_allclose(fast_q(x, y, grid), naive.q(x, y, grid), atol=1e-11)


def test_q_matches_the_definition_on_the_grid_of_long_samples():
    n = 2502
    x, y = np.random.default_rng(0).normal(size=(2, n)).round(2)
    bounds, points = make_partition(n).bounds[:, None], np.arange(1, n)
    cells = np.clip(np.minimum(bounds[1:], points) - np.maximum(bounds[:-1], points - 1), 0, 1)
    assert_allclose(fast_q(x, y), naive.q(x, y, cells), atol=1e-11)


@given(
    st.lists(st.tuples(st.integers(0, 6), st.integers(0, 40)), min_size=5, max_size=60), st.data()
)
def test_q_matches_the_definition_for_any_ties_and_grid(rows, data):
    x, y = np.array(rows).T
    grid = data.draw(st.sampled_from(["balanced", "full"]) | st.integers(1, len(x) - 1))
    assert_allclose(fast_q(x, y, grid), naive.q(x, y, grid), atol=1e-11)


def test_tied_q_is_the_mean_over_all_ways_to_break_the_ties():
    x, y = np.array([0, 0, 0, 1, 2, 2]), np.array([3, 0, 5, 1, 4, 2])
    broken = [naive.q(x + np.array(order) / 10, y) for order in permutations(range(6))]
    assert_allclose(fast_q(x, y), np.mean(broken, axis=0), atol=1e-12)


def test_row_order_does_not_change_a_single_bit():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, 300)).round(1)
    order = rng.permutation(300)
    assert_array_equal(fast_q(x, y), fast_q(x[order], y[order]))


def test_a_million_rows_do_not_overflow():
    codes = np.arange(1_000_000)
    partition = make_partition(codes.size)
    q = estimate_q(codes, codes, partition)
    assert (q.diagonal() > 0.6).all() and q.max() < 1
    assert_allclose(estimate_q(codes, codes[::-1], partition), -q[:, ::-1], atol=1e-8)


@pytest.mark.parametrize("decimals", [0, 1, 9])
def test_groups_hold_the_scores_of_every_function(decimals):
    x = np.sort(np.random.default_rng(0).normal(size=90).round(decimals))
    partition, counts = make_partition(90), np.bincount(dense(x))
    wide = make_regions(partition, "multiscale").x.coefficients
    functions = np.vstack([np.eye(partition.k), wide])
    (sizes,), (scores,) = group_scores(make_axis(counts, partition), np.zeros(1, int), functions)
    scores = np.repeat(scores, sizes.astype(int), axis=0)
    assert_allclose(scores - scores.mean(axis=0), (functions @ naive.scores(x)).T, atol=1e-11)


def test_more_cells_than_grid_points_are_refused():
    with pytest.raises(ValueError, match="grid=10 asks for more cells than the 9 grid points"):
        make_partition(10, 10)


def test_only_columns_with_the_same_tie_blocks_share_their_scores():
    rng = np.random.default_rng(0)
    codes = np.array([rng.permutation(12) for _ in range(8)])
    codes[4, codes[4] == 5] = 4  # a tie, though the highest code is still 11
    codes[5:7][codes[5:7] == 11] = -1  # two shorter columns without ties
    columns = pack_columns([codes], nominal=[7])
    pairs = np.argwhere(~np.eye(8, dtype=bool))
    examples, group = columns.alike(pairs[:, 0], columns.n_complete(pairs))

    def blocks(x, y):
        own = codes[x][(codes[x] >= 0) & (codes[y] >= 0)]
        return x == 7, np.bincount(own).tolist()

    for pair, example in zip(pairs, pairs[examples[group]], strict=True):
        assert blocks(*pair) == blocks(*example)
    assert len(set(group[(pairs < 4).all(axis=1)])) == 1
