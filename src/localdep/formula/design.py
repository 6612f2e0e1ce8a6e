"""A formula meets the data: which variables, which pairs of them, in which groups of rows."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from localdep.checks import check_shift
from localdep.estimators.inputs import nominal_positions
from localdep.formula.columns import Columns
from localdep.formula.errors import Span
from localdep.formula.evaluation import Remark, evaluate
from localdep.formula.pairs import Pairs
from localdep.formula.structure import Entry, Formula, parse
from localdep.formula.terms import Step, Term, quote
from localdep.ranks import as_frame
from localdep.report.wording import counted

# A bare column is known by its position, and a calculation by its term.
Source = int | Term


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
    columns = Columns(frame.columns)
    sides = _expand(parsed, columns, by, given)
    sources = {source: i for i, source in enumerate(sides.right | sides.left)}
    xs, ys = (np.array([sources[each] for each in side], int) for side in (sides.right, sides.left))
    left = ys if parsed.left else None
    if not Pairs(xs, left):
        if sides.tested_and_given:
            source = sides.tested_and_given[0]
            name = columns.labels[source] if isinstance(source, int) else source.span.text
            raise Span(parsed.text, 0, len(parsed.text)).error(
                f"{name!r} is both tested and given. Given itself it is constant, so nothing is "
                "left to permute. Adjust for other columns only."
            )
        if formula is None:
            raise ValueError(
                f"The data have {counted(len(sides.right), 'column')} to test, "
                "and a pair needs two. Pass a table with more columns."
            )
        raise Span(formula, 0, len(formula)).error(
            "This leaves no pair of two different terms. Add a term, as in 'y ~ x' or '~ x + y'."
        )

    declared = sides.nominal | set(nominal_positions(nominal, columns.labels))

    adjusted_for = [columns.labels[source] for source in sides.given if isinstance(source, int)]
    checked: dict[tuple[str, bytes], list[Remark]] = {}

    def shift_remarks(function: str, series: np.ndarray) -> list[Remark]:
        if (key := (function, series.tobytes())) not in checked:
            found = check_shift(function, frame, series, adjusted_for, quote)
            checked[key] = [Remark(*each) for each in found]
        return checked[key]

    def column(step: Step) -> pd.Series:
        return frame.iloc[:, columns.of_step(step)]

    def variable(source: Source, named: bool, groups: np.ndarray | None) -> Variable:
        nominal = source in declared
        if isinstance(source, int):
            values = frame.iloc[:, source].reset_index(drop=True)
            return Variable(columns.labels[source], values, named, nominal=nominal)
        values, remarks = evaluate(source, column, groups, shift_remarks)
        return Variable(source.span.text, values, named, tuple(remarks), nominal, source)

    groupers = tuple(variable(source, True, None) for source in sides.groups)
    codes = _group_codes(groupers, len(frame))
    within = codes if groupers else None
    variables = tuple(variable(source, sides.is_named(source), within) for source in sources)
    covariates = tuple(variable(source, True, within) for source in sides.given)
    _check_names_differ(sources, columns)
    by_labels = tuple(columns.labels[position] for position in columns.of_by(by))
    given_labels = tuple(columns.labels[position] for position in columns.of_given(given))
    return Design(variables, xs, left, groupers, by_labels, codes, covariates, given_labels, frame)


def formula_columns(
    formula: str, columns: Iterable[Hashable], *, by: Any = None, given: Any = None
) -> list[Hashable]:
    """Which of these columns does a formula read? They come back in the order given.

    Examples
    --------
    >>> formula_columns("log(y) ~ . - id | g", ["id", "a", "b", "y", "g"])
    ['a', 'b', 'y', 'g']
    """
    known = Columns(columns)
    sides = _expand(parse(formula), known, by, given)
    read = _positions([*sides.left, *sides.right, *sides.groups, *sides.given], known)
    return [known.labels[position] for position in sorted(read)]


class _Sides(NamedTuple):
    """The sources of each part, in order, and whether each was written out."""

    left: dict[Source, bool]
    right: dict[Source, bool]
    groups: dict[Source, bool]
    given: dict[Source, bool]
    nominal: set[Source]
    tested_and_given: list[Source]

    def is_named(self, source: Source) -> bool:
        return self.left.get(source, False) or self.right.get(source, False)


def _expand(formula: Formula, columns: Columns, by: Any, given: Any) -> _Sides:
    groups = _side(formula.groups, set(), columns) | dict.fromkeys(columns.of_by(by), True)
    covariates = _side(formula.given, set(), columns) | dict.fromkeys(columns.of_given(given), True)
    # As in R, a dot stands for the columns that the rest of the formula does not use.
    reserved = _positions([*groups, *covariates], columns)
    in_left, in_right = (
        _positions([entry.term for entry in side if entry.term and not entry.removed], columns)
        for side in (formula.left, formula.right)
    )
    left = _side(formula.left, reserved | in_right, columns)
    right = _side(formula.right, reserved | in_left, columns)
    for source in left | right:
        if isinstance(source, int):
            columns.unique(source)
    both = [source for source in covariates if source in left or source in right]
    left, right = ({s: n for s, n in side.items() if s not in covariates} for side in (left, right))
    terms = [entry.term for entry in formula.left + formula.right + formula.given]
    nominal = {_source(term, columns) for term in terms if term and term.nominal}
    return _Sides(left, right, groups, covariates, nominal, both)


def _source(term: Term, columns: Columns) -> Source:
    return columns.of_step(term.steps[0]) if term.is_column else term


def _side(entries: tuple[Entry, ...], taken: set[int], columns: Columns) -> dict[Source, bool]:
    sources: dict[Source, bool] = {}
    dotted = False
    for term, span, removed, _ in entries:
        if term is None:
            if removed or dotted:
                raise span.error("A side takes one dot, and cannot remove it. Write '. - name'.")
            dotted = True
            for position in range(len(columns.labels)):
                if position not in taken:
                    sources.setdefault(position, False)
            continue
        source = _source(term, columns)
        if not removed:
            sources[source] = True
        elif source in sources:
            del sources[source]
        elif not (dotted and term.is_column):
            raise span.error(
                f"A minus removes a term, and {span.short} is not among those before it. "
                f"To subtract, write I(a - {span.short})."
            )
    return sources


def _positions(sources: Iterable[Source], columns: Columns) -> set[int]:
    read = set()
    for source in sources:
        read |= {source} if isinstance(source, int) else set(map(columns.of_step, source.columns))
    return read


def _check_names_differ(sources: Iterable[Source], columns: Columns) -> None:
    labels = {columns.labels[source] for source in sources if isinstance(source, int)}
    for source in sources:
        if isinstance(source, Term) and source.span.text in labels:
            raise source.span.error(
                f"A column is also named {source.span.short}. Wrap the term in I(...), or put the "
                "name in back quotes if you mean the column."
            )


def _group_codes(groupers: tuple[Variable, ...], n_rows: int) -> np.ndarray:
    codes = np.zeros(n_rows, np.int64)
    for grouper in groupers:
        try:
            levels = pd.factorize(grouper.values)[0]
        except (TypeError, NotImplementedError):
            raise ValueError(
                f"Column {grouper.name!r} holds values such as lists, which cannot label groups. "
                "Convert it to text first."
            ) from None
        present = (codes >= 0) & (levels >= 0)
        codes[present] = pd.factorize(codes[present] * n_rows + levels[present])[0]
        codes[~present] = -1
    return codes
