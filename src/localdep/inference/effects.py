"""How strong is a dependence, and what would one correlation miss? For one pair or for many."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from localdep.inference.copula import fit_gaussian
from localdep.inference.forms import (
    DECREASING,
    FORMS,
    HUMP,
    INCREASING,
    NONE,
    OTHER,
    SPREAD,
    U_SHAPE,
    class_form,
    name_forms,
)
from localdep.inference.gaps import (
    HIGH_HIGH,
    HIGH_LOW,
    LOW_HIGH,
    LOW_LOW,
    NEGATIVE,
    POSITIVE,
    RARE,
    Reference,
    largest_gaps,
    rows_per_phi,
)
from localdep.inference.splits import Tables, tabulate
from localdep.inference.stratified import complete_codes, within_strata
from localdep.null.within_strata import Strata
from localdep.statistic import Columns, pack_columns
from localdep.statistic.estimate import ORDERED

_QUANTILES = 1_024  # to which a rank within a stratum is rounded
_CONTRARY = 0.6  # of the critical deviance: a gap of the other sign beyond this rules out a trend


class Effects(NamedTuple):
    """The effect sizes of some pairs. Those not measured are NaN, and such codes are -1.

    Attributes
    ----------
    strength : float array
        The largest abs(phi) over the splits, less what chance could add.
    departure : float array
        The largest gap between phi and that of the best-fitting Gaussian copula, less what chance
        could add. It is 0 where `strength` is, and NaN with classes or covariates.
    x_code, y_code : integer arrays
        The split of the largest departure, else the strongest: the highest code on each low side,
        or the code of the level.
    strongest_x, strongest_y : integer arrays
        The strongest split.
    form, subject, direction : integer arrays
        As in `Forms`. The form is never "none", which is for the test to say: see `form_names`.
    """

    strength: np.ndarray
    departure: np.ndarray
    x_code: np.ndarray
    y_code: np.ndarray
    strongest_x: np.ndarray
    strongest_y: np.ndarray
    form: np.ndarray
    subject: np.ndarray
    direction: np.ndarray

    @classmethod
    def missing(cls, n_pairs: int) -> "Effects":
        """Return the entries of pairs that were not measured."""
        codes, kinds = np.full((4, n_pairs), -1), np.zeros((3, n_pairs), np.int64)
        return cls(*np.full((2, n_pairs), np.nan), *codes, *kinds)

    def put(self, places: np.ndarray, found: "Effects") -> None:
        """Overwrite the entries at some places."""
        for own, values in zip(self, found, strict=True):
            own[places] = values

    def of_pair(self, dependent: bool) -> "Effect":
        """Return the only pair's entries, once its test has given its verdict."""
        effect = Effect(*(values.item() for values in self))
        return effect._replace(form=FORMS[self.form[0] if dependent else NONE])


class Effect(NamedTuple):
    """The effect sizes of one pair, as in `Effects`, and the name of its form."""

    strength: float
    departure: float
    x_code: int
    y_code: int
    strongest_x: int
    strongest_y: int
    form: str
    subject: int
    direction: int


def effect_sizes(
    columns: Columns,
    pairs: np.ndarray,
    strata: Sequence[Strata] | None = None,
    inflation: np.ndarray | None = None,
) -> Effects:
    """How strong is each pair's dependence, how far is it from Gaussian, and what is its form?

    `pairs` has shape (m, 2), and both columns of each vary on its complete rows. A pair's values
    depend on those rows alone, and not on their order or on the other pairs. It costs a few passes
    over its rows, and some hundreds to thousands of splits.

    With covariates, `strata` groups each pair's complete rows, and phi is taken within the groups.
    `inflation` is the factor by which memory multiplies each pair's sampling variance.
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
    form, subject, direction = np.zeros((3, len(pairs)), np.int64)
    form += OTHER

    # Where chance explains every split, there is nothing for a correlation to miss, or to name.
    chosen = np.flatnonzero((strength > 0) & ~has_classes)
    if chosen.size and strata is not None:
        gaps = largest_gaps(tables, chosen, _CONTRARY * inflation, reference)
        form[chosen], subject[chosen], direction[chosen] = _forms_within(
            columns, pairs[chosen], [strata[p] for p in chosen.tolist()], gaps.by_kind[chosen]
        )
    elif chosen.size:
        correlation, expected = fit_gaussian(tables, chosen)
        gaps = largest_gaps(
            tables, chosen, inflation, Reference(expected, rows_per_phi(tables, RARE))
        )
        departure[chosen] = gaps.by_kind[chosen].max(axis=1)
        cell = np.where(departure > 0, gaps.cell, cell)
        measures = strongest.by_kind[chosen], gaps.by_kind[chosen], inflation[chosen]
        form[chosen], subject[chosen], direction[chosen] = name_forms(
            tables, chosen, expected, correlation, *measures
        )
    bins = np.array(np.divmod([cell, strongest.cell], tables.n_bins[:, 1]))
    has_one_class = (tables.is_class.sum(axis=1) == 1) & (strata is None)
    for p in np.flatnonzero((strength > 0) & has_one_class).tolist():
        side, table = int(tables.is_class[p, 1]), tables.table(p)
        subject[p] = 1 - side
        form[p], direction[p] = class_form((table, table.T)[side], bins[side, 0, p], inflation[p])

    x, y = (tables.top_code[tables.first_bin[side:-1:2] + bins[side]] for side in (0, 1))
    return Effects(strength, departure, x[0], y[0], x[1], y[1], form, subject, direction)


def _forms_within(
    columns: Columns, pairs: np.ndarray, strata: Sequence[Strata], gaps: np.ndarray
) -> np.ndarray:
    """Name a trend if the gaps have one sign, else a turn of the ranks within the strata."""
    rises = gaps[:, [LOW_LOW, HIGH_HIGH, POSITIVE]].any(axis=1)
    falls = gaps[:, [LOW_HIGH, HIGH_LOW, NEGATIVE]].any(axis=1)
    found = np.zeros((3, len(pairs)), np.int64)
    found[0] = np.where(rises == falls, OTHER, np.where(rises, INCREASING, DECREASING))
    ranks = {
        p: _ranks_within(complete_codes(columns, pairs[p]), strata[p])
        for p in np.flatnonzero(rises & falls).tolist()
    }
    if turning := [p for p, block in ranks.items() if block.size and np.ptp(block, axis=1).all()]:
        in_turn = np.arange(2 * len(turning)).reshape(-1, 2)
        within = effect_sizes(pack_columns([ranks[p] for p in turning]), in_turn)
        form = np.where(np.isin(within.form, (U_SHAPE, HUMP, SPREAD)), within.form, OTHER)
        found[:, turning] = form, within.subject, within.direction
    return found


def _ranks_within(pair: Sequence[np.ndarray], strata: Strata) -> np.ndarray:
    """Code both variables by each row's middle quantile in its stratum, where that has room."""
    ranks = []
    first, size = (np.repeat(values, strata.sizes) for values in (strata.start[:-1], strata.sizes))
    for codes in pair:
        keys = first * (int(codes.max()) + 1) + codes[strata.order]
        order = np.argsort(keys)  # which moves no row out of its stratum
        ends = np.flatnonzero(np.diff(keys[order], append=-1)) + 1
        counts, own = np.diff(ends, prepend=0), np.empty(keys.size, np.int32)
        own[order] = np.rint((np.repeat(ends - counts / 2, counts) - first) * _QUANTILES / size)
        ranks.append(own[size > 2])
    return np.array(ranks)


def form_names(form: np.ndarray, dependent: np.ndarray) -> np.ndarray:
    """Name the forms: "none" exactly where the test finds no dependence."""
    return np.array(FORMS, object)[np.where(dependent, form, NONE)]


def pair_effect(
    x_codes: np.ndarray,
    y_codes: np.ndarray,
    dependent: bool,
    is_ordered: tuple[bool, bool] = ORDERED,
    strata: Strata | None = None,
    inflation: float = 1.0,
) -> Effect:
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
    return effect_sizes(columns, np.array([[0, 1]]), groups, np.array([inflation])).of_pair(
        dependent
    )


def pair_tables(x_codes: np.ndarray, y_codes: np.ndarray) -> Tables:
    """Count the tables of a single pair of ordered columns."""
    return tabulate(pack_columns([x_codes[None], y_codes[None]]), np.array([[0, 1]]))
