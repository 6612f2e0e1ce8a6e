"""How large a file may be. Each limit is checked before the work that it guards."""

import re

from localdep.runtime.errors import InputError

MAX_COLUMNS = 65_536
MAX_CELLS = 250_000_000
#: Workbooks, Stata and SPSS files, and text that is read line by line, pass through
#: a Python object for each cell.
MAX_OBJECT_CELLS = 50_000_000
MAX_UNPACKED = 2**30
#: Beyond `ANY_RATIO_UP_TO` bytes, contents may be at most this many times their packed size.
MAX_RATIO, ANY_RATIO_UP_TO = 100, 2**26


def check_shape(n_rows: int, n_columns: int, max_cells: int = MAX_CELLS) -> None:
    """Refuse a table with too many columns or cells."""
    if n_columns > MAX_COLUMNS:
        raise InputError(
            f"the table has {n_columns:,} columns, and the limit is {MAX_COLUMNS:,}: the variables "
            "must be the columns, so transpose it or save fewer"
        )
    if n_rows * n_columns > max_cells:
        raise InputError(
            f"the table spans about {n_rows:,} rows of {n_columns:,} columns, and the limit is "
            f"{max_cells:,} cells: save a part of it"
        )


def check_text_size(head: bytes, size: int) -> None:
    """Judge a text file of `size` bytes by its start, whatever its encoding and separator."""
    unquoted = re.sub(rb'"[^"]*"', b"q", head).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    n_lines = unquoted.count(b"\n") + 1
    # The first line alone may be a title, and the last is cut short.
    lines = unquoted.split(b"\n", 50)[: min(50, max(1, n_lines - 1))]
    widths = sorted(
        max(map(line.count, (b",", b";", b"\t", b"|"))) + 1 if re.search(b"[,;\t|]", line)
        else len(line.split())
        for line in lines
    )  # fmt: skip
    check_shape(n_lines * size // max(1, len(head)), max(1, widths[len(widths) // 2]))


def check_unpacked(unpacked: int, packed: int) -> None:
    """Refuse contents that are too large, or far larger than any table packs to."""
    if unpacked > MAX_UNPACKED:
        limit = f"{MAX_UNPACKED // 2**30} GB"
    elif unpacked > max(ANY_RATIO_UP_TO, MAX_RATIO * packed):
        limit = f"{MAX_RATIO} times its packed size, once past {ANY_RATIO_UP_TO // 2**20} MB"
    else:
        return
    raise InputError(
        f"the file unpacks to more than the limit of {limit}: if it is a table, save it as "
        "plain CSV"
    )
