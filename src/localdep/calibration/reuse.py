"""When a calibration that the user supplies can serve other data."""

from dataclasses import replace
from typing import Any

import numpy as np

from localdep.calibration.cache import cached, calibration_of
from localdep.calibration.calibration import Calibration
from localdep.null.free import tail_table, without_ties
from localdep.null.model import Ties, axes_with, make_model
from localdep.null.settings import Settings
from localdep.runtime.errors import InputError, Option
from localdep.statistic import Regions, make_partition

# Where benchmarks/paper/null_study.py finds that reuse keeps the level within alpha ± 0.01.
_REUSE_FROM_ROWS, _REUSE_RATIO, _REUSE_ALPHA = 70, 1.25, 0.1


def check_calibration(calibration: Any) -> None:
    """Refuse anything but a Calibration or None."""
    if not isinstance(calibration, Calibration | None):
        raise ValueError(
            f"calibration must be a Calibration or None, not a {type(calibration).__name__}. Get "
            "one from calibrate(n), from a fitted estimator's calibration_, or from a file with "
            "Calibration.load(path)."
        )


def adapt(
    calibration: Calibration, regions: Regions, ties: Ties, settings: Settings
) -> Calibration:
    """Return a user's calibration in the form that serves these data, or say why it cannot."""
    if obstacle := _obstacle(calibration, regions, ties, settings):
        raise InputError(
            f"This calibration cannot serve these data: {obstacle}. Pass ",
            *(Option("calibration", None), " to make one that does."),
        )
    if calibration.n == (n := regions.partition.n):
        return calibration
    if calibration.route == "closed-form":
        settings = replace(settings, n_resamples=0)
        return calibration_of(without_ties(regions, settings), settings)

    def move() -> Calibration:  # the same local levels, on the tails of the new n
        x, y = axes_with(Ties(), regions)
        tails = tail_table(x, y, make_model(regions, x, y), settings)
        return replace(calibration, n=n, tails=tails)

    return cached((calibration, n), move)


def _obstacle(calibration: Calibration, regions: Regions, ties: Ties, settings: Settings) -> str:
    partition = regions.partition
    made_for, n = calibration.n, partition.n
    if calibration.adjusted is not None:
        return "it was made with given= or serial=True, for the rows of one data set"
    if calibration.n_classes != regions.n_classes:
        return "it was not made for these unordered classes"
    if calibration.method != settings.method:
        return f"it is for method={calibration.method!r}, not {settings.method!r}"
    if calibration.k != partition.k:
        return (
            f"it has {calibration.k} cells a side (n={made_for:,}, grid={calibration.grid!r}), and "
            f"the data have {partition.k} (n={n:,}, grid={settings.grid!r})"
        )
    if not np.array_equal(make_partition(n, calibration.grid).bounds, partition.bounds):
        return f"it is for grid={calibration.grid!r}, whose cells differ from {settings.grid!r}"
    if calibration.tails.std.shape != regions.weights.shape:
        return "its regions are not those of this method"
    if calibration.tied and (made_for != n or calibration.ties != ties.fingerprint):
        return "it was made for the ties of another data set"
    if made_for == n:
        return ""
    doubt = f"it is for n={made_for:,}, and at n={n:,} the level might miss alpha by over 0.01"
    if max(made_for, n) > _REUSE_RATIO * min(made_for, n):
        return f"{doubt} (the sizes may differ by {_REUSE_RATIO - 1:.0%} at most)"
    if min(made_for, n) < max(_REUSE_FROM_ROWS, 8 * partition.k):
        return f"{doubt} (reuse needs {_REUSE_FROM_ROWS} rows, and eight for each cell of a side)"
    if settings.alpha > _REUSE_ALPHA:
        return f"{doubt} (reuse needs an alpha of {_REUSE_ALPHA} or less)"
    return ""
