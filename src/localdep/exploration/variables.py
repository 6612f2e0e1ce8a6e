"""From the columns of a table to the variables that can be tested."""

import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from localdep.estimators.inputs import columns_named, positions_of
from localdep.io import dates_from_text
from localdep.null import MIN_ROWS
from localdep.ranks import RankedColumn, UnorderedColumnError, rank_or_classify
from localdep.ranks.order import MOST_CLASSES, TooManyClassesError
from localdep.report.adjustment import listed
from localdep.report.wording import counted, format_name

KEPT_CLASSES = 24  # of a column with too many to test; a picture can label this many
# Whole numbers that would repeat this often by chance, and never do, were handed out as ids.
EXPECTED_REPEATS = 7
_ID_NAME = re.compile(
    r"[a-z]I[Dd]$|(?i:(^|[\W_])(id|uid|uuid)$|^id_|^(seqn|row_?names?|unnamed: 0)$"
    r"|^(zip|postal|phone|invoice|ticket|flight|sku)[\W_]?(code|no|number)?$)"
)
_CLASS_NAME = re.compile(
    r"(?i)(^|[\W_])(target|label|class|category|cluster|group|type|code|species|cultivar|region)$"
)
_TIME_NAME = re.compile(r"(?i)(^|[\W_])(year|month|week|day|date|hour|time|period|age$|t$)")


class Variable(NamedTuple):
    """A column as it is tested, or whether its values are missing."""

    values: pd.Series  # under the label of its column
    ranked: RankedColumn  # under its name in the screen
    kind: str  # "numbers", "dates", "ordered labels", "classes" or "missing"
    code: str  # Python that computes the values from a DataFrame `df`
    note: str = ""

    @property
    def name(self) -> Hashable:
        return self.ranked.name

    @property
    def is_time(self) -> bool:
        return self.kind == "dates" or bool(_TIME_NAME.search(str(self.name)))

    @property
    def is_discrete(self) -> bool:
        """Are the values few, and each shared by several rows?"""
        return len(self.ranked.counts) <= min(MOST_CLASSES, self.ranked.counts.sum() / MIN_ROWS)


class Table(NamedTuple):
    """What is tested, and a row for each column that says what became of it."""

    variables: list[Variable]
    target: int | None  # its position among the variables
    covariates: list[tuple[pd.Series, str]]  # each with its code
    columns: pd.DataFrame


class _SetAside(Exception):
    """Why a column cannot be tested."""


def take_columns(frame: pd.DataFrame, target: Any, given: Any, unread: dict[Any, str]) -> Table:
    """Take every column that can be tested. `unread` has those of a file that the frame lacks."""
    labels = frame.columns.tolist()
    if repeated := frame.columns[frame.columns.duplicated()].tolist():
        raise ValueError(f"The data have several columns named {repeated[0]!r}. Rename them.")
    if len(frame) < MIN_ROWS:
        raise ValueError(f"The data have {counted(len(frame), 'row')}; a test needs {MIN_ROWS}.")
    roles = dict.fromkeys(columns_named("given", given, labels), "covariate")
    if target is not None:
        (at,) = positions_of("target", [target], labels)
        if roles.setdefault(at, "target") != "target":
            raise ValueError(f"{target!r} is both the target and given. Give other columns only.")

    variables: list[Variable] = []
    gaps: dict[bytes, Variable] = {}  # columns that are missing in the same rows share a variable
    rows, covariates, place = [], [], None
    for at, label in enumerate(labels):
        values, role, gap = frame.iloc[:, at], roles.get(at), None
        place = len(variables) if role == "target" else place
        try:
            if role == "covariate":
                covariates.append(_from_text(values)[:2])
                kind, note = role, ""
            else:
                variables.append(_variable(values, label, role == "target"))
                kind, note = variables[-1].kind, variables[-1].note
        except _SetAside as reason:
            if role:
                raise ValueError(f"The target {label!r} cannot be tested: {reason}.") from None
            kind, note = "set aside", str(reason)
        missing = values.isna().to_numpy()
        if MIN_ROWS <= missing.sum() <= len(frame) - MIN_ROWS and not role:
            key = np.packbits(missing).tobytes()
            gap = gaps.setdefault(key, _missingness(values, label, frame.columns)).name
        rows.append((label, kind, note, missing.sum(), gap))
    rows += [(label, "set aside", reason, 0, None) for label, reason in unread.items()]
    headers = ["column", "taken_as", "note", "n_missing", "missing_as"]
    columns = pd.DataFrame(rows, columns=headers, dtype=object).astype({"n_missing": int})
    if len(variables := [*variables, *gaps.values()]) < 2:
        few = f"The data have {counted(len(variables), 'column')} to test; a pair needs two."
        raise ValueError(" ".join([few, *describe_set_aside(columns)]))
    return Table(variables, place, covariates, columns)


def describe_set_aside(columns: pd.DataFrame) -> list[str]:
    """Return a sentence on the columns that were set aside, if any were."""
    aside = columns[columns["taken_as"] == "set aside"]
    reasons = [f"{format_name(row.column)} ({row.note})" for row in aside.itertuples()]
    return [f"Set aside: {listed(reasons)}."] if reasons else []


def _from_text(column: pd.Series) -> tuple[pd.Series, str, str]:
    """Read a column of text as dates or numbers if it holds them. Add the code, and a note."""
    code = f"df[{column.name!r}]"
    if pd.api.types.infer_dtype(column) != "string" or column.isna().all():
        return column, code, ""
    labels = column.astype("category")  # which every later step ranks far faster than text
    probe = labels.cat.categories[:: len(labels.cat.categories) // 1000 + 1].astype(object)
    if np.mean(pd.to_numeric(probe, errors="coerce").notna()) >= 0.95:
        code = f"pandas.to_numeric({code}.astype(object), errors='coerce')"
        return pd.to_numeric(column.astype(object), errors="coerce"), code, "read from text"
    if (dates := dates_from_text(labels)) is None:
        return labels, code, ""
    note = ". ".join(["read from text", *dates.attrs.pop("notes", [])])
    return dates, f"localdep.io.dates_from_text({code})", note


def _variable(column: pd.Series, label: Hashable, is_target: bool) -> Variable:
    values, code, note = _from_text(column)
    try:
        try:
            ranked = rank_or_classify(values, label)
        except TooManyClassesError:
            values, code, note = _merge_rare(values, code)
            ranked = rank_or_classify(values, label)
    except UnorderedColumnError:
        raise _SetAside("its values are neither numbers, dates nor labels") from None
    if len(ranked.counts) < 2:
        raise _SetAside("constant" if len(ranked.counts) else "empty")
    variable = Variable(values, ranked, _kind(ranked), code, note)
    if not is_target and _is_id(variable):
        if variable.kind == "numbers" and ranked.counts.mean() >= 1.5:
            raise _SetAside("an id that repeats: adjust for it if its rows are repeated measures")
        raise _SetAside("an id" if variable.kind == "numbers" else "an id or free text")
    is_code = _CLASS_NAME.search(str(label)) or _ID_NAME.search(str(label))
    if is_code and _is_whole(variable) and variable.is_discrete and len(ranked.counts) > 2:
        values, note = values.astype("category"), "its name suggests that the numbers are labels"
        code += ".astype('category')"
        return Variable(values, rank_or_classify(values, label), "classes", code, note)
    return variable


def _merge_rare(values: pd.Series, code: str) -> tuple[pd.Series, str, str]:
    counts = values.value_counts()
    rare = int(counts.iloc[KEPT_CLASSES])
    kept = counts.index[counts > rare]
    if counts.iloc[: len(kept)].sum() < counts.sum() / 2:
        raise _SetAside(f"an id or free text, with {len(counts):,} different values")
    merged = values.astype(object).where(values.isin(kept) | values.isna(), "(other)")
    code += f".astype(object).mask(lambda s: s.map(s.value_counts()) <= {rare}, '(other)')"
    note = f"{len(counts) - len(kept):,} rare classes are merged as (other)"
    return merged.astype("category"), code, note


def _kind(ranked: RankedColumn) -> str:
    if ranked.is_nominal or ranked.levels.inferred_type == "boolean":
        return "classes"
    if ranked.levels.inferred_type.startswith(("date", "period")):
        return "dates"
    is_text = ranked.levels.inferred_type in ("categorical", "string")
    return "ordered labels" if is_text else "numbers"


def _is_whole(variable: Variable) -> bool:
    levels = variable.ranked.levels
    return levels.dtype.kind in "iu" or (levels.dtype.kind == "f" and all(levels.round() == levels))


def _is_id(variable: Variable) -> bool:
    ranked = variable.ranked
    n, n_levels, name = int(ranked.counts.sum()), len(ranked.counts), str(ranked.name)
    if not _is_whole(variable):
        return variable.kind == "classes" and n_levels > max(n / 2, 2)
    if _ID_NAME.search(name):
        return n_levels > min(MOST_CLASSES, n / 2)
    span = float(ranked.levels[-1]) - float(ranked.levels[0]) + 1
    is_measured = variable.is_time or name in ("x", "y")
    return n_levels == n and n * n / (2 * span) >= EXPECTED_REPEATS and not is_measured


def _missingness(values: pd.Series, label: Hashable, taken: pd.Index) -> Variable:
    name = f"missing({format_name(label)})"
    while name in taken:
        name += "'"
    # The values keep the column's own name, so that a sentence reads "where deck is missing".
    labels = ["recorded", "missing"]
    missing = values.isna().astype("category").cat.rename_categories(labels)
    code = f"df[{label!r}].isna().astype('category').cat.rename_categories({labels})"
    return Variable(missing, rank_or_classify(missing, name), "missing", code)
