"""Judge many pairs a batch at a time, correct for their number, and flag the rejected ones."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from localdep.inference.effects import Effects, effect_sizes
from localdep.inference.judge import Signs, Verdict, flagged_signs, judge
from localdep.null.base import Doubts, Null, PairNull
from localdep.runtime.parallel import run_blocks, share
from localdep.screening.batches import Batch, Shared, make_batches
from localdep.screening.correction import FAMILY_WISE, adjust
from localdep.statistic import Cells

T = TypeVar("T")

_MANY_PAIRS = 1_000
_PATTERNS = np.array(["none", "positive", "negative", "mixed"], dtype=object)


class Tests(NamedTuple):
    """The verdicts on some pairs, before any correction. An untested pair has NaN."""

    statistic: np.ndarray
    pvalue: np.ndarray
    spearman: np.ndarray
    approximate: np.ndarray
    doubts: np.ndarray  # (pairs, fields of Doubts)

    @classmethod
    def untested(cls, n_pairs: int) -> "Tests":
        """Return the entries of pairs that have no verdict."""
        statistic, pvalue, spearman = np.full((3, n_pairs), np.nan)
        doubts = np.zeros((n_pairs, len(Doubts._fields)), np.float32)
        return cls(statistic, pvalue, spearman, np.zeros(n_pairs, bool), doubts)

    def record(self, cells: Cells, verdict: Verdict) -> None:
        """Enter the verdict on some pairs of the batch `cells`."""
        at = verdict.null.places
        self.statistic[at], self.pvalue[at] = verdict.statistic, verdict.pvalue
        self.spearman[at], self.approximate[at] = cells.spearman[at], verdict.is_approximate


class Screen(NamedTuple):
    """One entry for each pair. Where `status` is not "ok", the floats are NaN."""

    n: np.ndarray
    statistic: np.ndarray
    pvalue: np.ndarray
    pvalue_adjusted: np.ndarray
    reject: np.ndarray
    pattern: np.ndarray
    share_positive: np.ndarray
    share_negative: np.ndarray
    spearman: np.ndarray
    status: np.ndarray
    approximate: np.ndarray
    doubts: np.ndarray
    effects: Effects


class Workers:
    """Runs functions of ``(shared, task)`` where joblib says. A cluster gets `shared` only once."""

    def __init__(self, shared: Shared) -> None:
        self.shared, self.sent = shared, share(shared.for_workers())

    def run(
        self, function: Callable[[Shared, Any], T], pairs: np.ndarray, label: str, *more: np.ndarray
    ) -> Iterator[tuple[np.ndarray, T]]:
        """Yield each batch's places and result. A task is a batch, with its entries of `more`."""
        batches, settings = make_batches(self.shared, pairs), self.shared.settings
        tasks = [(batch, *(each[at] for each in more)) if more else batch for at, batch in batches]
        # A single batch that stays in this process may use all cores for its simulations.
        is_alone = len(tasks) == 1 and isinstance(self.sent, Shared)
        results = run_blocks(
            function,
            tasks,
            shared=(self.shared if is_alone else self.sent,),
            n_jobs=settings.n_jobs,
            progress=settings.progress,
            label=label,
            holds_gil=self.shared.holds_gil,
        )
        return zip((at for at, _ in batches), results, strict=True)


def screen(
    workers: Workers,
    pairs: np.ndarray,
    correction: str | None,
    min_strength: float | None = None,
    n_tests: int | None = None,
) -> Screen:
    """Test an (m, 2) array of pairs of columns, and correct over all of them.

    If they were chosen from a larger family, `n_tests` is its size.
    """
    shared, alpha = workers.shared, workers.shared.settings.alpha
    tests, effects = Tests.untested(len(pairs)), Effects.missing(len(pairs))

    def enter(rows: np.ndarray, named_up_to: float) -> None:
        task = partial(survey, named_up_to=named_up_to)
        for places, (own_tests, own_effects) in workers.run(task, pairs[rows], "Testing pairs"):
            _put(tests, rows[places], own_tests)
            _put(effects, rows[places], own_effects)

    # Only a rejected pair needs its form. Holm's rule rejects few beyond Bonferroni's, so among
    # many pairs it is cheaper to come back to those than to name all that it might reject.
    comes_back = correction in FAMILY_WISE and len(pairs) > _MANY_PAIRS
    likely = alpha / (n_tests or len(pairs)) if comes_back else alpha
    enter(np.arange(len(pairs)), likely)
    is_tested, adjusted = ~np.isnan(tests.pvalue), tests.pvalue.copy()
    adjusted[is_tested] = adjust(tests.pvalue[is_tested], correction, n_tests)
    enter(np.flatnonzero((adjusted <= alpha) & (tests.pvalue > likely)), alpha)
    reject = adjusted <= alpha
    if min_strength is not None:
        reject &= effects.strength > min_strength

    # Each pair's regions are flagged at the level that the correction left for it.
    rows, blank = np.flatnonzero(reject), np.where(is_tested, 0.0, np.nan)
    levels = alpha * (tests.pvalue[rows] / adjusted[rows])
    signs = Signs(blank, blank.copy(), *np.zeros((2, len(pairs)), bool))
    more = levels, tests.statistic[rows]
    for places, own_signs in workers.run(_flag, pairs[rows], "Finding regions", *more):
        _put(signs, rows[places], own_signs)
    pattern = signs.has_positive + 2 * signs.has_negative
    # Where one class is more common the rest are less so, and no sign belongs to the pair.
    pattern[rows[shared.columns.n_classes(pairs[rows]).any(axis=1)]] = 3

    n = shared.columns.n_complete(pairs)
    status = np.array(["constant", "ok", "too_few"], object)[
        is_tested + 2 * (n < shared.fewest_rows)
    ]
    return Screen(
        n=n,
        pvalue_adjusted=adjusted,
        reject=reject,
        pattern=_PATTERNS[pattern],
        share_positive=signs.share_positive,
        share_negative=signs.share_negative,
        status=status,
        effects=effects,
        **tests._asdict(),
    )


def verdicts(shared: Shared, cells: Cells, null: Null, ceiling: float = 1.0) -> Tests:
    """Judge the pairs of one batch without measuring them. `ceiling` is as in `judge`."""
    tests = Tests.untested(len(cells.q))
    for verdict in judge(cells, null, shared.settings, shared.calibration, ceiling):
        tests.record(cells, verdict)
    return tests


def survey(
    shared: Shared, batch: Batch, ceiling: np.ndarray | float = 1.0, named_up_to: float = 0.0
) -> tuple[Tests, Effects]:
    """Judge and measure the pairs of one batch, and name the forms of those with small p-values.

    `ceiling` is as in `judge`.
    """
    (cells, null), settings = batch.estimate(shared), shared.settings
    tests, effects = Tests.untested(len(batch.n)), Effects.missing(len(batch.n))
    for verdict in judge(cells, null, settings, shared.calibration, ceiling):
        pairs = verdict.null
        tests.record(cells, verdict)
        if doubts := pairs.doubts():
            tests.doubts[pairs.places] = doubts
        effects.strength[pairs.places] = 0
        if not (pairs.strata() or any(batch.n_classes)):
            effects.departure[pairs.places] = 0
        if (chosen := np.flatnonzero(pairs.is_beyond_chance(verdict.pvalue, settings.alpha))).size:
            named = verdict.pvalue[chosen] <= named_up_to
            _put(effects, pairs.places[chosen], measure(shared, cells, pairs.take(chosen), named))
    return tests, effects


def measure(
    shared: Shared, cells: Cells, pairs: PairNull, named: np.ndarray | bool = False
) -> Effects:
    """Measure some pairs of a batch beyond their null, and name the forms of the `named` ones."""
    given = cells.columns, cells.pairs[pairs.places], pairs.strata(), pairs.inflation()
    return effect_sizes(*given, has_outcome=shared.has_outcome, named=named)


def _flag(shared: Shared, task: tuple[Batch, np.ndarray, np.ndarray]) -> Signs:
    batch, levels, statistic = task
    cells, null = batch.estimate(shared)
    return flagged_signs(cells, null, shared.settings, shared.calibration, levels, statistic)


def _put(
    target: tuple[np.ndarray, ...], places: np.ndarray, source: tuple[np.ndarray, ...]
) -> None:
    for own, values in zip(target, source, strict=True):
        own[places] = values
