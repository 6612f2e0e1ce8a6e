"""Effect sizes: their level, the naming of forms, false directions of trends, and their speed.

python benchmarks/bench_effects.py [level] [forms] [directions] [speed]
"""

import argparse
import warnings
from collections import Counter
from functools import partial
from unittest import mock

import numpy as np
import pandas as pd
from form_models import EXAMPLES, NO_FALL, NO_SPREAD, gaussian, rounded
from measure import real_table, report, seconds

from localdep import local_test, test_pairs
from localdep.inference import forms
from localdep.inference.effects import Effects, effect_sizes
from localdep.inference.trend_bins import bin_pairs
from localdep.inference.trends import find_runs, level_of, spread_of
from localdep.screening import loop
from localdep.statistic import pack_columns

TIES = {
    "continuous": lambda x, y: (x, y),
    "rounded": lambda x, y: (x.round(), (2 * y).round()),
    "two flags": lambda x, y: (x > 0, y > 0.5),
    "rare flag": lambda x, y: (x > 2, y),
    "many zeros": lambda x, y: (x.clip(1), y.clip(0)),
}


def codes(values):
    values = np.asarray(values, float)
    return np.where(np.isnan(values), -1, np.unique(values, return_inverse=True)[1])


def packed(columns):
    return pack_columns([codes(column)[None] for column in columns])


def measure(samples, has_outcome=False):
    """Measure the samples in which both variables vary; the others get NaN."""
    columns = packed(side for sample in samples for side in sample)
    pairs = np.arange(len(columns.n_levels)).reshape(-1, 2)
    found, varies = Effects.missing(len(pairs)), columns.n_levels[pairs].min(axis=1) > 1
    found.put(varies, effect_sizes(columns, pairs[varies], has_outcome=has_outcome))
    return found


def level(samples):
    """Print how often chance alone gives a value above 0, and above 0.02."""
    rng, rows = np.random.default_rng(0), []
    for n in (20, 100, 500, 2_000, 20_000):
        for ties, tie in TIES.items():
            for rho in (0, 0.3, -0.7, 0.95, 0.999):
                found = measure(tie(*gaussian(rng, n, rho)) for _ in range(samples))
                name = "departure" if rho else "strength"
                values = getattr(found, name)
                rows.append((name, n, ties, np.mean(values > 0), np.mean(values > 0.02)))
    table = pd.DataFrame(rows, columns=["measure", "n", "ties", "above 0", "above 0.02"])
    print(f"The worst share of {samples} samples, over ties and correlations")
    print(table.groupby(["measure", "n"])[["above 0", "above 0.02"]].max().round(3))


def name(samples):
    """Print how often each example's form is named, and what else it is called."""
    rng = np.random.default_rng(1)
    for form, models in EXAMPLES.items():
        for label, model in models.items():
            drawn = [model(rng, 2_000) for _ in range(samples)]
            ways = drawn, [(rounded(y), rounded(x)) for x, y in drawn]
            named = [[forms.FORMS[code] for code in measure(way).form] for way in ways]
            shares = "".join(f"{names.count(form) / samples:7.1%}" for names in named)
            wrong = Counter(other for names in named for other in names if other != form)
            print(f"{form:11}{label:21}{shares}  {dict(wrong) or ''}")


def directions_found(samples, of="level"):
    """Return the signs of the runs in each of the samples in which both variables vary."""
    columns = packed(side for sample in samples for side in sample)
    pairs = np.arange(len(columns.n_levels)).reshape(-1, 2)
    pairs = pairs[columns.n_levels[pairs].min(axis=1) > 1]
    binned = bin_pairs(columns, pairs, [], np.ones(len(pairs)))
    course = level_of(binned) if of == "level" else spread_of(binned, level_of(binned))
    return find_runs(course.z, binned.n_bins[:, 0], 0.05).sign


def false_share(model, signs):
    """Return the share of samples with a false direction. A rising model may only not fall."""
    return np.mean((signs < 0 if model.startswith("rising") else signs != 0).any(axis=1))


def directions(samples):
    """Print how often trends() lists a false direction, at alpha = 0.05."""
    rng, rows = np.random.default_rng(2), {}
    for of, models in (("level", NO_FALL), ("spread", NO_SPREAD)):
        for label, model in models.items():
            for n in (30, 300, 3_000):
                signs = directions_found([model(rng, n) for _ in range(5 * samples)], of)
                rows.setdefault((of, label), {})[n] = false_share(label, signs)
    print(f"The share of {5 * samples:,} samples with a false direction, by the number of rows")
    print(pd.DataFrame(rows).T.round(3))


def speed(_samples):
    """Time screens with and without their effect sizes and forms, and trends() beside a fit."""
    rng = np.random.default_rng(3)
    noise = pd.DataFrame(rng.normal(size=(1_000, 150)))
    gaps = rng.random(noise.shape) < 0.02
    frames = {
        "noise": noise,
        "rounded noise": noise.round(1),
        "noise with gaps": noise.mask(gaps),
        "one factor, rounded, gaps": (noise + 0.35 * rng.normal(size=(1_000, 1)))
        .round(1)
        .mask(gaps),
        "one factor": noise + 0.6 * rng.normal(size=(1_000, 1)),
        "diamonds": real_table("diamonds"),
        "flights": real_table("flights").select_dtypes("number"),
    }
    warnings.simplefilter("ignore", UserWarning)
    for label, frame in frames.items():
        screen = partial(test_pairs, frame, n_jobs=1, progress=False)
        whole = seconds(screen)
        with mock.patch.object(
            loop, "measure", lambda *given: Effects.missing(given[2].places.size)
        ):
            bare = seconds(screen)
        detail = f"{whole:.2f} s against {bare:.2f} s"
        report(f"{label}: times the time without them", whole / bare, at_most=1.5, detail=detail)
        with mock.patch.object(loop, "measure", lambda *given, own=loop.measure: own(*given[:3])):
            report(f"{label}: times the time without forms", whole / seconds(screen), at_most=1.2)
    x, y = gaussian(rng, 1_000_000, 0.5)
    fit = partial(local_test, x, y, n_jobs=1, progress=False)
    ratio = seconds(fit().trends) / seconds(fit)
    report("trends() of a million rows: times the fit", ratio, at_most=1)


PARTS = {"level": level, "forms": name, "directions": directions, "speed": speed}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--samples", type=int, default=200)
    options = parser.parse_args()
    for part in options.parts:
        PARTS[part](options.samples)
