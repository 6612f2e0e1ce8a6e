"""Parse the command line. Only the standard library is imported, so --help is instant."""

import argparse
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from localdep import __version__
from localdep.cli.flags import COMMANDS, READING, Flags
from localdep.cli.values import READ_AS
from localdep.runtime.errors import InputError

_EXAMPLES = """examples:
  localdep demo
  localdep explore engine.csv --output engine.html
  localdep test engine.csv "NOx ~ E" --plot engine.png
  localdep test engine.csv "NOx ~ C" --given E
  localdep pairs engine.csv "NOx ~ ." --sort-by strength --output screen.csv

The exit status is 0 whatever the decision, and 2 for bad input."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    """Return the command and its options."""
    parser = _build_parser()
    args, rest = parser.parse_known_args(_joined(sys.argv[1:] if argv is None else argv))
    if args.command == "pairs" and args.formula is None:
        formulas = [name for name in args.nominal if name is not True and "~" in name]
        if rest and "~" in rest[0]:  # argparse misses an optional positional after an option
            args.formula = rest.pop(0)
        elif formulas:  # a bare --nominal took the formula for a column
            args.formula = formulas[0]
            args.nominal[args.nominal.index(args.formula)] = True
    if rest:
        raise InputError(
            f"unrecognized arguments: {' '.join(rest)} (a formula goes in quotes, as in "
            f'"y ~ x"; see localdep {args.command} --help)'
        )
    return args


def _joined(argv: Sequence[str]) -> list[str]:
    """Bind a value such as -9.99e2 to its option, as argparse would take it for a flag."""
    words: list[str] = []
    for word in argv:
        takes_cell = words[-1:] in (["--na-values"], ["--keep-values"], ["--zero-values"])
        if takes_cell and re.match(r"-(?!-\w)", word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="localdep",
        description="Find whether, where and in which direction two variables are dependent.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"localdep {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (summary, main, test, results) in COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=description)
        _add(command, main)
        _add(command.add_argument_group("the test"), test)
        _add(command.add_argument_group("results"), results or {})
        if "file FILE" in main:
            advice = "Rarely needed: where a file is unclear, the message names the option."
            _add(command.add_argument_group("reading the file", advice), READING)
    return parser


def _add(section: Any, flags: Flags) -> None:
    for usage, text in flags.items():
        name, _, value = usage.partition(" ")
        how: dict[str, Any] = {"metavar": value.strip("[]")} if value else {"action": "store_true"}
        if value.startswith("["):
            how["nargs"] = "?"
        if value.startswith("{"):
            how["choices"] = value.strip("{}").split(",")
        how |= READ_AS.get(usage) or READ_AS.get(name, {})
        repeats = "; may be repeated" * (how.get("action") == "append")
        section.add_argument(name, help=text + repeats, **how)


def library_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the options that were given and that the library takes under the same names."""
    names = ("alpha", "grid", "method", "n_resamples", "nan_policy", "random_state", "n_jobs")
    more = ("progress", "sort_by", "min_strength", "limit")
    options = {name: getattr(args, name, None) for name in names + more}
    options |= {name: getattr(args, name, None) or None for name in ("by", "given", "serial")}
    return {name: value for name, value in options.items() if value is not None}


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords of `read_table`, each of which has a flag of the same name."""
    names = (usage.split()[0].removeprefix("--").replace("-", "_") for usage in READING)
    return {name: getattr(args, name) for name in names} | {"order": dict(args.order)}
