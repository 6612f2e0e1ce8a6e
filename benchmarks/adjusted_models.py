"""Null and alternative models with covariates or memory, for the benchmarks and the tests."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats
from scipy.signal import lfilter

import localdep

BURN_IN = 200


def _normal(d):
    return lambda rng, n: list(rng.normal(size=(d, n)))


def _mixed(rng, n):
    site = np.array(list("abcd"))[rng.integers(4, size=n)]
    return [rng.normal(size=n), rng.random(n) < 0.5, site]


def _subjects(rng, n):
    return [rng.permutation(n // 10 + 1)[np.arange(n) // 10]]


def _subject_effect(subject):
    return np.sin(1e3 * subject**2.0) * np.sqrt(2)


# name: the covariates, and a variable from them and standard normal noise e
DISCRETE = {
    "four groups": (lambda rng, n: _mixed(rng, n)[2:], lambda e, g: e + (g > "a") + (g > "c")),
    "two discrete": (lambda rng, n: _mixed(rng, n)[1:], lambda e, b, g: (e + (g > "b")) * (1 + b)),
    "subjects": (_subjects, lambda e, subject: e + _subject_effect(subject)),
}
ONE_CONTINUOUS = {
    "location": (_normal(1), lambda e, z: e + z),
    "strong location": (_normal(1), lambda e, z: e + 5 * z),
    "curve": (_normal(1), lambda e, z: e + z**2 + np.sin(3 * z)),
    "steep curve": (_normal(1), lambda e, z: e + 4 * z**2),
    "scale": (_normal(1), lambda e, z: e * np.exp(z)),
}
SEVERAL = {
    "two, curved": (_normal(2), lambda e, z, w: e + np.exp(z) + w**2),
    "two, product": (_normal(2), lambda e, z, w: e + 2 * z * w),
    "three, linear": (_normal(3), lambda e, *z: e + sum(z)),
    "three, scale": (_normal(3), lambda e, *z: e * np.exp(sum(z) / 2)),
    "three, with a jump": (_normal(3), lambda e, z, w, v: e + 2 * (z > 0) + w + np.sin(3 * v)),
    "three, mixed": (_mixed, lambda e, z, b, g: e * (1 + b / 2) + z * (1 + b) + (g > "b")),
    "a slope for each label": (
        lambda rng, n: [rng.normal(size=n), rng.integers(20, size=n).astype(str)],
        lambda e, z, label: e + z * (1 + label.astype(int) % 3),
    ),
    "subjects and dates": (
        lambda rng, n: [(np.arange(n) // 20).astype(str), np.arange(n) % 20],
        lambda e, who, day: e + _subject_effect(who.astype(int)) + _subject_effect(day + 0.5),
    ),
    "binary outcome": (_normal(2), lambda e, z, w: e + z + w > 0),
    "subjects and a number": (
        lambda rng, n: _subjects(rng, n) + _normal(1)(rng, n),
        lambda e, subject, z: e + z + _subject_effect(subject),
    ),
}
BEYOND_THE_FIT = {
    "two, chequered": (_normal(2), lambda e, z, w: e + 2 * (z * w > 0)),
    "two, oscillating": (_normal(2), lambda e, z, w: e + 1.5 * np.sin(3 * (z + w))),
}


def confounded(model, rng, n, n_variables=2):
    """Return variables that are independent given the covariates, and the covariates."""
    draw, variable = model
    covariates = draw(rng, n)
    return [variable(e, *covariates) for e in rng.normal(size=(n_variables, n))], covariates


def autoregression(rng, n, coefficient, noise=None):
    noise = rng.normal(size=n + BURN_IN) if noise is None else noise
    return lfilter([1], [1, -coefficient], noise)[BURN_IN:]


def garch(rng, n):
    variance, returns = 1.0, []
    for shock in rng.normal(size=n + BURN_IN).tolist():
        returns.append(shock * variance**0.5)
        variance = 0.05 + 0.15 * returns[-1] ** 2 + 0.8 * variance
    return np.array(returns[BURN_IN:])


SERIES = {
    "white noise": lambda rng, n: rng.normal(size=n),
    "AR(0.5)": lambda rng, n: autoregression(rng, n, 0.5),
    "AR(0.95)": lambda rng, n: autoregression(rng, n, 0.95),
    "moving average": lambda rng, n: np.convolve(rng.normal(size=n + 9), np.ones(10), "valid"),
    "AR(-0.7)": lambda rng, n: autoregression(rng, n, -0.7),
    "GARCH": garch,
    "counts": lambda rng, n: rng.poisson(np.exp(0.4 * autoregression(rng, n, 0.9))),
    "heavy tails": lambda rng, n: autoregression(rng, n, 0.8, rng.standard_t(2, n + BURN_IN)),
}
# name: the covariate from the row numbers, and what it adds to an autoregression
SERIES_WITH_COVARIATE = {
    "AR(0.7), season": (lambda t: t % 12, lambda t: 2 * np.sin(t * np.pi / 6)),
    "AR(0.7), trend": (lambda t: t, lambda t: 5 * t / t.size),
    "AR(0.7), panel": (lambda t: t // 30, lambda t: 2 * _subject_effect(t // 30)),
    "AR(0.9), short panel": (lambda t: t // 10, lambda t: 2 * _subject_effect(t // 10)),
}


def null_table(name, rng, n, n_columns):
    """Return a table whose tested columns are independent under the options, and the options."""
    covariates, options = [], {"serial": True}
    if name in SERIES:
        tested = [SERIES[name](rng, n) for _ in range(n_columns)]
    elif name in SERIES_WITH_COVARIATE:
        covariate, effect = (each(np.arange(n)) for each in SERIES_WITH_COVARIATE[name])
        coefficient = float(name[name.index("(") + 1 : name.index(")")])
        tested = [autoregression(rng, n, coefficient) + effect for _ in range(n_columns)]
        covariates = [covariate]
    else:
        model = (DISCRETE | ONE_CONTINUOUS | SEVERAL | BEYOND_THE_FIT)[name]
        (tested, covariates), options = confounded(model, rng, n, n_columns), {}
    table = pd.DataFrame(dict(enumerate([*tested, *covariates])))
    return table, options | {"given": list(table.columns[n_columns:])}


def null_pvalues(name, n, n_tables, n_resamples, n_columns=8):
    """Return the (tables, pairs) p-values of a null model.

    A screen prepares each column once, and its rows equal `local_test`. Pairs that share a column
    are all but independent, as the level hardly depends on either column alone.
    """
    rng, found = np.random.default_rng(n), []
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        for seed in range(n_tables):
            table, options = null_table(name, rng, n, n_columns)
            options |= {"n_resamples": n_resamples, "random_state": seed, "progress": False}
            found.append(localdep.test_pairs(table, **options)["pvalue"])
    return np.array(found)


def partial_spearman_pvalue(x, y, z):
    r = np.corrcoef(stats.rankdata([x, y, z], axis=1))
    partial = (r[0, 1] - r[0, 2] * r[1, 2]) / np.sqrt((1 - r[0, 2] ** 2) * (1 - r[1, 2] ** 2))
    free = len(x) - 3
    return 2 * stats.t.sf(abs(partial) * np.sqrt(free / (1 - partial**2)), free)


def linked(rng, n, link, size):
    """Return x, y and a covariate that moves both, with a link between x and y beyond it."""
    z, own, noise = rng.normal(size=(3, n))
    effect = {
        "linear": size * own + noise,
        "U shape": size * own**2 + noise,
        "fan": np.exp(size * own) * noise,
    }
    return z + own, z + effect[link], z
