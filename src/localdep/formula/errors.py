"""The one error that a wrong formula raises, and the pieces of text it points at."""

from typing import NamedTuple

CONTEXT = 36  # characters shown on either side of the marked part


class FormulaError(ValueError):
    """What is wrong with this formula, and where?

    Attributes
    ----------
    message : str
        The cause and a way out.
    formula : str
        The text that was given.
    start, stop : int
        ``formula[start:stop]`` is the bad part.

    Examples
    --------
    >>> print(FormulaError("There is no column 'z'.", "y ~ z", 4, 5))
    There is no column 'z'.
        y ~ z
            ^
    """

    def __init__(self, message: str, formula: str = "", start: int = 0, stop: int = 0) -> None:
        super().__init__(message, formula, start, stop)
        self.message, self.formula, self.start, self.stop = message, formula, start, stop

    def __str__(self) -> str:
        if not self.formula.strip():
            return self.message
        message, before, marked, after = self._excerpt()
        carets = " " * len(before) + "^" * max(1, len(marked))
        return f"{message}\n    {before}{marked}{after}\n    {carets}"

    @property
    def one_line(self) -> str:
        """The error on a single line, with the bad part between >> and <<."""
        if not self.formula.strip():
            return self.message
        message, before, marked, after = self._excerpt()
        return f"{message} In: {before}>>{marked}<<{after}"

    def _excerpt(self) -> list[str]:
        text, start, stop = self.formula, self.start, self.stop
        before = "..." * (start > CONTEXT) + text[max(0, start - CONTEXT) : start]
        after = text[stop : stop + CONTEXT] + "..." * (len(text) > stop + CONTEXT)
        parts = self.message, before, shorten(text[start:stop]), after
        return ["".join(char if char.isprintable() else " " for char in part) for part in parts]


class Span(NamedTuple):
    """A part of a formula's text."""

    formula: str
    start: int
    stop: int

    @classmethod
    def of(cls, formula: str) -> "Span":
        """Return the whole of a formula."""
        return cls(formula, 0, len(formula))

    @property
    def text(self) -> str:
        """The characters in the span."""
        return self.formula[self.start : self.stop]

    @property
    def short(self) -> str:
        """The text, cut to a length that suits a message."""
        return shorten(self.text)

    def through(self, last: "Span") -> "Span":
        """Extend the span to the end of `last`."""
        return self._replace(stop=last.stop)

    def error(self, message: str) -> FormulaError:
        """Make an error that marks this span."""
        return FormulaError(message, *self)


def shorten(text: str) -> str:
    """Cut the middle out of a long text."""
    return text if len(text) <= 2 * CONTEXT else f"{text[:CONTEXT]}...{text[-CONTEXT:]}"
