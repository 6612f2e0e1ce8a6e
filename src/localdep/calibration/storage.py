"""The calibration file. docs/calibration.md describes the format; a change needs a new version."""

import io
import os
import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from localdep.calibration.limits import checked_partition
from localdep.null.cell_tails.on_demand import TailsOnDemand
from localdep.null.cell_tails.table import Knots, TailTable
from localdep.null.maximum.closed_form import ClosedForm
from localdep.null.maximum.counted import Counted, TailBound
from localdep.null.model import Ties, axes_with, make_model
from localdep.runtime.files import write_atomically
from localdep.statistic import METHODS, make_partition, make_regions

FORMAT = "localdep calibration"
FORMAT_VERSION = 2  # version 2 holds a closed form; replicates are still written as version 1

# name: (dtype, number of dimensions)
_COMMON: dict[str, tuple[Any, int]] = {
    "n": (np.int64, 0),
    "k": (np.int64, 0),
    "grid": (np.str_, 0),
    "method": (np.str_, 0),
    "route": (np.str_, 0),
    "ties": (np.str_, 0),
}
_REPLICATES: dict[str, tuple[Any, int]] = {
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
_TIES: dict[str, tuple[Any, int]] = {"x_ties": (np.int64, 1), "y_ties": (np.int64, 1)}
_ARRAYS = {1: _COMMON | _REPLICATES, 2: _COMMON | _TIES}
_UNREADABLE = (
    zipfile.BadZipFile, zlib.error, EOFError, KeyError, NotImplementedError, OSError, RuntimeError,
    MemoryError, ValueError, SyntaxError, TokenError,
)  # fmt: skip


def write(path: str | os.PathLike[str], held: dict[str, Any]) -> None:
    """Save the fields of a `Calibration`, so that an older file survives any failure."""
    target, tails, null = Path(path).expanduser(), held["tails"], held["null"]
    if isinstance(tails, TailTable) and isinstance(null, Counted):
        version, names = 1, _REPLICATES
        contents = [tails.std, tails.tail, *tails.knots, tails.tolerance, null.maxima, *null.bound]
    else:
        version, names = 2, _TIES
        contents = [[] if counts is None else counts for counts in held["tie_blocks"]]
    fields = held | {"route": null.route} | dict(zip(names, contents, strict=True))
    arrays: dict[str, Any] = {
        name: np.asarray(fields[name]).astype(dtype)
        for name, (dtype, _) in _ARRAYS[version].items()
    }
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save {target}: there is no folder {target.parent}.")
    archive = io.BytesIO()
    np.savez_compressed(archive, format=FORMAT, format_version=version, **arrays)
    write_atomically(target, archive.getvalue())


def read(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read a file, and check all of it: the kernels use its numbers as unchecked indices."""
    with Path(path).expanduser().open("rb") as file:
        try:
            fields = _read_fields(file)
            return _replicates(fields) if "maxima" in fields else _closed_form(fields)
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
        for name, (dtype, ndim) in _ARRAYS[int(version)].items():
            array = np.asarray(archive[name])
            if array.ndim != ndim or array.dtype.kind != np.dtype(dtype).kind:
                raise ValueError(f"{name!r} has the wrong type or shape")
            if array.dtype.kind == "f" and not np.isfinite(array).all():
                raise ValueError(f"{name!r} is not finite")
            fields[name] = np.ascontiguousarray(array, dtype) if ndim else array.item()
    return fields


def _require(condition: Any, what: str) -> None:
    if not condition:
        raise ValueError(f"its {what} are inconsistent")


def _labels(fields: dict[str, Any], *routes: str) -> dict[str, Any]:
    k, grid = fields["k"], fields["grid"]
    _require(1 <= k < fields["n"] and grid in ("auto", "balanced", "full", str(k)), "labels")
    _require(fields["method"] in METHODS and fields["route"] in routes, "labels")
    labels = {name: fields[name] for name in ("n", "k", "method", "ties")}
    return labels | {"grid": k if grid == str(k) else grid}


def _closed_form(fields: dict[str, Any]) -> dict[str, Any]:
    labels = _labels(fields, "closed-form")
    n, ties = labels["n"], Ties(*(fields[name] if fields[name].size else None for name in _TIES))
    for counts in ties:
        _require(counts is None or (0 < counts.min() <= counts.max() < n == counts.sum()), "ties")
    partition = checked_partition(n, labels["grid"])
    _require(ties.fingerprint == labels["ties"] and partition.k == labels["k"], "labels")
    return closed_form(labels | {"tie_blocks": ties})


def closed_form(fields: dict[str, Any]) -> dict[str, Any]:
    """Complete the fields of a closed-form `Calibration` from its labels and its tie blocks."""
    partition, ties = make_partition(fields["n"], fields["grid"]), fields["tie_blocks"]
    regions = make_regions(partition, fields["method"], fields.get("n_classes", (0, 0)))
    model = make_model(regions, *axes_with(ties, regions))
    return fields | {"tails": TailsOnDemand(model), "null": ClosedForm.of(model)}


def _replicates(fields: dict[str, Any]) -> dict[str, Any]:
    labels = _labels(fields, "exact", "simulation", "large-sample")
    k, tail, start, deviation = (fields[name] for name in ("k", "tail", "start", "deviation"))
    n_tails, m = fields["discrete"].size, len(deviation)
    _require(m >= k and deviation.shape == (m, m) and tail.shape == (m, m, 2), "regions")
    _require(-1 <= tail.min() <= tail.max() < n_tails and tail[:k, :k].min() >= 0, "regions")
    _require((deviation[tail.max(axis=2) >= 0] > 0).all() and fields["tolerance"] > 0, "scales")
    _require(start.size == n_tails + 1 and start[0] == 0 and (np.diff(start) > 0).all(), "tails")
    _require(start[-1] == fields["values"].size == fields["scores"].size, "tails")
    for knots in (fields["values"], fields["scores"]):
        _require((np.delete(np.diff(knots), start[1:-1] - 1) >= -1e-9).all(), "tails")
    _require(fields["maxima"].size and (np.diff(fields["maxima"]) >= 0).all(), "replicates")
    _require(fields["x_spacing"].size == fields["y_spacing"].size == k - 1, "bounds")
    _require(fields["extra_weight"] >= 0, "bounds")
    knots = Knots(start, fields["values"], fields["scores"], fields["discrete"])
    bound = TailBound(*(fields[name] for name in TailBound._fields))
    null = Counted(fields["maxima"], fields["route"], bound)
    return labels | {"tails": TailTable(deviation, tail, knots, fields["tolerance"]), "null": null}
