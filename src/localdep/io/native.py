"""The calls into compiled readers. Run as a script by `extras.read_apart`, and never imported."""

import io
import os
import pickle
import sys
from contextlib import suppress
from typing import Any


def workbook(data: bytes, max_cells: int, wanted: str | None) -> dict[str, Any]:
    """List the tabs, and read the one named, or else the first visible one that holds a table."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    tabs = [
        (tab.name, tab.visible == SheetVisibleEnum.Visible, tab.typ == SheetTypeEnum.WorkSheet)
        for tab in book.sheets_metadata
    ]
    found: dict[str, Any] = {"tabs": tabs}
    for name, is_visible, has_cells in tabs:
        if not has_cells or not (is_visible if wanted is None else name == wanted):
            continue
        sheet = book.get_sheet_by_name(name)
        shape = [end + 1 for end in sheet.end or (0, 0)]
        if shape[0] * shape[1] > max_cells:
            raise MemoryError
        # Only rows that hold something are kept, as one stray cell can add a million empty ones.
        rows = {
            i: [""] * (shape[1] - len(row)) + row
            for i, row in enumerate(sheet.iter_rows() if sheet.end else ())
            if row.count("") < len(row)
        }
        read = {"name": name, "rows": rows, "merged": sheet.merged_cell_ranges}
        found = read | found
        if sum(len(row) - row.count("") > 1 for row in rows.values()) > 1:
            return found | read
    return found


def labelled(data: bytes, reader: str, encoding: str | None, max_cells: int) -> dict[str, Any]:
    """Read a Stata or an SPSS file, with its dates and its declared missing codes as numbers."""
    import pyreadstat

    read = getattr(pyreadstat, reader)
    options = {"output_format": "dict", "encoding": encoding, "disable_datetime_conversion": True}
    _, meta = read(io.BytesIO(data), metadataonly=True, **options)
    shape = meta.number_rows or 0, meta.number_columns
    if shape[0] * shape[1] > max_cells:
        return {"shape": shape}
    columns, meta = read(io.BytesIO(data), user_missing=True, **options)
    columns = {name or "V": list(values) for name, values in columns.items()}
    return vars(meta) | {"shape": shape, "columns": columns}


def main() -> None:
    # Nothing that a library prints may mix with the result.
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Each thread's buffers would count as memory used.
    sys.path[:], memory, job, arguments = pickle.load(sys.stdin.buffer)
    with suppress(ImportError, ValueError, OSError):  # Not every system can set limits.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))
    try:
        answer = "", globals()[job](*arguments)
    except BaseException as error:  # A panic in Rust is no Exception.
        answer = str(error) or type(error).__name__, None
    with output:
        pickle.dump(answer, output)


if __name__ == "__main__":
    main()
