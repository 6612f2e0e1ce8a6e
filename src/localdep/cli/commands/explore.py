"""`localdep explore`: the main findings in a file."""

import os
from argparse import Namespace
from functools import partial

from localdep import explore, read_table
from localdep.cli.arguments import library_options, reading_options
from localdep.cli.destinations import check_destinations
from localdep.cli.errors import in_command_line_terms, naming
from localdep.io.writing import save
from localdep.runtime.errors import InputError
from localdep.runtime.files import is_stream


def run(args: Namespace) -> None:
    """Print the findings with their notes, and save the page if asked."""
    check_destinations({"--output": args.output}, [args.file])
    output = args.output
    if not (output is None or output.lower().endswith((".html", ".htm")) or is_stream(output)):
        raise InputError(f"--output {output} would hold a page: end its name with .html")
    named = [name for name in dict.fromkeys([args.target, *args.given]) if name is not None]
    read = partial(read_table, args.source, columns=[*named, ...], **reading_options(args))
    top = 12 if args.top is None else args.top
    with naming(args.file):
        report = explore(read, args.target, top=top, **library_options(args))
    report.title = "" if args.file == "-" else os.path.basename(args.file)
    for each in report.warnings:
        report.notes = [n.replace(str(each), in_command_line_terms(each)) for n in report.notes]
    print(report, flush=True)
    if output is not None:
        save(output, report.to_html().encode())
