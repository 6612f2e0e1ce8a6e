"""What given= and serial=True cost, against the plain test of the same rows."""

from functools import partial
from unittest.mock import patch

import numpy as np
import pandas as pd
from measure import report, seconds

from localdep import local_test, test_pairs
from localdep.null import stratified
from localdep.null.memory import has_memory

VARIANTS = {
    "a discrete covariate": {"given": ["group"]},
    "a continuous covariate": {"given": ["z"]},
    "three covariates": {"given": ["z", "w", "group"]},
    "serial": {"serial": True},
    "serial and a season": {"serial": True, "given": ["month"]},
}


def table(n, n_columns):
    rng = np.random.default_rng(0)
    tested = pd.DataFrame(rng.normal(size=(n, n_columns))).add_prefix("c")
    covariates = {"z": rng.normal(size=n), "w": rng.normal(size=n), "month": np.arange(n) % 12}
    return tested, pd.DataFrame(covariates).assign(group=rng.integers(5, size=n))


def compare(label, run, tested, covariates, target):
    def timed(given=(), **options):
        frame = tested.join(covariates[list(given)])
        run(frame.iloc[:200], given=list(given), **options)  # compiles
        return seconds(lambda: run(frame, given=list(given), **options), repeats=2)

    plain = timed()
    for name, options in VARIANTS.items():
        time = timed(**options)
        detail = f"{time:.2f} s against {plain:.2f} s"
        report(f"{label}, {name}", time / plain, at_most=target, detail=detail)


def fit(frame, **options):
    return local_test("c1 ~ c0", data=frame, progress=False, **options)


def screen(frame, **options):
    return test_pairs(frame, progress=False, **options)


def threads():
    """A second thread helps only past some length, at which `_THREADS_FROM_ROWS` is set."""
    with patch.object(stratified, "_THREADS_FROM_ROWS", 0):
        for n in (1_000, 3_000, 8_000):
            tested, covariates = table(n, 70)
            run = partial(screen, tested.join(covariates["z"]), given="z")
            one, two = (seconds(partial(run, n_jobs=n_jobs), repeats=2) for n_jobs in (1, 2))
            report(f"70 columns × {n:,} rows, a covariate: two threads / one", two / one)


def main():
    for n in (500, 2_000, 50_000):
        compare(f"one pair of {n:,} rows", fit, *table(n, 2), target=3)
    compare("100 columns × 1,000 rows", screen, *table(1_000, 100), target=5)
    compare("20 columns × 20,000 rows", screen, *table(20_000, 20), target=5)
    tested, covariates = table(1_000, 20)
    linked = tested.add(tested["c0"] / 2, axis=0)
    compare("20 columns, all linked", screen, linked, covariates, target=5)
    gaps = tested.mask(np.random.default_rng(1).random(tested.shape) < 0.05)
    compare("20 columns with gaps", screen, gaps, covariates, target=5)
    threads()

    # The check that every plain screen makes, as a share of that screen.
    for n, n_columns in ((200, 10), (1_000, 100), (100_000, 10)):
        tested = table(n, n_columns)[0]
        codes = np.ascontiguousarray(tested.rank().T - 1, np.int32)
        share = seconds(partial(has_memory, codes)) / seconds(partial(screen, tested))
        report(f"the check for memory, {n_columns} columns × {n:,} rows", share, at_most=0.05)


if __name__ == "__main__":
    main()
