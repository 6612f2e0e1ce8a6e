"""From one region's value to its local p-value."""

import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats
from simulate import null_model, standard_error, two_columns

from localdep.null import Settings
from localdep.null.cell_tails.table import normal_score
from localdep.null.cell_tails.tabulate import tabulate


def table_of(x, y, grid="auto"):
    return tabulate(null_model(x, y, grid)[2], Settings.checked())


@pytest.mark.parametrize("kind", ["continuous", "rounded", "zero-inflated"])
def test_saddlepoint_tails_give_every_cell_the_same_level(kind):
    x, y = two_columns(200, kind)
    table, level, size = table_of(x, y), 0.01, 30_000
    upper = table.critical_values(-special.ndtri(level))[1]
    rates = (naive.permuted_q(x, y, naive.random_orders(200, size, 1)) > upper).mean(axis=0)
    # Close to a cell's largest value, atoms make the level unattainable.
    top = table.z(np.ones(upper.shape))
    # So do the steps of the cells inside two large tie blocks, which are nearly plain counts.
    smooth = (top > 4) & ((kind != "zero-inflated") | (np.indices(top.shape).min(axis=0) > 8))
    assert_allclose(rates[smooth], level, atol=0.1 * level + 4 * standard_error(level, size))
    assert rates.max() < 1.25 * level + 4 * standard_error(level, size)


def test_a_tail_does_not_fall_early_where_two_levels_nearly_coincide():
    # The middle block reaches just into the second cell, where it scores almost as the last does.
    counts = [16, 24, 60]
    x, y = np.repeat([0, 1, 2], counts), np.repeat([0, 1], [43, 57])
    a, b, table = naive.scores(x)[1, [0, 16, 40]], naive.scores(y)[5, [0, 43]], table_of(x, y)
    assert 0 < (a[1] - a[2]) / (a[0] - a[2]) < 0.02
    draws = np.array([(i, j, 43 - i - j) for i in range(17) for j in range(25)])
    values = draws @ a * (b[0] - b[1]) / 100
    chances = stats.multivariate_hypergeom(counts, 43).pmf(draws)
    for value in values[(draws[:, 0] == 16) & (draws[:, 1] <= 12)]:
        claimed = stats.norm.sf(table.z(np.full((11, 11), value))[1, 5])
        assert claimed > chances[values >= value].sum() / 10


@given(st.floats(0.01, 2000))
def test_normal_scores_survive_underflow(z):
    assert normal_score(special.log_ndtr(-z)) == pytest.approx(z, abs=1e-8)
