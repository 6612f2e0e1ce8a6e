"""`explore`: take the columns, screen them, choose findings and look for leads."""

import math
import os
import warnings
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple

import pandas as pd

from localdep.estimators.covariates import covariate_positions, rank_covariate
from localdep.estimators.inputs import is_one_key, positions_of
from localdep.exploration.choosing import Chooser
from localdep.exploration.findings import Finding, Teller, method_for
from localdep.exploration.links import Links
from localdep.exploration.page import MOST_MAPPED
from localdep.exploration.result import Exploration
from localdep.exploration.sample import Sample
from localdep.exploration.variables import Variable, as_values, describe_set_aside, take_columns
from localdep.formula.terms import quote
from localdep.io import ReadNote, read_table
from localdep.null import MIN_ROWS, Settings
from localdep.null.covariates import SERIAL
from localdep.ranks import as_frame
from localdep.report.wording import counted
from localdep.runtime.errors import InputError, InputWarning, Option
from localdep.runtime.parallel import run_blocks
from localdep.screening import test_pairs

MOST_PAIRS = 50_000  # a wider screen keeps only its surest pairs, which is far quicker


class Options(NamedTuple):
    """The arguments of `explore`."""

    target: Hashable
    given: Any
    alpha: float
    top: int
    n_jobs: int | None
    progress: bool | str


def explore(
    data: Any,
    target: Hashable = None,
    *,
    given: Any = None,
    alpha: float = 0.05,
    top: int = 12,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
) -> Exploration:
    """What is worth knowing about the relations between the columns of this table?

    Every column that can be tested is, and so is whether its values are missing. One correction
    covers all pairs, so a table of noise has a finding with a chance of at most `alpha`.

    Parameters
    ----------
    data : DataFrame, dict of columns, 2-D array or path
        A path is read by `read_table`.
    target : label, optional
        Look only for what this column depends on, the strongest first.
    given : label, position or list of them, optional
        Look for dependence beyond what these columns explain.
    alpha : float
        The error rate to hold over the whole table.
    top : int
        The largest number of findings.
    n_jobs, progress
        As in `test_pairs`.

    Returns
    -------
    Exploration
        It prints as text, and shows as a page in Jupyter. Doubts about the rows are in its
        `notes`, and are not raised as warnings.

    Raises
    ------
    ValueError
        If the table has under five rows or under two columns to test, or no such target.

    Examples
    --------
    >>> from localdep.datasets import load_ethanol
    >>> explore(load_ethanol(), "NOx").findings[["x", "y", "form"]]
       x    y  form
    0  E  NOx  hump
    """
    is_path = isinstance(data, str | os.PathLike)
    read = partial(read_table if is_path else as_frame, data)
    options = Options(target, given, alpha, top, n_jobs, progress)
    return explore_table(read, options, os.path.basename(data) if is_path else "")


def explore_table(
    read: Callable[[], pd.DataFrame],
    options: Options,
    title: str,
    spell: Callable[[Any], str] = str,
) -> Exploration:
    """Explore the table that `read` returns. `spell` words each warning as a note."""
    Settings.checked(alpha=options.alpha, n_jobs=options.n_jobs, progress=options.progress)
    if isinstance(top := options.top, bool) or not isinstance(top, Integral) or top < 1:
        raise InputError(Option("top", top), " is not a number of findings. Use 1 or more.")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        frame = read().reset_index(drop=True)
        frame.attrs = {}
        target, given = _named_columns(frame, options.target, options.given)
        variables, columns = take_columns(frame, target, given, _unread(caught))
        if len(variables) < 2:
            few = f"The data have {counted(len(variables), 'column')} to test; a pair needs two."
            raise ValueError(" ".join([few, *describe_set_aside(columns)]))
        covariates = [as_values(frame[label])[:2] for label in given]
        screen = partial(_screen, covariates=[values for values, _ in covariates], options=options)
        screens = [screen(variables, f"{quote(str(target[0]))} ~ ." if target else None)]
        doubts = [each.message for each in caught if isinstance(each.message, InputWarning)]
        # The steps below see the same rows, so their warnings would only repeat these.
        if target and len(related := _most_related(screens[0], variables)) > 1:
            screens.append(screen(related, None))
        place = [each.name for each in variables].index(target[0]) if target else None
        found, copies = _find(Links(screens, variables), place, covariates, options)
    unwarned = [note for note in screens[0].attrs["notes"] if note not in map(str, doubts)]
    notes = [_worded(doubt, spell) for doubt in doubts if not _is_unread(doubt)] + unwarned
    return Exploration(
        found,
        screens,
        columns,
        list(dict.fromkeys(notes)),
        copies,
        title=title,
        n_rows=len(frame),
        target=target[0] if target else None,
        progress=options.progress,
    )


def _find(
    links: Links, target: int | None, covariates: list[tuple[pd.Series, str]], options: Options
) -> tuple[list[Finding], list[str]]:
    """Return the findings, and a sentence for each block of copies that is not one of them."""
    blocks = links.blocks(target)
    ranked = [rank_covariate(values, values.name) for values, _ in covariates]
    sample = Sample([each.ranked for each in links.variables], ranked)
    choices = Chooser(links, sample, blocks, target).choose(options.top)
    tell = Teller(links, sample, target, covariates, options.alpha).tell
    found = run_blocks(
        tell, choices, n_jobs=options.n_jobs, progress=options.progress, label="Describing"
    )
    untold = [each.sentence for each in blocks if all(c.block != each for c in choices)]
    return found, untold + links.shared_splits(blocks)


def _worded(doubt: InputWarning, spell: Callable[[Any], str]) -> str:
    elsewhere = (" ", SERIAL, " is for a screen or a single test: explore does not take it.")
    return spell(InputWarning(*doubt.parts, *(elsewhere if SERIAL in doubt.options else ())))


def _is_unread(note: object) -> bool:
    return isinstance(note, ReadNote) and note.is_loss and note.column is not None


def _unread(caught: list[warnings.WarningMessage]) -> dict[Hashable, str]:
    """Return the columns of a file that could not be read, each with the reason."""
    notes: list[Any] = [each.message for each in caught if _is_unread(each.message)]
    return {note.column: str(note) for note in notes}


def _named_columns(
    frame: pd.DataFrame, target: Any, given: Any
) -> tuple[list[Hashable], list[Hashable]]:
    """Check the table's shape. Return a list of the target's label, and one of the covariates'."""
    labels = frame.columns.tolist()
    if repeated := frame.columns[frame.columns.duplicated()].tolist():
        raise ValueError(f"The data have several columns named {repeated[0]!r}. Rename them.")
    if len(frame) < MIN_ROWS:
        raise ValueError(f"The data have {counted(len(frame), 'row')}; a test needs {MIN_ROWS}.")
    if target is not None and not is_one_key(target, labels):
        raise TypeError(f"target takes the label of one column, not a {type(target).__name__}.")
    targets = [] if target is None else positions_of("target", target, labels)
    covariates = covariate_positions(given, labels)
    if targets and targets[0] in covariates:
        raise ValueError(f"{target!r} is both the target and given. Adjust for other columns only.")
    return [labels[at] for at in targets], [labels[at] for at in covariates]


def _screen(
    variables: Sequence[Variable],
    formula: str | None,
    covariates: list[pd.Series],
    options: Options,
) -> pd.DataFrame:
    frame = pd.concat([*(each.values for each in variables), *covariates], axis=1)
    given = [each.name for each in covariates]
    names = [each.name for each in variables] + given
    frame.columns = pd.Index(names, dtype=object, tupleize_cols=False)
    is_wide = formula is None and math.comb(len(variables), 2) > MOST_PAIRS
    table = test_pairs(
        frame,
        formula,
        alpha=options.alpha,
        method=method_for(bool(covariates)),
        given=given or None,
        nominal=True,
        sort_by="pvalue" if is_wide else "strength",
        limit=MOST_PAIRS if is_wide else None,
        n_jobs=options.n_jobs,
        progress=options.progress,
    )
    return table.sort_values("strength", ascending=False, kind="stable")


def _most_related(pairs: pd.DataFrame, variables: Sequence[Variable]) -> list[Variable]:
    """Return the variables that the target depends on most, to be screened among themselves."""
    names = set(pairs.loc[pairs["reject"], "x"].head(MOST_MAPPED - 1))
    return [each for each in variables if each.name in names]
