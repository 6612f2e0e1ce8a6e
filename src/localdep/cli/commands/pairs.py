"""`localdep pairs`: a screen of many pairs of columns."""

import warnings
from argparse import Namespace
from typing import TYPE_CHECKING

import pandas as pd

import localdep
from localdep.cli.errors import in_command_line_terms, one_line
from localdep.cli.loading import load
from localdep.cli.results import check_requests, deliver
from localdep.io import ReadNote
from localdep.io.writing import records
from localdep.report import describe_order
from localdep.runtime.errors import InputError, listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CORRECTED = {
    "holm": "with Holm's correction",
    "bonferroni": "with Bonferroni's correction",
    "fdr_bh": "as a false discovery rate (Benjamini-Hochberg)",
    "fdr_by": "as a false discovery rate (Benjamini-Yekutieli)",
    "none": "each, with no correction",
}
_NUMBER_FORMATS = {
    "n": "d",
    "statistic": ".2f",
    "pvalue": ".2g",
    "pvalue_adjusted": ".2g",
    "spearman": "+.2f",
    "strength": ".2f",
    "departure": ".2f",
}
# The report would be too wide with them.
_ONLY_SAVED = ("share_positive", "share_negative", "approximate", "x_split", "y_split")


def run(args: Namespace) -> list[ReadNote]:
    """Screen the formula's pairs, or all pairs, and report the strongest."""
    check_requests(args, [args.file])
    data = load(args, "~ ." if args.formula is None else args.formula, args.by)
    correction = None if args.correction == "none" else args.correction
    with warnings.catch_warnings(record=True) as caught:
        table = localdep.test_pairs(data.frame, args.formula, correction=correction, **data.options)
    if table.empty:
        reasons = [*data.left_out[:5], *(in_command_line_terms(each.message) for each in caught)]
        raise InputError(f"no pair is left to test: {'; '.join(reasons)}")
    for each in caught:
        warnings.warn(each.message, stacklevel=1)

    def draw() -> "Figure":
        chosen = {name: getattr(args, name) for name in ("kind", "top", "n_jobs", "progress")}
        options = {name: value for name, value in chosen.items() if value is not None}
        return localdep.plot_pairs(table, data.frame, **options).figure_

    orders = [one_line(describe_order(*each)) for each in table.attrs["label_order"].items()]
    report = "\n".join(_report(table, args, orders))
    deliver(args, report=report, table=table, document=lambda: records(table), draw=draw)
    return [*data.notes, *map(ReadNote, orders if args.json else ())]


def _report(table: pd.DataFrame, args: Namespace, orders: list[str]) -> list[str]:
    n_tests = int((table["status"] == "ok").sum())
    in_all = table.attrs["n_tests"]
    first = f"the first {n_tests:,} of " * (n_tests < in_all)
    strong = "" if args.min_strength is None else f" stronger than {args.min_strength:g}"
    lines = [
        f"Dependence{strong} found in {table['reject'].sum():,} of {first}{in_all:,} "
        f"test{'s' * (in_all != 1)}, at alpha = {args.alpha:g} {_CORRECTED[args.correction]}."
    ]
    if allowed := [*table.attrs["covariates"], *["the memory of each series"] * args.serial]:
        lines.append(one_line(f"Adjusted for {listing(allowed)}."))
    hidden = [*_ONLY_SAVED, *(name for name in _NUMBER_FORMATS if table[name].isna().all())]
    if n_tests < len(table):
        lines.append(f"Not tested: {len(table) - n_tests:,} (a constant column, or too few rows).")
    else:
        hidden.append("status")
    if n_approximate := table.attrs["n_approximate"]:
        lines.append(f"Approximate p-values (from a formula, not a count): {n_approximate:,}.")
    shown = table.head(args.max_rows).drop(columns=hidden)
    lines += [*orders, "", *_aligned(shown)]
    if len(shown) < len(table):
        lines.append(f"... and {len(table) - len(shown):,} more: see --max-rows and --output.")
    return lines


def _aligned(table: pd.DataFrame) -> list[str]:
    """Lay out a table with its numbers to the right and its words to the left."""
    columns = []
    for name, values in table.items():
        spec = _NUMBER_FORMATS.get(str(name), "")
        cells = [name, *("-" if pd.isna(value) else format(value, spec) for value in values)]
        texts = [one_line(str(cell)) for cell in cells]
        width = max(map(len, texts))
        columns.append([text.rjust(width) if spec else text.ljust(width) for text in texts])
    return ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]
