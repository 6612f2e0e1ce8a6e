"""The simulation's kernel against the definition of q."""

import os
import subprocess
import sys
from collections import Counter

import naive
import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from simulate import KINDS, METHODS, null_model, two_columns

from localdep.null import Settings
from localdep.null.cell_tails.tabulate import tabulate, with_weights
from localdep.null.maximum.simulated import lines_above
from localdep.null.permutation import REPLICATE_SLACK, Permutations, rows_permuted
from localdep.runtime.lanes import LANES


class Simulation:
    """One pair's permutations, with the last batch of each run laid open."""

    def __init__(self, x, y, grid="balanced", method="posthoc"):
        self.grid, (*self.axes, model) = grid, null_model(x, y, grid, method)
        self.regions = model.regions
        self.table = with_weights(tabulate(model, Settings.checked()), model.weights[0])
        self.permutations = Permutations(*self.axes, self.regions, self.table)
        self.lines = lines_above(self.table.knots, 2.2, 3.0)

    def run(self, n_batches, key):
        """Return the largest score, the order and the values of each lane of the last batch."""
        maxima, _, orders, values = self.permutations._run(
            self.lines, 3.0, n_batches * LANES, np.uint64(key), 0
        )
        return maxima[-LANES:], orders.T, values.T

    def by_definition(self, order):
        """Return the regions' values, where the kernel's rows meet the blocks in `order`."""
        is_swapped = self.permutations.is_swapped
        seated = self.axes[int(is_swapped)]
        rows = np.arange(seated.counts.size).repeat(seated.counts)
        if rows_permuted(seated) < rows.size:  # the largest block takes what is left
            rows = rows[np.argsort(rows == seated.counts.argmax(), kind="stable")]
        pair = (order, rows) if is_swapped else (rows, order)
        return self.regions.values(naive.q(*pair, self.grid))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("grid", ["balanced", "full", 4])
@pytest.mark.parametrize("kind", KINDS)
def test_a_replicate_is_the_q_of_its_permutation(kind, grid, method):
    simulation = Simulation(*two_columns(62, (kind, "rounded")), grid, method)
    s, t = simulation.permutations.s, simulation.permutations.t
    where = (t, s) if simulation.permutations.is_swapped else (s, t)
    for n_batches in (1, 2):  # the second batch shows that the first left nothing behind
        _, orders, values = simulation.run(n_batches, key=1)
        for order, found in zip(orders, values, strict=True):
            expected = simulation.by_definition(order)[where]
            assert_allclose(found * simulation.table.std[where], expected, atol=1e-11)


def test_every_order_is_equally_likely_and_independent_of_the_last_and_of_other_lanes():
    simulation, steps, across_lanes = Simulation(np.arange(5), np.arange(5)), Counter(), Counter()
    for key in np.random.default_rng(0).integers(2**63, size=2_000):
        before, after = (simulation.run(n_batches, key)[1] for n_batches in (1, 2))
        moves = np.take_along_axis(np.argsort(before), after.astype(int), axis=1)
        steps.update(move.tobytes() for move in moves)
        across_lanes.update(zip(moves[:-1, 0], moves[1:, 0], strict=True))
    assert (len(steps), len(across_lanes)) == (120, 25)
    assert stats.chisquare(list(steps.values())).pvalue > 0.001
    assert stats.chisquare(list(across_lanes.values())).pvalue > 0.001


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("grid", ["balanced", "full"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_largest_score_is_that_of_looking_up_every_region(kind, grid, method):
    simulation = Simulation(*two_columns(60, kind), grid, method)
    for key in range(40):
        maxima, orders, _ = simulation.run(1, key)
        tables = np.array([simulation.by_definition(order) for order in orders])
        expected = np.abs(simulation.table.z(tables, REPLICATE_SLACK)).max(axis=(1, 2))
        assert_allclose(maxima, expected, atol=1e-9)


SCRIPT = """
import numpy as np
from localdep.null import Settings
from localdep.inference import decide
x, y = np.arange(30) // 2, np.arange(30) * 7 % 30 // 9
longer = np.arange(64) // 2, np.arange(64) * 7 % 64 // 9
for method in ("posthoc", "multiscale"):
    decision = decide(x, y, Settings.checked(n_resamples=40, method=method))
    print(*decision.calibration.null.maxima, decision.statistic, *decision.upper.ravel())
    decision = decide(*longer, Settings.checked(n_resamples=0, method=method))
    print(decision.pvalue, decision.statistic, *decision.upper.ravel())
"""


@pytest.mark.slow
@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_a_process_with_the_jit_off_gives_the_compiled_result():
    def run(**variables):
        environment = os.environ | variables
        done = subprocess.run([sys.executable, "-c", SCRIPT], env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return np.array(done.stdout.split(), dtype=float)

    assert_allclose(run(NUMBA_DISABLE_JIT="1"), run(), atol=1e-6)
