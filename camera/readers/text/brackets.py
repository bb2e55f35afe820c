"""What stands between brackets in a text, as nested lists and dicts of unread cells.

One grammar serves NumPy, Python, MATLAB, Julia, C and JSON. Commas and spaces both divide cells.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

ELLIPSIS = "..."
_DEEPEST = 32
_SHORTEST_WRAP = 50  # characters. NumPy breaks a row only when its line is nearly full.
_MOST_ABBREVIATED = 16  # cells that are shown of a row with its middle left out

_STRING = r"""(?:b?"(?:[^"\\\n]|\\.)*"|b?'(?:[^'\\\n]|\\.)*')"""
_FIRST_CELL = r"""\s*(?:[-+−.\d\[({"'%#]|b['"]|[\w.]+\(|(?i:nan|inf|none|null|true|false)|\w+ ?:)"""
_OPENING = re.compile(
    # A label may have indices of its own, as in y[256] = and A(:,:,2) =
    r"^(?P<label>(?:[^\n\[({]|(?<=\w)\[\d*\]|(?<!\()\([\w:, ]*\)(?= *[:=])){0,120}?(?:[:=]\s+)?)"
    rf"(?<![\w.])(?=(?:[\w.]*\(\s*)*[\[{{]{_FIRST_CELL}|[\w.]*\(+\s*[-+.\d][^\s,()]*,\s)",
    re.M,
)
_TOKEN = re.compile(
    r"(?P<plain>\[(?:[-+\deE, ]|\.(?!\.))*+\])"  # the usual row, taken at once
    r"|(?P<open>(?:[A-Za-z_][\w.]*)?\(|[\[{])|(?P<close>[\])}])"
    rf"|(?P<key>(?:{_STRING}|\w+) *[:=](?!\d\d:))"
    r"|(?P<comment>(?:[%#]|//)[^\n]*)|(?P<wrap>,[ \t]*\n)|(?P<end>[;\n])"
    rf"|(?P<cell>{_STRING}|[^\s,;\[\](){{}}]+(?: *[-+] ?[\d.]+(?:e[-+]?\d+)? *[ij]\b)?)"
)
_CLOSING = re.compile(r"(\.?')?[ \t]*[;,]?[ \t]*(?:(?:[%#]|//).*)?$", re.M)


class Statement(NamedTuple):
    label: str
    value: Any
    start: int
    end: int
    is_turned: bool
    """By MATLAB's apostrophe."""
    is_cut: bool
    """Whether the text ends inside it. Its unfinished last member is then left out."""


def statements(text: str) -> Iterator[Statement]:
    """Each bracket that ends its line, with the words in front of it."""
    place = 0
    while opening := _OPENING.search(text, place):
        parser = _Parser(text, opening.end())
        value = parser.whole()
        closing = _CLOSING.match(text, parser.end)
        if closing:
            turned = bool(closing[1])
            yield Statement(
                opening["label"], value, opening.start(), closing.end(), turned, parser.is_cut
            )
        place = max(parser.end, opening.end() + 1)


class _Parser:
    def __init__(self, text: str, start: int) -> None:
        self._text, self._tokens = text, _TOKEN.finditer(text, start)
        self.end, self.is_cut = start, False

    def whole(self) -> Any:
        return self._value(next(self._tokens), 0)

    def _value(self, token: re.Match[str], depth: int) -> Any:
        self.end = token.end()
        if token.lastgroup == "plain":
            return token[0][1:-1].replace(",", " ").split()
        if token.lastgroup == "open" and depth < _DEEPEST:
            return self._members(token, depth)
        return token[0]

    def _members(self, opening: re.Match[str], depth: int) -> Any:
        members: list[Any] = []
        fields: dict[str, Any] = {}
        ends: dict[str, list[int]] = {";": [], "\n": []}  # the count of members at each
        key = None
        for token in self._tokens:
            kind = token.lastgroup
            if kind == "close":
                self.end = token.end()
                break
            if kind == "key":
                key = token[0][:-1].strip(" \"'")
            elif kind == "end":
                ends[token[0]].append(len(members))
            elif kind not in ("comment", "wrap"):
                value = self._value(token, depth + 1)
                if key is None:
                    members.append(value)
                else:
                    fields[key], key = value, None
        else:
            self.end, self.is_cut = len(self._text), True

        if opening[0].endswith("(") and len(members) == 1:
            return members[0]  # as in array([1, 2], dtype=int8) and np.float64(2.5)
        if opening[0] == "{" and fields:
            return fields
        if members and all(isinstance(member, str) for member in members):
            members = self._in_rows(members, ends[";"], ends["\n"], opening.start())
        if self.is_cut and members and (len(members) > 1 or isinstance(members[0], str)):
            members.pop()
        return members

    def _in_rows(self, cells: list[str], marked: list[int], lines: list[int], start: int) -> Any:
        """MATLAB ends a row with a semicolon or a new line, where NumPy only wraps a long one."""
        is_matlab = bool(marked) or self._text.startswith(";", self.end)
        continued = {n for n in lines if n and cells[n - 1].endswith(ELLIPSIS)}
        if continued and (is_matlab or len(cells) > _MOST_ABBREVIATED):
            for count in continued:
                cells[count - 1] = cells[count - 1].removesuffix(ELLIPSIS)
            lines = [count for count in lines if count not in continued]
        bounds = sorted({0, *marked, *lines, len(cells)})
        rows = [list(filter(None, cells[a:b])) for a, b in zip(bounds, bounds[1:], strict=False)]
        rows = list(filter(None, rows))
        line_start = self._text.rfind("\n", 0, start)
        is_wrapped = self._text.find("\n", start) - line_start > _SHORTEST_WRAP
        are_rows = is_matlab or (not is_wrapped and len({len(row) for row in rows}) == 1)
        if are_rows and len(rows) > 1 and max(map(len, rows)) > 1:
            return rows
        return [cell for row in rows for cell in row]
