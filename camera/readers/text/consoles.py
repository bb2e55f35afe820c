"""Gives brackets to the arrays that MATLAB's and R's consoles show without them."""

import re

_CELL = r"(?:[-+]?[\d.]++(?:e[-+]\d+)?+|NaN|NA|-?Inf)"
_COLUMNS = r" *Columns? \d+(?: (?:through|to|and) \d+)?:?"
_SCALE = r" *1\.0+(e[-+]\d+) \*"
_MATLAB = re.compile(
    rf"^(\w+(?:\([:,\d]+\))? =) *\n((?:(?:{_COLUMNS}|{_SCALE}|(?: ++{_CELL})*+) *(?:\n|\Z))++)",
    re.M,
)
_R = re.compile(
    rf"^ *\[1\]((?: ++{_CELL}){{2,}}+) *\n(?: *\[\d+\](?: ++{_CELL})++ *(?:\n|\Z))+", re.M
)


def with_brackets(text: str) -> str:
    if " =" in text:
        text = _MATLAB.sub(_from_matlab, text)
    return _R.sub(_from_r, text) if "[1] " in text else text


def _from_matlab(shown: re.Match[str]) -> str:
    """A wide matrix comes in blocks of columns, and a common factor stands above them."""
    power = "".join(re.findall(_SCALE, shown[2])[:1])
    parts = re.split(_COLUMNS, re.sub(_SCALE, "", shown[2]))
    blocks = [list(filter(str.strip, part.splitlines())) for part in parts if part.strip()]
    if len({len(block) for block in blocks}) != 1:
        return shown[0]
    rows = ";".join(" ".join(row) for row in zip(*blocks, strict=True))
    return shown[1] + " [" + re.sub(r"[\d.]+", rf"\g<0>{power}", rows) + "];\n"


def _from_r(shown: re.Match[str]) -> str:
    """Each line starts with the place of its first number."""
    places = re.findall(r"\[(\d+)\]", shown[0])
    if places[1] != str(len(shown[1].split()) + 1):
        return shown[0]
    return "[" + " ".join(re.sub(r"\[\d+\]", "", shown[0]).split()) + "]\n"
