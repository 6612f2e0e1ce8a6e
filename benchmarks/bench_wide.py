"""Wide screens against pandas' Kendall matrix. A tenth of the columns form modules."""

import argparse
import time
import warnings
from importlib.util import find_spec

import numpy as np
import pandas as pd
from measure import peak_megabytes, report, seconds

from localdep import test_pairs

warnings.simplefilter("ignore")

THREADS = 2  # ours and ccc's; pandas' Kendall uses one
MODULE = 20  # columns, scattered over the table, that correlate at 0.5


def modules(n_rows, n_columns):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(n_rows, n_columns))
    members = rng.permutation(n_columns)[: n_columns // 10]
    for first in range(0, members.size, MODULE):
        values[:, members[first : first + MODULE]] += rng.normal(size=(n_rows, 1))
    return pd.DataFrame(values)


def counts(frame):
    """Draw Poisson counts, of which each column has between 35% and 90% zeros."""
    rng = np.random.default_rng(1)
    return pd.DataFrame(rng.poisson(np.exp(frame + rng.uniform(-2.5, 0, frame.shape[1]))))


def n_pairs(frame):
    return frame.shape[1] * (frame.shape[1] - 1) // 2


def per_pair(function, frame, repeats=2):
    """Return the microseconds that `function` takes for each pair of the frame's columns."""
    function(frame.iloc[:, :30])  # compiles
    return 1e6 * seconds(lambda: function(frame), repeats) / n_pairs(frame)


def ours(frame, repeats=2, **options):
    def screen(part):
        sizes = {"limit": 5} if "limit" in options and part is not frame else {}
        return test_pairs(part, n_jobs=THREADS, progress=False, **options | sizes)

    return per_pair(screen, frame, repeats)


def against_kendall(name, frame, at_least, **options):
    kendall = per_pair(lambda part: part.corr("kendall"), frame.iloc[:, :150])
    own = ours(frame, **options)
    detail = f"{own:.2f} µs a pair against {kendall:.1f}; {own * n_pairs(frame) / 1e6:.1f} s"
    report(f"{name}: times as fast as Kendall", kendall / own, at_least=at_least, detail=detail)


def limited():
    frame = modules(300, 2_000)
    against_kendall("300 × 2,000, limit=1000", frame, 10, limit=1_000)
    against_kendall("as counts", counts(frame), 4, limit=1_000)
    floor = per_pair(lambda part: np.corrcoef(part.rank().to_numpy().T), frame)
    report("np.corrcoef of ranks: µs a pair", floor)
    if find_spec("ccc"):
        from ccc.coef import ccc

        peer = per_pair(lambda part: ccc(part.to_numpy().T, n_jobs=THREADS), frame.iloc[:, :100], 1)
        report("ccc-coef, without p-values: µs a pair", peer)


def other_orders():
    frame = modules(300, 2_000)
    against_kendall("by departure", frame, 1, repeats=1, limit=1_000, sort_by="departure")
    against_kendall("the scan", frame, 1, repeats=1, limit=1_000, method="scan")


def genome_screen():
    test_pairs(modules(100, 20_000), limit=10_000, n_jobs=THREADS, progress=False)


def genome():
    start = time.perf_counter()
    peak = peak_megabytes(genome_screen)
    detail = f"{time.perf_counter() - start:.0f} s"
    report("100 × 20,000, limit=10000: peak memory, MB", peak, at_most=1_000, detail=detail)


def whole():
    rng = np.random.default_rng(0)
    noise = pd.DataFrame(rng.normal(size=(1_000, 300)))
    against_kendall("1,000 × 300 of noise, whole table", noise, 5)
    strong = noise.iloc[:, :60].add(rng.normal(size=1_000), axis=0).round(1)
    against_kendall("1,000 × 60, correlated 0.5 and rounded", strong, 1)
    few = modules(22, 50)
    untied, tied = ours(few), ours(few.round(1))
    detail = f"{tied:.0f} µs a pair against {untied:.0f}"
    report(
        "22 rounded rows: times the untied table's time", tied / untied, at_most=5, detail=detail
    )


PARTS = {part.__name__: part for part in (limited, other_orders, whole, genome)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    for name in parser.parse_args().only:
        PARTS[name]()
