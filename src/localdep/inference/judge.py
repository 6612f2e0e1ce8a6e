"""Judge pairs against a null: the one way from cells to a p-value, and from a level to flags.

A screen judges its pairs in batches. A fit is a batch of one pair, and keeps more of the verdict.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from localdep.calibration import Calibration
from localdep.calibration.routes import calibrations
from localdep.inference.scan import scan
from localdep.null.base import Null, PairNull
from localdep.null.maximum.rule import Z_TOLERANCE
from localdep.null.settings import Settings
from localdep.statistic import Cells, Regions


class Verdict(NamedTuple):
    """The outcome for some pairs of a batch, which ``null.places`` finds in it."""

    null: PairNull
    calibration: Calibration
    statistic: np.ndarray
    pvalue: np.ndarray
    is_approximate: np.ndarray
    scores: np.ndarray | None  # each region's signed z, if they were kept


class Signs(NamedTuple):
    """What some pairs have flagged."""

    share_positive: np.ndarray  # of the cells
    share_negative: np.ndarray
    has_positive: np.ndarray  # in any region
    has_negative: np.ndarray


def judge(
    cells: Cells,
    null: Null,
    settings: Settings,
    supplied: Calibration | None = None,
    ceiling: np.ndarray | float = 1.0,
    keep_scores: bool = False,
) -> Iterator[Verdict]:
    """Give each pair that can be tested its statistic and its p-value.

    A pair whose p-value is above its `ceiling` may get a larger one, which saves nearly all work.
    With `keep_scores`, the batch is one pair, and all its regions are scored, not just the largest.
    """
    ceilings = np.broadcast_to(ceiling, len(cells.q))
    for pairs, calibration in calibrations(cells, null, settings, supplied):
        regions, q = _regions_and_q(cells, pairs)
        scores = calibration.tails.z(regions.values(q[0])) if keep_scores else None
        if scores is None:
            floor = calibration.null.lowest_z(ceilings[pairs.places])
            z = calibration.tails.largest(regions.values(q), floor)
        else:
            z = np.abs(scores).max(keepdims=True)[0]
        statistic, pvalue, is_approximate = z, calibration.pvalue(z), calibration.is_approximate(z)
        if settings.method == "scan":
            own, of_q = cells.pairs[pairs.places], pvalue
            statistic, pvalue = scan(cells.columns, own, z, of_q, ceilings[pairs.places])
            is_approximate = is_approximate | (pvalue < of_q)
        yield Verdict(pairs, calibration, statistic, pvalue, is_approximate, scores)


def critical_z(calibration: Calibration, levels: np.ndarray, statistic: np.ndarray) -> np.ndarray:
    """Beyond which z are the regions of pairs flagged, once they are rejected at these levels?

    A rejected pair's top region is flagged however its level was rounded.
    """
    return np.minimum(calibration.critical_z(levels), statistic - Z_TOLERANCE)


def flagged_signs(
    cells: Cells,
    null: Null,
    settings: Settings,
    supplied: Calibration | None,
    levels: np.ndarray,
    statistic: np.ndarray,
) -> Signs:
    """Sum up the flags of pairs that `judge` gave this `statistic`, rejected at these levels."""
    found = Signs(*np.zeros((2, levels.size)), *np.zeros((2, levels.size), bool))
    for pairs, calibration in calibrations(cells, null, settings, supplied):
        (regions, q), at = _regions_and_q(cells, pairs), pairs.places
        if settings.method == "scan":  # its statistic may come from a box, not from a region
            critical = calibration.critical_z(levels[at] * (1 + 1e-9))
        else:
            critical = critical_z(calibration, levels[at], statistic[at])
        flags = calibration.tails.flags(regions.values(q), critical)
        own, wide = flags[:, *regions.cells], regions.leaning(calibration.excess(q), flags)[1]
        net, total = own.sum(axis=(1, 2)), np.abs(own).sum(axis=(1, 2))
        found.share_positive[at] = (total + net) / 2 / q[0].size
        found.share_negative[at] = (total - net) / 2 / q[0].size
        found.has_positive[at] = (wide > 0).any(axis=1) | (total > -net)
        found.has_negative[at] = (wide < 0).any(axis=1) | (total > net)
    # If only a box or a grid was significant, the dependence has no one direction.
    is_local = ~(found.has_positive | found.has_negative)
    found.has_positive[is_local] = found.has_negative[is_local] = True
    return found


def _regions_and_q(cells: Cells, pairs: PairNull) -> tuple[Regions, np.ndarray]:
    q = cells.q if pairs.places.size == len(cells.q) else cells.q[pairs.places]  # no copy
    return pairs.regions.for_sizes(cells.x.n[cells.which[pairs.places, 0]]), q
