"""The flagged regions of a test, one row each."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

if TYPE_CHECKING:
    from localdep.ranks import RankedColumn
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


class _Split(NamedTuple):
    """A 2 × 2 table of the data: the highest codes of its low sides, two shares, and phi."""

    x_code: int
    y_code: int
    observed: float
    expected: float
    phi: float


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

    starts = np.array([[side.start for side in region.box] for region in regions], int)
    stops = np.array([[side.stop for side in region.box] for region in regions], int)
    (x_start, y_start), (x_stop, y_stop) = starts.reshape(-1, 2).T, stops.reshape(-1, 2).T
    edges, x_edges, y_edges = result.decision.partition.edges, result.x_edges, result.y_edges
    table = pd.DataFrame(
        {
            "sign": np.array([region.sign for region in regions], np.int64),
            "n_cells": np.array([region.n_cells for region in regions], np.int64),
            "x_low": x_edges[x_start],
            "x_high": x_edges[x_stop],
            "y_low": y_edges[y_start],
            "y_high": y_edges[y_stop],
            "u_low": edges[x_start],
            "u_high": edges[x_stop],
            "v_low": edges[y_start],
            "v_high": edges[y_stop],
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


def find(result: Result) -> list[list[Region]]:
    """List the findings, strongest first. Only a contrast has more than one region."""
    findings = [[region] for region in _cell_regions(result)] + _wide_findings(result)
    return sorted(findings, key=lambda parts: (parts[0].pvalue, -parts[0].score))


def without_repeats(findings: list[list[Region]]) -> list[list[Region]]:
    """Leave out each larger finding that meets only splits already found with its sign."""
    told: list[Region] = []
    kept = set()
    # Cells say most exactly where a dependence is, and a contrast says least.
    rank = {"cell": 0, "contrast": 2}
    for place in sorted(range(len(findings)), key=lambda i: rank.get(findings[i][0].scale, 1)):
        parts = findings[place]
        if parts[0].scale == "cell" or not all(_repeats(part, told) for part in parts):
            kept.add(place)
            told += parts
    return [parts for place, parts in enumerate(findings) if place in kept]


def _repeats(region: Region, told: list[Region]) -> bool:
    def meet(first: slice, second: slice) -> bool:
        return max(first.start, second.start) <= min(first.stop, second.stop)

    return any(old.sign == region.sign and all(map(meet, old.box, region.box)) for old in told)


def _cell_regions(result: Result) -> Iterator[Region]:
    """Join flagged cells of one sign that share a side."""
    decision = result.decision
    for sign, flagged in ((1, decision.d_plus), (-1, decision.d_minus)):
        labels, _ = ndimage.label(flagged)
        for label, box in enumerate(ndimage.find_objects(labels), start=1):
            inside = labels[box] == label
            peak = _argmax(np.where(inside, sign * decision.q[box], -np.inf), box)
            score = abs(decision.cell_z[box][inside]).max()
            pvalue = decision.cell_pvalues[box][inside].min()
            n_cells = int(inside.sum())
            yield Region("cell", sign, n_cells, box, peak, decision.q[peak], pvalue, score)


def _wide_findings(result: Result) -> list[list[Region]]:
    """List the multiscale test's rectangles, keeping those of one contrast together."""
    findings: dict[int, list[Region]] = {}
    for wide in result.decision.wide_regions:
        box = slice(*wide.x_cells), slice(*wide.y_cells)
        q = result.decision.q[box]
        peak = _argmax(wide.sign * q, box)
        region = Region(wide.scale, wide.sign, q.size, box, peak, wide.q, wide.pvalue, wide.z)
        findings.setdefault(wide.group, []).append(region)
    return list(findings.values())


def _argmax(values: np.ndarray, box: Cells) -> tuple[int, int]:
    row, column = np.unravel_index(np.argmax(values), values.shape)
    return box[0].start + int(row), box[1].start + int(column)


def split_at_peak(result: Result, region: Region) -> _Split:
    """Tabulate the data at the middle of the peak cell."""
    x_rank, y_rank = result.decision.partition.centres[list(region.peak)]
    candidates = []
    for x_code, y_code in product(_cuts(result.x, x_rank), _cuts(result.y, y_rank)):
        x_low, y_low = result.x.codes <= x_code, result.y.codes <= y_code
        u, v, both = (np.count_nonzero(low) / result.n for low in (x_low, y_low, x_low & y_low))
        correlation = (both - u * v) / np.sqrt(u * (1 - u) * v * (1 - v))
        candidates.append(
            (region.sign * correlation, _Split(x_code, y_code, both, u * v, correlation))
        )
    return max(candidates)[1]


def _cuts(column: RankedColumn, rank: int) -> list[int]:
    """Return the codes at which a column can be split next to ``rank``.

    Tied rows cannot be parted. Inside their block q mixes the splits at its two ends, so both
    are candidates, unless one would leave a side empty.
    """
    code, following = column.code_at_rank([rank, rank + 1]).tolist()
    cuts = [code - 1, code] if code == following else [code]
    return [cut for cut in cuts if 0 <= cut < len(column.counts) - 1]


def _limit(result: Result, region: Region, limits: np.ndarray) -> float:
    """Return a confidence limit for the region's ``q``: at the peak, or its rectangle's mean."""
    if region.scale == "cell":
        return float(limits[region.peak])
    widths = np.diff(result.decision.partition.bounds)
    areas = np.outer(widths[region.box[0]], widths[region.box[1]])
    return float(np.average(limits[region.box], weights=areas))
