"""The pieces of a screen that a worker runs. Each depends on nothing but its arguments."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from localdep.calibration import Calibration
from localdep.calibration.routes import calibration_for
from localdep.null.cell_tails import Tails
from localdep.null.cell_tails.on_demand import TailsOnDemand
from localdep.null.covariates import Adjustment
from localdep.null.maximum import closed_form
from localdep.null.maximum.rule import Z_TOLERANCE, MaximumDistribution
from localdep.null.model import NullModel, Ties, make_model
from localdep.null.settings import Settings
from localdep.statistic import Columns, Regions, estimate_pairs, make_partition, make_regions
from localdep.statistic.estimate import Estimates

# What a job finds: an entry for each of its pairs, under each name.
Found = dict[str, np.ndarray]
CLOSED_FORM, CONSTANT, ANY_TIES = 0, -1, 1  # a pair's `null`, unless it is a hash of its ties


class Shared(NamedTuple):
    """What all jobs of a screen have in common."""

    columns: Columns
    settings: Settings
    supplied: Calibration | None
    adjustments: Sequence[Adjustment] = ()  # one for each part, with given= or serial=True


@dataclass(frozen=True, eq=False)
class Job:
    """Pairs with the same numbers of cells; if they are counted, with the same n and ties too."""

    pairs: np.ndarray
    n: np.ndarray
    n_classes: tuple[int, int]
    is_counted: bool = False
    ready: int | None = None  # the place of their calibration among those made beforehand
    levels: np.ndarray | None = None  # at which to flag
    statistics: np.ndarray | None = None  # which were found before
    part: int = 0  # of an adjusted screen, whose jobs keep to one


def survey(shared: Shared, job: Job) -> Found:
    """Find each pair's correlation and its null, and test it if that is the closed form."""
    return survey_estimates(shared, *estimate(shared, job))


def survey_estimates(shared: Shared, estimates: Estimates, regions: Regions) -> Found:
    """Do so for estimates that are at hand."""
    settings, (x, y, which, q, _) = shared.settings, estimates
    varies = (x.n_distinct[which[:, 0]] > 1) & (y.n_distinct[which[:, 1]] > 1)
    null = np.where(varies, ANY_TIES, CONSTANT)
    if settings.n_resamples == 0 and shared.supplied is None:
        null[varies & closed_form.applies(x, y, which)] = CLOSED_FORM
    if shared.supplied is None or shared.supplied.tied:
        for pair in np.flatnonzero(null == ANY_TIES).tolist():
            null[pair] = 2 + int(ties_of(estimates, pair).fingerprint[:15] or "0", 16)

    found = {"null": null, "spearman": estimates.spearman}
    found |= {name: np.zeros(null.size) for name in ("statistic", "pvalue", "approximate")}
    if (closed := null == CLOSED_FORM).any():
        nulls = _closed_form(make_model(regions, x, y, which[closed]))
        for name, values in _test(regions.values(q if closed.all() else q[closed]), *nulls).items():
            found[name][closed] = values
    return found


def count(shared: Shared, ready: list[Calibration], job: Job) -> Found:
    """Test pairs that share a calibration."""
    estimates, regions = estimate(shared, job)
    return _test(regions.values(estimates.q), *_null_of(shared, ready, job, estimates, regions))


def flag(shared: Shared, ready: list[Calibration], job: Job) -> Found:
    """Tally the regions that rejected pairs have flagged at their levels."""
    assert job.levels is not None and job.statistics is not None
    estimates, regions = estimate(shared, job)
    tails, null = _null_of(shared, ready, job, estimates, regions)
    # A pair is rejected, so its top region counts however its level was rounded.
    critical = np.minimum(null.critical_z(job.levels), job.statistics - Z_TOLERANCE)
    return tally(regions, estimates.q, tails.flags(regions.values(estimates.q), critical))


def tally(regions: Regions, excess: np.ndarray, flags: np.ndarray) -> Found:
    """Sum up each pair's signed flags. `excess` is its q less the centre of its null."""
    cells, wide = flags[:, *regions.cells], regions.leaning(excess, flags)[1]
    net, total = cells.sum(axis=(1, 2)), np.abs(cells).sum(axis=(1, 2))
    above, below = (total + net) / 2, (total - net) / 2
    has_positive, has_negative = (
        (wide > 0).any(axis=1) | (above > 0),
        (wide < 0).any(axis=1) | (below > 0),
    )
    return {
        "share_positive": above / cells[0].size,
        "share_negative": below / cells[0].size,
        "pattern": has_positive + 2 * has_negative,
    }


def estimate(shared: Shared, job: Job) -> tuple[Estimates, Regions]:
    """Estimate q for the job's pairs, and list the regions that they are tested in."""
    partitions = {n: make_partition(n, shared.settings.grid) for n in set(job.n.tolist())}
    regions = make_regions(partitions[job.n[0]], shared.settings.method, job.n_classes)
    return estimate_pairs(shared.columns, job.pairs, partitions, regions.is_ordered), regions


def ties_of(estimates: Estimates, pair: int) -> Ties:
    """Return the ties of one pair's complete rows."""
    i, j = estimates.which[pair]
    return Ties(estimates.x.ties(i), estimates.y.ties(j))


def _null_of(
    shared: Shared, ready: list[Calibration], job: Job, estimates: Estimates, regions: Regions
) -> tuple[Tails, MaximumDistribution]:
    if not job.is_counted:
        return _closed_form(make_model(regions, *estimates[:3]))
    if job.ready is None:
        alone = replace(shared.settings, n_jobs=1, progress=False)
        calibration = calibration_for(regions, ties_of(estimates, 0), alone)
    else:
        calibration = ready[job.ready]
    return calibration.tails, calibration.null


def _closed_form(model: NullModel) -> tuple[Tails, MaximumDistribution]:
    return TailsOnDemand(model), closed_form.ClosedForm.of(model)


def _test(values: np.ndarray, tails: Tails, null: MaximumDistribution) -> Found:
    z = tails.largest(values)
    return {"statistic": z, "pvalue": null.pvalue(z), "approximate": null.is_approximate(z)}
