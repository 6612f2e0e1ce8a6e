"""How strong is a dependence, and what would one correlation miss? For one pair or for many."""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from localdep.inference.copula import fit_gaussian
from localdep.inference.forms import DECREASING, FORMS, INCREASING, NONE, OTHER, name_forms
from localdep.inference.gaps import largest_gaps
from localdep.inference.splits import RankedColumns, Tables, tabulate


class Effects(NamedTuple):
    """The effect sizes of some pairs. Where a column is constant they are NaN, and codes are -1.

    Attributes
    ----------
    strength : float array
        The largest abs(phi) over the splits, less what chance could add.
    departure : float array
        The largest gap between phi and that of the best-fitting Gaussian copula, less what chance
        could add. It is 0 where `strength` is.
    x_code, y_code : integer arrays
        The split of the largest departure, else the strongest: the highest code on each low side.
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


def effect_sizes(columns: RankedColumns, pairs: np.ndarray) -> Effects:
    """How strong is each pair's dependence, how far is it from Gaussian, and what is its form?

    `pairs` has shape (m, 2). Each pair's values depend on its complete rows alone, and not on
    their order or on the other pairs. It costs two passes over its rows, and some hundreds to
    thousands of splits.
    """
    parts = [_measure(tables) for tables in tabulate(columns, pairs)]
    if not parts:
        return Effects.missing(0)
    return parts[0] if len(parts) == 1 else Effects(*map(np.concatenate, zip(*parts, strict=True)))


def partial_effects(strength: np.ndarray, sign: np.ndarray) -> Effects:
    """Describe pairs by what an adjusted test found: a strength and a sign, and no departure."""
    form = np.select([sign > 0, sign < 0], [INCREASING, DECREASING], OTHER)
    return Effects.missing(len(sign))._replace(strength=strength, form=form)


def form_names(form: np.ndarray, dependent: np.ndarray) -> np.ndarray:
    """Name the forms: "none" exactly where the test finds no dependence."""
    return np.array(FORMS, object)[np.where(dependent, form, NONE)]


def pair_effect(x_codes: np.ndarray, y_codes: np.ndarray, dependent: bool) -> Effect:
    """Measure two complete columns of dense ranks, whose test has given its verdict.

    Examples
    --------
    >>> x = np.arange(1000)
    >>> effect = pair_effect(x, abs(x - 500), dependent=True)
    >>> effect.form, round(effect.strength, 1)
    ('u_shape', 0.5)
    """
    return _measure(pair_tables(x_codes, y_codes)).of_pair(dependent)


def pair_tables(x_codes: np.ndarray, y_codes: np.ndarray) -> Tables:
    """Count the tables of a single pair."""
    columns = SimpleNamespace(
        codes=np.concatenate([x_codes, y_codes], dtype=np.int32),
        start=np.arange(3) * len(x_codes),
        n_levels=np.array([x_codes.max(), y_codes.max()]) + 1,
    )
    return next(tabulate(columns, np.array([[0, 1]])))


def _measure(tables: Tables) -> Effects:
    n_bins = tables.n_bins
    varies = n_bins.min(axis=1) > 1
    strongest = largest_gaps(tables, np.flatnonzero(varies))
    strength, cell = np.where(varies, strongest.by_kind.max(axis=1), np.nan), strongest.cell
    departure = 0 * strength
    form, subject, direction = np.zeros((3, len(strength)), np.int64)
    form += OTHER

    # Where chance explains every split, there is nothing for a correlation to miss, or to name.
    if (chosen := np.flatnonzero(strength > 0)).size:
        correlation, expected = fit_gaussian(tables, chosen)
        gaps = largest_gaps(tables, chosen, expected)
        departure[chosen] = gaps.by_kind[chosen].max(axis=1)
        cell = np.where(departure > 0, gaps.cell, cell)
        measures = correlation[chosen], strongest.by_kind[chosen], gaps.by_kind[chosen]
        form[chosen], subject[chosen], direction[chosen] = name_forms(
            tables, chosen, expected, *measures
        )

    x_bins, y_bins = np.divmod(np.maximum([cell, strongest.cell], 0), n_bins[:, 1])
    x = np.where(varies, tables.top_code[tables.first_bin[:-1:2] + x_bins], -1)
    y = np.where(varies, tables.top_code[tables.first_bin[1::2] + y_bins], -1)
    return Effects(strength, departure, x[0], y[0], x[1], y[1], form, subject, direction)
