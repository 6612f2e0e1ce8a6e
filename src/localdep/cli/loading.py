"""From a file and a formula to a DataFrame of just the columns that the formula reads."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import pandas as pd

from localdep.formula import formula_columns, parse
from localdep.io import ReadOptions, Table, read_table
from localdep.ranks import UnorderedColumnError
from localdep.runtime.errors import InputError, excerpt, listing


@dataclass(frozen=True)
class Loaded:
    """The columns to test, under the names that the user typed, and how they were read."""

    frame: pd.DataFrame
    notes: list[str]
    #: The columns that the formula names as variables, and not as groups.
    variables: list[str]


def load(args: Namespace, formula: str, by: Sequence[str] = ()) -> Loaded:
    """Read the file. Only the columns that are used can cause an error."""
    parsed = parse(formula)
    typed = list(dict.fromkeys([*parsed.names, *by]))
    groups = {*parsed.group_names, *by}
    try:
        table = read_table(args.file, _read_options(args, typed))
        labels = list(table.names)
        spellings: dict[int, str] = {}
        for name in typed:
            position = table.find(name)
            if (other := spellings.setdefault(position, name)) != name:
                raise InputError(f"{other!r} and {name!r} are the same column: use one spelling")
            labels[position] = name
        for name, _ in args.order:
            table.find(name)
        if len(labels) < 2:
            raise InputError(
                f"found only the column {listing([excerpt(label) for label in labels])}: if "
                "there are more, name their separator with --sep"
            )
        used = set(formula_columns(formula, labels, by=list(by)))
        columns = {
            label: _column(table, position, label in groups, label in typed)
            for position, label in enumerate(labels)
            if label in used
        }
    except InputError as error:
        raise InputError(
            f"{'standard input' if args.file == '-' else args.file}: {error}"
        ) from None
    variables = [name for name in typed if name in used and name not in groups]
    # A column that the formula only removes is never read, but it must be there to be removed.
    removed = {name: None for name in typed if name not in used}
    return Loaded(pd.DataFrame(columns | removed), table.notes, variables)


@contextmanager
def explaining_text(data: Loaded) -> Iterator[None]:
    """Word the refusal of an unordered column for someone who has a file, not a DataFrame."""
    try:
        yield
    except UnorderedColumnError as error:
        for name in data.variables:
            levels = data.frame[name].dropna().astype(str).unique()
            if repr(name) in str(error) and len(levels) > 2:
                raise InputError(
                    f"column {excerpt(name)} holds labels with no order "
                    f"({listing([excerpt(level, 20) for level in levels[:4]])}"
                    f"{', ...' * (len(levels) > 4)}): list them from lowest to highest with "
                    f'--order "{name}=LOW,...,HIGH", or test within each with `localdep pairs --by`'
                ) from None
        raise


def _read_options(args: Namespace, typed: list[str]) -> ReadOptions:
    return ReadOptions(
        encoding=args.encoding,
        sep=args.sep,
        sheet=args.sheet,
        header_line=args.header_line,
        no_header=args.no_header,
        skip_lines=tuple(args.skip_lines),
        decimal=args.decimal,
        date_order=args.date_order,
        na_values=tuple(args.na_values),
        order=dict(args.order),
        expected_names=tuple(typed),
    )


def _column(table: Table, position: int, is_group: bool, is_typed: bool) -> pd.Series:
    try:
        return table.column(position, as_groups=is_group)
    except InputError as error:
        if is_typed:
            raise
        name = table.names[position]
        term = name if name.isidentifier() else f"`{name}`"
        raise InputError(f"{error}; or leave the column out, as in '~ . - {term}'") from None
