"""Hand a result to the user in each of the forms that the options ask for."""

import io
import os
import sys
from argparse import Namespace
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from localdep.cli.destinations import check_destinations
from localdep.io.extras import import_extra
from localdep.io.writing import save, table_bytes, to_json
from localdep.runtime.errors import InputError, listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TABLE_FORMATS = ("csv", "tsv", "xlsx", "parquet", "json", "txt")
FIGURE_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg", "tif", "tiff", "webp")
_EXTRAS = {"xlsx": ("openpyxl", "excel"), "parquet": ("pyarrow", "parquet")}


def check_requests(args: Namespace, inputs: list[str | None]) -> None:
    """Refuse an --output or a --plot that would fail only after the work is done."""
    check_destinations({"--output": args.output, "--plot": args.plot}, inputs)
    if args.output is not None and (extra := _EXTRAS.get(_table_format(args))):
        import_extra(*extra)
    if args.plot is not None:
        _figure_format(args.plot)
        draw_offscreen()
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
            extension = _table_format(args)
            if extension in ("json", "txt"):
                content = (as_json() if extension == "json" else report + "\n").encode()
            else:
                content = table_bytes(table, extension)
            save(args.output, content)
        if args.plot is not None:
            save_figure(draw(), args.plot)
    finally:
        sys.stdout.write(as_json() if args.json else report + "\n")


def draw_offscreen() -> None:
    """Have matplotlib draw without a display, whatever the user's settings."""
    # matplotlib checks this variable as it is imported, and fails on a name that it does not know.
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        import matplotlib
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    matplotlib.use("Agg")


def save_figure(figure: "Figure", path: str) -> None:
    """Save a figure in the format that its file's name asks for, and close it."""
    from matplotlib import pyplot

    buffer = io.BytesIO()
    try:
        figure.savefig(buffer, format=_figure_format(path), dpi=150)
    finally:
        pyplot.close(figure)
    save(path, buffer.getvalue())


def _table_format(args: Namespace) -> str:
    return _extension("--output", args.output, TABLE_FORMATS) or ("json" if args.json else "csv")


def _figure_format(path: str) -> str:
    return _extension("--plot", path, FIGURE_FORMATS) or "png"


def _extension(option: str, path: str, known: tuple[str, ...]) -> str:
    extension = Path(path).suffix[1:].lower()
    if extension and extension not in known:
        endings = listing([f".{each}" for each in known], len(known))
        raise InputError(f"{option} {path} has an unknown ending: use one of {endings}")
    return extension
