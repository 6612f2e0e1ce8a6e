"""Numbers as people write them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from localdep.io.shapes import Shape, StoredNumber, digits_in

Number = int | float


class Spelling(NamedTuple):
    """A cell's number as Python spells it, under each decimal mark (or ""), and its unit."""

    with_point: str
    with_comma: str
    unit: str = ""
    #: The sign of a value that is known only to lie beyond a limit: "<", "≤", ">" or "≥".
    bound: str = ""

    @property
    def mark(self) -> str:
        """The decimal mark that the cell cannot be read without, if any."""
        return "," if not self.with_point else "." if not self.with_comma else ""

    def under(self, mark: str) -> Number | None:
        """Return the value if `mark` is the decimal mark."""
        text = self.with_point if mark == "." else self.with_comma
        return int(text) if text.lstrip("+-").isdecimal() else float(text) if text else None

    def of_all(self, shape: Shape, mark: str, power: int = 0) -> np.ndarray:
        """Spell, as bytes, the number in each cell of this cell's shape, times 10**power."""
        text = (self.with_point if mark == "." else self.with_comma) or "nan"
        chars = np.frombuffer((f"{text}e{power}" if power else text).encode(), np.uint8)
        chars = np.tile(chars, (len(shape.digits), 1))
        if len(chars) > 1 and (places := [i for i, char in enumerate(text) if char.isdecimal()]):
            chars[:, places] = shape.digits + ord("0")
        return chars.view(f"S{chars.shape[1]}").ravel()


_SYMBOL = r"[$¢£¤¥฿\u20a0-\u20c0]"
_CODES = "USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|NZD|INR|DKK|SEK|NOK|PLN|CZK|HUF|BRL|MXN|ZAR|RUB|TRY|KRW"
CURRENCY = rf"[A-Z]{{0,2}}{_SYMBOL}|{_CODES}|[Kk]r\.?|zł|Kč|Rs\.?|Fr\."
_NUMBER = re.compile(
    rf"""
    (?P<sign>[-+]?)\ ?(?P<currency>{CURRENCY}|%)?\ *(?P<inner_sign>[-+]?)
    (?P<digits>[.,]?\d(?:[\d.,'\ ]*\d)?[.,]?)
    (?:(?:[eE]|[dD](?=[-+]|\d\d)|(?<=\.\d)[dD]|(?<=\.\d\d)[dD]|\ ?[x×*·]\ ?10\^)
       (?P<exponent>[-+]?\d+))?(?P<last_sign>-?)
    \ *(?P<unit>{CURRENCY}|[%‰℃℉]|°\ ?[CF]?|[^\W\d_]{{1,8}}(?:\.|/[^\W\d_]{{1,4}}[²³]?)?)?
    """,
    re.VERBOSE,
)
_BOUND = re.compile(r"(?:[<>]=?|[≤≥]) *")
_RAISED = re.compile(r"(?<=10)[⁺⁻]?[⁰¹²³⁴-⁹]+")
_NOT_PLAIN = re.compile(r"[^0-9.,eE+\-\n]")
_NEVER_THOUSANDS = re.compile(r"[.,](?:\d{0,2}|\d{4,})(?!\d)|(?<!\d)(?:0|\d{4,})?[.,]|[eE]")
_BRACKETS = re.compile(rf"((?:{CURRENCY})?) *\((.+)\) *((?:{CURRENCY}|%)?)")
_ACCOUNTING_ZERO = re.compile(rf"(?:{CURRENCY})\s*-|-\s*(?:{CURRENCY})")
_ANSWERS = re.compile(r"[1-9]\d?(?:(?:[,;|] ?| )[1-9]\d?)*")
_INFINITY = re.compile(r"([-+]?)(?:inf|infinity|∞)", re.IGNORECASE)
_PLAIN_FORMS = str.maketrans(
    {
        **{chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)},  # full-width ASCII
        **dict.fromkeys("−–‐‑", "-"),
        **dict.fromkeys("\u00a0\u202f\u2009\u2007", " "),
        "’": "'",
        "￥": "¥",
    }
)


def _digit_pattern(mark: str, other: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?P<gap>[{other}' ])\d{{3}}(?:(?P=gap)\d{{3}})*"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if other == "," else ""
    return re.compile(rf"(?P<whole>\d*|{thousands}{lakhs})(?:[{mark}](?P<fraction>\d*))?")


_DIGITS = (_digit_pattern(".", ","), _digit_pattern(",", "."))


def spell_number(cell: str) -> Spelling | None:
    """Read a cell as a number under both decimal marks, or return None if it is not one.

    >>> spell_number("1,234")
    Spelling(with_point='1234', with_comma='1.234', unit='', bound='')
    >>> spell_number("(1.234,50 €)")
    Spelling(with_point='', with_comma='-1234.50', unit='€', bound='')
    """
    if isinstance(cell, StoredNumber):
        return Spelling(cell, cell)
    if len(cell) > 300:  # Longer ones would overflow a float.
        return None
    text, bound = cell, ""
    if not text.isascii():
        text = _RAISED.sub(lambda power: "^" + unicodedata.normalize("NFKC", power[0]), text)
        text = re.sub(r"\d", lambda digit: str(int(digit[0])), text).translate(_PLAIN_FORMS)
    if limit := _BOUND.match(text):
        text, bound = text[limit.end() :], limit[0].replace("<=", "≤").replace(">=", "≥").strip()
    elif re.fullmatch(r"\d[\d.,]*\+", text):  # five or more
        text, bound = text[:-1], "≥"
    if _ACCOUNTING_ZERO.fullmatch(text):  # as a spreadsheet's accounting format shows it
        return Spelling("0", "0")
    if infinity := _INFINITY.fullmatch(text):
        return Spelling(infinity[1] + "inf", infinity[1] + "inf")
    if brackets := _BRACKETS.fullmatch(text):
        text = "-" + "".join(brackets.groups())
    match = _NUMBER.fullmatch(text)
    if match is None:
        return None
    sign = match["sign"] + match["inner_sign"] + match["last_sign"]
    if len(sign) > 1:
        return None
    with_point, with_comma = (
        _plain(pattern.fullmatch(match["digits"]), sign, match["exponent"]) for pattern in _DIGITS
    )
    unit = (match["currency"] or "") + (match["unit"] or "")
    return Spelling(with_point, with_comma, unit, bound) if with_point or with_comma else None


def _plain(digits: re.Match[str] | None, sign: str, exponent: str | None) -> str:
    if digits is None or (exponent and not re.fullmatch(r"\d*", digits["whole"])):
        return ""
    fraction = "" if digits["fraction"] is None else f".{digits['fraction']}"
    return sign + digits_in(digits["whole"]) + fraction + (f"e{exponent}" if exponent else "")


def numbers_under(mark: str, shapes: list[Shape]) -> np.ndarray:
    """Return the number in each cell, whatever its unit, or NaN."""
    numbers = np.full(sum(len(shape.places) for shape in shapes), np.nan)
    for shape in shapes:
        if spelling := spell_number(shape.cell):
            numbers[shape.places] = spelling.of_all(shape, mark).astype(float)
    return numbers


def plain_mark(cells: Iterable[str]) -> tuple[str, bool] | None:
    """Return the one mark, if any, among bare digits, and whether it must be a decimal mark."""
    text = "\n".join(cells)
    marks = "".join(mark for mark in ".," if mark in text)
    if len(marks) > 1 or _NOT_PLAIN.search(text):
        return None
    return marks, bool(_NEVER_THOUSANDS.search(text))


def plain_numbers(cells: Sequence[str], decimal: str | None) -> list[Number] | None:
    """Read numbers as programs write them, with little to do for each of many columns."""
    if (found := plain_mark(cells)) is None:
        return None
    mark, is_certain = found
    is_settled = not mark or (mark == decimal if decimal else is_certain)
    if not is_settled and not all(isinstance(c, StoredNumber) or c.isdecimal() for c in cells):
        return None
    cells = [cell.replace(",", ".") for cell in cells] if mark == "," else cells
    try:
        return list(map(float if mark or is_certain else int, cells))
    except ValueError:
        return None


def lists_answers(cells: Sequence[str], sep: str | None) -> bool:
    """Do cells such as 1, 2 and 1,2 look more like the boxes that people ticked than decimals?"""
    if all(map(str.isdecimal, cells)) or not all(map(_ANSWERS.fullmatch, cells)):
        return False
    lists = [list(map(int, re.findall(r"\d+", cell))) for cell in set(cells)]
    later = {answer for each in lists for answer in each[1:]}
    if later <= {5, 25, 75} or min(lists)[0] > 4 or any(len(set(a)) < len(a) for a in lists):
        return False
    # Only a file that is separated by commas seldom has decimal commas.
    return sep == "," or (min(map(len, lists)) == 1 and all(a == sorted(a) for a in lists))


def is_currency(unit: str) -> bool:
    """Say whether a unit is a currency, which spreadsheets print on some rows only."""
    return re.fullmatch(CURRENCY, unit) is not None


def certain_marks(shapes: list[Shape]) -> set[str]:
    """Return the decimal marks that some cell cannot be read without."""
    return {s.mark for shape in shapes if (s := spell_number(shape.cell)) and s.mark}
