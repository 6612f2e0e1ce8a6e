"""Level and power with given= and serial=True, and how often the notes on memory appear.

Usage: adjusted_level.py [SAMPLES [N ...]]
"""

import sys
import warnings

import adjusted_models as models
import numpy as np
import pandas as pd

from localdep import local_test

ALPHA, RESAMPLES = 0.05, 199


def rejections(draw, samples, *variants):
    """Return the share of samples, each (x, y, options), that each variant of the test rejects."""
    rng, count = np.random.default_rng(0), np.zeros(len(variants))
    for seed in range(samples):
        x, y, options = draw(rng)
        count += [local_test(x, y, **{"random_state": seed} | options | v).reject_ for v in variants]
    return count / samples


def nulls(n):
    def with_covariates(model):
        def draw(rng):
            (x, y), covariates = models.confounded(model, rng, n)
            return x, y, {"given": pd.DataFrame(dict(enumerate(covariates)))}

        return draw

    def series(model, added=0, given=None):
        options = {"serial": True, "given": given}
        return lambda rng: (model(rng, n) + added, model(rng, n) + added, options)

    kinds = models.DISCRETE | models.ONE_CONTINUOUS | models.SEVERAL | models.BEYOND_THE_FIT
    yield from ((name, with_covariates(model)) for name, model in kinds.items())
    yield from ((name, series(model)) for name, model in models.SERIES.items())
    time = np.arange(n)
    for name, (covariate, effect) in models.SERIES_WITH_COVARIATE.items():
        base = lambda rng, n: models.autoregression(rng, n, 0.7)  # noqa: E731
        yield f"AR(0.7), {name}", series(base, effect(time), covariate(time))


def level(n, samples):
    print(f"n = {n}: rejections of {samples} null samples at 5% (counted, closed form)")
    for name, draw in nulls(n):
        counted, closed = rejections(draw, samples, {"n_resamples": RESAMPLES}, {"n_resamples": 0})
        print(f"  {name:<24}{counted:7.1%}{closed:7.1%}", flush=True)


def power(n, samples):
    print(f"n = {n}: power given a covariate (posthoc, multiscale, partial Spearman)")
    sizes = [("linear", size) for size in (0.15, 0.2, 0.25, 0.3)] + [("U shape", 0.4), ("fan", 0.5)]
    for link, size in sizes:

        def draw(rng, link=link, size=size * np.sqrt(300 / n)):
            x, y, z = models.linked(rng, n, link, size)
            return x, y, {"given": z, "n_resamples": RESAMPLES}

        ours = rejections(draw, samples, {}, {"method": "multiscale"})
        rng = np.random.default_rng(0)
        drawn = (draw(rng) for _ in range(samples))
        pvalues = [models.partial_spearman_pvalue(x, y, more["given"]) for x, y, more in drawn]
        theirs = np.mean(np.array(pvalues) <= ALPHA)
        print(f"  {link:<10}{size:5.2f} × sqrt(300/n){ours[0]:7.2f}{ours[1]:7.2f}{theirs:7.2f}")

    def independent_rows(rng):
        x, noise = rng.normal(size=(2, n))
        return x, 0.21 * np.sqrt(300 / n) * x + noise, {}

    serial, closed = {"serial": True}, {"n_resamples": 0}
    found = rejections(independent_rows, samples, {"random_state": 0}, serial, closed, serial | closed)
    print("  independent rows: plain, serial; both in closed form", found.round(3))


def notes(n, samples):
    print(f"n = {n}: pairs with the note on memory, and with serial=True on a trend or a season")
    drifting = {
        "random walk": lambda rng, n: models.autoregression(rng, n, 1.0),
        "season": lambda rng, n: np.sin(np.arange(n) * np.pi / 6) + rng.normal(size=n),
    }
    for name, model in (models.SERIES | drifting).items():
        rng, count = np.random.default_rng(0), np.zeros(2)
        for _ in range(samples):
            pair = model(rng, n), model(rng, n)
            fits = (local_test(*pair, n_resamples=0, serial=serial) for serial in (False, True))
            count += [bool(fit.result_.notes) for fit in fits]
        print(f"  {name:<24}{count[0] / samples:7.1%}{count[1] / samples:7.1%}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)  # the notes, which are counted above
    samples, *sizes = [int(word) for word in sys.argv[1:]] or [1_000]
    for n in sizes or (300, 2_000):
        for study in (level, power, notes):
            study(n, samples)
