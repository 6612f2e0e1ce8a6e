"""What a screen says about its rows."""

from collections.abc import Hashable, Sequence

import numpy as np

from localdep.checks import Table, check_rows, reach_notes
from localdep.formula import Design
from localdep.null.base import Doubts
from localdep.report.adjustment import Notes, doubt_notes
from localdep.screening.loop import Screen, Workers, survey
from localdep.screening.variables import Group, Ranked

_ENOUGH_ROWS = 200  # for a perfect dependence to survive any correction
_COPIES = 8  # columns on each side of the pairs that are tested against themselves


def row_notes(
    design: Design, ranked: Ranked, groups: Sequence[Group], serial: bool, doubts: Notes
) -> Notes:
    """Check the rows once for the whole screen, and add the notes to the null's `doubts`."""
    kept = np.delete(np.arange(len(ranked.codes)), list(ranked.left_out))
    table = Table(
        ranked.codes[kept] if ranked.left_out else ranked.codes,
        [design.variables[at].name for at in kept],
        np.searchsorted(kept, ranked.classes).tolist(),
        design.frame,
    )
    return check_rows(
        table,
        sides=(np.searchsorted(kept, ranked.pairs.xs), np.searchsorted(kept, ranked.pairs.down)),
        groups=[group.rows for group in groups],
        is_plain=not (design.covariates or serial),
        serial=serial,
        doubts=doubts,
    )


def reach_of(
    workers: Workers,
    ranked: Ranked,
    groups: Sequence[Group],
    result: Screen,
    n_tests: int,
    correction: str | None,
) -> Notes:
    """If a screen of few rows rejected nothing, find what p-value a column's own copy would get."""
    largest = int(np.argmax([group.rows.size for group in groups]))
    codes, alpha = groups[largest].codes, workers.shared.settings.alpha
    n = codes.shape[1]
    if not n_tests or n > _ENOUGH_ROWS or (result.pvalue_adjusted <= alpha).any():
        return {}
    # Ties and gaps hold a p-value up, so a pair does no better than its poorer column.
    best = []
    for side in (ranked.pairs.xs, ranked.pairs.down):
        richest = side[np.argsort(-codes.max(axis=1)[side], kind="stable")[:_COPIES]]
        copies = np.repeat(largest * len(codes) + richest, 2).reshape(-1, 2)
        found = [tests.pvalue for _, (tests, _) in workers.run(survey, copies, "Checking rows")]
        best.append(np.fmin.reduce(np.concatenate([[1.0], *found])))
    smallest = np.fmin.reduce(result.pvalue, initial=max(best))
    return reach_notes(float(smallest), n, n_tests, alpha, correction)


def adjusted_notes(doubts: np.ndarray, pairs: np.ndarray, names: Sequence[Hashable]) -> Notes:
    """State each of the (pairs, doubts) once, with the columns of all the pairs that raise it."""
    notes: Notes = {}
    for doubt, values in zip(Doubts._fields, doubts.T, strict=True):
        if (rows := np.flatnonzero(values)).size:
            example = Doubts()._replace(**{doubt: values[rows[0]].item()})
            notes |= doubt_notes(example, [names[i] for i in np.unique(pairs[rows]).tolist()])
    return notes
