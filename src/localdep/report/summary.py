"""A fitted test in plain words."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from localdep.null.maximum.rule import SMALLEST_PVALUE
from localdep.report.regions import regions_table
from localdep.report.values import format_values
from localdep.report.wording import counted, format_name, format_percent, format_pvalue

if TYPE_CHECKING:
    from localdep.ranks import RankedColumn
    from localdep.report.result import Result

# The unsmoothed test can flag hundreds of specks.
MOST_FINDINGS = 20
LINE_WIDTH = 88


@dataclass(frozen=True, repr=False)
class Summary:
    """What did the test find? Print it, or take its sentences apart.

    Attributes
    ----------
    title : str
        The test and its two variables.
    verdict : str
        The decision and the p-value.
    facts : tuple of str
        The sample, its ties, the calibration, and whether the p-value is an approximation.
    regions : tuple of str
        One description for each finding, strongest first.
    reading : tuple of str
        What a flag means, and which error rate is held.
    """

    title: str
    verdict: str
    facts: tuple[str, ...]
    regions: tuple[str, ...]
    reading: tuple[str, ...]

    def __repr__(self) -> str:
        numbered = [_wrap(text, f"{i}. ") for i, text in enumerate(self.regions, start=1)]
        sections = [
            [self.title, "=" * min(len(self.title), LINE_WIDTH), _wrap(self.verdict)],
            [_wrap(fact, "- ") for fact in self.facts],
            ["Regions, strongest first", *numbered] if numbered else [],
            ["How to read this", *(_wrap(sentence, "- ") for sentence in self.reading)],
        ]
        return "\n\n".join("\n".join(lines) for lines in sections if lines)


def summarize(result: Result) -> Summary:
    """Say what a test decided, on which data, where the dependence is, and what is guaranteed."""
    findings: dict[int, list[Any]] = {}
    for row in regions_table(result).itertuples():
        findings.setdefault(row.finding, []).append(row)
    facts = [_sample(result), *result.notes, _ties(result), _calibration(result)]
    if result.decision.pvalue_is_approximate:
        facts.append(_approximation(result))
    if len(findings) > MOST_FINDINGS:
        facts.append(f"The {MOST_FINDINGS} strongest regions follow; regions() lists them all.")
    return Summary(
        title=f"Local dependence test: {format_name(result.x.name)} and "
        f"{format_name(result.y.name)}",
        verdict=_verdict(result, len(findings)),
        facts=tuple(facts),
        regions=tuple(_finding(result, rows) for rows in list(findings.values())[:MOST_FINDINGS]),
        reading=_reading(result),
    )


def _wrap(text: str, marker: str = "") -> str:
    # A comparison stays on one line; the stand-in for its spaces is never in printable text.
    for operator in (" = ", " <= "):
        text = text.replace(operator, operator.replace(" ", "\0"))
    lines = textwrap.fill(
        text,
        LINE_WIDTH,
        initial_indent=marker,
        subsequent_indent=" " * len(marker),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return lines.replace("\0", " ")


def _verdict(result: Result, n_findings: int) -> str:
    decision = result.decision
    kind = "approximate p" if decision.pvalue_is_approximate else "p"
    level = format_percent(decision.alpha, digits=6)
    evidence = f"at the {level} level ({kind} {_equals(decision.pvalue, decision.alpha)})"
    if decision.reject:
        return f"Independence is rejected {evidence}: {counted(n_findings, 'region')} flagged."
    return f"Independence is not rejected {evidence}: no region is flagged."


def _equals(pvalue: float, alpha: float) -> str:
    return f"{'<=' if pvalue <= SMALLEST_PVALUE else '='} {format_pvalue(pvalue, alpha)}"


def _sample(result: Result) -> str:
    dropped = counted(result.n_dropped, "incomplete row") if result.n_dropped else "none"
    return f"n = {result.n} rows tested, {dropped} dropped."


def _ties(result: Result) -> str:
    tied = [
        f"{format_name(column.name)} has {counted(len(column.counts), 'distinct value')}"
        for column in (result.x, result.y)
        if len(column.counts) < result.n
    ]
    if not tied:
        return "There are no ties."
    treatment = (
        "the supplied calibration assumes no ties, so the test is conservative. Fit without "
        "`calibration` to regain power"
        if result.decision.ties_ignored
        else "the calibration allows for that"
    )
    return f"There are ties: {' and '.join(tied)}. Tied rows get their mean score; {treatment}."


def _calibration(result: Result) -> str:
    decision = result.decision
    calibration, k = decision.calibration, decision.partition.k
    source = {
        "exact": "all permutations",
        "simulation": counted(calibration.n_resamples, "random permutation"),
        "large-sample": "a large-sample approximation",
        "closed-form": "a formula, without simulation",
    }[calibration.route]
    tested = f"Each of the {k} x {k} cells is tested at"
    if decision.method == "multiscale":
        tested = f"Larger regions are tested beside the {k} x {k} cells, an ordinary cell at"
    return f"{tested} the local level {format_percent(decision.eta)}, found from {source}."


def _approximation(result: Result) -> str:
    if result.decision.calibration.route == "closed-form":
        return "The p-values are approximations. A positive n_resamples gives simulated ones."
    if result.decision.calibration.route == "large-sample":
        return "The p-values are approximations that rely on the large sample."
    return (
        "The p-value is an approximation: it is too small for the permutations to measure, so it "
        "comes from a tail formula and a bound over the cells. So do very small adjusted p-values."
    )


def _finding(result: Result, rows: list[Any]) -> str:
    row = rows[0]
    pvalue = f"adjusted p {_equals(row.pvalue, result.decision.alpha)}"
    if row.scale == "contrast":
        parts = "; ".join(
            f"{'positive' if part.sign > 0 else 'negative'} (mean {part.q:+.2g}) for "
            f"{_extent(result, part)}"
            for part in rows
        )
        return (
            f"A contrast between low and high splits ({pvalue}): q leans {parts}. This is one "
            "joint finding, which makes no claim about any part alone."
        )
    direction = "Positive" if row.sign > 0 else "Negative"
    (*_, x_split), (*_, y_split) = _axis_texts(row)
    table = (
        f"{format_percent(row.observed_share)} of the rows have "
        f"{_low_side(result.x, x_split)} and {_low_side(result.y, y_split)}, "
        f"against {format_percent(row.expected_share)} expected under independence"
    )
    if row.scale == "cell":
        return (
            f"{direction} dependence for {_extent(result, row)} ({counted(row.n_cells, 'cell')}, "
            f"{pvalue}). At the peak, q = {row.q:+.2g}: {table}."
        )
    extent = "all splits" if row.scale == "whole" else _extent(result, row)
    return (
        f"{direction} dependence on average over {extent} (scale: {row.scale}, mean "
        f"q = {row.q:+.2g}, {pvalue}), which need not hold at each of them. At the peak, {table}."
    )


def _low_side(column: RankedColumn, split: str) -> str:
    return f"{format_name(column.name)} {'=' if len(column.counts) == 2 else '<='} {split}"


def _axis_texts(row: Any) -> tuple[list[str], list[str]]:
    return (
        format_values([row.x_low, row.x_high, row.x_split]),
        format_values([row.y_low, row.y_high, row.y_split]),
    )


def _extent(result: Result, row: Any) -> str:
    x_range, y_range = (
        f"at {low}" if low == high else f"from {low} to {high}" for low, high, _ in _axis_texts(row)
    )
    return (
        f"splits of {format_name(result.x.name)} {x_range} and of "
        f"{format_name(result.y.name)} {y_range}"
    )


def _reading(result: Result) -> tuple[str, ...]:
    decision = result.decision
    bound = "about" if decision.calibration.route in ("large-sample", "closed-form") else "at most"
    error_rate = (
        "The null hypothesis is complete independence of the two variables, in independent rows. "
        f"Under it, the chance of flagging anything is {bound} "
        f"{format_percent(decision.alpha, digits=6)}."
    )
    if not decision.reject:
        return (
            error_rate,
            "Finding nothing does not show independence: a weak dependence may need more rows.",
        )
    return (
        "q is cumulative: it is the correlation in the 2 x 2 table made by splitting all rows at a "
        "value of each variable. Positive means that low goes with low and high with high. A flag "
        "is about that split, not about the points inside the cell.",
        f"{error_rate} This is weak control: once there is dependence somewhere, it promises "
        "nothing about each flagged cell. For that, use confidence_band().",
    )
