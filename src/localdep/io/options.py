"""What the user can say about a file that the file does not say itself."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class ReadOptions:
    """The reading options of the command line. None means "work it out from the file"."""

    encoding: str | None = None
    sep: str | None = None
    sheet: str | None = None
    header_line: int | None = None
    no_header: bool = False
    skip_lines: tuple[range, ...] = ()
    decimal: str | None = None
    date_order: str | None = None
    na_values: tuple[str, ...] = ()
    #: The levels of text columns, lowest first, by column name.
    order: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: Column names that the user typed. They help to find the header and the code page.
    expected_names: tuple[str, ...] = ()


def name_key(name: str) -> str:
    """Reduce a column name to what stays the same across case, spacing and a comment's #."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_]+", " ", folded).strip().lstrip("# ")
