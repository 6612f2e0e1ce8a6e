"""Results as text, JSON, spreadsheets and pictures."""

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

from localdep.cli.errors import as_flag
from localdep.io.extras import import_extra
from localdep.runtime.errors import InputError, listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from localdep import LocalDependenceTest

TABLE_FORMATS = ("csv", "tsv", "xlsx", "parquet", "json", "txt")
FIGURE_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg", "tif", "tiff", "webp")


def table_format(path: str, as_json: bool) -> str:
    """Return the format that the name of an --output file asks for, if it can be written."""
    extension = _extension("--output", path, TABLE_FORMATS) or ("json" if as_json else "csv")
    if extension == "xlsx":
        import_extra("openpyxl", "excel")
    elif extension == "parquet":
        import_extra("pyarrow", "parquet")
    return extension


def figure_format(path: str) -> str:
    """Return the format that the name of a --plot file asks for."""
    return _extension("--plot", path, FIGURE_FORMATS) or "png"


def _extension(option: str, path: str, known: tuple[str, ...]) -> str:
    extension = Path(path).suffix[1:].lower()
    if extension and extension not in known:
        endings = listing([f".{each}" for each in known], len(known))
        raise InputError(f"{option} {path} has an unknown ending: use one of {endings}")
    return extension


def summary_text(test: "LocalDependenceTest") -> str:
    """Return a test's summary, with flags for the options that it advises."""
    from localdep.report import summarize  # which would slow down --help and every refusal

    return str(summarize(test.result_, as_flag))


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


def figure_bytes(figure: "Figure", extension: str) -> bytes:
    """Return a figure as a picture file, and close it."""
    from matplotlib import pyplot

    buffer = io.BytesIO()
    try:
        figure.savefig(buffer, format=extension, dpi=150)
    finally:
        pyplot.close(figure)
    return buffer.getvalue()
