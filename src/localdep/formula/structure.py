"""The structure of a formula: its two sides, its groups, and the terms that each adds and removes.

formulaic splits the text and builds the tree. Its evaluator is never called.
"""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from formulaic.errors import FormulaSyntaxError
from formulaic.parser.algos import tokenize, tokens_to_ast
from formulaic.parser.types import ASTNode, Operator, OperatorResolver, Token

from localdep.formula.errors import FormulaError, Span
from localdep.formula.operations import SHIFTS
from localdep.formula.terms import (
    MAX_DEPTH,
    NUMBER,
    QUOTED,
    WORD,
    Term,
    arguments_of,
    quote,
    read_argument,
    read_term,
)

MAX_LENGTH = 20_000
_FORMS = "Write 'y ~ x' for one pair, or '~ a + b + c' for all pairs of some columns."
_ARITHMETIC = ("*", "**", "^", "/", "//", ":", "<", "<=", ">", ">=", "==", "!=")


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
    def uses_row_order(self) -> bool:
        """Whether a term has a lag or a diff."""
        terms = [entry.term for entry in self.left + self.right + self.given if entry.term]
        steps = [step for term in terms for step in term.steps if step.kind != "column"]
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
    whole = Span(formula, 0, len(formula))
    if len(formula) > MAX_LENGTH:
        raise whole.error(
            f"The formula has {len(formula):,} characters, and the limit is {MAX_LENGTH:,}. "
            "Select the columns in the data, and write a dot for them."
        )
    outline = _outline(formula)
    try:
        tokens = list(tokenize(outline))
        _check_order(tokens, whole)
        tree = tokens_to_ast(tokens, _Operators())
    except FormulaSyntaxError:
        tree = None
    groups: tuple[Entry, ...] = ()
    if not (isinstance(tree, ASTNode) and tree.operator.symbol == "~"):
        raise whole.error(f"This is not a formula. {_FORMS}")
    *left, right = tree.args
    if isinstance(right, ASTNode) and right.operator.symbol == "|":
        right, grouping = right.args
        groups = _entries(grouping, formula)
    for entry in groups:
        if entry.term is None or entry.removed:
            raise entry.span.error("Name each group column after the bar, as in 'y ~ x | g + h'.")
    left_entries = _entries(left[0], formula) if left else ()
    right_entries = _entries(right, formula)
    misplaced = [*left_entries, *groups, *(entry for entry in right_entries if entry.removed)]
    if entry_given := next((entry for entry in misplaced if entry.given), None):
        raise entry_given.span.error(
            "given(...) is added on the right of the ~, before any bar: 'y ~ x + given(z) | g'."
        )
    tested = tuple(entry for entry in right_entries if not entry.given)
    given = tuple(entry for entry in right_entries if entry.given)
    if not tested:
        raise given[0].span.error("There is nothing to test. Add a term, as in 'y ~ x + given(z)'.")
    return Formula(formula, left_entries, tested, groups, given)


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
    """Blank out quoted text and the inside of calls, keeping every position.

    formulaic would read escapes, brackets and quotes there by Python's rules, not by ours.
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
        elif match[0] in "{}[]%" and call_start is None:
            raise at.error(
                f"Unexpected {match[0]!r} here. Put arithmetic inside I(...), "
                "and a name with such signs in back quotes."
            )
    if opened:
        raise opened[-1].error("This bracket is never closed. Add a ) after its contents.")
    return "".join(outline)


def _span(token: Any, formula: str) -> Span:
    return Span(formula, token.source_start, token.source_end + 1)


def _check_order(tokens: list[Token], whole: Span) -> None:
    """Find what formulaic would refuse or misread, to say where it is and what to write."""
    formula = whole.formula
    if not tokens:
        raise whole.error(f"The formula is empty. {_FORMS}")
    seen: set[str] = set()
    depth = 0
    for before, token, after in zip([None, *tokens], tokens, [*tokens[1:], None], strict=False):
        depth += {"(": 1, ")": -1}.get(token.token, 0)
        if token.kind is not Token.Kind.OPERATOR:
            continue
        span, symbol = _span(token, formula), token.token
        if symbol not in ("~", "|", "+", "-"):
            raise _wrong_operator(before, token, after, formula)
        if symbol in "~|":
            if symbol in seen:
                raise span.error(f"This is a second {symbol}. Keep one, and join terms with +.")
            if depth or (symbol == "|" and "~" not in seen):
                raise span.error(f"{symbol} cannot stand here. The form is 'y ~ x | group'.")
            seen.add(symbol)
        if not _ends_term(before) and symbol != "~":
            raise span.error(f"A term is missing before {symbol}. Add one, or write I({symbol}x).")
        if not _starts_term(after):
            raise span.error(f"A term is missing after {symbol}. Add a column name.")
    for first, second in pairwise(tokens):
        both = _span(first, formula).through(_span(second, formula))
        if _ends_term(first) and _starts_term(second):
            raise both.error(
                f"An operator is missing. Join terms with +, or write {quote(both.short)} "
                "if this is one name."
            )
        if (first.token, second.token) == ("(", ")"):
            raise both.error("These brackets are empty. Put a term in them, or remove them.")
    if "~" not in seen:
        raise whole.error(f"The formula has no ~. {_FORMS}")


def _ends_term(token: Token | None) -> bool:
    return token is not None and token.kind is not Token.Kind.OPERATOR and token.token != "("


def _starts_term(token: Token | None) -> bool:
    return token is not None and token.kind is not Token.Kind.OPERATOR and token.token != ")"


def _wrong_operator(
    before: Token | None, token: Token, after: Token | None, formula: str
) -> FormulaError:
    span, symbol = _span(token, formula), token.token
    if symbol.rstrip("+-") in _ARITHMETIC:
        example = "a * b" if symbol == ":" else f"a {symbol} b"
        if before and after and Token.Kind.CONTEXT not in (before.kind, after.kind):
            example = _span(before, formula).through(_span(after, formula)).short
        return span.error(
            f"{symbol} has no meaning between terms. For arithmetic write I(...), as in "
            f"I({example.replace(':', '*')}); to test each term, join them with +."
        )
    if symbol in ("~-", "+-"):
        return span.error("A term cannot start with a minus. Write I(-x), or '. - x' to omit x.")
    if set(symbol) <= set("~|+-"):
        return span.error("A term is missing between these operators. Add one, or keep one only.")
    return span.error(
        f"Unexpected {span.short!r} here. Use ~ between the sides and + between terms; "
        "a name with such signs goes in back quotes."
    )


def _entries(tree: Any, formula: str) -> tuple[Entry, ...]:
    """List the terms of one side from left to right. A long sum is a deep tree: no recursion."""
    entries, pending = [], [(tree, False)]
    while pending:
        node, removed = pending.pop()
        if isinstance(node, ASTNode):
            first, second = node.args
            minus = node.operator.symbol == "-"
            if minus and removed:
                raise Span(formula, 0, len(formula)).error(
                    "A minus stands inside brackets that are removed. Write it without them."
                )
            pending += [(second, removed or minus), (first, removed)]
            continue
        span = _span(node, formula)
        if re.fullmatch(NUMBER, span.text):
            raise span.error(
                f"{span.short} is a number, and these formulas have no intercept. Remove it, put "
                f"arithmetic inside I(...), or write `{span.short}` for a column of that name."
            )
        if (covariates := arguments_of("given", span)) is not None:
            entries += [Entry(read_argument(each), span, removed, True) for each in covariates]
            continue
        entries.append(Entry(None if span.text == "." else read_term(span), span, removed))
    return tuple(entries)


def _names(entries: tuple[Entry, ...]) -> tuple[str, ...]:
    steps = [step for entry in entries if entry.term for step in entry.term.columns]
    return tuple(dict.fromkeys(str(step.value) for step in steps))
