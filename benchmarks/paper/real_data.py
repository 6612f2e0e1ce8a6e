"""The paper's examples on real data: ethanol beside the acceptance regions, and COVID-19."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from localdep import LocalDependenceTest, calibrate
from localdep.datasets import load_ethanol
from paper import baselines, null_study
from paper.effort import stream
from paper.published import ALPHA


class LocalTests(NamedTuple):
    """One procedure's limits for q in each cell, the cells that cross, and its overall level."""

    edges: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    flags: np.ndarray
    false_alarms: float


def untied_permutation(pair):
    """Reduce two columns to one permutation for the baselines, breaking ties at random."""
    rng = stream("ties")
    x, y = (np.lexsort((rng.random(len(pair)), values)).argsort() for values in pair.to_numpy().T)
    return baselines.as_permutations(x[None], y[None])


def ethanol(effort):
    """Apply the critical surfaces and the acceptance regions, both calibrated without ties."""
    pair = load_ethanol()[["E", "NOx"]]
    n, rng = len(pair), stream("acceptance regions")

    calibration = calibrate(n, n_resamples=effort.replicates, progress=False)
    test = LocalDependenceTest(ALPHA, calibration=calibration).fit(pair)
    surfaces = calibration.surfaces(ALPHA)
    (level,) = null_study.levels(test, [surfaces], effort.null_samples)
    ours = LocalTests(test.edges_, *surfaces, test.d_plus_.astype(int) - test.d_minus_, level)

    def null_extremes():
        return baselines.decile_extremes(baselines.null_permutations(n, effort.null_samples, rng))

    barriers = baselines.acceptance_barriers(null_extremes(), ALPHA)
    crossed = np.logical_or(*baselines.barrier_crossings(null_extremes(), *barriers))
    observed = baselines.decile_extremes(untied_permutation(pair))
    (below,), (above,) = baselines.barrier_crossings(observed, *barriers)
    theirs = LocalTests(
        np.linspace(0, 1, 11),
        *(barrier / np.sqrt(n) for barrier in barriers),
        above.astype(int) - below,
        crossed.any(axis=(1, 2)).mean(),
    )
    return {"Critical surfaces": ours, "Acceptance regions": theirs}


def read_countries(path, density, infected):
    """Read the two columns of a CSV with one row per country; empty cells stay missing."""
    try:
        table = pd.read_csv(path)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot read {path} as a UTF-8 CSV file: {error}") from None
    if density == infected:
        raise ValueError(f"--density and --infected both name {density!r}; give two columns.")
    for option, name in (("--density", density), ("--infected", infected)):
        if name not in table:
            raise ValueError(
                f"{path} has no column {name!r}. Use {option} to choose from {list(table.columns)}."
            )
        stray = table[name][pd.to_numeric(table[name], errors="coerce").isna()].dropna()
        if len(stray):
            raise ValueError(
                f"column {name!r} holds {stray.iloc[0]!r} in data row {stray.index[0] + 1}, which "
                "is not a number. Correct it, or leave the cell empty."
            )
    pair = table[[density, infected]]
    # Whatever the test would refuse is refused now, and not after minutes of simulation.
    LocalDependenceTest(nan_policy="omit", n_resamples=99).fit(pair)
    return pair


def covid(pair, effort):
    """Test density against the share infected; return the paper's fitted test and all p-values."""
    params = {"nan_policy": "omit", "n_resamples": effort.replicates, "progress": False}
    tests = {
        method: LocalDependenceTest(ALPHA, method=method, **params).fit(pair)
        for method in ("posthoc", "multiscale")
    }
    pvalues = {method: test.pvalue_ for method, test in tests.items()}

    observed = untied_permutation(pair.dropna())
    null = baselines.null_permutations(observed.shape[1], effort.null_samples, stream("covid"))
    statistics = {
        "T_n": baselines.t_n,
        "dCov": baselines.rank_dcov,
        "Max BET": baselines.max_bet,
        "BET by depth": baselines.bet_by_depth,
        "Spearman": baselines.spearman,
    }
    for name, statistic in statistics.items():
        (value,) = statistic(observed)
        as_large = np.count_nonzero(statistic(null) >= value - 1e-10 * abs(value))
        pvalues[name] = (1 + as_large) / (1 + len(null))
    return tests["posthoc"], pd.Series(pvalues, name="p-value").rename_axis("test")
