"""The structure of a formula: its two sides, its groups, and the terms that each adds and removes.

formulaic splits the text and builds the tree. Its evaluator is never called.
"""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from formulaic.parser.algos import tokenize, tokens_to_ast
from formulaic.parser.types import ASTNode, Operator, OperatorResolver

from localdep.formula.errors import FormulaError, Span, shorten
from localdep.formula.operations import SHIFTS
from localdep.formula.terms import MAX_DEPTH, NUMBER, QUOTED, WORD, Term, quote, read_terms

MAX_LENGTH = 20_000
_FORMS = "Write 'y ~ x' for one pair, or '~ a + b + c' for all pairs of some columns."
_ARITHMETIC = r"(?P<bad>\*\*?|//?|[<>=!]=|[<>^:])"
_NO_ARITHMETIC = (
    "{bad} has no meaning between terms. For arithmetic write I(...), as in I(%s); "
    "to test each term, join them with +."
)
# What formulaic would refuse or misread, as patterns in an outline, where each term is a run of
# underscores. The first match is reported, and marked: its group `bad`, or else all of it.
_MISTAKES = {
    r"\A\s*\Z": f"The formula is empty. {_FORMS}",
    rf"\b_++\s*+{_ARITHMETIC}\s*+_+": _NO_ARITHMETIC % "{calculation}",
    _ARITHMETIC: _NO_ARITHMETIC % "a / b",
    r"[^\w\s()~|+-]+": (
        "Unexpected {bad!r} here. Use ~ between the sides and + between terms. Put arithmetic "
        "inside I(...), and a name with such signs in back quotes."
    ),
    r"[~+]\s*-": "A term cannot start with a minus. Write I(-x), or '. - x' to omit x.",
    r"[~|+-]\s*[~|+-]": "A term is missing between these operators. Add one, or keep one only.",
    r"([~|]).*(?P<bad>\1)": "This is a second {bad}. Keep one, and join terms with +.",
    r"\A[^~|]*(?P<bad>\|)": "| cannot stand here. The form is 'y ~ x | group'.",
    r"(\A|\()\s*(?P<bad>[+-])": "A term is missing before {bad}. Add one, or write I({bad}x).",
    r"(?P<bad>[~|+-])\s*(\)|\Z)": "A term is missing after {bad}. Add a column name.",
    r"(\b_++|\))\s*+(_+|\()": (
        "An operator is missing. Join terms with +, or write {name} if this is one name."
    ),
    r"\(\s*\)": "These brackets are empty. Put a term in them, or remove them.",
    r"\A[^~]*\Z": f"The formula has no ~. {_FORMS}",
}


class Entry(NamedTuple):
    """A term that a side adds or removes. A `term` of None is the dot."""

    term: Term | None
    span: Span
    removed: bool
    given: bool = False


@dataclass(frozen=True)
class Formula:
    """A formula that is well formed, but has not met the data. `left` is empty in ``~ a + b``."""

    text: str
    left: tuple[Entry, ...]
    right: tuple[Entry, ...]
    groups: tuple[Entry, ...]
    given: tuple[Entry, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        """Every column name that is written, once each and without back quotes."""
        return _names(self.left + self.right + self.given + self.groups)

    @property
    def group_names(self) -> tuple[str, ...]:
        """The column names written after the bar."""
        return _names(self.groups)

    @property
    def given_names(self) -> tuple[str, ...]:
        """The column names written inside given(...)."""
        return _names(self.given)

    @property
    def terms(self) -> list[Term]:
        """The terms that are written before the bar."""
        return [entry.term for entry in self.left + self.right + self.given if entry.term]

    @property
    def uses_row_order(self) -> bool:
        """Whether a term has a lag or a diff."""
        steps = [step for term in self.terms for step in term.steps if step.kind != "column"]
        return any(step.value in SHIFTS for step in steps)

    @property
    def uses_dot(self) -> bool:
        """Whether the formula also takes columns that it does not name."""
        return any(entry.term is None for entry in self.left + self.right)


def parse(formula: str) -> Formula:
    """Is this formula well formed, and which names does it use? No data are needed.

    Examples
    --------
    >>> parsed = parse("log(y) ~ . - `my col` | g")
    >>> parsed.names, parsed.group_names, parsed.uses_dot
    (('y', 'my col', 'g'), ('g',), True)
    """
    if not isinstance(formula, str):
        raise FormulaError(f"A formula is a string, not a {type(formula).__name__}. {_FORMS}")
    if len(formula) > MAX_LENGTH:
        raise Span.of(formula).error(
            f"The formula has {len(formula):,} characters, and the limit is {MAX_LENGTH:,}. "
            "Select the columns in the data, and write a dot for them."
        )
    outline = _outline(formula)
    _check_outline(outline, formula)
    tree: Any = tokens_to_ast(tokenize(outline), _Operators())
    *before_tilde, after_tilde = tree.args
    has_bar = isinstance(after_tilde, ASTNode) and after_tilde.operator.symbol == "|"
    before_bar, *after_bar = after_tilde.args if has_bar else [after_tilde]
    left, right, groups = (
        _entries(trees, formula) for trees in (before_tilde, [before_bar], after_bar)
    )
    for entry in groups:
        if entry.term is None or entry.removed:
            raise entry.span.error("Name each group column after the bar, as in 'y ~ x | g + h'.")
    for entry in (*left, *groups, *(entry for entry in right if entry.removed)):
        if entry.given:
            raise entry.span.error(
                "given(...) is added on the right of the ~, before any bar: 'y ~ x + given(z) | g'."
            )
    tested = tuple(entry for entry in right if not entry.given)
    given = tuple(entry for entry in right if entry.given)
    if not tested:
        raise given[0].span.error("There is nothing to test. Add a term, as in 'y ~ x + given(z)'.")
    return Formula(formula, left, tested, groups, given)


class _Operators(OperatorResolver):
    @property
    def operators(self) -> list[Operator]:
        return [
            Operator("~", arity=2, precedence=0),
            Operator("~", arity=1, precedence=0, fixity="prefix"),
            Operator("|", arity=2, precedence=1),
            Operator("+", arity=2, precedence=2, associativity="left"),
            Operator("-", arity=2, precedence=2, associativity="left"),
        ]


def _outline(formula: str) -> str:
    """Replace each term by as many underscores, after checking its quotes and brackets.

    formulaic would read escapes, brackets and quotes inside a term by Python's rules, not by ours.
    """
    text = re.sub(QUOTED, lambda match: "_" * len(match[0]), formula)
    if stray := re.search(r"[`'\"]", text):
        raise Span(formula, stray.start(), len(formula)).error(
            f"This quote is never closed. Add a {stray[0]} where the name ends."
        )
    outline = list(text)
    opened: list[Span] = []
    call_start = None  # the depth and the position at which the outermost open call began
    for match in re.finditer(rf"({WORD})(\s*\()?|[^\w\s.]", text):
        at = Span(formula, match.end() - 1, match.end())
        if match[0].endswith("("):
            if match[1] and call_start is None:
                call_start = len(opened), match.start()
            opened.append(at)
            if len(opened) > MAX_DEPTH:
                raise at.error(f"Brackets nest more than {MAX_DEPTH} deep here. Use fewer.")
        elif match[0] == ")":
            if not opened:
                raise at.error("This bracket was never opened. Remove it, or add a ( before it.")
            opened.pop()
            if call_start is not None and call_start[0] == len(opened):
                outline[call_start[1] : at.stop] = "_" * (at.stop - call_start[1])
                call_start = None
        elif match[0] in "~|" and opened and call_start is None:
            raise at.error(f"{match[0]} cannot stand here. The form is 'y ~ x | group'.")
    if opened:
        raise opened[-1].error("This bracket is never closed. Add a ) after its contents.")
    return re.sub(r"[\w.]", "_", "".join(outline))


def _check_outline(outline: str, formula: str) -> None:
    for pattern, message in _MISTAKES.items():
        if match := re.search(pattern, outline, re.DOTALL):
            bad = Span(formula, *match.span("bad" if "bad" in match.re.groupindex else 0))
            calculation = shorten(formula[match.start() : match.end()]).replace(":", "*")
            words = {"bad": bad.short, "name": quote(bad.short), "calculation": calculation}
            raise bad.error(message.format(**words))


def _entries(trees: list[Any], formula: str) -> tuple[Entry, ...]:
    """List the terms of one side from left to right. A long sum is a deep tree: no recursion."""
    entries, pending = [], [(tree, False) for tree in trees]
    while pending:
        node, removed = pending.pop()
        if isinstance(node, ASTNode):
            first, second = node.args
            minus = node.operator.symbol == "-"
            if minus and removed:
                raise Span.of(formula).error(
                    "A minus stands inside brackets that are removed. Write it without them."
                )
            pending += [(second, removed or minus), (first, removed)]
            continue
        span = Span(formula, node.source_start, node.source_end + 1)
        if re.fullmatch(NUMBER, span.text):
            raise span.error(
                f"{span.short} is a number, and these formulas have no intercept. Remove it, put "
                f"arithmetic inside I(...), or write `{span.short}` for a column of that name."
            )
        terms, given = ([None], False) if span.text == "." else read_terms(span)
        entries += [Entry(term, span, removed, given) for term in terms]
    return tuple(entries)


def _names(entries: tuple[Entry, ...]) -> tuple[str, ...]:
    steps = [step for entry in entries if entry.term for step in entry.term.columns]
    return tuple(dict.fromkeys(str(step.value) for step in steps))
