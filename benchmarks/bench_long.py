"""One long pair: a million rows against Kendall's tau, and ten million against sorting."""

from functools import partial

import numpy as np
from measure import peak_megabytes, report, seconds
from scipy.stats import kendalltau

from localdep import local_test


def pair(n):
    x, noise = np.random.default_rng(0).normal(size=(2, n))
    return x, 0.01 * x**2 + noise


def fit(x, y, **params):
    return local_test(x, y, n_jobs=2, progress=False, **params)


def fit_pair(n):
    fit(*pair(n))


def budget():
    """No default fit of up to 100,000 rows may take over 2.5 times as long as one of 500."""
    for name, digits in (("no ties", 12), ("rounded", 1), ("whole numbers", 0)):
        times = {}
        for n in (500, 500, 1_000, 2_500, 5_500, 8_000, 20_000, 100_000):  # the first compiles
            x, y = np.round(pair(n), digits)
            times[n] = seconds(partial(local_test, x, y, progress=False), repeats=2)
        slowest = max(times, key=times.get)
        detail = f"{times[slowest]:.2f} s at {slowest:,} rows, on 1 thread"
        report(
            f"{name}: slowest fit against 500 rows",
            times[slowest] / times[500],
            at_most=2.5,
            detail=detail,
        )


def main():
    budget()
    x, y = pair(10**6)
    ours, kendall = seconds(lambda: fit(x, y)), seconds(lambda: kendalltau(x, y))
    detail = f"{ours:.2f} s on 2 threads against {kendall:.2f} s on 1"
    report("10^6 rows: times kendalltau's time", ours / kendall, at_most=3.2, detail=detail)
    wide = seconds(lambda: fit(x, y, method="multiscale"))
    report("10^6 rows: cost of multiscale", wide / ours, at_most=1.5)
    report("10^6 rows: peak memory, MB", peak_megabytes(fit_pair, 10**6), at_most=427)

    sorting = seconds(lambda: np.argsort(x))
    long_x, long_y = pair(10**7)
    growth = seconds(lambda: fit(long_x, long_y), repeats=2) / ours
    sorting_growth = seconds(lambda: np.argsort(long_x), repeats=2) / sorting
    detail = f"{growth * ours:.1f} s: {growth:.1f} times, and argsort {sorting_growth:.1f} times"
    report(
        "10^7 rows: growth against that of sorting",
        growth / sorting_growth,
        at_most=1,
        detail=detail,
    )


if __name__ == "__main__":
    main()
