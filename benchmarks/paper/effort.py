"""How much is simulated, and from which random streams."""

from typing import NamedTuple

import numpy as np


class Effort(NamedTuple):
    replicates: int  # of a calibration in a table
    null_samples: int  # behind a baseline's cut-off, or a measured level
    samples: int  # of each of the paper's models
    band_samples: int  # how many of those also get a confidence band
    held_out: int  # samples of each held-out model at each size
    held_out_band: int
    curve_replicates: int  # of each calibration on the curve of eta
    reuse_samples: int  # behind each level in the figure on reuse
    stride: int  # the curves take every stride-th of their sample sizes


FULL = Effort(
    replicates=10**6,
    null_samples=10**5,
    samples=10**4,
    band_samples=400,
    held_out=2000,
    held_out_band=100,
    curve_replicates=10**5,
    reuse_samples=40_000,
    stride=1,
)
QUICK = Effort(
    replicates=20_000,
    null_samples=2000,
    samples=100,
    band_samples=3,
    held_out=30,
    held_out_band=1,
    curve_replicates=10_000,
    reuse_samples=1000,
    stride=5,
)


def stream(*key):
    """Give the generator that belongs to `key`, whatever else runs and on however many cores."""
    return np.random.default_rng(list(" ".join(map(str, key)).encode()))
