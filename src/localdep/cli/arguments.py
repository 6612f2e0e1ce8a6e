"""The commands and their options. Only the standard library is imported, so --help is instant."""

import argparse
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from localdep import __version__
from localdep.cli.reading_flags import add_reading, count
from localdep.runtime.errors import InputError

PLOT_KINDS = (
    "panels", "q", "rejections", "points", "table", "patches", "finding",
    "surfaces", "band", "departure", "tails", "trends",
)  # fmt: skip
SCREEN_KINDS = ("auto", "matrix", "heatmap", "gallery")
CORRECTIONS = ("holm", "bonferroni", "fdr_bh", "fdr_by", "none")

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
    # argparse gives up on an optional positional once an option stands before it.
    if args.command == "pairs" and args.formula is None and rest and "~" in rest[0]:
        args.formula = rest.pop(0)
    # A bare --nominal takes a formula that follows it for a column.
    if args.command == "pairs" and args.formula is None:
        for i, name in enumerate(args.nominal):
            if name is not True and "~" in name:
                args.formula, args.nominal[i] = name, True
                break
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
    for name, summary, add_arguments in (
        ("demo", "run on real data sets, and save their figures and a page of findings", _demo),
        ("explore", "tell the main findings in a file's columns, as text or as a page", _explore),
        ("test", "test one pair of columns of a file", _test),
        ("pairs", "screen many pairs of columns of a file", _pairs),
        ("calibrate", "simulate the critical surfaces once, for `test --calibration`", _calibrate),
    ):
        description = f"{summary[0].upper()}{summary[1:]}."
        add_arguments(commands.add_parser(name, help=summary, description=description))
    return parser


def _demo(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output",
        default="demo-output",
        metavar="FOLDER",
        help="where to save the files (default: demo-output)",
    )
    _add_simulation(parser.add_argument_group("the test"))


def _explore(parser: argparse.ArgumentParser) -> None:
    _add_file(parser)
    parser.add_argument("--target", metavar="COLUMN", help="look only for what this depends on")
    parser.add_argument("--output", metavar="FILE", help="save the page, as .html")
    parser.add_argument(
        "--top", type=count, default=12, metavar="N", help="how many findings (default: 12)"
    )
    group = parser.add_argument_group("the test")
    _add_alpha_and_given(group)
    _add_running(group)
    add_reading(parser)


def _test(parser: argparse.ArgumentParser) -> None:
    _add_file(parser)
    parser.add_argument("formula", metavar="FORMULA", help='such as "y ~ x" or "log(y) ~ `my x`"')
    test = _add_test(parser)
    test.add_argument("--calibration", metavar="FILE", help="use a file from `localdep calibrate`")
    test.add_argument(
        "--confidence-band",
        type=_fraction,
        nargs="?",
        const=0.95,
        metavar="LEVEL",
        help="add limits for q that hold in all cells at once (default level: 0.95)",
    )
    results = _add_results(parser, "the flagged regions")
    results.add_argument("--kind", choices=PLOT_KINDS, help="what --plot draws (default: panels)")
    add_reading(parser)


def _pairs(parser: argparse.ArgumentParser) -> None:
    _add_file(parser)
    parser.add_argument(
        "formula",
        nargs="?",
        metavar="FORMULA",
        help='such as "y ~ .", "~ . - id" or "y ~ a + b | group" (default: all pairs)',
    )
    test = _add_test(parser)
    test.add_argument(
        "--correction",
        choices=CORRECTIONS,
        type=str.lower,
        default="holm",
        help="how to allow for the number of tests (default: holm)",
    )
    test.add_argument(
        "--by",
        action="append",
        default=[],
        metavar="COLUMN",
        help="test within each level of this column; may be repeated",
    )
    test.add_argument(
        "--min-strength",
        type=_strength,
        metavar="PHI",
        help="report dependence only where its strength is also above this, such as 0.1",
    )
    results = _add_results(parser, "the whole table")
    results.add_argument(
        "--limit",
        type=int,
        metavar="N",
        help="keep only the table's first N rows, which is far faster for thousands of columns",
    )
    results.add_argument(
        "--sort-by",
        choices=("pvalue", "strength", "departure"),
        help="put first the surest, the strongest, or what a correlation would miss "
        "(default: pvalue)",
    )
    results.add_argument("--kind", choices=SCREEN_KINDS, help="what --plot draws (default: auto)")
    results.add_argument(
        "--top", type=_whole, metavar="N", help="how many pairs a gallery or a heatmap draws"
    )
    results.add_argument(
        "--max-rows",
        type=count,
        default=50,
        metavar="N",
        help="how many rows to print; --json and --output hold all (default: 50)",
    )
    add_reading(parser)


def _calibrate(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("n", type=count, metavar="N", help="the number of rows")
    parser.add_argument("--output", required=True, metavar="FILE", help="the .npz file to write")
    _add_simulation(parser.add_argument_group("the test"))


def _add_file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="delimited text, a workbook, or a Parquet, Stata or SPSS file; - for stdin",
    )


def _add_test(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    group = parser.add_argument_group("the test")
    _add_alpha_and_given(group)
    _add_simulation(group)
    group.add_argument(
        "--nan-policy",
        choices=("omit", "raise"),
        default="omit",
        help="drop and count incomplete rows, or refuse them (default: omit)",
    )
    group.add_argument(
        "--serial", action="store_true", help="the rows are a series, in the order of the file"
    )
    group.add_argument(
        "--nominal",
        action="append",
        nargs="?",
        const=True,
        default=[],
        metavar="COLUMN",
        help="test this column as unordered classes; alone, every column of text; may be repeated",
    )
    return group


def _add_alpha_and_given(group: "argparse._ArgumentGroup") -> None:
    group.add_argument(
        "--alpha", type=_fraction, default=0.05, help="the error rate to hold (default: 0.05)"
    )
    group.add_argument(
        "--given",
        action="append",
        default=[],
        metavar="COLUMN",
        help="test for dependence beyond what this column explains; may be repeated",
    )


def _add_simulation(group: "argparse._ArgumentGroup") -> None:
    """Add the options that `calibrate` takes. Those left at None keep the library's default."""
    group.add_argument(
        "--grid",
        type=_or_word(count, "auto", "balanced", "full"),
        metavar="{auto,balanced,full,K}",
        help="the cells: K equal ones a side, or `full` for no smoothing (default: auto)",
    )
    group.add_argument(
        "--method",
        choices=("posthoc", "multiscale", "scan"),
        help="the paper's test (posthoc, the default); multiscale also finds weak, wide "
        "dependence, and scan also clusters, holes and spikes",
    )
    group.add_argument(
        "--n-resamples",
        type=_or_word(_whole, "auto"),
        metavar="N",
        help="how many permutations to simulate; 0 for a formula instead (default: auto)",
    )
    group.add_argument(
        "--random-state", type=int, metavar="SEED", help="seeds the simulation (default: 0)"
    )
    _add_running(group)


def _add_running(group: "argparse._ArgumentGroup") -> None:
    group.add_argument(
        "--n-jobs", type=int, default=-1, metavar="N", help="how many cores to use (default: all)"
    )
    group.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: in a terminal, after two seconds)",
    )


def _add_results(parser: argparse.ArgumentParser, table: str) -> "argparse._ArgumentGroup":
    group = parser.add_argument_group("results")
    group.add_argument("--json", action="store_true", help="print JSON in place of the report")
    group.add_argument(
        "--output",
        metavar="FILE",
        help=f"save {table} as .csv, .tsv, .xlsx or .parquet, or the result as .json or .txt",
    )
    group.add_argument("--plot", metavar="FILE", help="save a figure, such as .png, .svg or .pdf")
    return group


def _whole(text: str) -> int:
    if not re.fullmatch(r"\d(?:_?\d){0,17}", text):
        raise argparse.ArgumentTypeError(f"expected a whole number, 0 or more, not {text!r}")
    return int(text)


def _or_word(number: Callable[[str], int], *words: str) -> Callable[[str], int | str]:
    def convert(text: str) -> int | str:
        try:
            return text if text in words else number(text)
        except argparse.ArgumentTypeError as error:
            raise argparse.ArgumentTypeError(f"{error}; or one of: {', '.join(words)}") from None

    return convert


def _fraction(text: str) -> float:
    try:
        if 0 < float(text) < 1:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a number between 0 and 1, not {text!r}")


def _strength(text: str) -> float:
    return 0.0 if re.fullmatch(r"0+\.?0*", text) else _fraction(text)


def library_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the options that were given and that the library takes under the same names."""
    names = ("alpha", "grid", "method", "n_resamples", "nan_policy", "random_state", "n_jobs")
    options = {name: getattr(args, name, None) for name in (*names, "progress")}
    options |= {name: getattr(args, name, None) for name in ("sort_by", "min_strength", "limit")}
    options |= {name: getattr(args, name, None) or None for name in ("by", "given", "serial")}
    return {name: value for name, value in options.items() if value is not None}
