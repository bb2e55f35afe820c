"""Turns the bytes of a text file into text, however an editor or a spreadsheet saved it."""

import codecs
import io
from collections.abc import Iterator
from typing import BinaryIO

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 4096  # bytes


def decode_text(data: bytes) -> str:
    """The text, with no byte-order mark and with every line ending in a bare line feed.

    Reads UTF-8, UTF-16 with or without a mark, and UTF-32 with one. Anything else is taken as
    Windows-1252, which may misspell words in another code page but never changes a number.
    Raises `UnicodeError` for bytes that are not text.
    """
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        if error.encoding != "utf-8":
            raise
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        raise UnicodeError("the data holds zero bytes")
    # DOS tools end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def decode_blocks(file: BinaryIO, size: int) -> Iterator[str]:
    """`decode_text` for a long file, about `size` characters at a time.

    A stray zero byte, as a serial line leaves in a log, becomes a question mark.
    """
    encoding = _encoding(file.read(_SAMPLE))
    file.seek(0)
    # Bytes that are not UTF-8 pass through unchanged, for `decode_text` to judge.
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    with io.TextIOWrapper(file, encoding, errors) as stream:
        while block := stream.read(size):
            if sum(map(block.count, "\0\1\2\3\4\5\6")) * 100 > len(block):
                raise UnicodeError("the data is binary")
            yield decode_text(block.replace("\0", "?").encode("utf-8", "surrogateescape"))


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark) and (b"\0" in data[:_SAMPLE] or len(data) < 8):  # or line noise
            return encoding
    # In UTF-16, each ASCII character has a zero byte, always on the same side.
    sample = data[:_SAMPLE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
