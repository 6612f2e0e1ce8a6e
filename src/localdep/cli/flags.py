"""The commands, and the arguments that each takes, as --help shows them.

A flag without a value is a switch, [VALUE] may be left out, and {a,b} lists the choices. A value
is plain text unless `READ_AS` of values.py says otherwise.
"""

from typing import NamedTuple

PLOT_KINDS = (
    "panels", "q", "rejections", "points", "table", "patches", "finding",
    "surfaces", "band", "departure", "tails", "trends",
)  # fmt: skip
SCREEN_KINDS = ("auto", "matrix", "heatmap", "gallery")
Flags = dict[str, str]  # from a usage to its help

_FILE = {"file FILE": "delimited text, a workbook, or a Parquet, Stata or SPSS file; - for stdin"}
_HYPOTHESIS = {
    "--alpha ALPHA": "the error rate to hold (default: 0.05)",
    "--given COLUMN": "test for dependence beyond what this column explains",
}
_RUNNING = {
    "--n-jobs N": "how many cores to use (default: all)",
    "--progress": "show a progress bar (default: in a terminal, after two seconds)",
}
_SIMULATION = {
    "--grid {auto,balanced,full,K}": "the cells: K equal ones a side, or `full` for no smoothing "
    "(default: auto)",
    "--method {posthoc,multiscale,scan}": "the paper's test (posthoc, the default); multiscale "
    "also finds weak, wide dependence, and scan also clusters, holes and spikes",
    "--n-resamples N": "how many permutations to simulate; 0 for a formula instead (default: auto)",
    "--random-state SEED": "seeds the simulation (default: 0)",
    **_RUNNING,
}
_ANY_TEST = {
    **_HYPOTHESIS,
    **_SIMULATION,
    "--nan-policy {omit,raise}": "drop and count incomplete rows, or refuse them (default: omit)",
    "--serial": "the rows are a series, in the order of the file",
    "--nominal [COLUMN]": "test this column as unordered classes; alone, every column of text",
}
READING = {
    "--encoding NAME": "such as utf-8, cp1252 or cp1251",
    "--sep SEP": "the field separator: one character, `tab` or `space`",
    "--sheet SHEET": "the name or the number of a workbook's sheet",
    "--header-line N": "the line with the names",
    "--no-header": "call the columns V1, V2, ...",
    "--skip-lines LINES": "lines to leave out, such as 2,90-92",
    "--keep-lines LINES": "lines that are data, although they look like units or a summary",
    "--decimal {point,comma}": "the decimal mark",
    "--date-order {dmy,mdy,ymd}": "the order of day, month and year",
    "--first-year YEAR": "the earliest year that two digits mean",
    "--na-values TEXT": "a further spelling of a missing value",
    "--keep-values TEXT": "a label that is not missing, such as NA for North America",
    "--zero-values TEXT": "text that stands for 0 among numbers, such as - in accounts",
    "--order COLUMN=LOW,...,HIGH": "put a column of text in order",
}


def _results(table: str, kinds: tuple[str, ...]) -> Flags:
    return {
        "--json": "print JSON in place of the report",
        "--output FILE": f"save {table} as .csv, .tsv, .xlsx or .parquet, or the result as .json "
        "or .txt",
        "--plot FILE": "save a figure, such as .png, .svg or .pdf",
        f"--kind {{{','.join(kinds)}}}": f"what --plot draws (default: {kinds[0]})",
    }


class Command(NamedTuple):
    """What a command does, and its arguments in the sections of its help."""

    summary: str
    main: Flags
    test: Flags
    results: Flags | None = None


COMMANDS = {
    "demo": Command(
        "run on real data sets, and save their figures and a page of findings",
        main={"--output FOLDER": "where to save the files (default: demo-output)"},
        test=_SIMULATION,
    ),
    "explore": Command(
        "tell the main findings in a file's columns, as text or as a page",
        main={
            **_FILE,
            "--target COLUMN": "look only for what this depends on",
            "--output FILE": "save the page, as .html",
            "--top N": "how many findings (default: 12)",
        },
        test=_HYPOTHESIS | _RUNNING,
    ),
    "test": Command(
        "test one pair of columns of a file",
        main=_FILE | {"formula FORMULA": 'such as "y ~ x" or "log(y) ~ `my x`"'},
        test={
            **_ANY_TEST,
            "--calibration FILE": "use a file from `localdep calibrate`",
            "--confidence-band [LEVEL]": "add limits for q that hold in all cells at once "
            "(default level: 0.95)",
        },
        results=_results("the flagged regions", PLOT_KINDS),
    ),
    "pairs": Command(
        "screen many pairs of columns of a file",
        main={
            **_FILE,
            "formula [FORMULA]": 'such as "y ~ .", "~ . - id" or "y ~ a + b | group" '
            "(default: all pairs)",
        },
        test={
            **_ANY_TEST,
            "--correction {holm,bonferroni,fdr_bh,fdr_by,none}": "how to allow for the number of "
            "tests (default: holm)",
            "--by COLUMN": "test within each level of this column",
            "--min-strength PHI": "report dependence only where its strength is also above this, "
            "such as 0.1",
        },
        results={
            **_results("the whole table", SCREEN_KINDS),
            "--top N": "how many pairs a gallery or a heatmap draws",
            "--sort-by {pvalue,strength,departure}": "put first the surest, the strongest, or what "
            "a correlation would miss (default: pvalue)",
            "--limit N": "keep only the table's first N rows, which is far faster for thousands "
            "of columns",
            "--max-rows N": "how many rows to print; --json and --output hold all (default: 50)",
        },
    ),
    "calibrate": Command(
        "simulate the critical surfaces once, for `test --calibration`",
        main={"n N": "the number of rows", "--output FILE.npz": "the file to write"},
        test=_SIMULATION,
    ),
}
