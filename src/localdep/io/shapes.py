"""Group cells that differ only in their digits, so that one cell shows the format of the rest."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat

import numpy as np
import pandas as pd

_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_TIMES_TEN = re.compile(r"[x×*·] ?\d\d\D")


class StoredNumber(str):
    """The text of a number that a workbook holds as a number, so that no locale applies."""


@dataclass(eq=False)
class Shape:
    """Cells such as $1,234.50 and $9,876.00: the first, the position of each, and its digits."""

    cell: str
    places: np.ndarray
    digits: np.ndarray

    @classmethod
    def of(cls, cell: str, place: int = 0) -> "Shape":
        return cls(cell, np.array([place]), np.array([list(map(int, digits_in(cell)))], np.uint8))


def digits_in(text: str) -> str:
    """Return the digits of a text."""
    return "".join(filter(str.isdecimal, text))


def by_shape(cells: Sequence[str]) -> list[Shape]:
    """Group clean cells, in the order in which their shapes first appear.

    >>> [(shape.cell, shape.digits.tolist()) for shape in by_shape(["1.5%", "12%", "2.5%"])]
    [('1.5%', [[1, 5], [2, 5]]), ('12%', [[1, 2]])]
    """
    text = "\0".join(["", *cells]).encode(errors="replace")
    data = np.frombuffer(text, np.uint8)
    starts = np.flatnonzero(data == 0) + 1
    codes, forms = pd.factorize(np.array(text.translate(_ZEROS).split(b"\0")[1:], object))
    is_stored = np.fromiter(map(isinstance, cells, repeat(StoredNumber)), bool, len(cells))
    in_groups = codes.astype(np.min_scalar_type(len(forms))).argsort(kind="stable")
    groups = np.split(in_groups, np.bincount(codes).cumsum()[:-1])
    shapes = []
    for form, places in zip(forms, groups, strict=False):
        offsets = [i for i, byte in enumerate(form) if byte == ord("0")]
        first = cells[places[0]]
        # The 10 of 2×10^3 is part of the format, and digits of other scripts are not masked.
        if len(places) == 1 or _TIMES_TEN.search(first) or not digits_in(first).isascii():
            shapes += [Shape.of(cells[place], place) for place in places]
            continue
        windows = np.lib.stride_tricks.sliding_window_view(data, len(form))
        digits = windows[starts[places]][:, offsets] - ord("0")
        # A leading zero rules out a thousands separator, and the number zero needs no unit.
        kinds = 3 * is_stored[places] + digits[:, :1].any(axis=1) + digits.any(axis=1)
        for kind in np.flatnonzero(np.bincount(kinds)):
            rows = np.flatnonzero(kinds == kind)
            shapes.append(Shape(cells[places[rows[0]]], places[rows], digits[rows]))
    return sorted(shapes, key=lambda shape: shape.places[0])
