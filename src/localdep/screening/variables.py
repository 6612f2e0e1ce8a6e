"""From the variables of a design to the ranks that a screen tests, group by group."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from localdep.formula import Design, Pairs
from localdep.null import MIN_ROWS, choose_null
from localdep.null.base import Null
from localdep.ranks import UnorderedColumnError, rank_column, rank_or_classify
from localdep.ranks.order import MOST_CLASSES, LabelsError, TooManyClassesError
from localdep.report.sentences import is_labels
from localdep.report.wording import counted
from localdep.runtime.errors import InputError, InputWarning, Option
from localdep.screening.groups import group_rows
from localdep.statistic.columns import rerank


class Ranked(NamedTuple):
    """The variables of a design, each ranked once on all rows."""

    codes: np.ndarray  # (variables, rows); -1 is missing
    classes: list[int]  # the positions of those without an order
    label_order: dict[Hashable, tuple]  # any two labels or rating scale, lowest first
    left_out: dict[int, UnorderedColumnError]
    pairs: Pairs  # of those that are not left out


class Group(NamedTuple):
    """One group of rows."""

    example: int  # a row that has the group's labels
    rows: np.ndarray  # those that have every covariate
    codes: np.ndarray  # (variables, rows), ranked within the group
    null: Null


def rank_variables(design: Design, takes_text: bool) -> Ranked:
    """Rank each variable. One without an order is left out, unless the formula names it."""
    codes = np.zeros((len(design.variables), len(design.group_codes)), np.int32)
    classes, label_order, left_out = [], {}, {}
    for position, variable in enumerate(design.variables):
        try:
            if takes_text or variable.named or variable.nominal:
                column = rank_or_classify(variable.values, variable.name, variable.nominal)
            else:
                column = rank_column(variable.values, variable.name)
        except UnorderedColumnError as error:
            left_out[position] = error
        else:
            codes[position] = column.codes
            classes += [] if column.is_ordered else [position]
            if column.is_rating or (len(column.levels) == 2 and is_labels(column)):
                label_order[variable.name] = tuple(column.levels)
    pairs = design.all_pairs.without(list(left_out))
    for position, reason in left_out.items():  # too many classes stop a screen only of their own
        is_survivable = len(pairs) and isinstance(reason, TooManyClassesError)
        if design.variables[position].named and not is_survivable:
            raise reason
    return Ranked(codes, classes, label_order, left_out, pairs)


def make_groups(design: Design, codes: np.ndarray, serial: bool) -> list[Group]:
    """Choose the null, and give each group its rows, its ranks and its part of the null."""
    covariates = design.ranked_covariates()
    n_rows = codes.shape[1]
    null = choose_null(covariates, serial, n_rows)
    complete = np.all([np.ones(n_rows, bool), *(each.codes >= 0 for each in covariates)], axis=0)
    if complete.sum() >= MIN_ROWS:
        null.on(complete).check()
    groups = []
    for rows in group_rows(design):
        kept = rows[complete[rows]]
        own = codes if kept.size == n_rows else rerank(codes[:, kept])
        groups.append(Group(rows[0] if rows.size else 0, kept, own, null.on(kept)))
    # Without a group there is nothing to test, but the table still needs its columns.
    return groups or [Group(0, np.arange(0), codes[:, :0], null.on(np.arange(0)))]


def refuse_missing(design: Design, codes: np.ndarray) -> None:
    """Name the first column that has gaps."""
    others = design.groupers + design.covariates
    gaps = [*np.count_nonzero(codes < 0, axis=1), *(each.values.isna().sum() for each in others)]
    for variable, count in zip(design.variables + others, gaps, strict=True):
        if count:
            reasons = "".join(f" {remark.sentence()}" for remark in variable.remarks)
            raise InputError(
                f"{variable.name!r} is missing in {count:,} of {codes.shape[1]:,} rows.{reasons} ",
                *("Use ", Option("nan_policy", "omit"), " to test each pair on its complete rows."),
            )


def what_was_left_out(
    design: Design, left_out: dict[int, UnorderedColumnError]
) -> list[str | InputWarning]:
    """Tell of the columns and the rows that are not tested."""
    messages: list[str | InputWarning] = []
    names = {at: repr(design.variables[at].name) for at in left_out}
    crowded = [at for at, error in left_out.items() if isinstance(error, TooManyClassesError)]
    has_text = any(isinstance(error, LabelsError) for error in left_out.values())
    ordering = Option("order", in_python="numbers, dates or an ordered Categorical")
    if unordered := [name for at, name in names.items() if at not in crowded]:
        messages.append(
            InputWarning(
                f"Left out of the screen, because their values have no order: "
                f"{', '.join(unordered)}. To test such a column as classes, use ",
                Option("nominal", True) if has_text else Option("nominal"),
                *("; or order it with ", ordering, "; or test within its levels, with "),
                *(Option("by"), "."),
            )
        )
    if crowded:
        messages.append(
            InputWarning(
                f"Left out of the screen, because they have more than {MOST_CLASSES} classes: "
                f"{', '.join(names[at] for at in crowded)}. Merge the rare classes into one, or ",
                *("order the column with ", ordering, "."),
            )
        )
    if count := np.count_nonzero(design.group_codes < 0):
        groupers = " or ".join(repr(grouper.name) for grouper in design.groupers)
        messages.append(
            f"Left out {counted(int(count), 'row')} without a group, where {groupers} is "
            "missing. Fill in a label to test such rows as a group of their own."
        )
    return [*messages, *term_notes(design)]


def term_notes(design: Design) -> list[str]:
    """Say, in one note or none, where terms are undefined or take the wrong row."""
    used = design.variables + design.groupers + design.covariates
    remarks = [each for one in used for each in one.remarks]
    sentences = dict.fromkeys(str(each.sentence()) for each in remarks if not each.expected)
    return [" ".join(sentences)] if sentences else []
