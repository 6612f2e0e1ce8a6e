"""Effect sizes: their level, the naming of forms, the weights behind it, and their speed.

python benchmarks/bench_effects.py [level] [forms] [weights] [speed]
"""

import argparse
import warnings
from collections import Counter
from functools import partial
from unittest import mock

import numpy as np
import pandas as pd
from form_models import EXAMPLES, bends_and_spreads, gaussian, graded, rounded
from measure import real_table, report, seconds
from sklearn.linear_model import LogisticRegression

from localdep import test_pairs
from localdep.inference import forms
from localdep.inference.effects import Effects, effect_sizes, pair_tables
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


def measure(samples):
    """Measure the samples in which both variables vary; the others get NaN."""
    columns = packed(side for sample in samples for side in sample)
    pairs = np.arange(len(columns.n_levels)).reshape(-1, 2)
    found, varies = Effects.missing(len(pairs)), columns.n_levels[pairs].min(axis=1) > 1
    found.put(varies, effect_sizes(columns, pairs[varies]))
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


def weights(samples):
    """Fit the log odds that a turn is a spread, for localdep/inference/forms.py."""
    rng, features, answers = np.random.default_rng(2), [], []
    ties = [
        np.asarray,
        rounded,
        partial(rounded, steps=2),
        *(partial(graded, levels=k) for k in (5, 10)),
    ]
    for is_spread, model in bends_and_spreads():
        for _ in range(samples // 4):
            drawn = model(rng, 2_000)
            x, y = (codes(ties[rng.integers(len(ties))](values)) for values in drawn)
            tables = pair_tables(y, x) if is_spread else pair_tables(x, y)
            counts = forms.cell_counts(tables.both[forms.coarse_cells(tables, np.array([0]))])
            means = forms.turns(counts)[0]
            features.append(forms.fold(counts[:, 0], means[:, 0], np.array([1])).ravel())
            answers.append(is_spread)
    fitted = LogisticRegression(C=10, solver="newton-cholesky").fit(features, answers)
    print(fitted.coef_.reshape(5, 5).round(1).tolist(), fitted.intercept_.round(1))
    print(f"right in {fitted.score(features, answers):.1%} of {len(answers):,} samples")


def speed(_samples):
    """Time screens with and without their effect sizes."""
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


PARTS = {"level": level, "forms": name, "weights": weights, "speed": speed}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--samples", type=int, default=200)
    options = parser.parse_args()
    for part in options.parts:
        PARTS[part](options.samples)
