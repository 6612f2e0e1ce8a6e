"""`plot_pairs`: choose which maps of a screen to show, and fit them."""

from dataclasses import replace
from numbers import Integral
from typing import Any

import pandas as pd

from localdep.estimators import LocalDependenceTest
from localdep.formula import resolve
from localdep.null import Settings
from localdep.plotting import PairsDisplay, ScreenLayout
from localdep.report import Result
from localdep.runtime.parallel import run_blocks
from localdep.screening.groups import COLUMNS
from localdep.screening.lookup import pair_columns

KINDS = ("auto", "matrix", "heatmap")
MOST_MAPS_BESIDE = 24
_ATTRS = ("alpha", "by", "correction", "formula", "n_tests", "params")


def plot_pairs(
    table: pd.DataFrame,
    df: Any,
    *,
    kind: str = "auto",
    top: int = 6,
    figure: Any = None,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
) -> PairsDisplay:
    """Which pairs of a screen are dependent, and where?

    A screen keeps no maps, so the pairs shown are fitted again, with the screen's parameters and
    at the level that its correction left. A map has outlines exactly if its row says `reject`.

    Parameters
    ----------
    table : DataFrame
        The result of `test_pairs`, or some of its rows.
    df : DataFrame
        The data that were screened.
    kind : {"auto", "matrix", "heatmap"}
        A matrix of every pair's map, or a heatmap of the screen with the strongest pairs' maps
        beside it. "auto" takes the matrix for up to 28 pairs, 7 to a side.
    top : int
        How many maps stand beside the heatmap, from 0 to 24.
    figure : matplotlib Figure, optional
        An empty figure to draw in; by default a new one.
    n_jobs : int, optional
        How many threads each fit may use.
    progress : "auto" or bool
        Whether to show a bar on stderr; "auto" does after two seconds, in a terminal or notebook.

    Returns
    -------
    PairsDisplay
        It holds ``figure_`` and ``axes_``.

    Examples
    --------
    >>> from localdep import test_pairs
    >>> from localdep.datasets import load_ethanol
    >>> engine = load_ethanol()
    >>> len(plot_pairs(test_pairs(engine, n_resamples=999), engine).axes_)
    3
    """
    _check_table(table)
    if not isinstance(kind, str) or kind not in KINDS:
        raise ValueError(f"kind={kind!r:.60} is not a plot. Use 'auto', 'matrix' or 'heatmap'.")
    if isinstance(top, bool) or not isinstance(top, Integral) or not 0 <= top <= MOST_MAPS_BESIDE:
        raise ValueError(
            f"top must be a whole number from 0 to {MOST_MAPS_BESIDE}, not {top!r:.60}. "
            "For later pairs, pass later rows of the table."
        )
    settings = Settings.checked(n_jobs=n_jobs, progress=progress)
    table = table.reset_index(drop=True)
    columns = pair_columns(table, df)
    design = resolve(table.attrs["formula"], df, by=table.attrs["by"])
    layout = ScreenLayout(table, [variable.name for variable in design.variables])
    if kind == "auto":
        kind = "matrix" if layout.fits_matrix else "heatmap"
    elif kind == "matrix" and not layout.fits_matrix:
        raise ValueError(
            f"A matrix holds up to 28 maps, 7 to a side, and these {len(table):,} pairs need more. "
            "Use kind='heatmap', or pass fewer rows of the table."
        )

    tested = table[table["status"] == "ok"]
    if kind == "heatmap":
        tested = tested.sort_values(["pvalue", "statistic"], ascending=[True, False]).head(top)
    rows = tested.index.tolist()
    results = run_blocks(
        lambda row: _fit_map(table, row, *columns(row), settings.n_jobs),
        rows,
        n_jobs=1,  # the threads work inside each fit, where Ctrl-C reaches them sooner
        progress=settings.progress,
        label="Fitting maps",
    )
    return PairsDisplay(layout, dict(zip(rows, results, strict=True))).plot(kind, figure)


def _fit_map(
    table: pd.DataFrame, row: int, x: pd.Series, y: pd.Series, n_jobs: int | None
) -> Result:
    level = table.attrs["alpha"] * (table["pvalue"].iloc[row] / table["pvalue_adjusted"].iloc[row])
    test = LocalDependenceTest(
        level, nan_policy="omit", n_jobs=n_jobs, progress=False, **table.attrs["params"]
    )
    result = test.fit_named(x, y, (x.name, y.name)).result_
    if result.n != table["n"].iloc[row]:
        raise ValueError(
            f"The table tested {x.name!r} and {y.name!r} on {table['n'].iloc[row]:,} rows, but the "
            f"data have {result.n:,} complete rows for them. Pass the data that were screened."
        )
    # Two simulations may fall on either side of the level. The table's decision stands.
    decision, rejected = result.decision, bool(table["reject"].iloc[row])
    if rejected and not decision.reject and decision.pvalue < 1:
        test.set_params(alpha=decision.pvalue, calibration=decision.calibration)
        return test.fit_named(x, y, (x.name, y.name)).result_
    if decision.reject and not rejected:
        return replace(result, decision=replace(decision, alpha=0.0, wide_regions=()))
    return result


def _check_table(table: Any) -> None:
    if not isinstance(table, pd.DataFrame) or not set(COLUMNS[:12]) <= set(table.columns):
        raise TypeError(
            "The first argument must be the table from test_pairs, with all its columns, and the "
            "second the data: plot_pairs(test_pairs(df), df)."
        )
    if not set(_ATTRS) <= set(table.attrs):
        raise ValueError(
            "This table has lost the attrs in which test_pairs records its formula, level and "
            "correction, as happens in a merge or a CSV file. Pass the original, or rows of it."
        )
    if table.empty:
        raise ValueError("The table has no rows, so there is nothing to draw. Select more of them.")
