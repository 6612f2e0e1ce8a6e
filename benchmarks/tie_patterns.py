"""Columns with the ties that tables have: made from normal values, and taken from real tables."""

from itertools import combinations, combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy import special, stats
from sklearn import datasets

# Each is increasing, so it keeps the dependence of the normal values that it is given.
KINDS = {
    "continuous": lambda z: z,
    "rounded": lambda z: z.round(1),
    "five points": lambda z: np.digitize(z, [-1.5, -0.8, -0.1, 0.8]),
    "counts": lambda z: np.digitize(special.ndtr(z), stats.poisson(2).cdf(np.arange(15))),
    "60% zeros": lambda z: np.maximum(z - 0.25, 0),
    "90% zeros": lambda z: np.maximum(z - 1.28, 0),
    "binary": lambda z: z > 0.3,
    "rare flag": lambda z: z > 1.8,
}
SIZES = 20, 40, 60, 100, 200, 500, 1_000, 3_000


class Pattern(NamedTuple):
    """Two columns of dense ranks, of which only the ties matter."""

    name: str
    x: np.ndarray
    y: np.ndarray

    @classmethod
    def of(cls, name, x, y):
        return cls(name, *(np.unique(v, return_inverse=True)[1].astype(np.int32) for v in (x, y)))

    @property
    def varies(self):
        return self.x.any() and self.y.any()


def synthetic(x_kind, y_kind, n, seed=0):
    x, y = np.random.default_rng([seed, n, *(x_kind + y_kind).encode()]).normal(size=(2, n))
    return Pattern.of(f"{x_kind} × {y_kind}", KINDS[x_kind](x), KINDS[y_kind](y))


def synthetic_patterns(sizes=SIZES):
    """Pair every kind with every kind, at each size."""
    pairs = list(combinations_with_replacement(KINDS, 2))
    patterns = (synthetic(*kinds, n) for n in sizes for kinds in pairs)
    return [pattern for pattern in patterns if pattern.varies]


def real_patterns(tables=(), per_table=8, most_rows=2_000):
    """Draw pairs of numeric columns from four of scikit-learn's tables and from named `tables`."""
    names = "diabetes", "wine", "iris", "digits"
    own = [(name, getattr(datasets, f"load_{name}")(as_frame=True).frame) for name in names]
    rng, patterns = np.random.default_rng(0), []
    for name, table in [*own, *tables]:
        table = table.select_dtypes("number").sample(min(len(table), most_rows), random_state=0)
        pairs = list(combinations(table.columns[table.nunique() > 1], 2))
        for a, b in (pairs[i] for i in rng.permutation(len(pairs))[:per_table]):
            patterns.append(Pattern.of(f"{name}: {a} × {b}", *table[[a, b]].dropna().to_numpy().T))
    return [pattern for pattern in patterns if pattern.varies]
