"""Errors and warnings in the terms of the command line."""

import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from localdep.runtime.errors import Advice, InputError, Option

_VALUE_NAMES: dict[str, dict[Any, str]] = {"decimal": {".": "point", ",": "comma"}}
_FLAG_NAMES = {"labels": "nominal"}
_DASHED = r"-(?!\d*\.?\d+$)."


def one_line(text: str) -> str:
    """Make a message one line that cannot steer the terminal."""
    return "".join(char if char.isprintable() else " " for char in " ".join(text.split()))


@contextmanager
def naming(file: str) -> Iterator[None]:
    """Put the file's name before whatever is refused in it."""
    try:
        yield
    except InputError as error:
        raise InputError("standard input" if file == "-" else file, ": ", *error.parts) from None


def in_command_line_terms(problem: object) -> str:
    """Word an error or a warning of the library, with flags for the options that it names.

    >>> in_command_line_terms(Advice("Use ", Option("n_resamples", 99), "."))
    'Use --n-resamples 99.'
    """
    if isinstance(problem, Advice):
        return problem.worded(as_flag)
    if isinstance(problem, OSError) and problem.filename:
        return f"{problem.filename}: {problem.strerror}"
    # A FormulaError marks the bad part on a line of its own, unless asked for one line.
    return str(getattr(problem, "one_line", problem))


def as_flag(option: Option) -> str:
    """Spell a keyword of the library as it is typed in a shell.

    >>> as_flag(Option("na_values", ["-999", "not done"])), as_flag(Option("decimal", ","))
    ("--na-values -999 --na-values 'not done'", '--decimal comma')
    """
    flag, value = "--" + _FLAG_NAMES.get(option.name, option.name).replace("_", "-"), option.value
    if value is ... or value is True:
        return flag
    if value is None:
        return f"no {flag}"
    names = _VALUE_NAMES.get(option.name, {})
    words = [names.get(item, str(item)) for item in (value if isinstance(value, list) else [value])]
    # Unless it is a plain number, a word that starts with a dash would pass for a flag.
    return " ".join(
        f"{flag}{'=' if re.match(_DASHED, word) else ' '}{shlex.quote(word)}" for word in words
    )
