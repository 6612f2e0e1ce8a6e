"""The command line. Nothing heavy is imported until the arguments have been parsed."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from localdep.cli.arguments import parse_arguments
from localdep.cli.errors import in_command_line_terms, naming, one_line

__all__ = ["main"]

BAD_INPUT, INTERRUPTED, PIPE_CLOSED = 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status: 0 whatever the decision, 2 for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        args = parse_arguments(argv)
        if "file" in args:  # A file that is refused need not wait for the statistics to load.
            from localdep.io.table import checked_source

            with naming(args.file):
                args.source = checked_source(args.file)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore", DeprecationWarning)  # They are for programmers.
            notes = import_module(f"localdep.cli.commands.{args.command}").run(args)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Spare it the complaint at exit too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except (ValueError, OSError) as error:
        _report("error", in_command_line_terms(error))
        return BAD_INPUT
    except MemoryError as error:
        _report("error", in_command_line_terms(error) or "out of memory: use fewer rows or columns")
        return BAD_INPUT
    except KeyboardInterrupt:
        print("localdep: interrupted", file=sys.stderr)
        return INTERRUPTED
    lines = [("warning" if note.is_loss else "note", note) for note in notes or ()]
    lines += [("warning", each.message) for each in caught]
    for kind, text in dict.fromkeys((kind, in_command_line_terms(what)) for kind, what in lines):
        _report(kind, text)
    return 0


def _report(kind: str, message: str) -> None:
    print(f"localdep: {kind}: {one_line(message)}", file=sys.stderr)
