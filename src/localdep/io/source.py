"""From a path or an open file to a stream of its unpacked bytes."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from localdep.io.limits import check_unpacked
from localdep.runtime.errors import InputError, excerpt, listing

_BLOCK = 2**20
_COMPRESSIONS: dict[bytes, Callable[[BinaryIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_OTHER_PACKINGS = {b"\x28\xb5\x2f\xfd": "Zstandard", b"7z\xbc\xaf": "7-Zip", b"Rar!\x1a": "RAR"}
_DAMAGED = (OSError, EOFError, ValueError, RuntimeError, OverflowError, zlib.error, lzma.LZMAError)
ZIP = b"PK\x03\x04"


class _AbsentError(InputError, FileNotFoundError):
    """A refusal like any other, which code written for `open` also catches."""


@contextmanager
def open_source(source: Any) -> Iterator[BinaryIO]:
    """Open a path, standard input for "-", or a file object, and take off any packing."""
    with _open(source) as packed:
        stream = packed
        try:
            for _ in range(3):  # enough for a workbook in a .tar.gz
                stream = _unpack(stream)
        except InputError:
            raise
        except (*_DAMAGED, zipfile.BadZipFile, tarfile.TarError) as error:
            raise InputError(f"the file is damaged or cut short ({error}): copy it again") from None
        yield stream


def peek(stream: BinaryIO, size: int = -1) -> bytes:
    """Return the start of a stream, or all of it."""
    stream.seek(0)
    return stream.read(size)


def size_of(stream: BinaryIO) -> int:
    """Return the length of a stream in bytes."""
    return stream.seek(0, os.SEEK_END)


def blocks(stream: BinaryIO) -> Iterator[bytes]:
    """Yield a whole stream in pieces that end where a line does."""
    stream.seek(0)
    return iter(lambda: stream.read(_BLOCK) + stream.readline(), b"")


def _open(source: Any) -> BinaryIO:
    if isinstance(source, str) and source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped to standard input: pipe a table, or name a file")
        source = sys.stdin.buffer
    if hasattr(source, "read"):
        source = source.read()
        source = source.encode(errors="replace") if isinstance(source, str) else source
    if isinstance(source, bytes | bytearray):
        return io.BytesIO(source)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"read_table takes a path or an open file, not a {type(source).__name__}.")
    if re.match(r"\w\w+://", str(source)):
        raise InputError("cannot be read: download the file first, and name the copy")
    path = Path(os.path.expanduser(source))
    try:
        if path.is_file() and path.stat().st_size > _BLOCK:
            return path.open("rb")
        return io.BytesIO(path.read_bytes())  # A pipe can be read only once.
    except OSError as error:
        kind = _AbsentError if isinstance(error, FileNotFoundError) else InputError
        raise kind(f"cannot be read: {error.strerror}") from None


def _unpack(stream: BinaryIO) -> BinaryIO:
    """Take off one layer of packing, if there is one."""
    head, size = peek(stream, 512), size_of(stream)
    stream.seek(0)
    for signature, opener in _COMPRESSIONS.items():
        if re.match(signature, head):
            return _copy(opener(stream), stream.tell)
    if head.startswith(ZIP):
        with zipfile.ZipFile(stream) as archive:
            check_unpacked(sum(member.file_size for member in archive.infolist()), size)
            if {"[content_types].xml", "mimetype"} & set(map(str.lower, archive.namelist())):
                return stream
            name = _only_file([name for name in archive.namelist() if not name.endswith("/")])
            return _copy(archive.open(name), lambda: size)
    if head[257:262] == b"ustar" and b"\0" in head:
        with tarfile.open(fileobj=stream, mode="r:") as tar:
            name = _only_file([member.name for member in tar if member.isfile()])
            return _copy(tar.extractfile(name), lambda: size)
    for signature, packing in _OTHER_PACKINGS.items():
        if head.startswith(signature):
            raise InputError(f"{packing} archives are not read: unpack the file first")
    return stream


def _only_file(names: list[str]) -> str:
    # macOS adds a hidden file beside each real one.
    names = [name for name in names if not re.search(r"^__MACOSX/|(?:^|/)\.[^/]*$", name)]
    if len(names) != 1:
        held = listing([excerpt(name)[1:-1] for name in names]) or "no file"
        raise InputError(f"the archive holds {held}: unpack it and name one file")
    return names[0]


def _copy(contents: Any, packed_so_far: Callable[[], int]) -> BinaryIO:
    unpacked = io.BytesIO()
    with contents:
        while block := contents.read(_BLOCK):
            unpacked.write(block)
            check_unpacked(unpacked.tell(), packed_so_far())
    return unpacked
