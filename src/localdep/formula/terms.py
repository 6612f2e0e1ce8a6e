"""One term, such as ``log(a / b)``, read into steps from a closed list.

Python's own parser is no help here: column names may be keywords, hold dots or start with a digit.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise
from typing import NamedTuple

from localdep.formula.errors import Span
from localdep.formula.operations import ARITHMETIC, COMPARISONS, FUNCTIONS, SHIFTS, on_constants
from localdep.report.wording import closest

MAX_DEPTH = 32
MAX_STEPS = 2_000
QUOTED = r"`(?:[^`]|``)*`|\"[^\"]*\"|'[^']*'"
NUMBER = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?"
WORD = r"[\w.]+"

_TOKEN = re.compile(
    rf"(?P<quoted>{QUOTED})|(?P<number>{NUMBER}(?![\w.]))|(?P<word>{WORD})"
    r"|(?P<symbol>\*\*|//|%%|[<>=!]=|\S)"
)
_SPELLINGS = {"^": "**", "%%": "%"}
_SIGN = 4  # as in Python and R, -x**2 is -(x**2)
_PRECEDENCE = {"+": 2, "-": 2, "*": 3, "/": 3, "//": 3, "%": 3, "**": 5}
_PRECEDENCE |= dict.fromkeys(COMPARISONS, 1)
_MARKERS = {"given": "y ~ x + given(z, w)", "nominal": "y ~ nominal(c)"}  # they compute nothing
_ADVICE = {
    "=": "Write == to compare; the only named argument is the by= of lag and diff.",
    "&": "Multiply two comparisons for 'and', as in I((a > 0) * (b > 0)).",
    "|": "Add two comparisons for 'or', as in I((a > 0) + (b > 0) > 0).",
    "[": "Choose rows with subset=, or before the call.",
}


@dataclass(frozen=True)
class Step:
    """An instruction for a stack of values."""

    kind: str  # "column", "constant", "call" or "operator"
    value: str | float
    span: Span = field(compare=False)
    periods: int = 1  # of lag and diff

    @property
    def n_arguments(self) -> int:
        """How many values the step takes from the stack, before it pushes one."""
        return {"call": 1, "operator": 2}.get(self.kind, 0)


@dataclass(frozen=True)
class Term:
    """A column, or a calculation on columns. Terms that differ only in spelling are equal."""

    steps: tuple[Step, ...]
    span: Span = field(compare=False)
    nominal: bool = field(default=False, compare=False)  # written inside nominal(...)

    @property
    def columns(self) -> list[Step]:
        """The steps that read a column."""
        return [step for step in self.steps if step.kind == "column"]

    @property
    def is_column(self) -> bool:
        """Whether the term is a bare name."""
        return len(self.steps) == 1


def read_terms(span: Span) -> tuple[list[Term], bool]:
    """Read one term, or all those inside given(...), and say whether they are covariates."""
    covariates = _inside("given", span)
    return covariates or [_read_term(span)], bool(covariates)


def _read_term(span: Span) -> Term:
    if inside := _inside("nominal", span):
        if len(inside) > 1:
            raise span.error("nominal takes one column. Write nominal(a) + nominal(b).")
        return replace(inside[0], nominal=True)
    reader = _Reader(span)
    reader.expression(0, depth=0)
    if reader.next.kind != "end":
        raise reader.unexpected()
    term = Term(tuple(reader.steps), span)
    if not term.columns:
        raise span.error(
            f"{span.short} is a constant: a term must use a column. "
            "Put the name of a column in back quotes, as in `my col` or `1`."
        )
    return term


def _inside(marker: str, span: Span) -> list[Term]:
    """Read the arguments of a term that is one call of `marker`. Any other term has none."""
    tokens = list(_tokens(span))[:-1]
    depths = list(accumulate({"(": 1, ")": -1}.get(token.text, 0) for token in tokens))
    if [token.text for token in tokens[:2]] != [marker, "("] or 0 in depths[1:-1]:
        return []
    commas = [i for i, token in enumerate(tokens) if token.text == "," and depths[i] == 1]
    terms = []
    for before, after in pairwise([1, *commas, len(tokens) - 1]):
        if after == before + 1:
            raise tokens[after].span.error(f"A column is missing here. Add one, as in {marker}(z).")
        term = _read_term(tokens[before + 1].span.through(tokens[after - 1].span))
        last = term.steps[-1]
        if last.kind == "operator" and last.value in ARITHMETIC and not term.nominal:
            raise term.span.error(  # a + b could mean two columns
                f"Separate several columns with commas, or write I({term.span.short}) to calculate."
            )
        terms.append(term)
    return terms


def quote(name: str) -> str:
    """Spell a column name as a formula needs it."""
    if re.fullmatch(r"[^\W\d][\w.]*", name):
        return name
    return "`" + name.replace("`", "``") + "`"


class _Token(NamedTuple):
    kind: str
    text: str
    span: Span


def _tokens(span: Span) -> Iterator[_Token]:
    for match in _TOKEN.finditer(span.formula, span.start, span.stop):
        text = _SPELLINGS.get(match[0], match[0])
        yield _Token(str(match.lastgroup), text, Span(span.formula, *match.span()))
    yield _Token("end", "", span._replace(start=span.stop))


class _Reader:
    """Precedence climbing. Each method appends its steps and returns the span that it read."""

    def __init__(self, span: Span) -> None:
        self.span = span
        self.tokens = _tokens(span)
        self.next = next(self.tokens)
        self.steps: list[Step] = []

    def take(self) -> _Token:
        token = self.next
        self.next = next(self.tokens, token)
        return token

    def unexpected(self) -> Exception:
        advice = _ADVICE.get(
            self.next.text,
            f"A term joins columns and numbers with {' '.join([*ARITHMETIC, *COMPARISONS])}; "
            "a name with spaces or signs goes in back quotes.",
        )
        return self.next.span.error(f"Unexpected {self.next.span.short!r} here. {advice}")

    def expression(self, weakest: int, depth: int) -> Span:
        if depth > MAX_DEPTH:
            raise self.next.span.error(
                f"This is nested more than {MAX_DEPTH} deep. Compute it as a column of the data."
            )
        span, compared = self.operand(depth), False
        while (precedence := _PRECEDENCE.get(self.next.text, -1)) >= weakest:
            symbol = self.take()
            if compared:
                raise symbol.span.error(
                    "Comparisons do not chain. Multiply two of them, as in I((0 < x) * (x < 1))."
                )
            compared = symbol.text in COMPARISONS
            right = self.expression(_SIGN if symbol.text == "**" else precedence + 1, depth + 1)
            span = span.through(right)
            self.emit(Step("operator", symbol.text, span))
        return span

    def operand(self, depth: int) -> Span:
        if self.next.kind == "end" or self.next.text in (")", ","):
            raise self.next.span.error("A column or a number is missing here. Add one.")
        if self.next.kind == "symbol" and self.next.text not in ("(", "+", "-"):
            raise self.unexpected()
        kind, text, span = self.take()
        if text == "(":
            self.expression(0, depth + 1)
            return span.through(self.close())
        if kind == "symbol":
            span = span.through(self.expression(_SIGN, depth + 1))
            self.emit(Step("call", "negative" if text == "-" else "I", span))
        elif kind == "word" and self.next.text == "(":
            return self.call(text, span, depth)
        elif kind == "number":
            self.emit(Step("constant", _number(span), span))
        elif kind == "word":
            if text == ".":
                raise span.error("A dot cannot stand inside a term. Name each column.")
            self.emit(Step("column", text, span))
        elif text[0] == "`":
            self.emit(Step("column", text[1:-1].replace("``", "`"), span))
        else:
            self.emit(Step("constant", text[1:-1], span))
        return span

    def call(self, written: str, span: Span, depth: int) -> Span:
        name = re.sub(r"^(np|numpy)\.", "", written)
        if name in _MARKERS:
            raise span.error(
                f"{name}(...) cannot stand inside a term. Write it as a term of its own, as in "
                f"{_MARKERS[name]!r}."
            )
        if name not in FUNCTIONS:
            guess = closest(name, [*FUNCTIONS, *_MARKERS])
            raise span.error(
                f"{span.short} is not a function of formulas. "
                + (f"Did you mean {guess}? " if guess else "")
                + f"Use one of {', '.join(FUNCTIONS)}, or compute a column beforehand."
            )
        self.take()
        self.expression(0, depth + 1)
        kind, periods = "call", None
        while self.next.text == "," and kind == "call":
            comma = self.take()
            if name not in SHIFTS:
                raise comma.span.error(f"{name} takes one argument. Remove the others.")
            if self.next.text == "by" or periods is not None:
                kind = "operator"
                self.series_column(name, depth)
            else:
                periods = self.periods(name)
        span = span.through(self.close())
        self.emit(Step(kind, name, span, 1 if periods is None else periods))
        return span

    def series_column(self, name: str, depth: int) -> None:
        """Read the `by=g` of a shift."""
        word, sign = self.take(), self.take()
        if (word.text, sign.text) == ("by", "="):
            shifted = self.steps[-1]
            self.operand(depth + 1)
            if "constant" not in (shifted.kind, self.steps[-1].kind):
                return
        raise word.span.error(f"{name} takes columns in this form: {name}(x, 2, by=g).")

    def periods(self, name: str) -> int:
        first = self.take() if self.next.text == "-" else self.next
        digits = self.take()
        if not re.fullmatch(r"[0-9]{1,9}", digits.text):
            raise first.span.through(digits.span).error(
                f"{name} needs a whole number of rows here, as in {name}(x, 2)."
            )
        return -int(digits.text) if first.text == "-" else int(digits.text)

    def close(self) -> Span:
        if self.next.text != ")":
            raise self.unexpected()
        return self.take().span

    def emit(self, step: Step) -> None:
        """Append a step. Constants are combined at once, so that 9**9**9 is refused early."""
        if len(self.steps) >= MAX_STEPS:
            raise self.span.error(
                f"This term has over {MAX_STEPS:,} parts. Compute it as a column of the data."
            )
        arguments = self.steps[len(self.steps) - step.n_arguments :]
        if arguments and all(argument.kind == "constant" for argument in arguments):
            value = on_constants(str(step.value), [each.value for each in arguments], step.span)
            self.steps[-step.n_arguments :] = [Step("constant", value, step.span)]
        else:
            self.steps.append(step)


def _number(span: Span) -> float:
    if span.text.isdigit() and len(span.text) <= 20:
        return int(span.text)  # exact, to compare with 64-bit integers
    if not math.isfinite(value := float(span.text)):
        raise span.error(f"{span.short} is too large. Keep numbers below 1e308.")
    return value
