"""A fitted test in plain words."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass

from localdep.null.maximum.rule import SMALLEST_PVALUE
from localdep.report.adjustment import listed
from localdep.report.evidence import describe_patch, describe_range
from localdep.report.finding import headline
from localdep.report.regions import Region, ends_of, find, split_at_peak, without_repeats
from localdep.report.result import Result
from localdep.report.sentences import (
    DEPARTS,
    describe_departure,
    is_labels,
    level_name,
    quote_split,
)
from localdep.report.values import format_values
from localdep.report.wording import (
    counted,
    describe_order,
    format_expected,
    format_name,
    format_percent,
    format_pvalue,
)
from localdep.runtime.errors import Option

# The unsmoothed test can flag hundreds of specks.
MOST_FINDINGS = 20
LINE_WIDTH = 88
_ABOUT_BOXES = (
    "A region where rows crowd or are scarce is different: it counts the rows inside it, and each "
    "such claim holds whatever else is dependent."
)
# How the rows are split, and what a positive sign means, by the number of ordered variables.
_SPLITS = (
    ("by one class against the rest, twice", "the class goes with the other"),
    (
        "by one class against the rest, and at a value of the other variable",
        "the class goes with high values",
    ),
    ("at a value of each variable", "low goes with low and high with high"),
)
_BAND = Option("confidence_band", in_python="confidence_band()")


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
        The form and the strength of the dependence, and values that show it. It prints first.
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


def summarize(result: Result, spell: Callable[[Option], str] = str) -> Summary:
    """Say what a test decided, on which data, where the dependence is, and what is guaranteed.

    `spell` words the options that it advises, for a front end other than Python.
    """
    flagged = find(result)
    findings = without_repeats(flagged, result.is_ordered)
    facts = [_sample(result), *_adjustments(result), *result.notes]
    facts += [warning.worded(spell) for warning in result.warnings]
    facts += [*_orders(result), *_ties(result), _calibration(result)]
    if result.decision.reject and result.effect.departure >= DEPARTS:
        facts.append(describe_departure(result))
    if result.decision.pvalue_is_approximate:
        facts.append(_approximation(result))
    if repeats := len(flagged) - len(findings):
        facts += [f"regions() also lists {counted(repeats, 'repeat')} of these at larger scales."]
    if len(findings) > MOST_FINDINGS:
        facts.append(f"The {MOST_FINDINGS} strongest regions follow; regions() lists them all.")
    return Summary(
        title=f"Local dependence test: {listed([result.x.name, result.y.name])}",
        verdict=_verdict(result, len(findings)),
        facts=tuple(facts),
        regions=tuple(_finding(result, parts) for parts in findings[:MOST_FINDINGS]),
        reading=_reading(result, spell(_BAND)),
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
    flagged = counted(n_findings, "region") if decision.reject else "no region is"
    return f"{decided(result)} {evidence}: {flagged} flagged."


def decided(result: Result) -> str:
    """Say which independence was tested, and whether it is rejected."""
    adjusted = result.decision.adjusted
    series = " of the two series" * bool(adjusted and adjusted.serial)
    given = f" given {listed(result.given)}" * bool(result.given)
    return f"Independence{series}{given} is {'' if result.decision.reject else 'not '}rejected"


def _equals(pvalue: float, alpha: float) -> str:
    return f"{'<=' if pvalue <= SMALLEST_PVALUE else '='} {format_pvalue(pvalue, alpha)}"


def _sample(result: Result) -> str:
    dropped = counted(result.n_dropped, "incomplete row") if result.n_dropped else "none"
    return f"n = {result.n} rows tested, {dropped} dropped."


def _adjustments(result: Result) -> list[str]:
    """Say what a test was adjusted for, and whether its level is exact."""
    if (adjusted := result.decision.adjusted) is None:
        return []
    facts, sizes = [], adjusted.strata.sizes
    if adjusted.given:
        strata = f"{sizes.size:,} {'strata' if sizes.size > 1 else 'stratum'}"
        facts.append(
            f"Adjusted for {listed(adjusted.given)}: rows are compared only within {strata} of "
            f"{'equal' if adjusted.is_matched_exactly else 'similar'} values."
        )
        if alone := int((sizes == 1).sum()):
            facts[0] += f" Rows that are alone in theirs ({alone:,}) add nothing."
    if adjusted.serial:
        facts.append("Adjusted for memory: the rows are a series, in the order given.")
    facts[-1] += f" The level is {'exact' if _is_exact(result) else 'approximate'}."
    return facts


def _is_exact(result: Result) -> bool:
    decision = result.decision
    is_counted = decision.calibration.route not in ("large-sample", "closed-form")
    return is_counted and (decision.adjusted is None or decision.adjusted.is_exact)


def _orders(result: Result) -> list[str]:
    """Say how labels were taken, since the sign of every finding hangs on it."""
    facts = []
    for column in (result.x, result.y):
        name, size = format_name(column.name), len(column.levels)
        if not column.is_ordered:
            facts.append(f"{name} has {size} unordered classes; each is compared with the rest.")
        elif column.is_rating or (size == 2 and is_labels(column)):
            facts.append(describe_order(name, format_values(column.levels)))
    return facts


def _ties(result: Result) -> list[str]:
    ordered = [column for column in (result.x, result.y) if column.is_ordered]
    tied = [
        f"{format_name(column.name)} has {counted(len(column.counts), 'distinct value')}"
        for column in ordered
        if len(column.counts) < result.n
    ]
    if not tied:
        return ["There are no ties."] if len(ordered) == 2 else []
    treatment = (
        "the supplied calibration assumes no ties, so the test is conservative. Fit without "
        "`calibration` to regain power"
        if result.decision.ties_ignored
        else "the calibration allows for that"
    )
    return [f"There are ties: {' and '.join(tied)}. Tied rows get their mean score; {treatment}."]


def _calibration(result: Result) -> str:
    decision = result.decision
    calibration, cells = decision.calibration, "{} x {} cells".format(*decision.q.shape)
    source = {
        "exact": "all permutations",
        "simulation": counted(calibration.n_resamples, "random permutation"),
        "rotation": counted(calibration.n_resamples, "rotation") + " of one series",
        "large-sample": "a large-sample approximation",
        "closed-form": "a formula, without simulation",
    }[calibration.route]
    tested = f"Each of the {cells} is tested at"
    if decision.method != "posthoc":
        counts = ", and counts in boxes and grids," * (decision.method == "scan")
        tested = f"Larger regions{counts} are tested beside the {cells}, an ordinary cell at"
    return f"{tested} the local level {format_percent(decision.eta)}, found from {source}."


def _approximation(result: Result) -> str:
    if result.decision.method == "scan":
        return "The p-value is a bound over all that the scan searches, so as a rule too large."
    if result.decision.calibration.route == "closed-form":
        return "The p-values are approximations. A positive n_resamples gives simulated ones."
    if result.decision.calibration.route == "large-sample":
        return "The p-values are approximations that rely on the large sample."
    if not _is_exact(result):
        return "The p-values are approximations, because the resampling only imitates the null."
    return (
        "The p-value is an approximation: it is too small for the permutations to measure, so it "
        "comes from a tail formula and a bound over the cells. So do very small adjusted p-values."
    )


def _finding(result: Result, parts: list[Region]) -> str:
    region = parts[0]
    pvalue = f"adjusted p {_equals(region.pvalue, result.decision.alpha)}"
    if region.patch is not None:
        return _counts(result, parts, pvalue)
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
        f"{_direction(result, region)}, phi = {split.phi:+.2g}. "
        f"{quote_split(result, split.x_code, split.y_code).text}"
    )
    if region.scale == "cell" and not any(result.is_ordered):
        return f"{lead} Flagged with {pvalue}."
    is_whole = region.scale == "whole" and all(result.is_ordered)
    extent = "all splits" if is_whole else _extent(result, region)
    if region.scale == "cell":
        return f"{lead} Flagged for {extent} ({counted(region.n_cells, 'cell')}, {pvalue})."
    return (
        f"{lead} Flagged on average over {extent} (scale: {region.scale}, mean "
        f"q = {region.q:+.2g}, {pvalue}), which need not hold at each of them."
    )


def _counts(result: Result, parts: list[Region], pvalue: str) -> str:
    """Describe a box that the scan flagged, or the two cells that stand for its grid."""
    told = [
        f"{describe_patch(result, patch)}: {counted(patch.observed, 'row')}, against "
        f"{format_expected(patch.expected)} expected"
        for patch in filter(None, (part.patch for part in parts))
    ]
    if parts[0].scale == "box":
        return f"Rows {'crowd' if parts[0].sign > 0 else 'are scarce'} where {told[0]} ({pvalue})."
    return (
        f"A grid of counts departs from independence as a whole ({pvalue}). It is fullest where "
        f"{told[0]}. It is emptiest where {told[1]}."
    )


def _direction(result: Result, region: Region) -> str:
    columns, is_positive = (result.x, result.y), region.sign > 0
    classes = [
        level_name(column, cell)
        for column, cell in zip(columns, region.peak, strict=True)
        if not column.is_ordered
    ]
    if not classes:
        return f"{'Positive' if is_positive else 'Negative'} dependence"
    if len(classes) == 2:
        return f"{classes[0]} is {'more' if is_positive else 'less'} often with {classes[1]}"
    other = format_name(columns[result.is_ordered.index(True)].name)
    return f"{classes[0]} goes with {'high' if is_positive else 'low'} {other}"


def _extent(result: Result, region: Region) -> str:
    ranges, classes = [], []
    for side, column in enumerate((result.x, result.y)):
        ends = ends_of(result, region, side)[0]
        if column.is_ordered:
            low, high = format_values(column.levels[ends])
            where = f"at {low}" if low == high else f"from {low} to {high}"
            ranges.append(f"{format_name(column.name)} {where}")
        else:
            classes.append(f" where {describe_range(column, *ends)}")
    return f"splits of {' and of '.join(ranges)}{''.join(classes) * (region.scale != 'cell')}"


def _reading(result: Result, band: str) -> tuple[str, ...]:
    decision, names = result.decision, listed(result.given)
    is_series = bool(decision.adjusted and decision.adjusted.serial)
    null = (
        f"independence among rows that are alike in {names}" if names else "complete independence"
    )
    error_rate = (
        f"The null hypothesis is {null}{'' if names else ' of the two variables'}, "
        f"{'each with a steady memory of its own' if is_series else 'in independent rows'}. Under "
        f"it, the chance of flagging anything is {'at most' if _is_exact(result) else 'about'} "
        f"{format_percent(decision.alpha, digits=6)}."
    )
    if not decision.reject:
        return (
            error_rate,
            "Finding nothing does not show independence: a weak dependence may need more rows.",
        )
    is_ordered = all(result.is_ordered)
    split, positive = _SPLITS[sum(result.is_ordered)]
    sizes = "Strength is the largest phi,"
    if is_ordered and not names:
        sizes += " and departure the largest gap from the phi that one correlation predicts, both"
    has_band = is_ordered and decision.adjusted is None
    return (
        f"Split all rows {split}: phi is the correlation in that 2 x 2 table"
        f"{', taken within the strata' * bool(names)}. {sizes} less what chance could add"
        f"{' to two such series' * is_series}. Rates are quoted where they differ most, so they "
        "overstate a little.",
        "The test uses q, a mean over nearby splits and over all ways to break ties, which ties "
        "shrink. It is cumulative: a flag is about splitting all rows there, not about the points "
        f"inside the cell. Positive means that {positive}"
        f"{f', more than {names} would have it' * bool(names)}.",
        f"{error_rate} This is weak control: once there is dependence somewhere, it promises "
        f"nothing about each flagged cell.{f' For that, use {band}.' * has_band}",
        *[_ABOUT_BOXES] * any(region.scale == "box" for region in decision.wide_regions),
    )
