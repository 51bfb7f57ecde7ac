"""A text file as blocks of whole lines in UTF-8, however it was saved, in one pass."""

import codecs
import re
from collections.abc import Generator, Iterator
from functools import partial
from pathlib import Path

from .._utils.notes import FileError, Notes

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_END_MARKS = b"\x00\x1a"


def read_blocks(path: Path, size: int = 2**20) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(partial(file.read, size), b"")


def count_bytes(path: Path, word: bytes) -> int:
    count, tail = 0, b""
    for block in read_blocks(path):
        count += (tail + block).count(word)
        tail = block[len(block) + 1 - len(word) :]
    return count


def read_lines(path: Path, size: int, notes: Notes) -> Generator[bytes, None, None]:
    """About `size` bytes at a time. Every line ends in a plain newline."""
    blocks, encoding, rest = read_blocks(path, size), _wide_encoding(path), b""
    if encoding is not None:
        blocks = (text.encode() for text in codecs.iterdecode(blocks, encoding, "replace"))
    for block in blocks:
        # A carriage return at the very end may yet be followed by a newline.
        end = block.rfind(b"\n") + 1 or block.rstrip(b"\r").rfind(b"\r") + 1
        if end:
            yield _tidy(b"".join([rest, memoryview(block)[:end]]), path, notes)
        rest = block[end:] if end else rest + block
    if rest := rest.rstrip(_END_MARKS):
        yield _tidy(rest + b"\n", path, notes)


def read_tail(path: Path, size: int) -> str:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - size, 0) // 4 * 4)
        return file.read().decode(_wide_encoding(path) or "utf-8", "replace")


def _wide_encoding(path: Path) -> str | None:
    start = next(read_blocks(path, 200), b"")
    for mark, name in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return name
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _tidy(lines: bytes, path: Path, notes: Notes) -> bytes:
    if b"\x00" in lines:
        raise FileError(f"{path.name} is not a text file. Check its format and extension.")
    if b"\r" in lines:
        lines = lines.replace(b"\r\n", b"\n")
    if b"\r" in lines:  # alone, or doubled by a program that added its own
        lines = re.sub(b"\r+\n|\r", b"\n", lines)
    if lines.isascii():
        return lines
    lines = lines.replace(codecs.BOM_UTF8, b"")
    try:
        lines.decode()
    except UnicodeDecodeError:
        notes.warn(
            "assumed-encoding",
            f"{path.name} is not UTF-8, and was read as Windows-1252. "
            "If names look wrong, save it as UTF-8.",
        )
        return b"\n".join(map(_as_utf8, lines.split(b"\n")))
    return lines


def _as_utf8(line: bytes) -> bytes:
    """Line by line, so that a block's bounds do not matter, and joined files are read too."""
    try:
        line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace").encode()
    return line
