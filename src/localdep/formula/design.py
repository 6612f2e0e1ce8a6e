"""A formula meets the data: which variables, which pairs of them, in which groups of rows."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from localdep.checks import check_shift
from localdep.estimators.covariates import rank_covariate
from localdep.estimators.inputs import nominal_positions
from localdep.formula.columns import ColumnNames, Parts, Source
from localdep.formula.errors import Span
from localdep.formula.evaluation import Remark, evaluate
from localdep.formula.operations import split_groups
from localdep.formula.pairs import Pairs
from localdep.formula.structure import parse
from localdep.formula.terms import Term, quote
from localdep.null.covariates import Covariate
from localdep.ranks import as_frame
from localdep.report.wording import counted


@dataclass(frozen=True, eq=False)
class Variable:
    """A column under its own label, or a term under its text, with a value for every row.

    `named` is False for a column that only a dot brought in, and `nominal` is True for one that is
    declared so, by the argument or inside nominal(...). `term` is None for a bare column.
    """

    name: Hashable
    values: pd.Series
    named: bool = True
    remarks: tuple[Remark, ...] = ()
    nominal: bool = False
    term: Term | None = None


@dataclass(frozen=True, eq=False)
class Design:
    """Everything that a formula asks for.

    Attributes
    ----------
    variables : tuple of Variable
    xs, ys : int arrays
        The variables on the right and on the left of the tilde; `ys` is None for all pairs of `xs`.
    groupers : tuple of Variable
        What the rows are grouped by; empty without groups.
    by : tuple
        The labels of the groupers that came from `by`.
    group_codes : int array of shape (rows,)
        Each row's group, numbered from 0 in order of appearance; -1 where a grouper is missing.
    covariates : tuple of Variable
        What every test is adjusted for.
    given : tuple
        The labels of the covariates that came from `given`.
    frame : DataFrame
        The data, with the columns that the formula does not use.
    """

    variables: tuple[Variable, ...]
    xs: np.ndarray
    ys: np.ndarray | None
    groupers: tuple[Variable, ...]
    by: tuple[Hashable, ...]
    group_codes: np.ndarray
    covariates: tuple[Variable, ...] = ()
    given: tuple[Hashable, ...] = ()
    frame: pd.DataFrame | None = None

    @property
    def all_pairs(self) -> Pairs:
        """The pairs of each group, as positions in `variables`, not yet listed."""
        return Pairs(self.xs, self.ys)

    @property
    def n_pairs(self) -> int:
        """The number of pairs in each group."""
        return len(self.all_pairs)

    def pairs(self) -> np.ndarray:
        """List the pairs as an (m, 2) array of positions (x, y) in `variables`."""
        return self.all_pairs.listed()

    def ranked_covariates(self) -> list[Covariate]:
        """Code each covariate by its order or its labels."""
        return [rank_covariate(each.values, each.name, each.nominal) for each in self.covariates]


def resolve(
    formula: str | None, data: Any, *, by: Any = None, given: Any = None, nominal: Any = None
) -> Design:
    """Which pairs of variables does a formula ask for, and in which groups?

    Parameters
    ----------
    formula : str or None
        None means all pairs of all columns.
    data : DataFrame, dict of columns or 2-D array
    by : label or list of labels, optional
        Columns to group by, in addition to those after the formula's bar.
    given : label, position or list of them, optional
        Columns to adjust for, in addition to those in given(...). They are not tested.
    nominal : label, position or list of them, optional
        Columns to take as unordered classes, in addition to those in nominal(...).

    Examples
    --------
    >>> data = {"a": [1, 2], "b": [3, 4], "y": [5, 6]}
    >>> design = resolve("log(y) ~ .", data)
    >>> [(design.variables[x].name, design.variables[y].name) for x, y in design.pairs()]
    [('a', 'log(y)'), ('b', 'log(y)')]
    """
    parsed = parse("~ ." if formula is None else formula)
    frame = as_frame(data)
    names = ColumnNames(frame.columns)
    parts = Parts(parsed, names, by, given)
    tested = [source for source in parts.right | parts.left if source not in parts.covariates]
    places = {source: place for place, source in enumerate(tested)}
    xs, ys = (
        np.array([places[source] for source in side if source in places], int)
        for side in (parts.right, parts.left)
    )
    pairs = Pairs(xs, ys if parsed.left else None)
    if not pairs:
        raise _no_pair(formula, parts, len(xs))
    _check_names_differ(tested, names)

    declared = {names.source(term) for term in parsed.terms if term.nominal}
    declared.update(nominal_positions(nominal, names.labels))
    adjusted_for = [names.name(source) for source in parts.covariates]
    checked: dict[tuple[str, bytes], list[Remark]] = {}

    def shift_remarks(function: str, series: np.ndarray) -> list[Remark]:
        if (key := (function, series.tobytes())) not in checked:
            found = check_shift(function, frame, series, adjusted_for, quote)
            checked[key] = [Remark(*each) for each in found]
        return checked[key]

    def variable(source: Source, groups: np.ndarray, named: bool = True) -> Variable:
        name, nominal = names.name(source), source in declared
        if isinstance(source, int):
            return Variable(name, frame.iloc[:, source].reset_index(drop=True), named, (), nominal)
        values, remarks = evaluate(source, frame, names, groups, shift_remarks)
        return Variable(name, values, named, tuple(remarks), nominal, source)

    one_group = np.zeros(len(frame), np.int64)
    groupers = tuple(variable(source, one_group) for source in parts.groups)
    codes = reduce(_split_by, groupers, one_group)
    written = {source for source, named in (*parts.left.items(), *parts.right.items()) if named}
    variables = tuple(variable(source, codes, source in written) for source in tested)
    covariates = tuple(variable(source, codes) for source in parts.covariates)
    by, given = (tuple(map(names.name, positions)) for positions in (parts.by, parts.given))
    return Design(variables, xs, pairs.ys, groupers, by, codes, covariates, given, frame)


def formula_columns(
    formula: str, columns: Iterable[Hashable], *, by: Any = None, given: Any = None
) -> list[Hashable]:
    """Which of these columns does a formula read? They come back in the order given.

    Examples
    --------
    >>> formula_columns("log(y) ~ . - id | g", ["id", "a", "b", "y", "g"])
    ['a', 'b', 'y', 'g']
    """
    names = ColumnNames(columns)
    return [names.labels[at] for at in sorted(Parts(parse(formula), names, by, given).read)]


def _no_pair(formula: str | None, parts: Parts, n_columns: int) -> ValueError:
    whole = Span.of(formula or "~ .")
    if both := [source for source in parts.covariates if source in parts.left | parts.right]:
        return whole.error(
            f"{parts.names.name(both[0])!r} is both tested and given. Given itself it is constant, "
            "so nothing is left to permute. Adjust for other columns only."
        )
    if formula is None:
        return ValueError(
            f"The data have {counted(n_columns, 'column')} to test, and a pair needs two. "
            "Pass a table with more columns."
        )
    return whole.error(
        "This leaves no pair of two different terms. Add a term, as in 'y ~ x' or '~ x + y'."
    )


def _check_names_differ(sources: list[Source], names: ColumnNames) -> None:
    labels = {names.labels[source] for source in sources if isinstance(source, int)}
    for source in sources:
        if isinstance(source, Term) and source.span.text in labels:
            raise source.span.error(
                f"A column is also named {source.span.short}. Wrap the term in I(...), or put the "
                "name in back quotes if you mean the column."
            )


def _split_by(groups: np.ndarray, grouper: Variable) -> np.ndarray:
    try:
        return split_groups(groups, grouper.values)
    except (TypeError, NotImplementedError):
        raise ValueError(
            f"Column {grouper.name!r} holds values such as lists, which cannot label groups. "
            "Convert it to text first."
        ) from None
