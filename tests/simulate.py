"""Samples and error bars for the statistical tests."""

import naive
import numpy as np

from localdep.inference import decide
from localdep.null import Settings
from localdep.null.model import make_model
from localdep.statistic import make_axis, make_partition, make_regions

METHODS = ("posthoc", "multiscale")  # the scan's regions of q, and their null, are the second's
KINDS = {
    "continuous": lambda z: z,
    "rounded": lambda z: z.round(1),
    "five levels": lambda z: np.digitize(z, [-0.84, -0.25, 0.25, 0.84]),
    "zero-inflated": lambda z: np.maximum(z, 0.25),
    "binary": lambda z: z > 0.3,
    "rare": lambda z: z > 1.8,
}


def dense(values):
    """Return dense ranks, with -1 for NaN."""
    values = np.asarray(values, dtype=float)
    return np.where(np.isnan(values), -1, np.unique(values, return_inverse=True)[1]).astype(
        np.int32
    )


def two_columns(n, kind, seed=0):
    """Return the dense ranks of two independent columns of one kind, or of a pair of kinds."""
    kinds = (kind, kind) if isinstance(kind, str) else kind
    normals = np.random.default_rng(seed).normal(size=(2, n))
    return tuple(dense(KINDS[name](z)) for name, z in zip(kinds, normals, strict=True))


def decided(x, y, calibration=None, **parameters):
    return decide(dense(x), dense(y), Settings.checked(**parameters), calibration)


def null_model(x, y, grid="auto", method="posthoc"):
    """Return the axes of two columns of dense ranks, and their model under independence."""
    partition = make_partition(len(x), grid)
    axes = [make_axis(np.bincount(codes), partition) for codes in (x, y)]
    return *axes, make_model(make_regions(partition, method), *axes)


def crossing_rate(x, y, lower, upper, size, grid="balanced", seed=12345):
    """Return the share of fresh permutations whose q, by the definition, crosses a surface."""
    a, b = naive.scores(x, grid), naive.scores(y, grid).T
    crossings, batch = 0, 2_000
    for start in range(size // batch):
        q = a @ b[naive.random_orders(len(x), batch, [seed, start])] / len(x)
        crossings += ((q < lower) | (q > upper)).any(axis=(1, 2)).sum()
    return crossings / (size // batch * batch)


def standard_error(p, size):
    return np.sqrt(p * (1 - p) / size)
