"""Share a screen's simulation among its pairs.

Pairs with the same n and the same ties form a group that one calibration serves. Costs are in
*steps*, about 2 ns each, and never in measured time, so a plan is the same on every machine.
"""

from typing import NamedTuple

import numpy as np

from localdep.calibration.routes import REPLICATES
from localdep.null.cell_tails import pilot
from localdep.null.cell_tails.tabulate import ENUMERATE_UP_TO
from localdep.null.maximum import gaussian
from localdep.null.settings import Settings
from localdep.statistic import make_partition

BUDGET = 2e9  # for precision that no decision needs
FEWEST_HITS = 6
_MOST_HITS = 2_000
_FEWEST_REPLICATES = 4_096
_ALONE_UP_TO = 100_000  # rows; beyond, one pair could hold up Ctrl-C for over a second
_STEPS_PER_TAIL = 20_000
_REPLICATES_PER_HIT = 7  # on average over noise: 1 + log(replicates / hits)


class Plan(NamedTuple):
    """For each group: its number of replicates, and the hits that stop a pair (0: calibrate)."""

    replicates: np.ndarray
    hits: np.ndarray


class Groups(NamedTuple):
    """The distinct nulls among some pairs."""

    n: np.ndarray
    tied: np.ndarray
    size: np.ndarray


def cells_per_side(n: np.ndarray, grid: str | int) -> np.ndarray:
    """Return k for each sample size."""
    distinct, inverse = np.unique(n, return_inverse=True)
    return np.array([make_partition(int(size), grid).k for size in distinct], int)[inverse]


def _costs(groups: Groups, settings: Settings) -> tuple[np.ndarray, np.ndarray]:
    """Return the cost of a replicate, and of the margins, for each group."""
    cells = cells_per_side(groups.n, settings.grid) ** 2.0
    is_gaussian = (groups.n >= gaussian.FROM_ROWS) & (settings.n_resamples == "auto")
    replicate = cells + np.where(is_gaussian, 0, groups.n)
    margins = _STEPS_PER_TAIL * cells * np.where(groups.tied, 2, 0.25)
    has_pilot = (groups.n < pilot.BELOW_ROWS) & ~groups.tied
    return replicate, margins + has_pilot * pilot.REPLICATES * replicate


def affordable_replicates(groups: Groups, settings: Settings) -> int:
    """Return how many replicates the budget gives to every group, as a power of two."""
    replicate, margins = _costs(groups, settings)
    count = (BUDGET - margins.sum()) / replicate.sum()
    return min(REPLICATES, 2 ** int(np.log2(count))) if count >= 1 else 0


def first_pass(groups: Groups, settings: Settings) -> Plan:
    """Calibrate every group if the budget allows, and otherwise those where that is cheaper."""
    replicate, margins = _costs(groups, settings)
    affordable = affordable_replicates(groups, settings)
    if isinstance(settings.n_resamples, int):
        replicates = np.full(groups.n.size, settings.n_resamples)
        enough, most_alone = min(settings.n_resamples, REPLICATES), settings.n_resamples
    else:
        by_size = 2 ** np.ceil(np.log2(8 * groups.size)).astype(int)
        replicates = np.clip(by_size, max(affordable, _FEWEST_REPLICATES), REPLICATES)
        replicates[2 * groups.size > groups.size.sum()] = REPLICATES
        enough, most_alone = _FEWEST_REPLICATES, None
    if affordable >= enough:
        return Plan(replicates, np.zeros(groups.n.size, int))

    permutation = groups.n + cells_per_side(groups.n, settings.grid) ** 2.0
    per_hit = groups.size * _REPLICATES_PER_HIT * permutation
    hits = int(np.clip(BUDGET / 2 / per_hit.sum(), FEWEST_HITS, _MOST_HITS))
    alone = hits * per_hit < margins + replicates * replicate
    alone &= (groups.n > ENUMERATE_UP_TO) & (groups.n <= _ALONE_UP_TO)
    alone &= 2 * groups.size <= groups.size.sum()
    most = most_alone or max(_FEWEST_REPLICATES, 16 * hits)
    return Plan(np.where(alone, most, replicates), np.where(alone, hits, 0))
