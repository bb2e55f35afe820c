"""Undoes what a program's own printing adds to numbers, before they are read as a table."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from camera.errors import CameraError, warn

_WRAPPED = re.compile(
    r"\b(?:(?:np|numpy)\.(?:float|u?int)\d+|Decimal|tensor|array)\(\[?'?([^()\[\],'\n]*)'?\]?"
    r"(?:, *dtype=[\w.]+)?\)"
)
_BYTES = re.compile(r"""(?<!\w)(?:bytearray\()?b(['"])(.*?)(?:\\[rn])*\1\)?""")
_QUOTED_LINE = re.compile(r"""(['"])([^'"\n]*?)(?:\\[rn])+\1""")
_TUPLE = re.compile(r"^\(([^()\n]*, [^()\n]*)\)$", re.M)
_LIST = re.compile(r"\s*(?:array\(|tensor\()?\[(?=\s*[-+.\dn])[^\[\]\n]*(?:\n|\]\))")
_NOISE = re.compile(r"(?:[^ -~\n\tµμλΩ\u2010-\u2212]|\\x[\da-f]{2}|\?){1,16}(?=[-+]?\d)")
# A meter that changes its range may write each reading's unit in the next column.
_UNIT_CELL = re.compile(r'(?<=\d)([,;\t]) ?"?([pnuµμmk]?[VW]|[pnuµμm]A|dBm)"?(?=[,;\t]|$)', re.M)


def as_plain_text(texts: Iterable[str], file: str) -> Iterator[str]:
    """The same blocks of whole lines. Every line keeps its number, and every column too."""
    plain = map(_unwrapped, texts)
    first = _without_boot_noise(next(plain, ""), file)
    if not _LIST.match(first):
        yield from chain([first], plain)
        return
    whole = "".join([first, *plain])
    if "..." in whole:
        raise CameraError(
            f"{file} is an array as Python prints it, with ... in the place of most numbers. "
            "Save it with numpy.savetxt."
        )
    inner, _, rest = whole.partition("[")[2].partition("]")
    yield whole if "[" in rest else " ".join(inner.replace(",", " ").split()) + "\n"


def _unwrapped(text: str) -> str:
    if "b'" in text or 'b"' in text:
        text = _BYTES.sub(lambda found: found[2].replace("\\t", "\t"), text)
    if "\\" in text:
        text = _QUOTED_LINE.sub(r"\2", text)
    if "(" in text:
        text = _TUPLE.sub(r"\1", _WRAPPED.sub(r"\1", text))
    if any(text.count(letter) > 2 for letter in ("V", "W", "A", "dBm")):
        text = _UNIT_CELL.sub(r" \2\1", text)
    return text


def _without_boot_noise(text: str, file: str) -> str:
    """A board that restarts sends a few wild bytes, which join its first line."""
    noise = _NOISE.match(text)
    lines = text[noise.end() :].split("\n", 2) if noise else []
    if len(lines) < 3 or re.sub(r"[-\d]", "", lines[0]) != re.sub(r"[-\d]", "", lines[1]):
        return text
    warn(f"Line 1 of {file} starts with stray bytes. The rest is read as {lines[0][:40]}.")
    return "\n".join(lines)
