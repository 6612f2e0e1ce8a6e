"""`localdep test`: one pair of columns."""

from argparse import Namespace
from typing import Any

import pandas as pd

from localdep import Calibration, LocalDependenceDisplay, LocalDependenceTest, local_test
from localdep.cli.errors import as_flag, in_command_line_terms
from localdep.cli.loading import load
from localdep.cli.results import check_requests, deliver
from localdep.formula import resolve
from localdep.io import ReadNote
from localdep.io.writing import records
from localdep.report import summarize
from localdep.runtime.errors import InputError


def run(args: Namespace) -> list[ReadNote]:
    """Test the formula's pair and report its regions."""
    check_requests(args, [args.file, args.calibration])
    saved: dict[str, Any] = {}
    if args.calibration is not None:
        calibration = Calibration.load(args.calibration)
        # What the file was made with need not be typed again.
        saved = {"grid": calibration.grid, "method": calibration.method, "calibration": calibration}
    data = load(args, args.formula)
    design = resolve(args.formula, data.frame, given=args.given)
    if design.groupers or design.n_pairs > 1:
        asked = "groups" if design.groupers else f"{design.n_pairs:,} pairs"
        raise InputError(
            f"this formula has {asked}, and `localdep test` tests one pair in one group: use "
            "`localdep pairs`, or I(a + b) if you mean a sum"
        )
    test = local_test(args.formula, data=data.frame, **saved | data.options)

    notes = [in_command_line_terms(note) for note in data.notes]
    level = args.confidence_band
    regions = test.regions(band=level or False)
    report = str(summarize(test.result_, as_flag))
    if level:
        report += "\n\n" + _band_report(regions, level)
    deliver(
        args,
        report=report,
        table=regions,
        document=lambda: _document(test, regions, level) | {"notes": notes},
        draw=lambda: (
            LocalDependenceDisplay.from_estimator(
                test, kind=args.kind or "panels", level=level or 0.95
            ).figure_
        ),
    )
    return data.notes


def _band_report(regions: pd.DataFrame, level: float) -> str:
    title = f"{100 * level:g}% confidence band, for all cells at once"
    if regions.empty:
        return f"{title}: no region is flagged. To see each cell, use --plot FILE --kind band."
    lines = [
        f"{row.finding + 1}. q = {row.q:+.2f}, between {row.q_low:+.2f} and {row.q_high:+.2f}"
        for row in regions.dropna(subset="q_low").itertuples()
    ]
    return "\n".join([f"{title}, by region", *lines])


def _document(
    test: LocalDependenceTest, regions: pd.DataFrame, level: float | None
) -> dict[str, Any]:
    document = {
        "x": test.result_.x.name,
        "y": test.result_.y.name,
        "n": test.n_samples_,
        "n_dropped": test.n_dropped_,
        "method": test.method,
        "alpha": test.alpha,
        "statistic": test.statistic_,
        "pvalue": test.pvalue_,
        "pvalue_is_approximate": test.pvalue_is_approximate_,
        "reject": test.reject_,
        "eta": test.eta_,
        "regions": records(regions),
        "strength": test.strength_,
        "departure": test.departure_,
        "form": test.form_,
        "given": list(test.result_.given),
        "serial": test.serial,
        "label_order": {
            str(column.name): column.levels
            for column in (test.result_.x, test.result_.y)
            if column.is_rating or (len(column.levels) == 2 and isinstance(column.levels[0], str))
        },
    }
    if level:
        low, high = test.confidence_band(level)
        edges = {"x_edges": test.x_edges_, "y_edges": test.y_edges_}
        document["confidence_band"] = {"level": level, **edges, "low": low, "high": high}
    return document
