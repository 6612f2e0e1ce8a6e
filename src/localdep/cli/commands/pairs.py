"""`localdep pairs`: a screen of many pairs of columns."""

from argparse import Namespace
from typing import TYPE_CHECKING

import pandas as pd

import localdep
from localdep.cli.arguments import library_options
from localdep.cli.errors import one_line
from localdep.cli.loading import Loaded, explaining_text, load
from localdep.cli.results import check_requests, deliver
from localdep.formula import resolve
from localdep.io import ReadNote
from localdep.io.writing import records
from localdep.ranks import UnorderedColumnError, rank_column
from localdep.runtime.errors import InputError, excerpt, listing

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
}


def run(args: Namespace) -> list[ReadNote]:
    """Screen the formula's pairs, or all pairs, and report the strongest."""
    check_requests(args, [args.file])
    data = load(args, "~ ." if args.formula is None else args.formula, args.by)
    with explaining_text(data):
        table = localdep.test_pairs(
            data.frame,
            args.formula,
            correction=None if args.correction == "none" else args.correction,
            by=args.by or None,
            **library_options(args),
        )
    if table.empty:
        raise InputError(f"no pair is left to test: {'; '.join(_reasons(data, args))}")

    def draw() -> "Figure":
        progress = "auto" if args.progress is None else args.progress
        options = {"kind": args.kind or "auto", "n_jobs": args.n_jobs, "progress": progress}
        return localdep.plot_pairs(table, data.frame, **options).figure_

    report = _report(table, args)
    deliver(args, report=report, table=table, document=lambda: records(table), draw=draw)
    return data.notes


def _reasons(data: Loaded, args: Namespace) -> list[str]:
    """Say, column by column, why a screen came out empty."""
    design = resolve(args.formula, data.frame, by=args.by)
    unordered = []
    for variable in design.variables:
        try:
            rank_column(variable.values)
        except UnorderedColumnError:
            unordered.append(excerpt(str(variable.name)))
    reasons = data.left_out[:5]
    if unordered:
        reasons.append(f"the labels of {listing(unordered)} have no order: give it with --order")
    if (design.group_codes < 0).all():
        groups = listing([excerpt(str(grouper.name)) for grouper in design.groupers])
        reasons.append(f"no row has a group in {groups}")
    return reasons


def _report(table: pd.DataFrame, args: Namespace) -> str:
    n_tests = int((table["status"] == "ok").sum())
    lines = [
        f"Dependence found in {table['reject'].sum():,} of {n_tests:,} "
        f"test{'s' * (n_tests != 1)}, at alpha = {args.alpha:g} {_CORRECTED[args.correction]}."
    ]
    hidden = ["share_positive", "share_negative"]
    if n_tests < len(table):
        lines.append(f"Not tested: {len(table) - n_tests:,} (a constant column, or too few rows).")
    else:
        hidden.append("status")
    if n_approximate := table.attrs["n_approximate"]:
        lines.append(f"Approximate p-values (far in the tail, or for large n): {n_approximate:,}.")
    shown = table.head(args.max_rows).drop(columns=hidden)
    lines += ["", *_aligned(shown)]
    if len(shown) < len(table):
        lines.append(f"... and {len(table) - len(shown):,} more: see --max-rows and --output.")
    return "\n".join(lines)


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
