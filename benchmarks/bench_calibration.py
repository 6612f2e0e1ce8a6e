"""The simulation against the paper's dense algorithm, a bare shuffle, and hyppo."""

import numba
import numpy as np
from measure import peak_megabytes, report, seconds

from localdep import LocalDependenceTest, calibrate
from localdep.datasets import load_danish_fire
from localdep.null.permutation import draw_places
from localdep.runtime.lanes import LANES
from localdep.statistic import make_partition

REPLICATES = 10**6


def dense_replicates(n, count):
    """Simulate as the paper's section 5 does: q on the whole grid, then the cells' means."""
    rng, u = np.random.default_rng(0), np.arange(1, n) / n
    centre, scale = np.outer(u, u), np.sqrt(np.outer(u * (1 - u), u * (1 - u)))
    bounds = make_partition(n).bounds.astype(int)
    sizes = np.outer(np.diff(bounds), np.diff(bounds))
    cells = []
    for _ in range(count):
        points = np.zeros((n, n))
        points[np.arange(n), rng.permutation(n)] = 1
        q = (points.cumsum(axis=0).cumsum(axis=1)[:-1, :-1] / n - centre) / scale
        cells.append(np.add.reduceat(np.add.reduceat(q, bounds[:-1]), bounds[:-1], axis=1) / sizes)
    return cells


@numba.njit
def bare_shuffles(n, count):
    """The kernel's own Fisher-Yates shuffles, on its own generator, and nothing else."""
    orders = np.arange(n * LANES).astype(np.uint32)
    picks, state = np.empty_like(orders), np.zeros(1, np.uint64)
    for _ in range(count // LANES):
        draw_places(picks, state, 0, n, n)
        for row in range(n):
            for lane in range(LANES):
                here = np.uint64(row * LANES + lane)
                there = np.uint64(np.int64(picks[here]) * LANES + lane)
                orders[here], orders[there] = orders[there], orders[here]
    return orders


def whole_calibration(n, n_jobs=2, method="posthoc"):
    calibrate(n, n_resamples=REPLICATES, n_jobs=n_jobs, method=method, progress=False).surfaces()


def compare_with_dense_and_shuffle(n, target):
    count = 100_000_000 // n**2
    dense = seconds(lambda: dense_replicates(n, count)) / count
    floor = seconds(lambda: bare_shuffles(n, REPLICATES)) / REPLICATES
    two, one = (seconds(lambda j=j: whole_calibration(n, j)) / REPLICATES for j in (2, 1))
    wide = seconds(lambda: whole_calibration(n, method="multiscale")) / REPLICATES
    detail = f"{dense * 1e6:,.0f} µs on 1 thread against {two * 1e6:.2f} µs on 2, a replicate"
    report(f"n={n}: times faster than dense NumPy", dense / two, at_least=target, detail=detail)
    detail = f"{one / n * 1e9:.2f} ns against {floor / n * 1e9:.2f} ns a row"
    report(f"n={n}: cost on one core, in shuffles", one / floor, at_most=3, detail=detail)
    report(f"n={n}: cost of multiscale", wide / two, at_most=1.5)
    report(f"n={n}: peak memory, MB", peak_megabytes(whole_calibration, n), at_most=500)


def compare_with_hyppo():
    from hyppo.independence import Dcorr

    losses = load_danish_fire()[["Building", "Contents"]]
    x, y = losses.to_numpy().T.copy()
    theirs = seconds(lambda: Dcorr().test(x, y, reps=1000, auto=False))  # the first compiles
    ours = seconds(lambda: LocalDependenceTest(progress=False).fit(losses))
    detail = f"{theirs:.2f} s against {ours:.2f} s, on 1 thread each"
    report(
        "Danish fire: times faster than hyppo's Dcorr", theirs / ours, at_least=10, detail=detail
    )


if __name__ == "__main__":
    compare_with_dense_and_shuffle(100, target=150)
    compare_with_dense_and_shuffle(517, target=1000)
    compare_with_hyppo()
