"""How strong is a dependence, and what would one correlation miss? For one pair or for many."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from localdep.inference.copula import fit_gaussian
from localdep.inference.forms import FORMS, NONE, OTHER, name_forms
from localdep.inference.gaps import RARE, Reference, largest_gaps, rows_per_phi
from localdep.inference.splits import Tables, tabulate
from localdep.inference.stratified import within_strata
from localdep.inference.tails import class_form, shared_tails
from localdep.inference.trend_bins import bin_pairs
from localdep.null.within_strata import Strata
from localdep.statistic import Columns, pack_columns
from localdep.statistic.estimate import ORDERED

_NAMED_AT_ONCE = 512  # pairs, whose tables take 5 MB


class Effects(NamedTuple):
    """The effect sizes of some pairs. Those not measured are NaN, and such codes are -1.

    Each is an array. From `pair_effect`, each is a plain value and the form is a name.
    """

    strength: Any  # the largest abs(phi) over the splits, less what chance could add
    # The largest gap between phi and that of the best-fitting Gaussian copula, less what chance
    # could add. It is 0 where `strength` is, and NaN with classes or covariates.
    departure: Any
    # The split of the largest departure, else the strongest: the highest code on each low side, or
    # the code of the level.
    x_code: Any
    y_code: Any
    form: Any  # from here on as in `Forms`; never "none", which is for the test to say
    subject: Any
    direction: Any
    is_apart: Any

    @classmethod
    def missing(cls, n_pairs: int) -> "Effects":
        """Return the entries of pairs that were not measured."""
        codes, kinds = np.full((2, n_pairs), -1), np.zeros((4, n_pairs), np.int64)
        return cls(*np.full((2, n_pairs), np.nan), *codes, *kinds)

    def put(self, places: np.ndarray, found: "Effects") -> None:
        """Overwrite the entries at some places."""
        for own, values in zip(self, found, strict=True):
            own[places] = values


def effect_sizes(
    columns: Columns,
    pairs: np.ndarray,
    strata: Sequence[Strata] | None = None,
    inflation: np.ndarray | None = None,
    *,
    has_outcome: bool = False,
    named: np.ndarray | bool = True,
) -> Effects:
    """How strong is each pair's dependence, how far is it from Gaussian, and what is its form?

    `pairs` has shape (m, 2), and both columns of each vary on its complete rows. A pair's values
    depend on those rows alone, and not on their order or on the other pairs. It costs a few passes
    over its rows, and some hundreds to thousands of splits.

    With covariates, `strata` groups each pair's complete rows, and phi is taken within the groups.
    `inflation` is the factor by which memory multiplies each pair's sampling variance.

    Only the pairs that `named` marks get a form, which is the dearer part: mark those that the test
    rejects. With `has_outcome`, the second column of each pair is the outcome.
    """
    tables, every = tabulate(columns, pairs), np.arange(len(pairs))
    inflation = np.ones(len(pairs)) if inflation is None else inflation
    reference = None
    if strata is not None and any(each.sizes.size > 1 for each in strata):
        reference = within_strata(columns, pairs, tables, strata)
    strongest = largest_gaps(tables, every, inflation, reference)
    strength, cell = strongest.by_kind.max(axis=1), strongest.cell
    has_classes = tables.is_class.any(axis=1)
    departure = np.where(has_classes | (strata is not None), np.nan, 0.0)
    named, has_tails = np.broadcast_to(named, len(pairs)), np.zeros((len(pairs), 2), bool)
    forms = np.tile([[OTHER], [1], [0], [0]], len(pairs))
    form, subject, direction, _ = forms

    # Where chance explains every split, there is nothing for a correlation to miss.
    if strata is None and (chosen := np.flatnonzero((strength > 0) & ~has_classes)).size:
        correlation, expected = fit_gaussian(tables, chosen)
        gaussian = Reference(expected, rows_per_phi(tables, RARE))
        gaps = largest_gaps(tables, chosen, inflation, gaussian)
        departure[chosen] = gaps.by_kind[chosen].max(axis=1)
        cell = np.where(departure > 0, gaps.cell, cell)
        if (own := named[chosen]).any():
            chosen = chosen[own]
            measures = correlation[own], gaps.by_kind[chosen], inflation[chosen]
            has_tails[chosen] = shared_tails(tables, chosen, expected, *measures)
    ordered = np.flatnonzero(named & ~has_classes)
    for first in range(0, ordered.size, _NAMED_AT_ONCE):
        some = ordered[first : first + _NAMED_AT_ONCE]
        groups = [] if strata is None else [strata[p] for p in some.tolist()]
        binned = bin_pairs(columns, pairs[some], groups, inflation[some])
        forms[:, some] = name_forms(binned, has_tails[some], has_outcome)
    bins = np.divmod(cell, tables.n_bins[:, 1])
    has_one_class = (tables.is_class.sum(axis=1) == 1) & (strata is None) & named
    for p in np.flatnonzero((strength > 0) & has_one_class).tolist():
        side, table = int(tables.is_class[p, 1]), tables.table(p)
        subject[p] = 1 - side
        name, direction[p] = class_form((table, table.T)[side], bins[side][p], inflation[p])
        form[p] = FORMS.index(name)

    x, y = (tables.top_code[tables.first_bin[side:-1:2] + bins[side]] for side in (0, 1))
    return Effects(strength, departure, x, y, *forms)


def form_names(form: np.ndarray, dependent: np.ndarray | bool) -> np.ndarray:
    """Name the forms: "none" exactly where the test finds no dependence."""
    return np.array(FORMS, object)[np.where(dependent, form, NONE)]


def pair_effect(
    x_codes: np.ndarray,
    y_codes: np.ndarray,
    dependent: bool,
    is_ordered: tuple[bool, bool] = ORDERED,
    strata: Strata | None = None,
    inflation: float = 1.0,
    has_outcome: bool = True,
) -> Effects:
    """Measure two complete columns of dense ranks, whose test has given its verdict.

    Examples
    --------
    >>> x = np.arange(1000)
    >>> effect = pair_effect(x, abs(x - 500), dependent=True)
    >>> effect.form, round(effect.strength, 1)
    ('u_shape', 0.5)
    """
    nominal = [side for side in (0, 1) if not is_ordered[side]]
    columns = pack_columns([x_codes[None], y_codes[None]], nominal)
    groups = None if strata is None else [strata]
    pair, factor = np.array([[0, 1]]), np.array([inflation])
    found = effect_sizes(columns, pair, groups, factor, has_outcome=has_outcome, named=dependent)
    found = found._replace(form=form_names(found.form, dependent))
    return Effects(*(values.item() for values in found))


def pair_tables(x_codes: np.ndarray, y_codes: np.ndarray) -> Tables:
    """Count the tables of a single pair of ordered columns."""
    return tabulate(pack_columns([x_codes[None], y_codes[None]]), np.array([[0, 1]]))
