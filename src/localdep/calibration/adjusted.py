"""The calibration of one pair given covariates, or of two series."""

from collections.abc import Sequence

import numpy as np

from localdep.calibration.calibration import Calibration
from localdep.null.adjusted import Column, PairNull, pair_null
from localdep.null.covariates import GIVEN, SERIAL, Adjustment, Matching
from localdep.null.maximum.closed_form import ClosedForm
from localdep.null.maximum.counted import Counted, TailBound
from localdep.null.maximum.rule import MaximumDistribution
from localdep.null.settings import Settings
from localdep.runtime.errors import InputError, Option
from localdep.statistic import Axes, Partition, Regions

MOST_CELLS = 512  # a side; a replicate costs their cube
# "auto" counts as many replicates as fit in this work, which benchmarks/bench_adjusted.py times.
_WORK, _FEWEST_THOUSANDS, _MOST_THOUSANDS = 25_000, 1, 10


def check_adjustable(partition: Partition) -> None:
    """Refuse a grid that is too fine for given= and serial=True."""
    if partition.k > MOST_CELLS:
        raise InputError(
            Option("grid", partition.grid), f" gives {partition.k:,} cells a side for "
            f"{partition.n:,} rows, and ", GIVEN, " and ", SERIAL, f" take at most {MOST_CELLS}. "
            "Use ", Option("grid", "auto"), ".",
        )  # fmt: skip


def check_permutable(matching: Matching) -> None:
    """Refuse covariates that leave every row alone in its stratum."""
    if not matching.can_permute:
        exact = [each for i, each in enumerate(matching.covariates) if i not in matching.loose]
        raise _nothing_to_permute(
            f"No two of the {matching.n:,} rows agree in {', '.join(repr(c.name) for c in exact)}",
            "A unique id explains nothing: give the label that several rows share, such as their "
            "subject, or a number or a date.",
        )


def checked_null(
    codes: Sequence[np.ndarray], axes: Sequence[Axes], regions: Regions, adjustment: Adjustment
) -> PairNull:
    """Return the null of one pair, or say why it has none."""
    check_adjustable(regions.partition)
    check_permutable(matching := adjustment.matching())
    x, y = map(Column.of, codes, axes, (0, 0), (regions.x, regions.y), (matching, matching))
    if (pair := pair_null(x, y, regions.weights)) is not None:
        return pair
    for column, which in ((x, "first"), (y, "second")):
        if column.copy_of:
            raise _nothing_to_permute(
                f"The covariate {column.copy_of[0]!r} is the {which} variable itself, or has the "
                "same ranks",
                "Adjust for other columns only.",
            )
    fixed = "The first variable is" if x.is_fixed else "The second variable is"
    raise _nothing_to_permute(
        f"{fixed if x.is_fixed or y.is_fixed else 'One variable or the other is'} constant among "
        f"rows that are alike in {', '.join(map(repr, matching.names))}",
        "Give fewer covariates, or test one row for each of their groups.",
    )


def _nothing_to_permute(cause: str, way_out: str) -> InputError:
    return InputError(f"{cause}, so ", GIVEN, f" leaves nothing to permute. {way_out}")


def adjusted_calibration(pair: PairNull, regions: Regions, settings: Settings) -> Calibration:
    """Count the largest z over resamples of this pair, or take the closed form."""
    partition, size = regions.partition, settings.n_resamples
    if size == "auto":
        thousands = min(_MOST_THOUSANDS, _WORK // (partition.n + partition.k**3 // 60))
        size = 1_000 * thousands - 1 if thousands >= _FEWEST_THOUSANDS else 0
    null: MaximumDistribution
    if size:
        maxima = pair.maxima(int(size), settings.seed, settings.n_jobs, settings.progress)
        x, y = (spacing[0] for spacing in _spacings([pair], regions))
        bound = TailBound(x, y, regions.weights.sum() - regions.x.k * regions.y.k)
        null = Counted(maxima, "rotation" if pair.rotates else "simulation", bound)
    else:
        null = adjusted_closed_form([pair], regions)
    labels = partition.n, partition.k, partition.grid, settings.method, "adjusted"
    return Calibration(*labels, pair.tails, null, regions.n_classes, adjusted=pair.record())


def adjusted_closed_form(pairs: Sequence[PairNull], regions: Regions) -> ClosedForm:
    """Return the closed form of some pairs. Larger regions are added by Bonferroni's rule."""
    extra = regions.weights.sum() - regions.x.k * regions.y.k
    x, y = _spacings(pairs, regions)
    return ClosedForm.of_spacings(x, y, float(extra))


def _spacings(pairs: Sequence[PairNull], regions: Regions) -> list[np.ndarray]:
    """Return sqrt((1 - r) / (1 + r)) of neighbouring cells, as (pairs, k - 1) for each axis."""
    found = []
    for side, functions in enumerate((regions.x, regions.y)):
        k = functions.k
        if not functions.is_ordered:  # classes have no neighbours
            found.append(np.full((len(pairs), k - 1), np.inf))
            continue
        variance = np.array([pair.neighbours[side][0][:k] for pair in pairs])
        covariance = np.array([pair.neighbours[side][1][: k - 1] for pair in pairs])
        varies = variance > 1e-18
        both = varies[:, 1:] & varies[:, :-1]
        r = covariance / np.sqrt(np.where(both, variance[:, 1:] * variance[:, :-1], 1))
        r = np.where(np.abs(r) > 1 - 1e-5, 1, np.abs(r)) * both  # a root would swell the rounding
        # A constant cell adds nothing, and one after it is new unless it is the first to vary.
        is_new = varies[:, 1:] & np.logical_or.accumulate(varies, axis=1)[:, :-1]
        found.append(np.sqrt((1 - r) / (1 + r)) * is_new)
    return found
