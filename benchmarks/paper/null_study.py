"""What happens under independence: eta, the surfaces, and the level that they really hold.

The surfaces come from the library. The samples that measure their level are scored here, straight
from the definition of q, so that the library does not check itself.
"""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from localdep import LocalDependenceTest, calibrate
from paper import baselines, published
from paper.effort import stream
from paper.published import ALPHA

POINTS = 0.05, 0.45  # where on the diagonal the paper shows the null distribution
REUSE_RANGES = range(60, 181, 2), range(500, 701, 4)
BATCH = 500


def fit_untied(n, **params):
    """Fit any tie-free sample of n rows: its cells and surfaces are those of every other."""
    rows = np.column_stack([np.arange(n), stream("untied", n).permutation(n)])
    return LocalDependenceTest(ALPHA, progress=False, **params).fit(rows)


def point_scores(n):
    """Give the (n - 1, n) standardised indicators of "rank r is at or below grid point i"."""
    points = np.arange(1, n)[:, None]
    u = points / n
    return ((np.arange(1, n + 1) <= points) - u) / np.sqrt(u * (1 - u))


def cell_scores(n, edges):
    """Average the point scores over each cell of a balanced partition with these `edges_`."""
    bounds, starts = edges[:, None] * (n - 1), np.arange(n - 1)
    overlap = np.clip(np.minimum(bounds[1:], starts + 1) - np.maximum(bounds[:-1], starts), 0, 1)
    return overlap / overlap.sum(axis=1, keepdims=True) @ point_scores(n)


def q_of(permutations, scores):
    """Give q for each sample and each pair of scores."""
    return scores @ np.ascontiguousarray(scores.T)[permutations] / scores.shape[1]


def null_q(scores, n_samples, rng):
    """Yield q for independent samples, a batch at a time."""
    for start in range(0, n_samples, BATCH):
        size = min(BATCH, n_samples - start)
        yield q_of(baselines.null_permutations(scores.shape[1], size, rng), scores)


def crosses(q, surfaces):
    """Say for each sample whether q leaves the (lower, upper) surfaces anywhere."""
    lower, upper = surfaces
    return ((q < lower) | (q > upper)).any(axis=(1, 2))


def levels(test, all_surfaces, n_samples):
    """Measure how often independent samples of the test's size cross each pair of surfaces."""
    n = test.n_samples_
    batches = null_q(cell_scores(n, test.edges_), n_samples, stream("level", n))
    counts = [[crosses(q, surfaces).sum() for surfaces in all_surfaces] for q in batches]
    return np.sum(counts, axis=0) / n_samples


def _eta_row(n, effort):
    test = fit_untied(n, n_resamples=effort.replicates)
    calibration, printed = test.calibration_, published.ETA[n]
    both = calibration.surfaces(ALPHA), calibration.surfaces(eta=printed)
    ours, theirs = levels(test, both, 2 * effort.null_samples)
    return {
        "n": n,
        "k": calibration.k,
        "our eta": test.eta_,
        "printed eta": printed,
        "level at our eta": ours,
        "level at the printed eta": theirs,
    }


def eta_table(effort):
    """Set our eta beside each one that the paper prints, with the level that each gives."""
    rows = Parallel()(delayed(_eta_row)(n, effort) for n in published.ETA)
    return pd.DataFrame(rows).set_index("n")


def surface_table(effort):
    """Give the paper's Table 2, at the printed eta where there is one, and at ours."""
    rows = {}
    for n, printed in published.SURFACES.iterrows():
        calibration = calibrate(n, n_resamples=effort.replicates, progress=False)
        null = baselines.null_permutations(n, effort.null_samples, stream("cut-offs", n))
        critical = baselines.cutoff(baselines.t_n(null), ALPHA) / np.sqrt(n)
        rows[n, "paper"] = printed.tolist()
        for source, eta in (("printed eta", published.ETA.get(n)), ("our eta", calibration.eta())):
            if eta:
                lower, upper = calibration.surfaces(eta=eta)
                rows[n, source] = [critical, upper.max(), lower.min(), upper.mean(), lower.mean()]
    index = pd.MultiIndex.from_tuples(rows, names=["n", "source"])
    return pd.DataFrame(rows.values(), index=index, columns=published.SURFACES.columns)


def _eta(n, replicates):
    return calibrate(n, n_resamples=replicates, progress=False).eta(ALPHA)


def eta_curve(effort):
    """Give eta for n from 10 to 500, and the paper's fitted curve."""
    sizes = np.arange(10, 501, effort.stride**2)
    eta = Parallel()(delayed(_eta)(n, effort.curve_replicates) for n in sizes)
    columns = {"eta": eta, "curve": published.eta_curve(sizes)}
    return pd.DataFrame(columns, index=pd.Index(sizes, name="n"))


def reuse_levels(effort):
    """Walk up in n with one calibration until it is refused, and measure the level on the way."""
    tests, made_for = [], []
    for sizes in REUSE_RANGES:
        calibration = None
        for n in sizes[:: effort.stride]:
            try:
                test = fit_untied(n, calibration=calibration, n_resamples=effort.replicates)
            except ValueError:
                calibration, test = None, fit_untied(n, n_resamples=effort.replicates)
            calibration = calibration or test.calibration_
            tests.append(test)
            made_for.append(calibration.n)
    measured = Parallel()(
        delayed(levels)(test, [(test.lower_surface_, test.upper_surface_)], effort.reuse_samples)
        for test in tests
    )
    index = pd.Index([test.n_samples_ for test in tests], name="n")
    return pd.DataFrame({"calibrated for": made_for, "level": np.ravel(measured)}, index=index)


def null_distributions(effort, n=100):
    """Give {(u, smoothed): null values of q at (u, u)} for the paper's two points."""
    edges = fit_untied(n, n_resamples=effort.replicates).edges_
    points, cells = point_scores(n), cell_scores(n, edges)
    scores = {(u, False): points[round(u * n) - 1] for u in POINTS}
    scores |= {(u, True): cells[np.searchsorted(edges, u) - 1] for u in POINTS}
    batches = null_q(np.array(list(scores.values())), effort.replicates, stream("distribution"))
    values = np.concatenate([np.einsum("sii->si", q) for q in batches])
    return dict(zip(scores, values.T, strict=True))
