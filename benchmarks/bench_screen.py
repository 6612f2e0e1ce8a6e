"""Screens of real and synthetic tables against a rank correlation, and the closed form's speed."""

import argparse
import warnings
from functools import partial

import matplotlib
import numpy as np
import pandas as pd
from measure import peak_megabytes, real_table, report, seconds
from sklearn import datasets
from sklearn.feature_selection import mutual_info_regression

import localdep
from localdep import local_dependence_scores, local_test, test_pairs
from localdep.datasets import load_danish_fire
from localdep.screening.correction import CORRECTIONS

warnings.filterwarnings("ignore", "In the order given")  # real tables are often sorted

ROWS = 1_000
THREADS = 2  # ours; pandas' Kendall, pingouin and scikit-learn's mutual information use one


def screen(frame, n_jobs=THREADS, **params):
    return test_pairs(frame, n_jobs=n_jobs, progress=False, **params)


def warm(function, repeats=3):
    function()  # compiles
    return seconds(function, repeats)


def kendall_seconds(frames, repeats=1):
    frames[0].iloc[:20, :2].corr("kendall")  # imports
    return seconds(lambda: [frame.corr("kendall") for frame in frames], repeats)


def against_kendall(name, frames, kendall, at_most, **params):
    """Report the time of screening the frames, as a multiple of Kendall's, and return it."""
    many = warm(lambda: [screen(frame, **params) for frame in frames])
    one = seconds(lambda: [screen(frame, 1, **params) for frame in frames], repeats=2)
    detail = f"{many:.3f} s on {THREADS} threads, {one:.3f} s on 1; Kendall {kendall:.3f} s on 1"
    report(f"{name}: times Kendall's time", many / kendall, at_most=at_most, detail=detail)
    return many


def small_table(name):
    return getattr(datasets, f"load_{name}")(as_frame=True).frame


def real():
    frames = [small_table(name) for name in ("diabetes", "wine", "breast_cancer")]
    against_kendall("diabetes, wine, breast cancer", frames, kendall_seconds(frames, 3), 15)
    for name in ("diamonds", "flights"):
        frames = [real_table(name).select_dtypes("number")]
        against_kendall(name, frames, kendall_seconds(frames, 2), 1)


def noise(n_columns):
    values = np.random.default_rng(0).normal(size=(ROWS, n_columns))
    return pd.DataFrame(values).add_prefix("c")


def factor():
    rng = np.random.default_rng(1)
    for n_columns in (120, 300):
        frame = noise(n_columns).add(0.35 * rng.normal(size=ROWS), axis=0).round(1)
        frames = [frame.mask(rng.random(frame.shape) < 0.02)]
        kendall = kendall_seconds(frames)
        for correction in (*CORRECTIONS, None):
            name = f"{n_columns} columns, factor, ties, gaps, {correction}"
            against_kendall(name, frames, kendall, 1, correction=correction)


def strong():
    frames = [noise(60).add(np.random.default_rng(1).normal(size=ROWS), axis=0).round(1)]
    against_kendall("60 columns, correlated 0.5, ties", frames, kendall_seconds(frames, 3), None)


def screen_noise(n_columns):
    screen(noise(n_columns))


def wide():
    from pingouin import pairwise_corr

    clean = noise(300)
    ours = against_kendall("300 columns of noise", [clean], kendall_seconds([clean]), 0.227)
    # pingouin's time is proportional to the pairs, and 44,850 of them would take minutes.
    pingouin = seconds(lambda: pairwise_corr(clean.iloc[:, :50]), repeats=1) * 44_850 / 1_225
    detail = f"{pingouin:.0f} s on 1 thread, scaled up from 50 columns"
    report("300 columns: times faster than pairwise_corr", pingouin / ours, detail=detail)

    gaps = clean.mask(np.random.default_rng(1).random(clean.shape) < 0.05)
    for name, frame, params, target in [
        ("rounded to one decimal", clean.round(1), {}, 10),
        ("5% gaps", gaps, {}, 10),
        ("multiscale", clean, {"method": "multiscale"}, 1.5),
    ]:
        time = seconds(partial(screen, frame, **params), repeats=2)
        what = f"300 columns, {name}: times the clean time"
        report(what, time / ours, at_most=target, detail=f"{time:.2f} s")

    time = seconds(partial(screen, noise(1_000)), repeats=1)
    ratio, what = (time / 499_500) / (ours / 44_850), "1,000 columns: time a pair, against 300"
    report(what, ratio, at_most=1, detail=f"{time:.1f} s")
    report("1,000 columns: peak memory, MB", peak_megabytes(screen_noise, 1_000), at_most=1000)


def scores():
    X, y = datasets.load_wine(return_X_y=True)
    ours = warm(lambda: local_dependence_scores(X, y), repeats=10)
    theirs = warm(lambda: mutual_info_regression(X, y, random_state=0), repeats=10)
    detail = f"{ours * 1e3:.1f} ms against {theirs * 1e3:.1f} ms, on 1 thread each"
    report("wine: scores, times mutual_info_regression", ours / theirs, at_most=1, detail=detail)


def single():
    losses = load_danish_fire()
    pairs = {"Danish fire": losses[["Building", "Contents"]], "no ties": noise(2).iloc[:517]}
    for name, pair in pairs.items():
        for method in ("posthoc", "multiscale"):
            fit = partial(local_test, *pair.to_numpy().T, method=method, progress=False)
            default, closed = warm(fit), warm(partial(fit, n_resamples=0), repeats=10)
            what = f"n=517, {name}, {method}: speed-up of n_resamples=0"
            detail = f"{closed * 1e3:.1f} ms against {default * 1e3:.0f} ms, on 1 thread each"
            report(what, default / closed, at_least=30, detail=detail)


def plots():
    matplotlib.use("Agg")
    from matplotlib import pyplot

    def draw(table, frame):
        localdep.plot_pairs(table, frame, progress=False).figure_.canvas.draw()
        pyplot.close("all")

    frames = {name: small_table(name) for name in ("diabetes", "wine")}
    frames["diamonds"] = real_table("diamonds").select_dtypes("number")
    for name, frame in frames.items():
        time = warm(partial(draw, screen(frame), frame), repeats=1)
        report(f"{name}: plot_pairs and drawing, seconds", time, detail="on 1 thread")


PARTS = {part.__name__: part for part in (real, factor, strong, wide, scores, single, plots)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    for name in parser.parse_args().only:
        PARTS[name]()
