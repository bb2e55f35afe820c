"""Commands that the user is given to paste into a shell."""

import os
import re
import shlex
from collections.abc import Iterable

# PowerShell cuts a word such as -a.png in two, so a single dash is plain only before a name.
_PLAIN = re.compile(r"-\w+|(?:--|[\w./\\])[\w./\\:+=-]*")
_EXPANDS = re.compile(r"\$[\w$?^:({]|%.*%")  # in double quotes: in PowerShell, or in cmd
_SIGNS = re.compile(r"(\\*[$%])")
_PLAIN_START = re.compile(r"[./\\]*\w[\w./\\:-]*(?<!\\)|(?=\\*[$%])")
_POWERSHELL_ONLY = re.compile(r"[`\u201c-\u201e]|\$(?=[\w$?^:({])")


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(quoted, words))


def quoted(word: str) -> str:
    return quoted_for_windows(word) if os.name == "nt" else shlex.quote(word)


def quoted_for_windows(word: str) -> str:
    """One spelling for both cmd and PowerShell. Where there is none, it is PowerShell's.

    Only double quotes are known to both, and $name and %name% are expanded inside those.
    A quote straight after the sign prevents that: cost$"5.spc". But PowerShell joins the
    parts only if the word does not begin with a quote.
    """
    if _PLAIN.fullmatch(word):
        return word
    start = _PLAIN_START.match(word)
    if not (start and _EXPANDS.search(word)):
        return _in_quotes(word)
    first, *rest = _SIGNS.split(word[start.end() :])
    parts = (sign + _in_quotes(text) for sign, text in zip(rest[::2], rest[1::2], strict=True))
    return start[0] + (first and _in_quotes(first)) + "".join(parts)


def _in_quotes(text: str) -> str:
    text = re.sub(r'(\\+)(?="|$)', r"\1\1", text)  # or they would escape the quote
    return '"' + _POWERSHELL_ONLY.sub(r"`\g<0>", text).replace('"', '""') + '"'
