"""Logs that take several lines for each frame, such as `Frame 7` and then the reading."""

import re
from collections import Counter
from collections.abc import Iterable

from camera.readers.text.cells import is_failure
from camera.readers.text.dialect import words_of
from camera.readers.text.lines import Block

_LONGEST_RECORD = 8  # lines
_FEWEST_RECORDS = 6
# A rule, a count such as 7/256, or a time of day.
_WORDLESS_CAPTION = re.compile(
    r"\s*(?:[-=*>_~]{2}.*|\[?(?:\d+ ?/ ?\d+|[\d/. -]*:\d\d[\d:.]*)\]?)\s*"
)


def _kind(line: str) -> str:
    return words_of(line) or "-" * bool(_WORDLESS_CAPTION.fullmatch(line[:100]))


def find_cycle(lines: list[str]) -> list[str] | None:
    """The words of each line of a record, if kinds of line take turns. The first comes first."""
    kinds = [_kind(line) for line in lines]
    counts = Counter(kinds)
    most = max(counts.values(), default=0)
    usual = [kind for kind in counts if counts[kind] >= max(0.8 * most, _FEWEST_RECORDS)]
    kept = [kind for kind in kinds if kind in usual]
    period = len(usual)
    if not 1 < period <= _LONGEST_RECORD or len(kept) < 0.5 * len(kinds):
        return None
    in_turn = sum(a == b != c for a, b, c in zip(kept, kept[period:], kept[1:], strict=False))
    if in_turn < 0.9 * (len(kept) - period):
        return None
    # A line of the banner may be of a usual kind too, so the cycle is read further down.
    start = next(
        i
        for i in range(len(kinds))
        if _is_cycle(kinds[i : i + 2 * period], usual) or i + 1 == len(kinds)
    )
    cycle = kinds[start : start + period]
    return cycle if set(cycle) == set(usual) else None


def _is_cycle(kinds: list[str], usual: list[str]) -> bool:
    return set(kinds) == set(usual) and kinds[: len(usual)] == kinds[len(usual) :]


def dealt(blocks: Iterable[Block], cycle: list[str]) -> tuple[list[list[str]], int, int]:
    """For each kind of line, one for each record, and the numbers of the first and last line.

    A record that lacks a line gets NaN there. Lines of other kinds are passed over.
    """
    piles: list[list[str]] = [[] for _ in cycle]
    due = first = last = 0
    for block in blocks:
        for line, number in zip(block.lines, block.numbers.tolist(), strict=True):
            kind = _kind(line)
            place = cycle.index(kind) if kind in cycle else due if is_failure(line) else None
            if place is None or (not first and place):
                continue
            while due != place:
                piles[due].append("NaN")
                due = (due + 1) % len(cycle)
            piles[place].append(line)
            due, first, last = (place + 1) % len(cycle), first or number, number
    return piles, first, last
