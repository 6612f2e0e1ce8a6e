"""Errors and warnings whose advice each front end can spell in its own way."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Option:
    """An option that a message names, with or without a value.

    >>> str(Option("decimal", ",")), str(Option("sep"))
    ("decimal=','", 'sep=')
    """

    name: str
    value: Any = ...
    #: What a Python user is told instead, where no keyword does the job.
    in_python: str = ""

    def __str__(self) -> str:
        keyword = f"{self.name}=" if self.value is ... else f"{self.name}={self.value!r}"
        return self.in_python or keyword


class Advice(Exception):
    """A message made of text and of the options that it names.

    Attributes
    ----------
    parts : tuple of str and Option
    column, line : optional
        Where the cause lies, if it lies in one place.
    """

    def __init__(
        self, *parts: str | Option, column: Hashable = None, line: int | None = None
    ) -> None:
        super().__init__("".join(map(str, parts)))
        self.parts, self.column, self.line = parts, column, line

    @property
    def options(self) -> tuple[Option, ...]:
        """The options that the message names."""
        return tuple(part for part in self.parts if isinstance(part, Option))

    def worded(self, spell: Callable[[Option], str]) -> str:
        """Return the message with each option spelt by `spell`."""
        return "".join(spell(part) if isinstance(part, Option) else part for part in self.parts)


class InputError(Advice, ValueError):
    """Data, a file or an option that the user can put right.

    >>> error = InputError("Too few. Use ", Option("n_resamples", 99), " or more.")
    >>> print(error)
    Too few. Use n_resamples=99 or more.
    >>> error.worded(lambda option: f"{option.value} resamples")
    'Too few. Use 99 resamples or more.'
    """


class InputWarning(Advice, UserWarning):
    """Something that was left out, recoded or guessed, for the user to check."""


def excerpt(text: str, limit: int = 40) -> str:
    """Quote a piece of the user's text, short and without control characters."""
    return repr(str(text) if len(text) <= limit else text[: limit - 3] + "...")


def listing(items: Sequence[object], limit: int = 8) -> str:
    """Join the first few items and count the rest."""
    shown = ", ".join(str(item) for item in items[:limit])
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit:,} more"
