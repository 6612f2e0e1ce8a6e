"""From a file and a formula to a DataFrame of the columns that the tests need."""

import os
import warnings
from argparse import Namespace
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from localdep import read_table
from localdep.cli.arguments import library_options, reading_options
from localdep.cli.errors import in_command_line_terms, naming
from localdep.formula import Formula, formula_columns, parse
from localdep.io import ReadNote
from localdep.ranks import is_rating_scale
from localdep.runtime.errors import InputError, excerpt, listing

_SMALL_FILE = 2_000_000  # bytes, which take a moment to read whole


class Loaded(NamedTuple):
    """The columns to test, under the names that the user typed, and how they were read."""

    frame: pd.DataFrame
    notes: list[ReadNote]
    left_out: list[str]  # the columns that could not be read, each with its reason
    options: dict[str, Any]  # the library's keywords for these columns


def load(args: Namespace, formula: str, by: Sequence[str] = ()) -> Loaded:
    """Read the file. Only the columns that are asked for by name can cause an error."""
    parsed = parse(formula)
    classes = [name for name in args.nominal if name is not True]
    removed = _only_removed(parsed, [*by, *args.given])
    kept = [name for name in parsed.names if name not in removed]
    typed = list(dict.fromkeys([*kept, *by, *args.given, *classes]))
    classes += [str(t.steps[0].value) for t in parsed.terms if t.nominal and t.is_column]
    labels = [*parsed.group_names, *by, *classes]
    # The other columns may show that rows are copies, sorted, or not in the order that lag() needs.
    is_small = os.path.isfile(args.file) and os.path.getsize(args.file) <= _SMALL_FILE
    reads_all = parsed.uses_dot or parsed.uses_row_order or is_small
    with naming(args.file):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ReadNote)
            frame = read_table(
                args.source,
                columns=[*typed, ...] if reads_all else typed,
                exclude=[name for name in removed if name not in typed],
                labels=labels,
                **reading_options(args),
            )
        notes = [each.message for each in caught if isinstance(each.message, ReadNote)]
        notes = [n for n in notes if parsed.uses_dot or n.column is None or n.column in typed]
        left_out = [in_command_line_terms(n) for n in notes if n.is_loss and n.column is not None]
        if parsed.uses_dot and frame.shape[1] + len(removed) < 2 and not left_out:
            raise InputError(
                f"found only the column {listing([excerpt(name) for name in frame])}: if there "
                "are more, name their separator with --sep"
            )
        if frame.shape[1] < 2 and left_out:
            raise InputError(f"no pair is left to test: {listing(left_out, 5)}")
    frame.attrs = {}
    options = library_options(args) | {"nominal": _nominal(frame, args.nominal)}
    # A column that the formula only removes is never read, but it must be there to be removed.
    for name in removed:
        if name not in frame:
            frame[name] = None
    return Loaded(frame, notes, left_out, options)


def _nominal(frame: pd.DataFrame, flags: list[str | bool]) -> list[str] | bool | None:
    """Return the library's `nominal`, which is either True for all text, or a list of columns."""
    names = [name for name in flags if isinstance(name, str)]
    if not names or True not in flags:
        return names or bool(flags) or None
    text = frame.select_dtypes(["object", "category"])
    unordered = [name for name in text if not getattr(text[name].dtype, "ordered", False)]
    classes = [name for name in unordered if not is_rating_scale(text[name].dropna().unique())]
    return list({*names, *classes})


def _only_removed(parsed: Formula, by: Sequence[str]) -> list[str]:
    """Return the names that a formula writes only to take them out, as in `~ . - id`."""
    entries = [entry for entry in parsed.left + parsed.right if entry.term and entry.removed]
    if not entries:
        return []
    others = [-1, -2]  # They stand for whatever a dot brings in.
    read = formula_columns(parsed.text, dict.fromkeys([*parsed.names, *by, *others]), by=list(by))
    names = {str(step.value) for entry in entries if entry.term for step in entry.term.columns}
    return [name for name in parsed.names if name in names and name not in read]
