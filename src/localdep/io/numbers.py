"""Numbers as people write them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

Number = int | float


class StoredNumber(str):
    """The text of a number that a workbook holds as a number, so that no locale applies."""


class Spelling(NamedTuple):
    """A cell's value under each decimal mark (None where it has none), and its unit."""

    with_point: Number | None
    with_comma: Number | None
    unit: str = ""
    #: The sign of a value that is known only to lie beyond a limit: "<", "≤", ">" or "≥".
    bound: str = ""

    def under(self, mark: str) -> Number | None:
        """Return the value if `mark` is the decimal mark."""
        return self.with_point if mark == "." else self.with_comma


_SYMBOL = r"[$¢£¤¥฿\u20a0-\u20c0]"
_CODES = "USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|NZD|INR|DKK|SEK|NOK|PLN|CZK|HUF|BRL|MXN|ZAR|RUB|TRY|KRW"
_CURRENCY = rf"[A-Z]{{0,2}}{_SYMBOL}|{_CODES}|[Kk]r\.?|zł|Kč|Rs\.?|Fr\."
_NUMBER = re.compile(
    rf"""
    (?P<sign>[-+]?)\ ?(?P<currency>{_CURRENCY}|%)?\ *(?P<inner_sign>[-+]?)
    (?P<digits>[.,]?\d(?:[\d.,'\ ]*\d)?[.,]?)
    (?:(?:[eE]|[dD](?=[-+]|\d\d)|(?<=\.\d)[dD]|(?<=\.\d\d)[dD]|\ ?[x×*·]\ ?10\^)
       (?P<exponent>[-+]?\d+))?(?P<last_sign>-?)
    \ *(?P<unit>{_CURRENCY}|[%‰℃℉]|°\ ?[CF]?|[^\W\d_]{{1,8}}(?:\.|/[^\W\d_]{{1,4}}[²³]?)?)?
    """,
    re.VERBOSE,
)
_BOUND = re.compile(r"(?:[<>]=?|[≤≥]) *")
_RAISED = re.compile(r"(?<=10)[⁺⁻]?[⁰¹²³⁴-⁹]+")
_NOT_PLAIN = re.compile(r"[^0-9.,eE+\-\n]")
_NEVER_THOUSANDS = re.compile(r"[.,](?:\d{0,2}|\d{4,})(?!\d)|(?<!\d)(?:0|\d{4,})?[.,]|[eE]")
_BRACKETS = re.compile(rf"((?:{_CURRENCY})?) *\((.+)\) *((?:{_CURRENCY}|%)?)")
_ACCOUNTING_ZERO = re.compile(rf"{_SYMBOL}\s*-|-\s*{_SYMBOL}")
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
    Spelling(with_point=1234, with_comma=1.234, unit='', bound='')
    >>> spell_number("(1.234,50 €)")
    Spelling(with_point=None, with_comma=-1234.5, unit='€', bound='')
    """
    if isinstance(cell, StoredNumber):
        return Spelling(float(cell), float(cell))
    if len(cell) > 300:  # Longer ones would overflow a float.
        return None
    text, bound = cell, ""
    if not text.isascii():
        text = _RAISED.sub(lambda power: "^" + unicodedata.normalize("NFKC", power[0]), text)
        text = text.translate(_PLAIN_FORMS)
    if limit := _BOUND.match(text):
        text, bound = text[limit.end() :], limit[0].replace("<=", "≤").replace(">=", "≥").strip()
    elif re.fullmatch(r"\d[\d.,]*\+", text):  # five or more
        text, bound = text[:-1], "≥"
    if is_accounting_zero(text):
        return Spelling(0, 0)
    if infinity := _INFINITY.fullmatch(text):
        return Spelling(float(infinity[1] + "inf"), float(infinity[1] + "inf"))
    if brackets := _BRACKETS.fullmatch(text):
        text = "-" + "".join(brackets.groups())
    match = _NUMBER.fullmatch(text)
    if match is None:
        return None
    sign = match["sign"] + match["inner_sign"] + match["last_sign"]
    if len(sign) > 1:
        return None
    with_point, with_comma = (
        _value(pattern.fullmatch(match["digits"]), sign, match["exponent"]) for pattern in _DIGITS
    )
    if with_point is None and with_comma is None:
        return None
    return Spelling(
        with_point, with_comma, (match["currency"] or "") + (match["unit"] or ""), bound
    )


def _value(digits: re.Match[str] | None, sign: str, exponent: str | None) -> Number | None:
    if digits is None or (exponent and not re.fullmatch(r"\d*", digits["whole"])):
        return None
    whole = re.sub(r"\D", "", digits["whole"])
    if digits["fraction"] is None and not exponent:
        return int(sign + whole)
    return float(f"{sign}{whole}.{digits['fraction'] or ''}e{exponent or 0}")


def plain_marks(cells: Iterable[str]) -> tuple[set[str], bool] | None:
    """Return the marks in cells of bare digits, and whether they must be decimal marks."""
    text = "\n".join(cells)
    if _NOT_PLAIN.search(text):
        return None
    marks = {mark for mark in ".," if mark in text}
    return marks, bool(_NEVER_THOUSANDS.search(text))


def plain_numbers(cells: Sequence[str], decimal: str | None) -> list[Number] | None:
    """Read numbers as programs write them, many times faster than `spell_number` does."""
    if (found := plain_marks(cells)) is None:
        return None
    marks, is_certain = found
    if not all(isinstance(cell, StoredNumber) or cell.isdecimal() for cell in cells) and (
        len({*marks, decimal} - {None}) > 1 or (marks and not is_certain and not decimal)
    ):
        return None
    try:
        if not is_certain and not marks:
            return list(map(int, cells))
        return list(
            map(float, [cell.replace(",", ".") for cell in cells] if "," in marks else cells)
        )
    except ValueError:
        return None


def is_accounting_zero(cell: str) -> bool:
    """Recognise `$ -`, which is how the accounting format of a spreadsheet shows zero."""
    return _ACCOUNTING_ZERO.fullmatch(cell) is not None


def is_currency(unit: str) -> bool:
    """Say whether a unit is a currency, which spreadsheets print on some rows only."""
    return re.fullmatch(_CURRENCY, unit) is not None


def certain_marks(spellings: Iterable[Spelling | None]) -> set[str]:
    """Return the decimal marks that some cell cannot be read without."""
    return {
        "." if spelling.with_comma is None else ","
        for spelling in spellings
        if spelling and (spelling.with_point is None or spelling.with_comma is None)
    }
