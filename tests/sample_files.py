"""Make small files in memory, and look at what `read_table` makes of them."""

import csv
import io
import warnings
import zipfile

import openpyxl
import pandas as pd

from localdep import read_table
from localdep.io import ReadNote


def read(content, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", ReadNote)
        return read_table(content.encode() if isinstance(content, str) else content, **options)


def delimited(rows, sep=","):
    text = io.StringIO()
    csv.writer(text, delimiter=sep, lineterminator="\n").writerows(rows)
    return text.getvalue()


def read_cells(cells, sep=";", **options):
    """Read these cells as column `v`, which starts on line 2 and has whole numbers beside it."""
    return read(delimited([("i", "v"), *enumerate(cells)], sep), columns=["v"], **options)


def column(cells, sep=";", **options):
    return plain(read_cells(cells, sep, **options)["v"])


def plain(series):
    return [None if pd.isna(value) else value for value in series]


def contents(table):
    return {name: plain(values) for name, values in table.items()}


def notes(table):
    return " | ".join(table.attrs["notes"])


def zipped(**files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def workbook(edit=None, **sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    book.save(buffer)
    return buffer.getvalue()
