"""What the scan and patches() cost, beside the default test in the same run."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from measure import real_table, report, seconds
from sklearn.datasets import load_breast_cancer

from localdep import local_test, test_pairs

warnings.simplefilter("ignore", UserWarning)  # real tables are often sorted


def tables():
    rng = np.random.default_rng(0)
    yield "noise, 300 × 100", pd.DataFrame(rng.normal(size=(300, 100)))
    noise = pd.DataFrame(rng.normal(size=(1_000, 100)))
    yield "noise, 1,000 × 100", noise
    related = noise.iloc[:, :50].add(rng.normal(size=1_000), axis=0).round(1)
    yield "related, rounded, gaps, 1,000 × 50", related.mask(rng.random(related.shape) < 0.02)
    yield "breast cancer", load_breast_cancer(as_frame=True).frame
    yield "midwest", real_table("midwest").select_dtypes("number")
    yield "mpg, with classes", real_table("mpg")
    yield "txhousing, with gaps", real_table("txhousing")
    yield "diamonds", real_table("diamonds")
    yield "weather", real_table("weather").select_dtypes("number").drop(columns="year")
    yield "flights", real_table("flights").select_dtypes("number").drop(columns="year")


def screens():
    for name, frame in tables():
        times = {}
        for method in ("posthoc", "multiscale", "scan"):
            screen = partial(test_pairs, method=method, nominal=True, n_jobs=2, progress=False)
            screen(frame.iloc[:300, :6])  # compiles
            times[method] = seconds(partial(screen, frame), repeats=2)
        detail = ", ".join(f"{method} {time:.3f} s" for method, time in times.items())
        ratio = times["scan"] / times["posthoc"]
        report(f"{name}: scan over default", ratio, at_most=3, detail=detail)


def patches():
    x, noise = np.random.default_rng(1).normal(size=(2, 1_000_000))
    for name, y in (("noise", noise), ("a wave", np.sin(3 * x) + noise / 3)):
        local_test(x[:30_000], y[:30_000]).patches()  # compiles
        fits = []
        fit = seconds(lambda y=y, fits=fits: fits.append(local_test(x, y, progress=False)))
        search = seconds(lambda fits=fits: fits.pop().patches())
        detail = f"patches {search:.3f} s, fit {fit:.3f} s"
        report(
            f"a million rows of {name}: patches over fit", search / fit, at_most=1, detail=detail
        )


if __name__ == "__main__":
    screens()
    patches()
