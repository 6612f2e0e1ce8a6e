"""Errors and warnings in the terms of the command line."""

import re

from localdep.runtime.errors import InputError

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
