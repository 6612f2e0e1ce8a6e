"""The flagged regions and the patches of a test, one row each."""

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from localdep.inference.patches import Patch
from localdep.inference.quadrants import Split, split_in_cell
from localdep.report.classes import level_order
from localdep.report.result import Result

Cells = tuple[slice, slice]
_REGION_COLUMNS: dict[str, Any] = {
    **dict.fromkeys(["sign", "n_cells", "x_low", "x_high", "y_low", "y_high"], "int64"),
    **dict.fromkeys(["u_low", "u_high", "v_low", "v_high", "pvalue", "q"], float),
    **dict.fromkeys(["x_split", "y_split"], "int64"),
    **dict.fromkeys(["observed_share", "expected_share"], float),
    "scale": str,
    "finding": "int64",
}


class Region(NamedTuple):
    """A connected set of flagged cells, or a rectangle that was tested as a whole."""

    scale: str
    sign: int
    n_cells: int
    box: Cells
    peak: tuple[int, int]
    q: float
    pvalue: float
    score: float
    patch: Patch | None = None  # a box of the scan, or a cell of its grid


def regions_table(result: Result, band: Sequence[np.ndarray] | None = None) -> pd.DataFrame:
    """Where is the dependence, in which direction, and how strong is it at its peak?

    ``LocalDependenceTest.regions`` describes the columns. ``band``, the k × k low and high
    confidence limits, adds ``q_low`` and ``q_high``.
    """
    rows = []
    for finding, parts in enumerate(find(result)):
        for region in parts:
            split = split_at_peak(result, region)
            (x, u), (y, v) = (ends_of(result, region, side) for side in (0, 1))
            limits = [_limit(result, region, each) for each in band or ()]
            where = region.sign, region.n_cells, *x, *y, *u, *v
            evidence = region.pvalue, region.q, *split[:4], region.scale, finding
            rows.append((*where, *evidence, *limits, split.phi))
    limits_dtypes = dict.fromkeys(["q_low", "q_high"] if band else [], float)
    return in_values(result, rows, _REGION_COLUMNS | limits_dtypes | {"phi": float})


def patches_table(result: Result) -> pd.DataFrame:
    """Give the patches in data values. ``LocalDependenceTest.patches`` describes the columns."""
    dtypes = dict.fromkeys(Patch._fields, "int64") | {"expected": float, "pvalue": float}
    return in_values(result, result.patches, dtypes)


def in_values(result: Result, rows: list, dtypes: dict[str, Any]) -> pd.DataFrame:
    """Tabulate rows, and turn the codes in the columns x_... and y_... into data values."""
    table = pd.DataFrame(rows, columns=list(dtypes)).astype(dtypes)
    for name in table.filter(regex="^[xy]_"):
        table[name] = getattr(result, name[0]).levels[table[name].to_numpy()]
    return table


def ends_of(result: Result, region: Region, side: int) -> tuple[Any, Any]:
    """Return a region's two ends along x or y, as codes and as quantiles."""
    column, cells = (result.x, result.y)[side], [region.box[side].start, region.box[side].stop]
    if not column.is_ordered:
        return [cells[0]] * 2, [np.nan] * 2
    if patch := region.patch:
        codes = (patch.y_low, patch.y_high) if side else (patch.x_low, patch.x_high)
        return list(codes), patch.quantiles((result.x.counts, result.y.counts))[side]
    return column.code_at_rank(result.edge_ranks[cells]), result.decision.partition.edges[cells]


def find(result: Result) -> list[list[Region]]:
    """List the findings, strongest first. Only a contrast or a grid has more than one region."""
    findings = [[region] for region in _cell_regions(result)] + _wide_findings(result)
    if all(result.is_ordered):
        return sorted(findings, key=lambda parts: (parts[0].pvalue, -parts[0].score))
    # Equal findings come in an order that neither the levels' names nor rounding can change.
    places = [np.arange(size) for size in result.decision.q.shape]
    for side, (column, other) in enumerate(permutations([result.x, result.y])):
        if not column.is_ordered:
            places[side] = np.argsort(level_order(column, other))

    def key(parts: list[Region]) -> tuple[Any, ...]:
        first = parts[0]
        corner = [own[cells.start] for own, cells in zip(places, first.box, strict=True)]
        return round(np.log(first.pvalue), 7), -round(first.score, 7), first.scale, *corner

    return sorted(findings, key=key)


def without_repeats(
    findings: list[list[Region]], is_ordered: tuple[bool, bool]
) -> list[list[Region]]:
    """Leave out each larger finding that meets only splits already found with its sign."""

    def is_told(new: Region) -> bool:
        alike = (old for old in told if old.sign == new.sign and (not old.patch) == (not new.patch))
        return any(all(map(_meet, old.box, new.box, is_ordered)) for old in alike)

    told: list[Region] = []
    kept = []
    # Cells say most exactly where a dependence is. A grid says only that something is there.
    rank = {"cell": 0, "contrast": 2, "grid": 3}
    for place, parts in sorted(enumerate(findings), key=lambda each: rank.get(each[1][0].scale, 1)):
        is_new = parts[0].scale == "cell" or not all(map(is_told, parts))
        if is_new and (parts[0].scale != "grid" or place == 0):
            kept.append(place)
            told += parts
    return [findings[place] for place in sorted(kept)]


def _meet(first: slice, second: slice, is_ordered: bool) -> bool:
    return max(first.start, second.start) < min(first.stop, second.stop) + is_ordered


def _cell_regions(result: Result) -> Iterator[Region]:
    """Join flagged cells of one sign that share a side. A class has no neighbours."""
    decision, (x, y) = result.decision, result.is_ordered
    excess = decision.excess
    for sign, flagged in ((1, decision.d_plus), (-1, decision.d_minus)):
        labels, _ = ndimage.label(flagged, [[0, x, 0], [y, 1, y], [0, x, 0]])
        for label, box in enumerate(ndimage.find_objects(labels), start=1):
            inside = labels[box] == label
            peak = _argmax(np.where(inside, sign * excess[box], -np.inf), box)
            score = abs(decision.cell_z[box][inside]).max()
            pvalue = decision.cell_pvalues[box][inside].min()
            yield Region("cell", sign, inside.sum(), box, peak, decision.q[peak], pvalue, score)


def _wide_findings(result: Result) -> list[list[Region]]:
    """List the multiscale test's rectangles, keeping those of one contrast together."""
    findings: dict[int, list[Region]] = {}
    for wide in result.decision.wide_regions:
        box = slice(*wide.x_cells), slice(*wide.y_cells)
        q = result.decision.excess[box]
        peak = _argmax(wide.sign * q, box)
        evidence = wide.q, wide.pvalue, wide.z, wide.patch
        region = Region(wide.scale, wide.sign, q.size, box, peak, *evidence)
        findings.setdefault(wide.group, []).append(region)
    return list(findings.values())


def _argmax(values: np.ndarray, box: Cells) -> tuple[int, int]:
    row, column = np.unravel_index(np.argmax(values.round(12)), values.shape)
    return box[0].start + int(row), box[1].start + int(column)


def split_at_peak(result: Result, region: Region) -> Split:
    """Tabulate the data at the middle of the peak cell, or for a rectangle of the scan, in it."""
    if (patch := region.patch) is not None:
        shares = patch.observed / result.n, patch.expected / result.n
        return Split(patch.x_high, patch.y_high, *shares, region.q)
    codes, cells = (result.x.codes, result.y.codes), result.decision.partition
    return split_in_cell(codes, result.is_ordered, cells, region.peak, region.sign, result.strata)


def _limit(result: Result, region: Region, limits: np.ndarray) -> float:
    """Return a confidence limit for the region's ``q``: at the peak, or its rectangle's mean."""
    if region.patch is not None:
        return np.nan
    if region.scale == "cell":
        return float(limits[region.peak])
    widths = np.diff(result.decision.partition.bounds)
    areas = np.outer(widths[region.box[0]], widths[region.box[1]])
    return float(np.average(limits[region.box], weights=areas))
