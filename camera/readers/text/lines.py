"""The lines of a file in blocks, numbered, without comments or a serial monitor's timestamps."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from camera.readers.text.cells import is_failure

_TIMESTAMP = re.compile(r"^(?:\d\d?:\d\d:\d\d[.:,]\d{1,6} ?->|\[[\d:. /-]+:[\d:.]+\]) ?", re.M)
_COMMENT = re.compile(r'\s*"?(#|%|//)')
_REMARK = re.compile(r"(?<=\d)[ \t]+(#|//) [^\n\"]*$", re.M)
_OPEN_QUOTE = re.compile(r'(^|[,;\t])"[^"]*$')
_QUOTED_LINES = 10


@dataclass
class Block:
    """Lines that hold something, with their `numbers` from 1, and the comments among them."""

    lines: list[str]
    numbers: np.ndarray
    comments: dict[int, str] = field(default_factory=dict)
    ended: bool = True  # whether the last line has its line feed


def number_lines(texts: Iterable[str]) -> Iterator[Block]:
    """A block for each text. Every text but the last ends with a line feed."""
    first = 1
    for text in texts:
        if "->" in text or "]" in text:
            text = _TIMESTAMP.sub("", text)
        if "# " in text or "// " in text:
            text = _REMARK.sub("", text)
        lines = text.removesuffix("\n").split("\n")
        comments = {}
        if "#" in text or "%" in text or "//" in text:
            for index, line in enumerate(lines):
                if _COMMENT.match(line) and not is_failure(re.split("[,;\t]", line)[0]):
                    comments[first + index], lines[index] = line, ""
        if '"' in text:
            comments |= {first + index: "" for index in _join_quoted(lines)}
        count = len(lines)
        numbers = np.arange(first, first + count, dtype=np.uint32)
        kept = [bool(line.strip(" \xa0\x0c")) for line in lines]
        if not all(kept):
            numbers = numbers[kept]
            lines = [line for line, keep in zip(lines, kept, strict=True) if keep]
        yield Block(lines, numbers, comments, text.endswith("\n") or not kept[-1])
        first += count


def _join_quoted(lines: list[str]) -> Iterator[int]:
    """Join a quoted cell that runs over several lines, and give the lines that this empties."""
    for index, line in enumerate(lines):
        if line.count('"') % 2 and _OPEN_QUOTE.search(line.replace('""', "")):
            following = range(index + 1, min(index + _QUOTED_LINES, len(lines)))
            end = next((i for i in following if lines[i].count('"') % 2), None)
            if end is not None and re.search(r'"([,;\t]|$)', lines[end]):
                lines[index] = " ".join(lines[index : end + 1])
                lines[index + 1 : end + 1] = [""] * (end - index)
                yield from range(index + 1, end + 1)
