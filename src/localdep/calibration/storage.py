"""The calibration file. docs/calibration.md describes the format; a change needs a new version."""

import io
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from localdep.null.cell_tails.table import Margins
from localdep.null.maximum.counted import NullDistribution, TailBound
from localdep.runtime.files import write_atomically
from localdep.statistic import METHODS

FORMAT = "localdep calibration"
FORMAT_VERSION = 1
LABELS = ("n", "k", "grid", "method", "route", "ties")

# name: (dtype, number of dimensions)
_ARRAYS: dict[str, tuple[Any, int]] = {
    "n": (np.int64, 0),
    "k": (np.int64, 0),
    "grid": (np.str_, 0),
    "method": (np.str_, 0),
    "route": (np.str_, 0),
    "ties": (np.str_, 0),
    "deviation": (np.float64, 2),
    "tail": (np.int32, 3),
    "start": (np.int64, 1),
    "values": (np.float64, 1),
    "scores": (np.float64, 1),
    "discrete": (np.bool_, 1),
    "tolerance": (np.float64, 0),
    "maxima": (np.float64, 1),
    "x_spacing": (np.float64, 1),
    "y_spacing": (np.float64, 1),
    "extra_weight": (np.float64, 0),
}
_UNREADABLE = (
    zipfile.BadZipFile, zlib.error, EOFError, KeyError, NotImplementedError, OSError, RuntimeError,
    MemoryError, ValueError,
)  # fmt: skip


def write(
    path: str | os.PathLike[str], labels: dict[str, Any], margins: Margins, null: NullDistribution
) -> None:
    """Write beside `path`, then rename, so that an older file survives any failure."""
    target = Path(path).expanduser()
    fields = labels | margins._asdict() | null.bound._asdict() | {"maxima": null.maxima}
    arrays: dict[str, Any] = {
        name: np.asarray(fields[name]).astype(dtype) for name, (dtype, _) in _ARRAYS.items()
    }
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save {target}: there is no folder {target.parent}.")
    archive = io.BytesIO()
    np.savez_compressed(archive, format=FORMAT, format_version=FORMAT_VERSION, **arrays)
    write_atomically(target, archive.getvalue())


def read(path: str | os.PathLike[str]) -> tuple[dict[str, Any], Margins, NullDistribution]:
    """Read and check a file. The kernels index with its contents, so nothing is taken on trust."""
    with Path(path).expanduser().open("rb") as file:
        try:
            fields = _read_fields(file)
            _check(fields)
        except _NewerFormatError as error:
            raise ValueError(
                f"{path} has calibration format {error}, and this localdep reads up to "
                f"{FORMAT_VERSION}. Upgrade localdep to open it."
            ) from None
        except _UNREADABLE as error:
            raise ValueError(
                f"{path} is damaged or is not a localdep calibration file ({error}). "
                "Make a new one with calibrate(n).save(path)."
            ) from None
    labels = {name: fields[name] for name in LABELS}
    if labels["grid"].isdecimal():
        labels["grid"] = int(labels["grid"])
    bound = TailBound(*(fields[name] for name in TailBound._fields))
    null = NullDistribution(fields["maxima"], labels["route"] == "exact", bound)
    return labels, Margins(*(fields[name] for name in Margins._fields)), null


class _NewerFormatError(Exception):
    pass


def _read_fields(file: Any) -> dict[str, Any]:
    if file.read(2) != b"PK":
        raise ValueError("it is not an .npz archive")
    file.seek(0)
    with np.load(file, allow_pickle=False) as archive:
        if "format" not in archive or str(archive["format"]) != FORMAT:
            raise ValueError("it holds other arrays")
        version = np.asarray(archive["format_version"])
        if version.shape or version.dtype.kind != "i" or version < 1:
            raise ValueError("its format version is not a positive integer")
        if version > FORMAT_VERSION:
            raise _NewerFormatError(f"version {version}")
        fields = {}
        for name, (dtype, ndim) in _ARRAYS.items():
            array = np.asarray(archive[name])
            if array.ndim != ndim or array.dtype.kind != np.dtype(dtype).kind:
                raise ValueError(f"{name!r} has the wrong type or shape")
            if array.dtype.kind == "f" and not np.isfinite(array).all():
                raise ValueError(f"{name!r} is not finite")
            fields[name] = np.ascontiguousarray(array, dtype) if ndim else array.item()
    return fields


def _check(fields: dict[str, Any]) -> None:
    k, tail, start, deviation = (fields[name] for name in ("k", "tail", "start", "deviation"))
    n_tails, m = fields["discrete"].size, len(deviation)

    def require(condition: Any, what: str) -> None:
        if not condition:
            raise ValueError(f"its {what} are inconsistent")

    require(
        1 <= k < fields["n"]
        and (fields["grid"] in ("auto", "balanced", "full") or fields["grid"] == str(k))
        and fields["method"] in METHODS
        and fields["route"] in ("exact", "simulation", "large-sample"),
        "labels",
    )
    require(m >= k and deviation.shape == (m, m) and tail.shape == (m, m, 2), "regions")
    require(-1 <= tail.min() <= tail.max() < n_tails and tail[:k, :k].min() >= 0, "regions")
    require((deviation[tail.max(axis=2) >= 0] > 0).all() and fields["tolerance"] > 0, "scales")
    require(start.size == n_tails + 1 and start[0] == 0 and (np.diff(start) > 0).all(), "margins")
    require(start[-1] == fields["values"].size == fields["scores"].size, "margins")
    for knots in (fields["values"], fields["scores"]):
        require((np.delete(np.diff(knots), start[1:-1] - 1) >= -1e-9).all(), "margins")
    require(fields["maxima"].size and (np.diff(fields["maxima"]) >= 0).all(), "replicates")
    require(fields["x_spacing"].size == fields["y_spacing"].size == k - 1, "bounds")
    require(fields["extra_weight"] >= 0, "bounds")
