"""`explore`: take the columns, screen them, choose findings and look for leads."""

import math
import os
import warnings
from collections.abc import Hashable
from typing import Any

import pandas as pd

from localdep.exploration.choosing import Chooser
from localdep.exploration.findings import Teller, method_for
from localdep.exploration.links import Links
from localdep.exploration.page import MOST_MAPPED
from localdep.exploration.result import Exploration
from localdep.exploration.sample import Sample
from localdep.exploration.variables import Table, take_columns
from localdep.formula.terms import quote
from localdep.io import ReadNote, read_table
from localdep.null.settings import Settings, is_integer
from localdep.ranks import as_frame
from localdep.runtime.errors import InputError, InputWarning, Option
from localdep.runtime.parallel import run_blocks
from localdep.screening import test_pairs

MOST_PAIRS = 50_000  # a wider screen keeps only its surest pairs, which is far quicker
_NO_SERIES = " Only a screen or a single test can allow for a series; explore cannot."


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
        A path is read by `read_table`. A function is called, and must return the table.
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
    >>> explore(load_ethanol(), "NOx", top=1).findings[["x", "y", "form"]]
       x    y  form
    0  E  NOx  hump
    """
    settings = Settings.checked(alpha=alpha, n_jobs=n_jobs, progress=progress)
    if not is_integer(top) or top < 1:
        raise InputError(Option("top", top), " is not a number of findings. Use 1 or more.")
    is_path = isinstance(data, str | os.PathLike)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        frame = read_table(data) if is_path else as_frame(data() if callable(data) else data)
        frame = frame.reset_index(drop=True)
        frame.attrs = {}
        read = [each.message for each in caught if isinstance(each.message, ReadNote)]
        lost = [note for note in read if note.is_loss and note.column is not None]
        table = take_columns(frame, target, given, {note.column: str(note) for note in lost})
        pairs = _screen(table, settings)
        notes = [*(str(note) for note in read if note not in lost), *pairs.attrs["notes"]]
        raised = [each.message for each in caught]  # later steps only repeat these

        screens = [pairs]
        if table.target is not None:  # Copies and the map need the pairs among its partners too.
            names = set(pairs.loc[pairs["reject"], "x"].head(MOST_MAPPED - 1))
            if len(partners := [each for each in table.variables if each.name in names]) > 1:
                screens.append(_screen(table._replace(variables=partners, target=None), settings))
        links, sample = Links(screens, table), Sample(table)
        choices = Chooser(links, sample).choose(top)
        tell = Teller(table, links, sample, alpha).tell
        found = run_blocks(tell, choices, n_jobs=n_jobs, progress=progress, label="Describing")
    told = [choice.block for choice in choices]
    copies = [block.sentence for block in links.blocks if block not in told] + links.shared_splits()
    notes = [note + _NO_SERIES * ("serial=" in note) for note in notes]
    title = os.path.basename(data) if is_path else ""
    return Exploration(
        pairs, table.columns, notes, copies, title, raised, found, screens, len(frame), progress
    )


def _screen(table: Table, settings: Settings) -> pd.DataFrame:
    """Test all pairs, or those with the target, and put the strongest first."""
    variables, covariates = table.variables, [values for values, _ in table.covariates]
    frame = pd.concat([*(each.values for each in variables), *covariates], axis=1)
    given = [each.name for each in covariates]
    names = [each.name for each in variables] + given
    frame.columns = pd.Index(names, dtype=object, tupleize_cols=False)
    is_wide = table.target is None and math.comb(len(variables), 2) > MOST_PAIRS
    return test_pairs(
        frame,
        None if table.target is None else f"{quote(str(names[table.target]))} ~ .",
        alpha=settings.alpha,
        method=method_for(bool(covariates)),
        given=given or None,
        nominal=True,
        sort_by="pvalue" if is_wide else "strength",
        limit=MOST_PAIRS if is_wide else None,
        n_jobs=settings.n_jobs,
        progress=settings.progress,
    ).sort_values("strength", ascending=False, kind="stable")
