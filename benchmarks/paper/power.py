"""Power of every test on the paper's 22 models (its Table 1) and on held-out and local ones."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from localdep import Calibration, LocalDependenceTest, calibrate, test_pairs
from localdep.datasets import dependence_models, make_dependence
from paper import baselines, local_models, published
from paper.effort import stream
from paper.held_out import HELD_OUT, draw_held_out
from paper.null_study import cell_scores, crosses, fit_untied, q_of
from paper.published import ALPHA

INDEPENDENT = "Independence (level)"
HELD_OUT_SIZES = 50, 200, 1000
BASELINES = {
    "T_n": baselines.t_n,
    "dCov": baselines.rank_dcov,
    "Max BET": baselines.max_bet,
    "BET by depth": baselines.bet_by_depth,
    "Spearman": baselines.spearman,
    "xi": baselines.chatterjee_xi,
    "chi-square": baselines.chi_square,
}
PEERS = ["T_n", "dCov", "BET by depth", "xi", "chi-square"]  # on the held-out and local models


class Contest(NamedTuple):
    """Everything that is simulated once for a sample size, and then judges every sample."""

    posthoc: Calibration
    multiscale: Calibration
    cutoffs: dict[str, float]


def prepare(n, names, effort):
    """Calibrate our two tests, and simulate the cut-offs of the named baselines."""
    posthoc, multiscale = (
        calibrate(n, method=method, n_resamples=effort.replicates, progress=False)
        for method in ("posthoc", "multiscale")
    )
    null = baselines.null_permutations(n, effort.null_samples, stream("cut-offs", n))
    cutoffs = {name: baselines.cutoff(BASELINES[name](null), ALPHA) for name in names}
    return Contest(posthoc, multiscale, cutoffs)


def rejection_rates(x, y, contest, band_samples):
    """Give each test's share of rejections on the same (samples, n) arrays."""
    n, permutations = x.shape[1], baselines.as_permutations(x, y)
    rejected = {}
    if eta := published.ETA.get(n):
        scores = cell_scores(n, fit_untied(n, calibration=contest.posthoc).edges_)
        rejected["printed eta"] = crosses(
            q_of(permutations, scores), contest.posthoc.surfaces(eta=eta)
        )
    rejected["our eta"] = screened(permutations, contest.posthoc)
    rejected["multiscale"] = screened(permutations, contest.multiscale)
    rejected["scan"] = screened(permutations, method="scan")
    for name, cutoff in contest.cutoffs.items():
        rejected[name] = BASELINES[name](permutations) > cutoff
    samples = np.stack([x[:band_samples], y[:band_samples]], axis=2)
    if band_samples:
        rejected["band"] = [_band_excludes_zero(sample, contest) for sample in samples]
    return {name: np.mean(decisions) for name, decisions in rejected.items()}


def screened(permutations, calibration=None, method=None):
    """Give the library's decision on each sample, as one screen of columns that share their x."""
    n_samples, n = permutations.shape
    frame = pd.DataFrame(permutations.T).add_prefix("y").assign(x=np.arange(n))
    params = {"method": method or calibration.method, "calibration": calibration, "progress": False}
    table = test_pairs(frame, "x ~ .", alpha=ALPHA, correction=None, n_jobs=1, **params)
    return table.set_index("x")["reject"].loc[frame.columns[:n_samples]].to_numpy()


def _band_excludes_zero(sample, contest):
    test = LocalDependenceTest(ALPHA, calibration=contest.posthoc, n_jobs=1, progress=False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="In the order given")  # a rare false alarm here
        test.fit(sample)
        # The band warns of small samples every time; the tables' notes say it once.
        warnings.filterwarnings("ignore", message=".*confidence band may cover less")
        low, high = test.confidence_band(1 - ALPHA)
    return ((low > 0) | (high < 0)).any()


def _model_rates(name, n, contest, n_samples, band_samples):
    rng = stream(name, n)
    if name == INDEPENDENT:
        x, y = rng.random((2, n_samples, n))
    elif name in HELD_OUT:
        x, y = draw_held_out(name, n, n_samples, rng)
    elif name in local_models.LOCAL:
        x, y = local_models.LOCAL[name].draw(rng, (n_samples, n))
    else:
        x, y = make_dependence(name, n * n_samples, rng).to_numpy().T.reshape(2, n_samples, n)
    return rejection_rates(x, y, contest, band_samples)


def _rates(names, *arguments):
    rows = Parallel()(delayed(_model_rates)(name, *arguments) for name in names)
    return pd.DataFrame(rows, index=pd.Index(names, name="model"))


def paper_models(effort):
    """Give the power at n = 100 on each of the 22 models, and in the last row each level."""
    names = [*dependence_models().index, INDEPENDENT]
    return _rates(names, 100, prepare(100, BASELINES, effort), effort.samples, effort.band_samples)


def held_out_models(effort):
    """Give the power on each held-out model, and each level, at three sample sizes."""
    names, counts = [*HELD_OUT, INDEPENDENT], (effort.held_out, effort.held_out_band)
    tables = {n: _rates(names, n, prepare(n, PEERS, effort), *counts) for n in HELD_OUT_SIZES}
    return pd.concat(tables, names=["n"])


def local_power(effort):
    """Give the power on each local model, and each level."""
    names, n = [*local_models.LOCAL, INDEPENDENT], local_models.N
    return _rates(names, n, prepare(n, PEERS, effort), effort.held_out, 0)
