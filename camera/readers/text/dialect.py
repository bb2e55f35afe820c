"""How the lines of a file divide into cells, and which mark is the decimal one."""

import csv
import re
import statistics
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from camera.errors import Question, warn
from camera.readers.sources import part_choices
from camera.readers.text.cells import UNIT, is_unit, parse_number

CHOICES = ("decimal-comma", "decimal-point", "comma-separated")
SPACES = " "
UNDIVIDED = "\n"

_SPACED_CELL = re.compile(
    rf'"[^"]*"|(?:[^\W\d]\w{{0,40}} *[:=][ \t]*)?[^ \t]+(?:(?<=\d) {UNIT}(?![^ \t,;]))?'
)
_NOT_WORDS = re.compile(rf"\d+(?:[eEdD]| ?{UNIT}\b)?|\W")
_QUOTED = re.compile(r'"[^"]*"')
_DECIMAL_COMMA = re.compile(r"[-+−]?(\d{1,3}(\.\d{3})+|0|[1-9]\d*),\d+([eE][-+−]?\d+)?[^\d.,]*")
_GROUPING_COMMA = re.compile(r"[-+−]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?[^\d.,]*")
_GROUPING_SPACE = re.compile(rf"[-+−]?(0|[1-9]\d{{0,2}}( \d{{3}})*)([.,]\d+)?( ?{UNIT})?")
# The name of one column, unlike a title or a banner, which may stand over several.
_ONE_NAME = re.compile(r"(?!start|ready|begin)\w+( ?[(\[].*[)\]])?", re.IGNORECASE)
_EITHER_MARK = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Dialect:
    separator: str
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        if self.separator == SPACES:
            return _SPACED_CELL.findall(line)
        if '"' in line and self.separator != UNDIVIDED:
            try:
                return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
            except csv.Error:
                pass
        return line.split(self.separator)

    def split_regular(self, lines: list[str]) -> tuple[list[str], int] | None:
        """All cells in one list and the count in a line, if every line plainly has as many."""
        separator = self.separator
        if separator == UNDIVIDED:
            return lines, 1
        # A line feed stands as a cell of its own between lines, to show where they end.
        text = f"{separator}\n{separator}".join(lines) + f"{separator}\n"
        if '"' in text:
            return None
        cells = text.split(separator)
        if separator == SPACES:
            if not text.isascii() or re.search(r"[^-+\d.,eE \n]", text):
                return None
            cells = list(filter(None, cells))
        width = cells.index("\n")
        if len(cells) != len(lines) * (width + 1) or set(cells[width :: width + 1]) != {"\n"}:
            return None
        del cells[width :: width + 1]
        return cells, width


def words_of(line: str) -> str:
    """What is left without numbers, units and punctuation."""
    return _NOT_WORDS.sub("", line[:500])


def typical_lines(lines: list[str]) -> list[str]:
    """Those that stand for the body. They share their words, and hold most of the digits."""
    words = list(map(words_of, lines))
    digits = [sum(map(line.count, "0123456789")) for line in lines]
    weights: Counter[str] = Counter()
    for key, count in zip(words, digits, strict=True):
        weights[key] += count
    if not weights.total():
        return []
    commonest, weight = weights.most_common(1)[0]
    if weight * 2 < weights.total() or (words.count(commonest) == 1 and weight < 40):
        # A few bare rows are still the body under a long preamble.
        bare = [line for line, k, n in zip(lines, words, digits, strict=True) if n and not k]
        everything = [line for line, count in zip(lines, digits, strict=True) if count]
        return bare if len(bare) * 5 >= len(everything) else everything
    return [line for line, k, n in zip(lines, words, digits, strict=True) if n and k == commonest]


def find_separator(typical: list[str], header: str, choice: str | None, file: str) -> str:
    """`header` is the line above the first typical one."""
    if choice == "comma-separated":
        return ","
    lines = [_QUOTED.sub("q", line[:2000]).strip(" ") for line in typical]
    for separator in ";\t|":
        if sum(separator in line.rstrip("; \t") for line in lines) * 2 > len(lines):
            return separator
    lines = [line.strip("; \t") for line in lines]
    if _spaces_group(lines):
        return UNDIVIDED
    closed = sum(line.rstrip().endswith(";") for line in typical) * 2 > len(typical)
    if any("," in line for line in lines) and _commas_separate(lines, header, choice, closed, file):
        return ","
    return ";" if closed else SPACES


def _commas_separate(
    lines: list[str], header: str, choice: str | None, closed: bool, file: str
) -> bool:
    """Whether commas lie between cells, and not within numbers."""
    marked = [[word for word in re.split("[ \t=:]+", line) if "," in word] for line in lines]
    words = [word for line in marked for word in line]
    within = max(
        sum(bool(pattern.fullmatch(word)) for word in words)
        for pattern in (_DECIMAL_COMMA, _GROUPING_COMMA)
    )
    everywhere = sum(map(bool, marked)) >= 0.9 * len(lines)
    if within < 0.9 * len(words) or any(re.search(r"\d:\d\d(\.\d+)?,", line) for line in lines):
        return sum(map(bool, marked)) * 2 > len(lines)
    if choice or closed or not everywhere or len(words) > 1.5 * len(lines):
        return False
    if any(re.search(r"[=:]|\d[ \t]+[-+]?\d", line) for line in lines):
        return False
    halves = [word.split(",")[:2] for word in words]
    left, right = [half[0] for half in halves], [half[1] for half in halves]
    if "-0" in left or any(re.match(r"0\d", cell) for cell in right):
        return False
    names = _QUOTED.sub("q", header).strip(", ").split(",")
    if len(names) == words[0].count(",") + 1 and not is_unit(names[-1]):
        return True
    counts = [int(cell) for cell in left if cell.isdecimal() and len(cell) < 20]
    if len(counts) >= 4 and sum(a < b for a, b in pairwise(counts)) >= 0.95 * (len(counts) - 1):
        return True  # an index or a time
    if len(lines) >= 100 and min(len(set(left)), len(set(right))) >= 20:
        return True  # A tenth of so many fractions would start with a zero.
    if len(lines) == 1 and words[0].count(",") > 1:
        return True
    if len({(word.count(","), word.count(".")) for word in words}) > 1:
        return False  # numbers of several sizes, with their thousands marked
    if len(set(right)) >= 5 and max(map(len, right)) == 1:
        return False  # tenths
    if _ONE_NAME.fullmatch(header.strip('"# ')) or (len(lines) >= 4 and len(set(left)) == 1):
        return False
    if all(re.fullmatch(r"[-+]?\d,\d+[eE][-+]\d+", word) for word in words):
        return False
    labels = (
        "A fraction, with a decimal comma",
        "One number, with its thousands marked",
        "Two columns",
    )
    raise Question(
        f"In {file}, {words[0][:40]!r} may be one number or two. Give {file}:decimal-comma for a "
        f"fraction, {file}:decimal-point for thousands, or {file}:comma-separated for columns.",
        part_choices(file, dict(zip(CHOICES, labels, strict=True))),
    )


def _spaces_group(lines: list[str]) -> bool:
    """Whether lines such as `12 345,6` are one number each."""
    grouped = [line.split() for line in lines if re.search(r"\d \d", line)]
    if not grouped or not all(map(_GROUPING_SPACE.fullmatch, lines)):
        return False
    if any(re.match(r"0\d", parts[1]) for parts in grouped):
        return True
    # Columns of three-digit readings and an index look the same, but start higher or only rise.
    firsts = [int(parts[0].lstrip("-+−")) for parts in grouped]
    return statistics.median(firsts) < 10 and not all(a < b for a, b in pairwise(firsts))


def find_decimal(rows: list[list[str]], separator: str, choice: str | None, file: str) -> str:
    if choice:
        return "," if choice == "decimal-comma" else "."
    votes: Counter[str] = Counter()
    doubtful: dict[int, list[str]] = {}
    whole: dict[int, list[float]] = {}
    for row in rows:
        for index, number in enumerate(map(parse_number, row[:100])):
            if number is None:
                continue
            marks = re.findall("[.,]", number.digits)
            if not marks:
                whole.setdefault(index, []).append(abs(number.value(".")))
            elif _EITHER_MARK.fullmatch(number.digits) and not number.power:
                doubtful.setdefault(index, []).append(number.digits)
            else:
                votes[marks[-1] if marks.count(marks[-1]) == 1 else _other(marks[-1])] += 1
    if votes:
        return votes.most_common(1)[0][0]
    if not doubtful:
        return "."
    index, examples = max(doubtful.items(), key=lambda item: len(item[1]))
    mark = examples[0][-4]
    # 987 among 1,012 and 1,003 shows thousands, where 1 among them would not.
    size = statistics.median(float(digits.replace(",", ".")) for digits in examples)
    bare = whole.get(index, [])
    grouped = len(bare) > 1 and statistics.median(bare) > 10 * size
    decimal = _other(mark) if grouped or mark == separator else mark
    if decimal != mark or (mark == ",") != (separator == ";"):
        value = examples[0].replace(mark, "." if decimal == mark else "")
        other = "decimal-point" if decimal == "," else "decimal-comma"
        warn(f"In {file}, {examples[0]} is read as {value}. If that is wrong, give {file}:{other}.")
    return decimal


def _other(mark: str) -> str:
    return "," if mark == "." else "."
