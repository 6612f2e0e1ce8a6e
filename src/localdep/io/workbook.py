"""Read a sheet of a workbook into rows of text."""

import io
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable
from datetime import timedelta
from functools import reduce
from typing import Any
from xml.etree import ElementTree

from localdep.io.cells import UNCALCULATED, Rows
from localdep.io.extras import read_apart
from localdep.io.limits import MAX_OBJECT_CELLS, check_shape
from localdep.io.notes import Notes, see
from localdep.io.options import name_key
from localdep.io.shapes import StoredNumber
from localdep.io.source import ZIP
from localdep.runtime.errors import InputError, Option, listing

#: How .xls files begin, and encrypted workbooks of any kind.
COMPOUND = b"\xd0\xcf\x11\xe0"

# The rows that hold anything, by their position.
_Sheet = dict[int, list[str]]

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_CELL = rb"<(?:\w+:)?c (?P<attributes>[^<>]*[^<>/])>\s*"
_FORMULA = rb"<(?:\w+:)?f\b[^<>]*(?:/>|>[^<>]*</[\w:]+>)\s*"
_RESULT = rb"(?:<(?:\w+:)?v>(?P<result>[^<>]*))?"
_FORMULA_CELL = re.compile(_CELL + _FORMULA + _RESULT)
_ERROR_CELL = re.compile(_CELL + rb"(?:%b)?<(?:\w+:)?v>(?P<result>#[^<>]*)" % _FORMULA)
_REFERENCE = re.compile(rb'\br="([A-Z]{1,3})(\d{1,7})"')


def read_workbook(data: bytes, sheet: str | int | None, notes: Notes) -> Rows:
    """Return the rows of the chosen sheet, or of the first visible one that holds a table."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(ZIP) else None
        found = _read_sheet(data, archive, sheet, notes)
        cells = {i: list(map(_as_text, row)) for i, row in found["rows"].items()}
        # The names of a workbook's parts match in any letter case.
        parts = {_part_key(name): name for name in archive.namelist()} if archive else {}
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
    return Rows([cells[i] for i in sorted(cells)], [i + 1 for i in sorted(cells)], None)


def _read_sheet(
    data: bytes, archive: zipfile.ZipFile | None, sheet: str | int | None, notes: Notes
) -> dict[str, Any]:
    size = sum(member.file_size for member in archive.infolist()) if archive else len(data)
    limit = MAX_OBJECT_CELLS

    def read(name: str | None) -> dict[str, Any]:
        return read_apart("python_calamine", "excel", size, "workbook", data, name, limit)

    found = read(None if sheet is None else str(sheet) if isinstance(sheet, str) else "")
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
    if b't="e"' in xml:
        for cell in _ERROR_CELL.finditer(xml):
            if b't="e"' in cell["attributes"] and (place := _place(cell)):
                restored[place] = cell["result"].decode(errors="replace")
    results: dict[int, dict[int, bytes]] = defaultdict(dict)
    for cell in _FORMULA_CELL.finditer(xml) if re.search(rb"[<:]f[ >]", xml) else ():
        if not (place := _place(cell)):
            continue
        if cell["result"] or b't="str"' in cell["attributes"]:
            results[place[1]][place[0]] = cell["result"]
        else:
            restored[place] = UNCALCULATED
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


def _place(cell: re.Match[bytes]) -> tuple[int, int] | None:
    """Return a cell's row and column, from 0."""
    if (reference := _REFERENCE.search(cell["attributes"])) is None:
        return None
    column = reduce(lambda total, letter: 26 * total + letter - ord("A") + 1, reference[1], 0)
    return int(reference[2]) - 1, column - 1
