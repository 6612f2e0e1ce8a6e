"""Hand a result to the user in each of the forms that the options ask for."""

import sys
from argparse import Namespace
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

import pandas as pd

from localdep.cli import formats
from localdep.cli.destinations import check_destinations
from localdep.io.writing import save, table_bytes, to_json
from localdep.runtime.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def check_requests(args: Namespace, inputs: list[str | None]) -> None:
    """Refuse an --output or a --plot that would fail only after the work is done."""
    check_destinations({"--output": args.output, "--plot": args.plot}, inputs)
    if args.output is not None:
        formats.table_format(args.output, args.json)
    if args.plot is not None:
        formats.figure_format(args.plot)
        formats.draw_offscreen()
    elif args.kind:
        raise InputError(f"--kind {args.kind} chooses a figure: name its file with --plot FILE")
    elif getattr(args, "top", None) is not None:
        raise InputError("--top shapes a figure: name its file with --plot FILE")


def deliver(
    args: Namespace,
    *,
    report: str,
    table: pd.DataFrame,
    document: Callable[[], Any],
    draw: Callable[[], "Figure"],
) -> None:
    """Save the files and print the result. It is printed even if a file cannot be saved."""
    as_json = cache(lambda: to_json(document()))
    try:
        if args.output is not None:
            extension = formats.table_format(args.output, args.json)
            if extension in ("json", "txt"):
                content = (as_json() if extension == "json" else report + "\n").encode()
            else:
                content = table_bytes(table, extension)
            save(args.output, content)
        if args.plot is not None:
            picture = formats.figure_bytes(draw(), formats.figure_format(args.plot))
            save(args.plot, picture)
    finally:
        sys.stdout.write(as_json() if args.json else report + "\n")
