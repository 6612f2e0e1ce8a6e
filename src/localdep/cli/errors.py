"""The error that the command line reports in one line, and helpers to word it."""

import re
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

_PARAMETER = re.compile(
    r"\b(alpha|grid|method|n_resamples|nan_policy|random_state|n_jobs|calibration|correction|by|"
    r"kind)=(?:['\"](\w+)['\"]|([-\d.e]*\d))?"
)
_PYTHON_ADVICE = {
    "test_pairs(data, formula)": "`localdep pairs`",
    "local_test": "`localdep test`",
    ", or subset= to choose one": "",
    "convert it to numbers, dates or an ordered Categorical": "give its levels to --order",
}


class InputError(ValueError):
    """A file or an option that the user can put right."""


def excerpt(text: str, limit: int = 40) -> str:
    """Quote a piece of the user's file, short and without control characters."""
    return repr(str(text) if len(text) <= limit else text[: limit - 3] + "...")


def listing(items: Sequence[object], limit: int = 8) -> str:
    """Join the first few items and count the rest."""
    shown = ", ".join(str(item) for item in items[:limit])
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit} more"


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that brings it."""
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(
            f"{extra.capitalize()} files need the extra localdep[{extra}]: run "
            f'pip install ".[{extra}]" in a clone of localdep, or pip install {package}'
        ) from None


def one_line(text: str) -> str:
    """Make a message one line that cannot steer the terminal."""
    return "".join(char if char.isprintable() else " " for char in " ".join(text.split()))


def in_command_line_terms(problem: object) -> str:
    """Word an error or a warning of the library with options in place of Python arguments.

    >>> in_command_line_terms(ValueError("Use n_resamples=99 or nan_policy='omit'."))
    'Use --n-resamples 99 or --nan-policy omit.'
    """
    if isinstance(problem, InputError):
        return str(problem)
    if isinstance(problem, OSError) and problem.filename:
        return f"{problem.filename}: {problem.strerror}"
    # A FormulaError marks the bad part on a line of its own, unless asked for one line.
    text = str(getattr(problem, "one_line", problem))
    if not hasattr(problem, "one_line"):
        text = _PARAMETER.sub(
            lambda match: f"--{match[1].replace('_', '-')} {match[2] or match[3] or ''}".strip(),
            text,
        )
    for python, command_line in _PYTHON_ADVICE.items():
        text = text.replace(python, command_line)
    return text
