"""What one cell says: a number with its label and unit, a date, or that a reading failed."""

import re
from typing import NamedTuple

_POWERS = {"f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "k": 3, "K": 3, "M": 6}
_POWERS |= {"G": 9, "pico": -12, "nano": -9, "micro": -6, "milli": -3, "kilo": 3}
_SYNONYMS = {"v": "V", "volt": "V", "amp": "A", "ampere": "A", "watt": "W", "lux": "lx"}
_BASE = (
    r"[VAW] ?(?i:dc|ac|rms|pp)|W/c?m(?:\^?2|²)|[VvAWJsΩ]|Hz|lx|lm|cd|dB[mV]?|%|a\.u\.|"
    r"(?i:(?:volt|amp|ampere|watt|ohm|count|photon|sec|second)s?|lux|cps|cts|adu|lsb)"
)
_PREFIX = "|".join(_POWERS)
_UNIT = re.compile(f"({_PREFIX})??({_BASE})?")
UNIT = f"(?:(?:{_PREFIX})?(?:{_BASE})|[fpnuµμmkMG])"
LENGTH = r"(?:[nµμu]m|nanomet(?:er|re)s?|micromet(?:er|re)s?|microns?)"
DURATION = r"[fpnuµμm]s"
WAVELENGTH = r"wave[ _]?lengths?|waves?|wellenl(?:ä|ae)ngen?|longueur d.onde|lambdas?|λ|wv?ls?"

_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\uff0d", "-")
    | dict.fromkeys("\xa0\u2009\u202f", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff")
    | {"\u2019": "'", "\uff0e": "."}
)
_CELL = re.compile(
    r"(?:(?P<label>[^\W\d][^:=]{0,40})[:=] *)?"
    r"(?P<sign>[-+]?) ?(?P<digits>[.,]?\d(?:[\d.,]|[ '](?=\d{3}))*+)"
    r"(?:[eEdD](?P<power>[-+]?\d{1,4}))?"
    r" *(?P<unit>(?![eE]$)[^\W\d_]+(?: [AD]C|/c?m(?:\^?2|²))?|%|a\.u\.)?"
)
_DIGITS = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+)(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_UNGROUP = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_DATE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{2,4}|\d{1,2}:\d\d|\d{1,2} [A-Z][a-z]{2,8} \d{4}")
_FAILED = re.compile(
    r'[-+]?(nan|inf(inity)?|∞)|n/?a|null|none|missing|o\.?l|ovf|ovld|over ?(flow|load|range)|""'
    r"|(err(or)?|time ?out|fail(ed)?|invalid)\b.*|-{1,3}|[—?]+|#{3,}|#[a-z/0]+[!?]|#n/?[av]"
    r"|-?1\.#\w+",
    re.IGNORECASE,
)
_LEDGER_NEGATIVE = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
_LOGICAL = {"true": "1", "false": "0"}


class Number(NamedTuple):
    """`label: digits e power unit`, with the digits as written and the unit's prefix apart."""

    label: str
    sign: str
    digits: str
    power: int
    unit: str
    prefix: int

    def value(self, decimal: str, prefix: int = 0) -> float:
        """In units of 10**`prefix`. NaN if the digits do not suit the `decimal` mark."""
        if not _DIGITS[decimal].fullmatch(self.digits):
            return float("nan")
        digits = self.digits.translate(_UNGROUP[decimal])
        return float(f"{self.sign}{digits}e{self.power + self.prefix - prefix}")


def tidy(cell: str) -> str:
    """Without padding, quotes, brackets or typographic signs."""
    if not cell.isascii():
        cell = cell.translate(_PLAIN)
    return cell.strip().removeprefix('="').strip("\"' \t").lstrip("[{").rstrip("]},;:").strip()


def parse_number(cell: str) -> Number | None:
    cell = tidy(cell)
    if negative := _LEDGER_NEGATIVE.fullmatch(cell):
        cell = f"-{negative[1] or negative[2]}"
    match = _CELL.fullmatch(_LOGICAL.get(cell.lower(), cell)) if len(cell) < 400 else None
    if not match or is_date(cell):
        return None
    label, sign, digits, power, unit = match.groups("")
    prefix = 0
    if unit and (known := _UNIT.fullmatch(unit)):
        prefix, unit = _POWERS.get(known[1], 0), known[2] or ""
        unit = _SYNONYMS.get(unit.lower().removesuffix("s"), unit)
    # "Reading 12: 513" has the same label as "Reading 13: 498".
    label = re.sub(r"[ #\[(]+\d+[\])]?$", "", label.strip())
    return Number(label, sign, digits, int(power or 0), unit, prefix)


def is_date(cell: str) -> bool:
    """Whether a cell starts with a date or a time of day."""
    match = _DATE.match(tidy(cell))
    return match is not None and not re.fullmatch(r"\d+\.\d{3}\.\d{3}", match[0])


def is_failure(cell: str) -> bool:
    """Whether a cell is what a program writes in the place of a reading: NaN, #N/A, ovf."""
    return bool(_FAILED.fullmatch(cell.strip()) or _FAILED.fullmatch(tidy(cell)))


def is_unit(cell: str) -> bool:
    return bool(re.fullmatch(rf"{UNIT}|{LENGTH}|Sequence|[(\[].*[)\]]", cell.strip()))
