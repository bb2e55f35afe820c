"""Undoes what a program's own printing adds to numbers, before they are read as a table."""

import re
from collections.abc import Iterable, Iterator

from camera.errors import warn

_WRAPPED = re.compile(
    r"\b(?:(?:np|numpy)\.(?:float|u?int)\d+|Decimal|tensor|array)\(\[?'?([^()\[\],'\n]*)'?\]?"
    r"(?:, *dtype=[\w.]+)?\)"
)
_BYTES = re.compile(r"""(?<!\w)(?:bytearray\()?b(['"])(.*?)(?:\\[rn])*\1\)?""")
_QUOTED_LINE = re.compile(r"""(['"])([^'"\n]*?)(?:\\[rn])+\1""")
_TUPLE = re.compile(r"^\(([^()\n]*, [^()\n]*)\)$", re.M)
# A list in a line of a log, which may be one quoted cell of it.
_LIST = re.compile(
    r'(?P<before>[,;\t] ?)?"?(?<!\w)(?:array\(|tensor\()?'
    r"\[(?P<cells>(?:[-+\d.,eE ]|nan|inf|None)+)\]"
    r'(?:(?:, *dtype=[\w.]+)?\))?"?(?=(?P<after>[,;\t](?!$))?)',
    re.M,
)
_DATA_END = re.compile(r"^>{3,} ?End\b.*<{3,}", re.M)  # Ocean's, before a block of calibration
_NOISE = re.compile(r"(?:[^ -~\n\tµμλΩ\u2010-\u2212]|\\x[\da-f]{2}|\?){1,16}(?=[-+]?\d)")
# A meter that changes its range may write each reading's unit in the next column.
_UNIT_CELL = re.compile(r'(?<=\d)([,;\t]) ?"?([pnuµμmk]?[VW]|[pnuµμm]A|dBm)"?(?=[,;\t]|$)', re.M)


def as_plain_text(texts: Iterable[str], file: str) -> Iterator[str]:
    """The same blocks of whole lines. Every line keeps its number, and every column too."""
    for number, text in enumerate(map(_unwrapped, texts)):
        if not number:
            text = _without_boot_noise(text, file)
        if "<<<" in text and (end := _DATA_END.search(text)):
            yield text[: end.start()]
            return
        yield text


def _unwrapped(text: str) -> str:
    if "b'" in text or 'b"' in text:
        text = _BYTES.sub(lambda found: found[2].replace("\\t", "\t"), text)
    if "\\" in text:
        text = _QUOTED_LINE.sub(r"\2", text)
    if "(" in text:
        text = _TUPLE.sub(r"\1", _WRAPPED.sub(r"\1", text))
    if "[" in text:
        text = _LIST.sub(_as_cells, text)
    if any(text.count(letter) > 2 for letter in ("V", "W", "A", "dBm")):
        text = _UNIT_CELL.sub(r" \2\1", text)
    return text


def _as_cells(found: re.Match[str]) -> str:
    """Divided as the rest of its line is. Two spaces cannot be taken to group thousands."""
    cells = found["cells"].replace(",", " ").split()
    if len(cells) < 2:
        return found[0]
    return (found["before"] or "") + (found["before"] or found["after"] or "  ").join(cells)


def _without_boot_noise(text: str, file: str) -> str:
    """A board that restarts sends a few wild bytes, which join its first line."""
    noise = _NOISE.match(text)
    lines = text[noise.end() :].split("\n", 2) if noise else []
    if len(lines) < 3 or re.sub(r"[-\d]", "", lines[0]) != re.sub(r"[-\d]", "", lines[1]):
        return text
    warn(f"Line 1 of {file} starts with stray bytes. The rest is read as {lines[0][:40]}.")
    return "\n".join(lines)
