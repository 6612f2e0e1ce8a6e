"""The error that a user can put right, and helpers to word it."""

from collections.abc import Sequence
from importlib import import_module
from types import ModuleType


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
