"""`localdep explore`: the main findings in a file."""

import os
from argparse import Namespace
from functools import partial

from localdep import read_table
from localdep.cli.destinations import check_destinations
from localdep.cli.errors import in_command_line_terms, naming
from localdep.cli.reading_flags import reading_options
from localdep.exploration import Options, explore_table
from localdep.io import ReadNote
from localdep.io.writing import save
from localdep.runtime.errors import InputError
from localdep.runtime.files import is_stream


def run(args: Namespace) -> list[ReadNote]:
    """Print the findings with their notes, and save the page if asked."""
    check_destinations({"--output": args.output}, [args.file])
    output = args.output
    if not (output is None or output.lower().endswith((".html", ".htm")) or is_stream(output)):
        raise InputError(f"--output {output} would hold a page: end its name with .html")
    named = [name for name in dict.fromkeys([args.target, *args.given]) if name is not None]
    read = partial(read_table, args.source, columns=[*named, ...], **reading_options(args))
    progress = "auto" if args.progress is None else args.progress
    options = Options(args.target, args.given or None, args.alpha, args.top, args.n_jobs, progress)
    title = "" if args.file == "-" else os.path.basename(args.file)
    with naming(args.file):
        report = explore_table(read, options, title, in_command_line_terms)
    print(report, flush=True)
    if output is not None:
        save(output, report.to_html().encode())
    return []
