"""Answers to surveys: labelled codes, codes that are no answer, and several answers in a cell."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from localdep.io.cells import Typed
from localdep.io.context import FileContext, TextColumn
from localdep.io.missing import mask_codes
from localdep.io.notes import see
from localdep.io.numbers import lists_answers
from localdep.runtime.errors import Option, excerpt, listing

_NO_ANSWER = re.compile(
    r"\b(?:(?:do ?n.?t|do not|does ?n.?t|does not|can.?t|cannot) (?:know|say|choose|apply|recall)|"
    r"not (?:applicable|answered|asked|ascertained|stated|sure)|no (?:answer|opinion|response)|"
    r"(?:prefer|rather) not|refus\w+|declined|inapplicable|missing|skipped|unknown|unsure|dk|"
    r"wei(?:ß|ss) nicht|keine angabe|ne sait? pas|no sabe|non sa|não sabe|weet niet)\b|^n/?a$",
    re.IGNORECASE,
)
_USUAL_CODE = re.compile(r"-\d+|9*[5-9]|([678])\1+")
_SCALE_POINT = re.compile(r"(\d\d?)(?: ?[-–=:(] ?[^\W\d]{3}.*)?")


def read_answers(text: TextColumn) -> pd.Series | None:
    """Read a scale such as "1 - Poor", 2, 3, or lists such as "1,2". Otherwise return None."""
    column, decimal = text.filled, text.file.options.decimal
    cells = column.cells
    if len(cells) <= 11 and len(set(map(str.isdecimal, cells))) > 1:
        points = [int(point[1]) for point in map(_SCALE_POINT.fullmatch, cells) if point]
        if len(set(points)) == len(cells):
            column.note(f"read {excerpt(max(cells, key=len))} and the like as their numbers")
            return column.expand_numbers(points)
    if decimal == "," or not lists_answers(cells, column.file.layout.sep):
        return None
    if all(re.fullmatch(r"\d+,?\d*", cell) for cell in cells):
        first = excerpt(next(cell for cell in cells if "," in cell))
        if not decimal and column.file.decimal_marks != {"."}:
            guess = f"read {first} with a decimal comma; if it is several answers, pass "
            column.note(guess, Option("labels", [column.name]))
            return None
        column.note(f"read {first} as several answers, not as a number", *see("decimal"))
    return column.expand(cells, object)


def with_labels(name: str, column: Typed, codes: Sequence[str], file: FileContext) -> pd.Series:
    """Make a column whose values all have labels into categories, in the order of their codes.

    `codes` are missing, whether they name a value or its label.
    """
    labels, values = column.labels, mask_codes(column.values, codes, file)
    if named := [code for code in values.dropna().unique() if labels.get(code) in codes]:
        file.matched.update(labels[code] for code in named)
        values = values.mask(values.isin(named))
    if values.dtype != float:
        return values.map(lambda code: labels.get(code, code))
    counts = values.value_counts().sort_index()
    labelled = [code for code in counts.index if code in labels]
    kept = file.options.keep_values
    suspects = [c for c in _non_answers(column, counts) if not {labels[c], f"{c:g}"} & set(kept)]
    if suspects:
        shown = listing([f"{c:g} = {excerpt(labels[c])} ({counts[c]:,} rows)" for c in suspects])
        drop = Option("na_values", [labels[c] for c in suspects])
        file.notes.on_column(name, f"kept {shown}; if that is no answer, pass ", drop)
    if len(labelled) < len(counts) or not labelled:
        if others := [f"{c:g} = {excerpt(labels[c], 20)}" for c in labelled if c not in suspects]:
            reason = f"kept the numbers, as only some have a label ({listing(others, 4)})"
            file.notes.on_column(name, reason)
        return values
    uses = Counter(labels[code] for code in labelled)
    levels = [labels[c] if uses[labels[c]] == 1 else f"{labels[c]} ({c:g})" for c in labelled]
    positions = counts.index.get_indexer(values)
    is_ordered = column.is_ordered or len(levels) == 2
    return pd.Series(pd.Categorical.from_codes(positions, levels, ordered=is_ordered))


def _non_answers(column: Typed, counts: pd.Series) -> list[float]:
    """Return the codes beyond the scale that say "don't know", or lie apart as 9 does after 5."""
    labels = {code: label for code, label in column.labels.items() if not isinstance(code, str)}
    doubtful = [code for code, label in labels.items() if _NO_ANSWER.search(label)]
    answers = np.union1d(counts.index, list(labels))
    run = max(np.split(answers, np.flatnonzero(np.diff(answers) > 1) + 1), key=len)
    # A scale from -2 to 2 may lack its 0.
    if len(run) > 1 and column.is_ordered and answers[0] != -answers[-1]:
        doubtful += [c for c in labels if c not in run and _USUAL_CODE.fullmatch(f"{c:g}")]
    answers = np.setdiff1d(answers, doubtful)
    low, high = answers.min(initial=np.inf), answers.max(initial=-np.inf)
    return [code for code in counts.index if code in labels and not low <= code <= high]
