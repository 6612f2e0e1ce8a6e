"""A fitted test in plain words."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING

from localdep.null.maximum.rule import SMALLEST_PVALUE
from localdep.report.regions import Region, find, split_at_peak, without_repeats
from localdep.report.sentences import describe_split, headline, is_labels
from localdep.report.values import format_values
from localdep.report.wording import counted, format_name, format_percent, format_pvalue

if TYPE_CHECKING:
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
    headline : str
        The form and the strength of the dependence, and two rates that show it. It prints first.
    """

    title: str
    verdict: str
    facts: tuple[str, ...]
    regions: tuple[str, ...]
    reading: tuple[str, ...]
    headline: str = ""

    def __repr__(self) -> str:
        numbered = [_wrap(text, f"{i}. ") for i, text in enumerate(self.regions, start=1)]
        sections = [
            [self.title, "=" * min(len(self.title), LINE_WIDTH), _wrap(self.headline)],
            [_wrap(self.verdict)],
            [_wrap(fact, "- ") for fact in self.facts],
            ["Regions, strongest first", *numbered] if numbered else [],
            ["How to read this", *(_wrap(sentence, "- ") for sentence in self.reading)],
        ]
        return "\n\n".join("\n".join(lines) for lines in sections if lines)


def summarize(result: Result) -> Summary:
    """Say what a test decided, on which data, where the dependence is, and what is guaranteed."""
    flagged = find(result)
    findings = without_repeats(flagged)
    facts = [_sample(result), *result.notes, *_orders(result), _ties(result), _calibration(result)]
    if result.decision.pvalue_is_approximate:
        facts.append(_approximation(result))
    if repeats := len(flagged) - len(findings):
        facts.append(
            f"regions() also lists {counted(repeats, 'repeat')} of these at larger scales."
        )
    if len(findings) > MOST_FINDINGS:
        facts.append(f"The {MOST_FINDINGS} strongest regions follow; regions() lists them all.")
    return Summary(
        title=f"Local dependence test: {format_name(result.x.name)} and "
        f"{format_name(result.y.name)}",
        verdict=_verdict(result, len(findings)),
        facts=tuple(facts),
        regions=tuple(_finding(result, parts) for parts in findings[:MOST_FINDINGS]),
        reading=_reading(result),
        headline=headline(result),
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


def _orders(result: Result) -> list[str]:
    """Say which of two labels is the higher, since the sign of every finding hangs on it."""
    return [
        "In {}, {} counts as lower and {} as higher.".format(
            format_name(column.name), *format_values(column.levels)
        )
        for column in (result.x, result.y)
        if len(column.levels) == 2 and is_labels(column)
    ]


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


def _finding(result: Result, parts: list[Region]) -> str:
    region = parts[0]
    pvalue = f"adjusted p {_equals(region.pvalue, result.decision.alpha)}"
    if region.scale == "contrast":
        leanings = "; ".join(
            f"{'positive' if part.sign > 0 else 'negative'} (mean {part.q:+.2g}) for "
            f"{_extent(result, part)}"
            for part in parts
        )
        return (
            f"A contrast between low and high splits ({pvalue}): q leans {leanings}. This is one "
            "joint finding, which makes no claim about any part alone."
        )
    split = split_at_peak(result, region)
    lead = (
        f"{'Positive' if region.sign > 0 else 'Negative'} dependence, phi = {split.phi:+.2g}. "
        f"{describe_split(result, split.x_code, split.y_code)}"
    )
    if region.scale == "cell":
        cells = counted(region.n_cells, "cell")
        return f"{lead} Flagged for {_extent(result, region)} ({cells}, {pvalue})."
    extent = "all splits" if region.scale == "whole" else _extent(result, region)
    return (
        f"{lead} Flagged on average over {extent} (scale: {region.scale}, mean "
        f"q = {region.q:+.2g}, {pvalue}), which need not hold at each of them."
    )


def _extent(result: Result, region: Region) -> str:
    ranges = []
    for column, cells in zip((result.x, result.y), region.box, strict=True):
        ends = column.code_at_rank(result.edge_ranks[[cells.start, cells.stop]])
        low, high = format_values(column.levels[ends])
        where = f"at {low}" if low == high else f"from {low} to {high}"
        ranges.append(f"{format_name(column.name)} {where}")
    return f"splits of {ranges[0]} and of {ranges[1]}"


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
        "Split all rows at a value of each variable: phi is the correlation in that 2 x 2 table. "
        "Strength is the largest phi, and departure the largest gap from the phi that one "
        "correlation predicts, both less what chance could add. Rates are quoted where they "
        "differ most, so they overstate a little.",
        "The test uses q, a mean over nearby splits and over all ways to break ties, which ties "
        "shrink. It is cumulative: a flag is about splitting all rows there, not about the points "
        "inside the cell. Positive means that low goes with low and high with high.",
        f"{error_rate} This is weak control: once there is dependence somewhere, it promises "
        "nothing about each flagged cell. For that, use confidence_band().",
    )
