"""The compiled pieces against their definitions."""

import os
import subprocess
import sys
from collections import Counter

import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats
from simulate import KINDS, standard_error, two_columns

from localdep.null import Settings
from localdep.null.cell_tails.saddlepoint import (
    MAX_KNOTS,
    log_normal_tail,
    make_shape,
    normal_score,
    upper_tail,
)
from localdep.null.cell_tails.table import critical_values, local_scores
from localdep.null.cell_tails.tabulate import make_margins
from localdep.null.maximum.simulated import REPLICATE_SLACK, largest_scores, lines_above
from localdep.null.model import Ties, make_model
from localdep.null.permutation import deal, new_deck
from localdep.runtime.lanes import LANES
from localdep.statistic import make_partition, make_scales


def model_of(x, y, grid="auto", method="posthoc"):
    return make_model(make_scales(make_partition(len(x), grid), method), Ties.of(x, y))


def deck_of(model, key=1):
    heights, mixing = model.scales.partition.ramps.heights, model.scales.mixing
    return new_deck(model.x.axis, model.y.axis, heights, mixing, model.weights, np.uint64(key))


@pytest.mark.parametrize("method", ["posthoc", "multiscale"])
@pytest.mark.parametrize("grid", ["balanced", "full", 4])
@pytest.mark.parametrize("kind", KINDS)
def test_a_replicate_is_the_q_of_its_permutation(kind, grid, method):
    x, y = two_columns(62, (kind, "rounded"))
    model = model_of(x, y, grid, method)
    deck, x = deck_of(model), np.sort(x)
    seats = np.concatenate([x[x != deck.skipped], x[x == deck.skipped]])
    functions = np.vstack([np.eye(model.scales.partition.k), model.scales.mixing])
    tested = model.weights > 0
    for _ in range(2):  # the second deal shows that the first left nothing behind
        deal(deck)
        for lane, order in enumerate(deck.cards.T):
            expected = functions @ naive.q(seats, order, grid) @ functions.T
            assert_allclose(
                deck.q[:, lane].reshape(tested.shape)[tested], expected[tested], atol=1e-11
            )


def test_every_order_is_equally_likely_and_independent_of_the_last_and_of_other_lanes():
    deck, steps = deck_of(model_of(np.arange(5), np.arange(5))), Counter()
    across_lanes = Counter()
    for _ in range(4_000):
        before = np.argsort(deck.cards, axis=0)
        deal(deck)
        moves = np.take_along_axis(before, deck.cards.astype(int), axis=0).T
        steps.update(move.tobytes() for move in moves)
        across_lanes.update(zip(moves[:-1, 0], moves[1:, 0], strict=True))
    assert (len(steps), len(across_lanes)) == (120, 25)
    assert stats.chisquare(list(steps.values())).pvalue > 0.001
    assert stats.chisquare(list(across_lanes.values())).pvalue > 0.001


@pytest.mark.parametrize("method", ["posthoc", "multiscale"])
@pytest.mark.parametrize("grid", ["balanced", "full"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_largest_score_is_that_of_looking_up_every_region(kind, grid, method):
    model = model_of(*two_columns(60, kind), grid, method)
    margins = make_margins(model, Settings.checked())
    fast = largest_scores(deck_of(model), margins, lines_above(margins, 2.2, 3.0), 3.0, 125 * LANES)
    deck, slow = deck_of(model), []
    for _ in range(125):
        deal(deck)
        tables = deck.q.T.reshape(LANES, *model.weights.shape).copy()
        slow += list(local_scores(margins, tables, REPLICATE_SLACK).max(axis=(1, 2)))
    assert_allclose(fast, slow, rtol=1e-12)


@pytest.mark.parametrize("kind", ["continuous", "rounded", "zero-inflated"])
def test_saddlepoint_tails_give_every_cell_the_same_level(kind):
    x, y = two_columns(200, kind)
    margins, level, size = make_margins(model_of(x, y), Settings.checked()), 0.01, 30_000
    upper = (
        critical_values(margins, -special.ndtri(level))[margins.tail[..., 0]] * margins.deviation
    )
    rates = (naive.permuted_q(x, y, naive.random_orders(200, size, 1)) > upper).mean(axis=0)
    # Close to a cell's largest value, atoms make the level unattainable.
    top = margins.scores[margins.start[margins.tail[..., 0] + 1] - 1]
    # So do the steps of the cells inside two large tie blocks, which are nearly plain counts.
    smooth = (top > 4) & ((kind != "zero-inflated") | (np.indices(top.shape).min(axis=0) > 8))
    assert_allclose(rates[smooth], level, atol=0.1 * level + 4 * standard_error(level, size))
    assert rates.max() < 1.25 * level + 4 * standard_error(level, size)


def test_a_tail_does_not_fall_early_where_two_levels_nearly_coincide():
    def shape(levels, counts):
        levels = np.array(levels) - np.average(levels, weights=counts)
        levels /= np.sqrt(np.average(levels**2, weights=counts))
        return make_shape(levels, np.array(counts, float))

    a, b = shape([1, 0.015, 0], [16, 24, 60]), shape([1, 0], [43, 57])
    values, scores = np.empty((2, MAX_KNOTS))
    count, _ = upper_tail(a, b, np.inf, values, scores)
    draws = np.array([(i, j, 43 - i - j) for i in range(17) for j in range(25)])
    sums = draws @ a.levels * (b.levels[0] - b.levels[1]) * np.sqrt(99) / 100
    chances = stats.multivariate_hypergeom([16, 24, 60], 43).pmf(draws)
    for value in sums[(draws[:, 0] == 16) & (draws[:, 1] <= 12)]:
        claimed = stats.norm.sf(np.interp(value, values[:count], scores[:count]))
        assert claimed > chances[sums >= value].sum() / 10


@given(st.floats(0.01, 2000))
def test_normal_scores_survive_underflow(z):
    assert log_normal_tail(z) == pytest.approx(special.log_ndtr(-z), rel=1e-9)
    assert normal_score(log_normal_tail(z)) == pytest.approx(z, abs=1e-8)


SCRIPT = """
import numpy as np
from localdep.null import Settings
from localdep.inference import decide
x, y = np.arange(30) // 2, np.arange(30) * 7 % 30 // 9
for method in ("posthoc", "multiscale"):
    decision = decide(x, y, Settings.checked(n_resamples=40, method=method))
    print(*decision.calibration.null.maxima, decision.statistic, *decision.upper.ravel())
"""


def test_interpreted_kernels_give_the_compiled_result():
    def run(**variables):
        environment = os.environ | variables
        done = subprocess.run([sys.executable, "-c", SCRIPT], env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return np.array(done.stdout.split(), dtype=float)

    assert_allclose(run(NUMBA_DISABLE_JIT="1"), run(), atol=1e-6)
