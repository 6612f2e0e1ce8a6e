"""From text in any encoding to UTF-8."""

import codecs
import io
import re
from contextlib import suppress
from typing import BinaryIO

from charset_normalizer import from_bytes

from localdep.io.notes import Notes, see
from localdep.io.options import ReadOptions, name_key
from localdep.io.source import blocks, peek
from localdep.runtime.errors import InputError, Option

_LATIN_PAGES = ["cp1252", "cp1250", "cp1254", "cp1257"]
_OTHER_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
# These define every byte, so there is always a reading.
_COMPLETE_PAGES = ["mac_roman", "cp850"]


def as_utf8(stream: BinaryIO, options: ReadOptions, notes: Notes) -> BinaryIO:
    """Return the text as UTF-8. A file that is so already is not held in memory."""
    head = peek(stream, 4096)
    encoding = options.encoding or _marked_encoding(head)
    if encoding is None:
        _refuse_binary(head)
        with suppress(UnicodeDecodeError):
            if all(block.isascii() or block.decode() for block in blocks(stream)):
                return stream
    data = peek(stream)
    try:
        if encoding is None:
            text = _decode_legacy(data.removeprefix(codecs.BOM_UTF8), options.expected_names, notes)
        else:
            text = data.decode(encoding)
    except LookupError:
        raise InputError(Option("encoding", encoding), " is unknown: try utf-8 or cp1252") from None
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        raise InputError(
            f"line {line} is not valid {encoding}: name the right encoding with ",
            Option("encoding"),
            line=line,
        ) from None
    return io.BytesIO(text.encode(errors="replace"))


def _refuse_binary(head: bytes) -> None:
    n_control = len(re.findall(rb"[\x01-\x08\x0e-\x19]", head))
    if re.search(rb"^HEADER RECORD\*{7}|SPSS PORT FILE", head[:200]):
        raise InputError("SAS and SPSS transport files are not read: export the table as CSV")
    if head.startswith(b"%PDF") or n_control > max(2, len(head) / 100):
        raise InputError(
            "this is not a text file, a workbook, or a Parquet, Stata or SPSS file: export the "
            "table as CSV"
        )
    if re.match(rb"\s*(<(!doctype|html|\?xml|table)|\[\s*[\[{]|\{\s*\")", head, re.IGNORECASE):
        raise InputError("this is HTML, XML or JSON, which is not read: export the table as CSV")


def _marked_encoding(data: bytes) -> str | None:
    """Recognise UTF-16 and UTF-32 by their mark, or UTF-16 by the zero in each ASCII letter."""
    # The mark of little-endian UTF-32 begins with that of UTF-16, so it comes first.
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = data[0:4096:2], data[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _decode_legacy(data: bytes, expected_names: set[str], notes: Notes) -> str:
    """Decode a file that is not valid UTF-8."""
    escaped = data.decode("utf-8", "surrogateescape")
    n_stray = len(re.findall("[\udc80-\udcff]", escaped))
    n_valid = len(re.findall("[^\x00-\x7f]", escaped)) - n_stray
    # East Asian code pages pass for UTF-8 here and there, but their strays come in runs.
    if n_valid >= n_stray and not re.search("[\udc80-\udcff]{2}", escaped):
        mixed = f"read as UTF-8, but for {n_stray} stray byte(s) read as cp1252"
        notes.add(mixed, *see("encoding"))
        as_cp1252 = bytes(range(0x80, 0x100)).decode("cp1252", "replace")
        return escaped.translate(dict(enumerate(as_cp1252, start=0xDC80)))
    names = [name for name in expected_names if not name.isascii()]
    n_found = {}  # of those names, under each code page that fits
    for page in _likely_code_pages(data):
        with suppress(UnicodeDecodeError):
            head = name_key(data.decode(page)[:100_000])
            n_found[page] = sum(name in head for name in names)
        if len(names) in n_found.values():
            break
    page = max(n_found, key=n_found.__getitem__)
    notes.add(f"not UTF-8, so read as {page}; if names look wrong, pass ", Option("encoding"))
    return data.decode(page)


def _likely_code_pages(data: bytes) -> list[str]:
    """Order the code pages by how natural the file's non-ASCII words look in each."""
    words = re.findall(rb"[\x40-\xff]+", data[:1_000_000])
    sample = b" ".join(dict.fromkeys(word for word in words if not word.isascii()))
    # In Latin scripts accents stand among plain letters; other scripts fill whole words.
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    is_latin = in_runs <= sum(byte > 127 for byte in sample) / 2
    # A few words barely tell the Latin pages apart: the commonest wins unless it looks odd.
    chaos = {
        page: match.chaos
        for match in from_bytes(sample, cp_isolation=_LATIN_PAGES)
        for page in match.could_be_from_charset
    }
    latin = _LATIN_PAGES
    if chaos.get("cp1252", 1.0) >= 0.1:
        latin = sorted(_LATIN_PAGES, key=lambda page: chaos.get(page, 1.0))
    others = [match.encoding for match in from_bytes(sample, cp_isolation=_OTHER_PAGES)]
    likely = latin + others if is_latin else others + latin
    return list(dict.fromkeys(likely + _OTHER_PAGES + _COMPLETE_PAGES))
