"""From a file and a formula to a DataFrame of just the columns that the formula reads."""

import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import pandas as pd

from localdep import read_table
from localdep.cli.arguments import reading_options
from localdep.cli.errors import in_command_line_terms
from localdep.formula import Formula, formula_columns, parse
from localdep.io import ReadNote
from localdep.ranks import UnorderedColumnError
from localdep.runtime.errors import InputError, excerpt, listing


@dataclass(frozen=True)
class Loaded:
    """The columns to test, under the names that the user typed, and how they were read."""

    frame: pd.DataFrame
    notes: list[ReadNote]
    #: The columns that could not be read, each with its reason.
    left_out: list[str]


def load(args: Namespace, formula: str, by: Sequence[str] = ()) -> Loaded:
    """Read the file. Only the columns that are asked for by name can cause an error."""
    parsed = parse(formula)
    removed = _only_removed(parsed, by)
    typed = list(dict.fromkeys([*(name for name in parsed.names if name not in removed), *by]))
    labels = [*parsed.group_names, *by]
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ReadNote)
            frame = read_table(
                args.file,
                columns=[*typed, ...] if parsed.uses_dot else typed,
                exclude=[name for name in removed if name not in typed],
                labels=labels,
                **reading_options(args),
            )
        notes = [each.message for each in caught if isinstance(each.message, ReadNote)]
        left_out = [in_command_line_terms(n) for n in notes if n.is_loss and n.column is not None]
        if parsed.uses_dot and frame.shape[1] + len(removed) < 2 and not left_out:
            raise InputError(
                f"found only the column {listing([excerpt(name) for name in frame])}: if there "
                "are more, name their separator with --sep"
            )
        if frame.shape[1] < 2 and left_out:
            raise InputError(f"no pair is left to test: {listing(left_out, 5)}")
    except InputError as error:
        name = "standard input" if args.file == "-" else args.file
        raise InputError(f"{name}: ", *error.parts) from None
    frame.attrs = {}
    # A column that the formula only removes is never read, but it must be there to be removed.
    for name in removed:
        if name not in frame:
            frame[name] = None
    return Loaded(frame, notes, left_out)


@contextmanager
def explaining_text(data: Loaded) -> Iterator[None]:
    """Word the refusal of an unordered column for someone who has a file, not a DataFrame."""
    try:
        yield
    except UnorderedColumnError as error:
        if error.column not in data.frame:
            raise
        name = str(error.column)
        levels = data.frame[name].dropna().astype(str).unique()
        raise InputError(
            f"column {excerpt(name)} holds labels with no order "
            f"({listing([excerpt(level, 20) for level in levels], 4)}): list them from lowest to "
            f'highest with --order "{name}=LOW,...,HIGH", or test within each with '
            "`localdep pairs --by`"
        ) from None


def _only_removed(parsed: Formula, by: Sequence[str]) -> list[str]:
    """Return the names that a formula writes only to take them out, as in `~ . - id`."""
    entries = [entry for entry in parsed.left + parsed.right if entry.term and entry.removed]
    if not entries:
        return []
    others = [-1, -2]  # They stand for whatever a dot brings in.
    read = formula_columns(parsed.text, dict.fromkeys([*parsed.names, *by, *others]), by=list(by))
    names = {str(step.value) for entry in entries if entry.term for step in entry.term.columns}
    return [name for name in parsed.names if name in names and name not in read]
