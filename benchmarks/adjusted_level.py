"""Level and power with given= and serial=True, and how often the notes on memory appear.

Usage: adjusted_level.py [level [KIND ...] | power | notes] [SAMPLES [N ...]]
"""

import sys
import warnings

import adjusted_models as models
import numpy as np

from localdep import local_test

ALPHA, RESAMPLES, PAIRS = 0.05, 199, 28  # of a table of eight columns
KINDS = {
    "discrete": models.DISCRETE,
    "one": models.ONE_CONTINUOUS,
    "several": models.SEVERAL,
    "beyond": models.BEYOND_THE_FIT,
    "series": models.SERIES,
    "both": models.SERIES_WITH_COVARIATE,
}


def rejections(draw, samples, *variants):
    """Return the share of samples, each (x, y, options), that each variant of the test rejects."""
    rng, count = np.random.default_rng(0), np.zeros(len(variants))
    for seed in range(samples):
        x, y, options = draw(rng)
        count += [
            local_test(x, y, **{"random_state": seed} | options | v).reject_ for v in variants
        ]
    return count / samples


def level(n, samples):
    tables = max(2, samples // PAIRS)
    print(f"n = {n}: rejections at 5% of {tables * PAIRS} null pairs (counted, closed form)")
    for kind in [KINDS[word] for word in sys.argv if word in KINDS] or KINDS.values():
        for name in kind:
            found = [models.null_pvalues(name, n, tables, size) <= ALPHA for size in (RESAMPLES, 0)]
            error = found[0].mean(axis=1).std(ddof=1) / np.sqrt(tables)
            print(f"  {name:<24}{found[0].mean():7.1%}{found[1].mean():7.1%}  ± {error:.1%}")
        print(flush=True)


def power(n, samples):
    print(
        f"n = {n}: power given a covariate, in closed form (posthoc, multiscale, partial Spearman)"
    )
    sizes = [("linear", size) for size in (0.15, 0.2, 0.25, 0.3)] + [("U shape", 0.4), ("fan", 0.5)]
    for link, size in sizes:

        def draw(rng, link=link, size=size):
            x, y, z = models.linked(rng, n, link, size * np.sqrt(300 / n))
            return x, y, {"given": z, "n_resamples": 0}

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
    found = rejections(
        independent_rows, samples, {"random_state": 0}, serial, closed, serial | closed
    )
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
    samples, *sizes = [int(word) for word in sys.argv[1:] if word.isdigit()] or [1_000]
    studies = [study for study in (level, power, notes) if study.__name__ in sys.argv]
    for n in sizes or (300, 2_000):
        for study in studies or (level, power, notes):
            study(n, samples)
