"""The flagged regions of a test, one row each."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from localdep.inference.patches import Patch
from localdep.inference.quadrants import Split, split_in_cell
from localdep.report.classes import level_order

if TYPE_CHECKING:
    from localdep.report.result import Result

Cells = tuple[slice, slice]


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


def regions_table(
    result: Result, band: tuple[np.ndarray, np.ndarray] | None = None
) -> pd.DataFrame:
    """Where is the dependence, in which direction, and how strong is it at its peak?

    ``LocalDependenceTest.regions`` describes the columns. ``band``, the k × k low and high
    confidence limits, adds ``q_low`` and ``q_high``.
    """
    findings = find(result)
    regions = [region for parts in findings for region in parts]
    splits = [split_at_peak(result, region) for region in regions]

    x_low, x_high, u_low, u_high = _bounds(result, 0, regions)
    y_low, y_high, v_low, v_high = _bounds(result, 1, regions)
    table = pd.DataFrame(
        {
            "sign": np.array([region.sign for region in regions], np.int64),
            "n_cells": np.array([region.n_cells for region in regions], np.int64),
            "x_low": x_low,
            "x_high": x_high,
            "y_low": y_low,
            "y_high": y_high,
            "u_low": u_low,
            "u_high": u_high,
            "v_low": v_low,
            "v_high": v_high,
            "pvalue": np.array([region.pvalue for region in regions], float),
            "q": np.array([region.q for region in regions], float),
            "x_split": result.x.levels[np.array([split.x_code for split in splits], int)],
            "y_split": result.y.levels[np.array([split.y_code for split in splits], int)],
            "observed_share": np.array([split.observed for split in splits], float),
            "expected_share": np.array([split.expected for split in splits], float),
            "scale": np.array([region.scale for region in regions], str),
            "finding": np.repeat(
                np.arange(len(findings), dtype=np.int64), [len(parts) for parts in findings]
            ),
        }
    )
    if band is not None:
        for name, limits in zip(("q_low", "q_high"), band, strict=True):
            values = [_limit(result, region, limits) for region in regions]
            table[name] = np.array(values, float)
    table["phi"] = np.array([split.phi for split in splits], float)
    return table


def _bounds(result: Result, side: int, regions: list[Region]) -> tuple[Any, ...]:
    """Return the regions' two ends along x or y, as values and as quantiles."""
    start = np.array([region.box[side].start for region in regions], int)
    stop = np.array([region.box[side].stop for region in regions], int)
    column, cells = (result.x, result.y)[side], np.array([start, stop])
    if not column.is_ordered:
        return column.levels[start], column.levels[start], *np.full(cells.shape, np.nan)
    codes = column.code_at_rank(result.edge_ranks[cells])
    quantiles = result.decision.partition.edges[cells]
    for place, region in enumerate(regions):
        if (patch := region.patch) is not None:
            codes[:, place] = (patch.y_low, patch.y_high) if side else (patch.x_low, patch.x_high)
            quantiles[:, place] = patch.quantiles((result.x.counts, result.y.counts))[side]
    return column.levels[codes[0]], column.levels[codes[1]], *quantiles


def find(result: Result) -> list[list[Region]]:
    """List the findings, strongest first. Only a contrast or a grid has more than one region."""
    findings = [[region] for region in _cell_regions(result)] + _wide_findings(result)
    if all(result.is_ordered):
        return sorted(findings, key=lambda parts: (parts[0].pvalue, -parts[0].score))
    # Equal findings come in an order that neither the levels' names nor rounding can change.
    places = [
        np.arange(size) if column.is_ordered else np.argsort(level_order(column, other))
        for column, other, size in zip(
            (result.x, result.y), (result.y, result.x), result.decision.q.shape, strict=True
        )
    ]

    def key(parts: list[Region]) -> tuple[Any, ...]:
        first = parts[0]
        corner = [own[cells.start] for own, cells in zip(places, first.box, strict=True)]
        return round(np.log(first.pvalue), 7), -round(first.score, 7), first.scale, *corner

    return sorted(findings, key=key)


def without_repeats(
    findings: list[list[Region]], is_ordered: tuple[bool, bool]
) -> list[list[Region]]:
    """Leave out each larger finding that meets only splits already found with its sign."""
    told: list[Region] = []
    kept = set()
    # Cells say most exactly where a dependence is, and a contrast says least.
    rank = {"cell": 0, "contrast": 2, "grid": 3}
    for place in sorted(range(len(findings)), key=lambda i: rank.get(findings[i][0].scale, 1)):
        parts = findings[place]
        if parts[0].scale == "grid" and place > 0:  # it says only that something is there
            continue
        if parts[0].scale == "cell" or not all(_repeats(p, told, is_ordered) for p in parts):
            kept.add(place)
            told += parts
    return [parts for place, parts in enumerate(findings) if place in kept]


def _repeats(region: Region, told: list[Region], is_ordered: tuple[bool, bool]) -> bool:
    def meet(first: slice, second: slice, ordered: bool) -> bool:
        return max(first.start, second.start) < min(first.stop, second.stop) + ordered

    alike = (
        old for old in told if old.sign == region.sign and (not old.patch) == (not region.patch)
    )
    return any(all(map(meet, old.box, region.box, is_ordered)) for old in alike)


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
            n_cells = int(inside.sum())
            yield Region("cell", sign, n_cells, box, peak, decision.q[peak], pvalue, score)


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
    codes, partition = (result.x.codes, result.y.codes), result.decision.partition
    return split_in_cell(
        codes, result.is_ordered, partition, region.peak, region.sign, result.strata
    )


def _limit(result: Result, region: Region, limits: np.ndarray) -> float:
    """Return a confidence limit for the region's ``q``: at the peak, or its rectangle's mean."""
    if region.patch is not None:
        return np.nan
    if region.scale == "cell":
        return float(limits[region.peak])
    widths = np.diff(result.decision.partition.bounds)
    areas = np.outer(widths[region.box[0]], widths[region.box[1]])
    return float(np.average(limits[region.box], weights=areas))
