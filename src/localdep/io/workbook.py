"""Read a sheet of a workbook into rows of text."""

import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable
from datetime import timedelta
from functools import partial, reduce
from typing import Any, BinaryIO
from xml.etree import ElementTree

from localdep.io.cells import UNCALCULATED, Layout
from localdep.io.extras import import_extra, read_apart
from localdep.io.layout import find_table
from localdep.io.limits import MAX_OBJECT_CELLS, check_shape
from localdep.io.notes import Notes, see
from localdep.io.options import ReadOptions, name_key
from localdep.io.rows import Row
from localdep.io.shapes import StoredNumber
from localdep.io.source import ZIP, peek
from localdep.runtime.errors import InputError, Option, listing

#: How .xls files begin, and encrypted workbooks of any kind.
COMPOUND = b"\xd0\xcf\x11\xe0"

# The rows that hold anything, by their position.
_Sheet = dict[int, list[str]]

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
# A cell of an .xlsx sheet that holds an error or a formula.
_SPECIAL_CELL = re.compile(
    rb"""<(?:\w+:)?c\ (?=[^<>]*\br="(?P<column>[A-Z]{1,3})(?P<row>\d{1,7})")
    (?P<attributes>[^<>]*[^<>/])>\s*
    (?:(?P<formula><(?:\w+:)?f\b[^<>]*(?:/>|>[^<>]*</[\w:]+>))\s*|(?=<(?:\w+:)?v>\#))
    (?:<(?:\w+:)?v>(?P<result>[^<>]*))?""",
    re.VERBOSE,
)


def read_workbook(stream: BinaryIO, options: ReadOptions, notes: Notes) -> Layout:
    """Return the table on the chosen sheet, or on the first visible one that holds a table."""
    import_extra("python_calamine", "excel")
    data = peek(stream)
    try:
        archive = zipfile.ZipFile(stream) if data.startswith(ZIP) else None
        # The names of a workbook's parts match in any letter case.
        parts = {_part_key(part.filename): part for part in archive.infolist()} if archive else {}
        size = sum(part.file_size for part in parts.values()) or len(data)
        found = _read_sheet(data, size, options.sheet, notes)
        cells = {i: list(map(_as_text, row)) for i, row in found["rows"].items()}
        if archive and "xl/workbook.xml" in parts:
            _restore(cells, lambda key: archive.read(parts[key]), found["name"], notes)
        elif archive and "content.xml" in parts:
            found["merged"] = _spanned(archive.read("content.xml"), found["name"])
    except InputError:
        raise
    except MemoryError:
        raise InputError(
            f"a sheet spans more than the limit of {MAX_OBJECT_CELLS:,} cells, or than the memory "
            "holds: delete any stray cell far from the table (Ctrl+End finds it), or save a part"
        ) from None
    except Exception as error:  # A damaged workbook fails in any layer: ZIP, XML or the reader.
        raise InputError(
            f"cannot be read as an Excel workbook ({error}); it is damaged or password-protected: "
            "save it as plain .xlsx or CSV"
        ) from None
    _fill_merged(cells, found["merged"] or [], notes)
    return find_table([Row(i + 1, cells[i]) for i in sorted(cells)], None, options, notes)


def _read_sheet(data: bytes, size: int, sheet: Any, notes: Notes) -> dict[str, Any]:
    read = partial(read_apart, size, "workbook", data, MAX_OBJECT_CELLS)
    found = read(sheet if sheet is None or isinstance(sheet, str) else "")
    names = [name for name, _, _ in found["tabs"]]
    tabs = [name for name, is_visible, _ in found["tabs"] if is_visible]
    if sheet is None:
        if "rows" not in found:
            raise InputError("the workbook has no visible sheet of cells", *see("sheet"))
        if sum(has_cells for _, _, has_cells in found["tabs"]) > 1:
            notes.add(f"read sheet {found['name']!r} of {listing(names)}", *see("sheet"))
    elif "rows" not in found:
        matches = [n for n in names if isinstance(sheet, str) and name_key(n) == name_key(sheet)]
        if not matches and str(sheet).isdecimal() and 1 <= int(sheet) <= len(tabs):
            matches = [tabs[int(sheet) - 1]]
        if not matches or "rows" not in (found := read(matches[0])):
            problem = f"sheet {matches[0]!r} is a chart" if matches else f"has no sheet {sheet!r}"
            others = listing([name for name, _, has_cells in found["tabs"] if has_cells])
            raise InputError(f"{problem}: give ", Option("sheet"), f" one of {others}")
    return found


def _as_text(value: object) -> str:
    if isinstance(value, float):
        # A workbook has one type of number. A whole one is shown without decimals.
        is_whole = value.is_integer() and abs(value) < 2**53
        return str(int(value)) if is_whole else StoredNumber(repr(value))
    if isinstance(value, timedelta) and value.days:
        return f"{value.days} days {value - timedelta(days=value.days)}"
    return str(value)


def _fill_merged(cells: _Sheet, ranges: list[Any], notes: Notes) -> None:
    """Give each cell of a merged range the value that is shown across it."""
    n_rows, budget, last = 0, MAX_OBJECT_CELLS, max(cells, default=0)
    for (top, left), (bottom, right) in ranges:
        if left < len(cells.get(top, ())) and (value := cells[top][left]):
            rows = [cells[i] for i in range(top, min(bottom, last) + 1) if i in cells]
            n_rows += len(rows) - 1
            for row in rows:
                row[left : right + 1] = [value] * len(row[left : right + 1])
            budget -= (min(bottom, last) + 1 - top) * (len(rows[0][left : right + 1]) + 1)
            if budget < 0:
                raise InputError("the workbook is damaged: its merged ranges overlap")
    if n_rows:
        notes.add(f"repeated the values of merged cells in {n_rows:,} cell(s) below them")


def _spanned(content: bytes, name: str) -> list[Any]:
    """Return the merged ranges of an OpenDocument sheet, which the reader does not report."""
    if b"-spanned" not in content:
        return []

    def number(element: ElementTree.Element, what: str) -> int:
        return max(1, int(element.get(f"{_TABLE}number-{what}", 1)))

    ranges, top = [], 0
    above: dict[int, list[int]] = {}  # the end of the last range in each column
    tables = ElementTree.fromstring(content).iter(f"{_TABLE}table")
    sheet = next(table for table in tables if table.get(f"{_TABLE}name") == name)
    for row in sheet.iter(f"{_TABLE}table-row"):
        left = 0
        for cell in row:
            if len(cell) and cell.tag == f"{_TABLE}table-cell" and left in above:
                above[left][0] = min(above[left][0], top - 1)  # pandas overstates its spans.
            height, width = number(cell, "rows-spanned"), number(cell, "columns-spanned")
            if height * width > 1:
                above[left] = [top + height - 1, left + width - 1]
                ranges.append(((top, left), above[left]))
            left += number(cell, "columns-repeated")
        top += number(row, "rows-repeated")
    return ranges


def _restore(cells: _Sheet, read: Callable[[str], bytes], name: str, notes: Notes) -> None:
    """Put back what the reader passes off as a gap or a 0: errors, and formulas never run."""
    book = read("xl/workbook.xml")
    xml = read(_sheet_part(book, read("xl/_rels/workbook.xml.rels"), name))
    restored: dict[tuple[int, int], str] = {}
    results: dict[int, dict[int, bytes]] = defaultdict(dict)
    has_any = b't="e"' in xml or re.search(rb"[<:]f[ >]", xml)
    for cell in _SPECIAL_CELL.finditer(xml) if has_any else ():
        i = int(cell["row"]) - 1
        j = reduce(lambda total, letter: 26 * total + letter - ord("A") + 1, cell["column"], 0) - 1
        if cell["result"] and b't="e"' in cell["attributes"]:
            restored[i, j] = cell["result"].decode(errors="replace")
        if cell["formula"] and (cell["result"] or b't="str"' in cell["attributes"]):
            results[j][i] = cell["result"]
        elif cell["formula"]:
            restored[i, j] = UNCALCULATED
    # Programs that write formulas without running them store 0, and ask for a run on opening.
    zeros = [j for j, column in results.items() if set(column.values()) <= {b"0", b"0.0"}]
    if re.search(rb'fullCalcOnLoad="(?:1|true)"', book):
        restored |= {(i, j): UNCALCULATED for j in zeros for i in results[j]}
    elif zeros and len(zeros) == len(results):
        notes.add(
            "every formula on the sheet has the result 0, so they may never have been calculated: "
            "open the workbook, recalculate it and save it"
        )
    width = max([*map(len, cells.values()), *(j + 1 for _, j in restored)], default=0)
    check_shape(len(cells.keys() | {i for i, _ in restored}), width, MAX_OBJECT_CELLS)
    for row in cells.values():
        row += [""] * (width - len(row))
    for (i, j), text in restored.items():
        cells.setdefault(i, [""] * width)[j] = text


def _sheet_part(book: bytes, links: bytes, name: str) -> str:
    sheets = ElementTree.fromstring(book).iterfind(".//{*}sheet")
    sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
    key = next(value for attribute, value in sheet.items() if attribute.endswith("}id"))
    link = next(link for link in ElementTree.fromstring(links) if link.get("Id") == key)
    return posixpath.normpath(posixpath.join("/xl", _part_key(link.attrib["Target"])))[1:]


def _part_key(name: str) -> str:
    return name.lower().replace("\\", "/")
