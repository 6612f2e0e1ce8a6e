"""`plot_pairs`: choose which pairs of a screen to show, and work out their maps."""

from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from localdep.estimators.inputs import complete_pair
from localdep.inference import decide
from localdep.null import Settings, choose_null
from localdep.plotting import PairsDisplay, ScreenLayout
from localdep.plotting.display import check_kind
from localdep.report import Result
from localdep.runtime.errors import InputError, Option
from localdep.runtime.parallel import run_blocks
from localdep.screening.lookup import Screened, check_table
from localdep.screening.order import row_order

KINDS = ("auto", "matrix", "heatmap", "gallery")
MOST_MAPS_BESIDE = 24
_SIZES = ["strength", "departure", "form"]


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
    """Which pairs of a screen are dependent, how strongly, and where?

    A screen keeps no maps, so those shown are worked out from the closed form, with the screen's
    parameters and at the level that its correction left. A map has outlines exactly if its row
    says `reject`.

    Parameters
    ----------
    table : DataFrame
        The result of `test_pairs`, or some of its rows.
    df : DataFrame
        The data that were screened.
    kind : {"auto", "matrix", "heatmap", "gallery"}
        A matrix of every pair's map; a heatmap of the strengths, with the first pairs' maps beside
        it; or the table's first findings, each as its data and its sentence. "auto" takes the
        matrix for up to 28 pairs, 7 to a side, and else the heatmap.
    top : int
        How many maps stand beside the heatmap, or findings in the gallery, from 0 to 24.
    figure : matplotlib Figure, optional
        An empty figure to draw in; by default a new one.
    n_jobs : int, optional
        How many threads to use.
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
    >>> len(plot_pairs(test_pairs(engine), engine).axes_)
    3
    """
    check_table(table, "plot_pairs")
    check_kind(kind, KINDS)
    if isinstance(top, bool) or not isinstance(top, Integral) or not 0 <= top <= MOST_MAPS_BESIDE:
        raise InputError(
            Option("top", in_python="top"),
            f" must be a whole number from 0 to {MOST_MAPS_BESIDE}, not {top!r:.60}. "
            "For later pairs, pass later rows of the table.",
        )
    settings = Settings.checked(n_jobs=n_jobs, progress=progress)
    table = table.reset_index(drop=True)
    data = Screened(table, df)
    layout = ScreenLayout(table, [variable.name for variable in data.design.variables])
    if kind == "auto":
        kind = "matrix" if layout.fits_matrix else "heatmap"
    elif kind == "matrix" and not layout.fits_matrix:
        raise InputError(
            f"A matrix holds up to 28 maps, 7 to a side, and these {len(table):,} pairs need more. "
            "Use ",
            Option("kind", "heatmap"),
            ", or draw fewer pairs.",
        )

    run = partial(run_blocks, n_jobs=n_jobs, progress=settings.progress)
    fit = partial(_fit, data)
    found = table.index[table["reject"].to_numpy(bool)].tolist()
    if kind != "gallery" and not set(_SIZES) <= set(table.columns):
        effects = run(lambda row: fit(row).effect, found, label="Measuring effects")
        for name in _SIZES:
            table[name] = pd.Series([getattr(effect, name) for effect in effects], found)

    rows = np.flatnonzero(table["status"] == "ok").tolist()
    if kind == "gallery":
        rows = found[:top]
    elif kind == "heatmap":
        keys = (table[name].to_numpy(float)[rows] for name in ("pvalue", "statistic", *_SIZES[:2]))
        rows = [rows[i] for i in row_order(table.attrs.get("sort_by", "pvalue"), *keys)[:top]]
    results = run(fit, rows, label="Drawing maps")
    return PairsDisplay(layout, dict(zip(rows, results, strict=True))).plot(kind, figure)


def _fit(data: Screened, row: int) -> Result:
    """Test one row's pair from the closed form, and hold it to the table's decision."""
    table, (first, second, covariates) = data.table, data.tested(row)
    x, y, complete = complete_pair(first, second, (first.name, second.name), "omit", covariates)
    params = table.attrs["params"] | {"n_resamples": 0, "n_jobs": 1, "progress": False}
    null = choose_null(covariates, params.pop("serial", False), len(first)).on(complete)
    level = table.attrs["alpha"] * (table["pvalue"].iloc[row] / table["pvalue_adjusted"].iloc[row])
    settings, is_ordered = Settings.checked(alpha=level, **params), (x.is_ordered, y.is_ordered)
    decision = decide(x.codes, y.codes, settings, None, is_ordered, null)

    # The table's p-value may be a simulated one, and on the other side of the level.
    if not table["reject"].iloc[row]:
        decision = replace(decision, alpha=0.0, wide_regions=())
    elif not decision.reject and decision.pvalue < 1:
        settings = replace(settings, alpha=decision.pvalue)
        decision = decide(x.codes, y.codes, settings, None, is_ordered, null)
    return Result(decision, x, y, len(first) - len(x.codes), has_outcome=data.design.ys is not None)
