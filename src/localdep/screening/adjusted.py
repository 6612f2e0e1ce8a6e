"""The pieces of a screen with covariates or of series. Each pair has a null of its own."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from localdep.calibration.adjusted import adjusted_calibration, adjusted_closed_form
from localdep.inference.adjusted import Doubts, doubts_about
from localdep.inference.effects import Effects, effect_sizes, is_beyond_null
from localdep.inference.forms import OTHER
from localdep.null.adjusted import Column, PairNull, pair_null
from localdep.null.covariates import Matching
from localdep.null.inflation import memory_inflation
from localdep.null.maximum.rule import Z_TOLERANCE
from localdep.null.settings import Settings
from localdep.screening import jobs
from localdep.screening.jobs import CLOSED_FORM, CONSTANT, Found, Job, Shared
from localdep.statistic import Regions
from localdep.statistic.estimate import Estimates

_AT_ONCE = 256  # pairs whose nulls are kept together,
_NUMBERS_AT_ONCE = 2_000_000  # unless they hold more rows and cells than this
_MOST_NUMBERS = 20_000_000  # in the scores of the columns of one side of a job
_MOST_MATCHINGS = 4


def tile_width(n_rows: int, k: int) -> int:
    """How many columns a side may a job's pairs come from? Each is prepared once for the job."""
    return int(np.clip(_MOST_NUMBERS // (n_rows * k), 1, 64))


def survey(shared: Shared, job: Job) -> Found:
    """Test each pair, and measure those that show a dependence."""
    names = "statistic", "pvalue", "approximate", "spearman", *Doubts._fields
    found = {name: np.zeros(len(job.pairs)) for name in names}
    found["null"] = np.full(len(job.pairs), CONSTANT)
    effects = Effects.missing(len(job.pairs))
    effects.strength[:], effects.form[:] = 0, OTHER
    if not (shared.adjustments[job.part].covariates or any(job.n_classes)):
        effects.departure[:] = 0
    for batch in _batches(shared, job):
        places, values = batch.places, batch.regions.values(batch.q)
        z = np.concatenate(
            [null.tails.largest(values[i, None]) for i, null in enumerate(batch.nulls)]
        )
        pvalue, approximate, _ = batch.judge(
            shared.settings, z, np.full(z.size, shared.settings.alpha)
        )
        found["null"][places], found["spearman"][places] = CLOSED_FORM, batch.spearman
        found["statistic"][places], found["pvalue"][places] = z, pvalue
        found["approximate"][places] = approximate
        doubts = np.array([doubts_about(null) for null in batch.nulls])
        for name, column in zip(Doubts._fields, doubts.T, strict=True):
            found[name][places] = column
        adjustment, alpha = shared.adjustments[job.part], shared.settings.alpha
        shown = [
            i
            for i, null in enumerate(batch.nulls)
            if is_beyond_null(pvalue[i], alpha, null.strata, adjustment.serial)
        ]
        if shown:
            nulls, pairs = [batch.nulls[i] for i in shown], job.pairs[places[shown]]
            strata = [null.strata for null in nulls] if adjustment.covariates else None
            inflation = np.array([_inflation(null) for null in nulls])
            effects.put(places[shown], effect_sizes(shared.columns, pairs, strata, inflation))
    return found | effects._asdict()


def _inflation(null: PairNull) -> float:
    x, y = null.x, null.y
    if not x.matching.serial:
        return 1.0
    return memory_inflation(x.codes, y.codes, null.strata, (x.ordered, y.ordered))


def flag(shared: Shared, job: Job) -> Found:
    """Tally the regions that rejected pairs have flagged at their levels."""
    assert job.levels is not None and job.statistics is not None
    parts = []
    for batch in _batches(shared, job):
        regions, z = batch.regions, job.statistics[batch.places]
        # A pair is rejected, so its top region counts however its level was rounded.
        critical = batch.judge(shared.settings, z, job.levels[batch.places])[2]
        critical, values = np.minimum(critical, z - Z_TOLERANCE), regions.values(batch.q)
        tails = [null.tails for null in batch.nulls]
        flags = [each.flags(values[i, None], critical[i, None]) for i, each in enumerate(tails)]
        centres = np.array([each.cumulants.mean[regions.cells] for each in tails])
        parts.append(jobs.tally(regions, batch.q - centres, np.concatenate(flags)))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


class _Batch(NamedTuple):
    """Some of a job's pairs that can be tested."""

    places: np.ndarray
    nulls: list[PairNull]
    q: np.ndarray
    spearman: np.ndarray
    regions: Regions

    def judge(self, settings: Settings, z: np.ndarray, levels: np.ndarray) -> list[np.ndarray]:
        """Return the p-values of `z`, which are approximate, and the critical z at `levels`."""
        if not settings.n_resamples:
            formula = adjusted_closed_form(self.nulls, self.regions)
            return [formula.pvalue(z), formula.is_approximate(z), formula.critical_z(levels)]
        alone, found = replace(settings, n_jobs=1, progress=False), []
        for i, null in enumerate(self.nulls):
            counted = adjusted_calibration(null, self.regions, alone)
            critical = counted.null.critical_z(levels[i, None])[0]
            found.append([counted.pvalue(z[i]), counted.is_approximate(z[i]), critical])
        return list(np.transpose(found))


def _batches(shared: Shared, job: Job) -> Iterator[_Batch]:
    prepared = _Prepared(shared, job.part)
    regions = jobs.estimate(shared, replace(job, pairs=job.pairs[:1], n=job.n[:1]))[1]
    size = int(np.clip(_NUMBERS_AT_ONCE // (job.n.max() + regions.weights.size), 1, _AT_ONCE))
    for first in range(0, len(job.pairs), size):
        some = replace(job, pairs=job.pairs[first : first + size], n=job.n[first : first + size])
        estimates, regions = jobs.estimate(shared, some)
        x, y, which, q, _ = estimates
        varies = (x.n_distinct[which[:, 0]] > 1) & (y.n_distinct[which[:, 1]] > 1)
        nulls = {
            i: prepared.null(some, i, estimates, regions) for i in np.flatnonzero(varies).tolist()
        }
        if kept := {i: null for i, null in nulls.items() if null is not None}:
            at = np.array(list(kept))
            yield _Batch(first + at, list(kept.values()), q[at], estimates.spearman[at], regions)


class _Prepared:
    """The matchings and the columns that a job has worked out, under the rows that they use."""

    def __init__(self, shared: Shared, part: int) -> None:
        self.codes, self.start = shared.columns[:2]
        self.adjustment = shared.adjustments[part]
        self.known: dict[bytes, tuple[Matching, dict[int, Column]]] = {}

    def null(self, job: Job, pair: int, estimates: Estimates, regions: Regions) -> PairNull | None:
        positions, adjustment = job.pairs[pair].tolist(), self.adjustment
        codes = [self.codes[self.start[at] : self.start[at + 1]] for at in positions]
        complete = (codes[0] | codes[1]) >= 0 if job.n[pair] < adjustment.n else None
        key = b"" if complete is None else np.packbits(complete).tobytes()
        if key not in self.known:
            if len(self.known) >= _MOST_MATCHINGS:
                self.known.clear()
            own = adjustment if complete is None else adjustment.on(complete)
            self.known[key] = own.matching(), {}
        matching, columns = self.known[key]
        for side, at in enumerate(positions):
            if at not in columns:
                axes, functions = (estimates.y, regions.y) if side else (estimates.x, regions.x)
                rows = codes[side] if complete is None else codes[side][complete]
                columns[at] = Column.of(
                    rows, axes, estimates.which[pair, side], functions, matching
                )
        x, y = (columns[at] for at in positions)
        return pair_null(x, y, regions.weights)
