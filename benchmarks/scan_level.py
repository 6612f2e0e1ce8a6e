"""How often the scan rejects independent columns, and how often a patch has a false sign."""

import argparse
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd

from localdep import local_test, test_pairs
from localdep.inference.scan import count_log_pvalues
from localdep.statistic import pack_columns
from localdep.statistic.regions import BOX_SHARE, GRID_SHARE

KINDS = {
    "continuous": lambda z: z,
    "five levels": lambda z: np.digitize(z, [-0.84, -0.25, 0.25, 0.84]),
    "mostly zero": lambda z: np.maximum(z, 0.25),
    "binary": lambda z: z > 0,
    "rare flag": lambda z: z > 1.5,
    "classes": lambda z: np.digitize(z, [0, 0.5, 1, 1.5]),
}


def columns_of(kind, n, count, rng):
    """Shuffle one set of values, so that all the pairs of a screen share one null."""
    values = KINDS[kind](np.quantile(rng.normal(size=10**5), (np.arange(n) + 0.5) / n))
    codes = np.unique(values, return_inverse=True)[1]
    return rng.permuted(np.tile(codes, (count, 1)), axis=1)


def level(rng):
    """Screen 100 columns of one kind against 100 of another: a standard error of 0.2 points."""
    rates = {}
    formula = " ~ ".join(" + ".join(f"c{i}" for i in range(at, at + 100)) for at in (0, 100))
    for kinds in combinations_with_replacement(KINDS, 2):
        for n in (30, 100, 300, 3_000):
            codes = np.concatenate([columns_of(kind, n, 100, rng) for kind in kinds])
            frame = pd.DataFrame(codes.T).add_prefix("c")
            nominal = list(frame.columns[np.repeat(kinds, 100) == "classes"])
            table = test_pairs(frame, formula, method="scan", correction=None, nominal=nominal)
            rates.setdefault(n, {})[kinds] = table["reject"].mean()
    return pd.DataFrame(rates)


def far_tail(rng):
    """Give the rejections by boxes and grids among a million pairs, over what they may be."""
    levels, ratios, count = np.array([1e-2, 1e-3, 1e-4]), {}, 1_000
    pairs = np.argwhere(np.ones((count, count), bool)) + np.array([0, count])
    for kind in KINDS:
        for n in (60, 300):
            blocks = [columns_of(each, n, count, rng) for each in (kind, "continuous")]
            columns = pack_columns(blocks, range(count * (kind == "classes")))
            found = count_log_pvalues(columns, pairs, np.log(levels[0]))
            rates = (found[:, None] < np.log(levels)).mean(axis=0)
            ratios[kind, n] = rates / (levels * (BOX_SHARE + GRID_SHARE))
    return pd.DataFrame(ratios, index=levels).T


def line_elsewhere(rng, n):
    """Dependent below the median of x; above it, y has exactly its overall distribution."""
    x, y = rng.random((2, n))
    return x, np.where(x < 0.5, 2 * x, y)


def fan(rng, n):
    x = rng.random(n)
    return x, (0.1 + x) * rng.normal(size=n)


def _independent(kind):
    return lambda rng, n: (rng.normal(size=n), KINDS[kind](rng.normal(size=n)))


def false_patches(rng, samples=1_000, n=300, population=200_000):
    """Give the share of samples with a patch whose sign a far larger sample does not confirm."""
    models = {kind: _independent(kind) for kind in KINDS if kind != "classes"}
    rates = {}
    for name, draw in (models | {"a line elsewhere": line_elsewhere, "a fan": fan}).items():
        (all_x, all_y), false = draw(rng, population), 0
        for _ in range(samples):
            confirmed = []
            for patch in local_test(*draw(rng, n), n_resamples=0).patches().itertuples():
                in_x = (patch.x_low <= all_x) & (all_x <= patch.x_high)
                in_y = (patch.y_low <= all_y) & (all_y <= patch.y_high)
                confirmed.append(patch.sign * np.corrcoef(in_x, in_y)[0, 1] > 3 / population**0.5)
            false += not all(confirmed)
        rates[name] = false / samples
    return pd.Series(rates)


if __name__ == "__main__":
    parts = {"level": level, "far-tail": far_tail, "false-patches": false_patches}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    print(parts[parser.parse_args().part](np.random.default_rng(0)).round(4).to_string())
