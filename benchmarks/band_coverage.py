"""How often does the confidence band cover the mean of q in all cells, and how wide is it?

    python benchmarks/band_coverage.py                      # 500 rows, 1,000 samples a model
    python benchmarks/band_coverage.py --n 50 100 --samples 400

The plain band is the estimate ± c bootstrap standard errors, with c from the largest studentised
deviation of each replicate from the replicates' mean. It is computed on the first 100 samples.
"""

import argparse
import warnings
import zlib

import numpy as np
from joblib import Parallel, delayed

from localdep.datasets import dependence_models, make_dependence
from localdep.inference.band import confidence_band
from localdep.inference.bootstrap import Rows, resampled_q
from localdep.statistic import estimate_q, make_partition

PLAIN_SAMPLES = 100
PLAIN_REPLICATES = 1_000

# Each takes two independent standard normal columns.
EXTRA_MODELS = {
    "V shape": lambda z, e: (z, abs(z) + 0.3 * e),
    "V shape, no noise": lambda z, e: (z, abs(z)),
    "normal 0.8": lambda z, e: (z, 0.8 * z + 0.6 * e),
    "independent": lambda z, e: (z, e),
    "rounded normal 0.6": lambda z, e: (z.round(), (0.6 * z + 0.8 * e).round()),
    "rounded normal 0.8": lambda z, e: (z.round(), (0.8 * z + 0.6 * e).round()),
    "five levels": lambda z, e: (z.round().clip(-2, 2), (z**2 + e).round().clip(-1, 3)),
    "zero-inflated": lambda z, e: (np.maximum(z, 0.25), np.maximum(z + e, 0)),
    "binary": lambda z, e: (z > 0, z + e > 0.5),
}


def draw_codes(model, n, rng):
    """Draw a sample in which neither variable is constant, and rank it."""
    while True:
        if model in EXTRA_MODELS:
            columns = EXTRA_MODELS[model](*rng.normal(size=(2, n)))
        else:
            columns = make_dependence(model, n, rng).to_numpy().T
        x, y = (np.unique(column, return_inverse=True)[1].astype(np.int32) for column in columns)
        if x.any() and y.any():
            return x, y


def plain_band(x, y, partition, level, rng):
    rows = Rows(x, y, partition)
    replicates = np.concatenate(list(resampled_q(rows, rng, PLAIN_REPLICATES)))
    error = np.maximum(replicates.std(axis=0), 1e-9)
    largest = (abs(replicates - replicates.mean(axis=0)) / error).max(axis=(1, 2))
    q, half_width = estimate_q(x, y, partition), np.quantile(largest, level) * error
    return q - half_width, q + half_width


def measure(model, n, options):
    """Return the band's coverage and mean width, and then the plain band's."""
    warnings.filterwarnings("ignore", "With .* rows the confidence band")
    rng = np.random.default_rng([options.seed, n, zlib.crc32(model.encode())])
    partition = make_partition(n, int(options.grid) if options.grid.isdigit() else options.grid)
    estimates = (estimate_q(*draw_codes(model, n, rng), partition) for _ in range(options.target))
    target = sum(estimates) / options.target

    def judge(low, high):
        return ((low <= target) & (target <= high)).all(), (high - low).mean()

    ours, plain = [], []
    for i in range(options.samples):
        x, y = draw_codes(model, n, rng)
        band = confidence_band(x, y, partition, level=options.level, seed=i, progress=False)
        ours.append(judge(*band))
        if i < PLAIN_SAMPLES and not options.no_plain:
            plain.append(judge(*plain_band(x, y, partition, options.level, rng)))
    return *np.mean(ours, axis=0), *np.mean(plain or [(np.nan, np.nan)], axis=0)


def main():
    table = dependence_models()
    models = [*table.index[~table["approximate"]], *EXTRA_MODELS]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--n", type=int, nargs="+", default=[500], help="rows in a sample")
    parser.add_argument("--samples", type=int, default=1_000, help="bands for each model")
    parser.add_argument("--target", type=int, default=5_000, help="samples that fix the mean of q")
    parser.add_argument("--models", nargs="+", default=models, choices=models, metavar="MODEL")
    parser.add_argument("--level", type=float, default=0.95)
    parser.add_argument("--grid", default="auto")
    parser.add_argument("--no-plain", action="store_true", help="skip the plain band")
    parser.add_argument("--seed", type=int, default=2025)
    parser.add_argument("--n-jobs", type=int, default=1)
    options = parser.parse_args()

    error = np.sqrt(options.level * (1 - options.level) / options.samples)
    print(f"Standard error of a coverage: {error:.1%}\n")
    print("| n | Model | Coverage | Mean width | Width / plain band's | Plain band's coverage |")
    print("|---|---|---|---|---|---|")
    cases = [(model, n) for n in options.n for model in options.models]
    run = Parallel(n_jobs=options.n_jobs, return_as="generator")
    results = run(delayed(measure)(model, n, options) for model, n in cases)
    for (model, n), (coverage, width, plain_coverage, plain_width) in zip(
        cases, results, strict=True
    ):
        versus = "|" if options.no_plain else f"{width / plain_width:.2f} | {plain_coverage:.0%}"
        print(f"| {n} | {model} | {coverage:.1%} | {width:.3f} | {versus} |", flush=True)


if __name__ == "__main__":
    main()
