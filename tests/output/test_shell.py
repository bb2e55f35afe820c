"""Commands that the user is given to paste."""

import pytest

from camera.output.shell import command_line, quoted_for_windows
from testkit.shell import pasted

ON_WINDOWS = {
    "spc": "spc",  # PowerShell takes a quoted name for a string, and runs nothing.
    "--insert-at": "--insert-at",
    "-o": "-o",
    "serial:COM3": "serial:COM3",
    r"C:\Zoë\run-1.spc": r"C:\Zoë\run-1.spc",
    "": '""',
    "-a.png": '"-a.png"',
    "1,2,3,4": '"1,2,3,4"',
    "@home": '"@home"',
    "R&D (2); it's ^new.spc": '"R&D (2); it\'s ^new.spc"',
    'a 2" lens & more': '"a 2"" lens & more"',
    "my runs\\": r'"my runs\\"',
    "50% full.spc": '"50% full.spc"',
    r"\\lab\c$\run.spc": r'"\\lab\c$\run.spc"',
    "a%PATH%.spc": 'a%"PATH"%".spc"',
    "$HOME.spc": '$"HOME.spc"',
    r"C:\my runs\$(exit) & b.spc": r'C:\my" runs"\$"(exit) & b.spc"',
}


@pytest.mark.parametrize(("word", "spelling"), ON_WINDOWS.items())
def test_the_spellings_that_cmd_and_powershell_share(word, spelling):
    assert quoted_for_windows(word) == spelling


def test_where_they_share_none_powershell_still_runs_nothing():
    assert quoted_for_windows("(a) $(exit)") == '"(a) `$(exit)"'
    assert quoted_for_windows("a`b \u201d; exit") == '"a``b `\u201d; exit"'


def test_this_system_s_shell_gives_back_the_words():
    assert pasted(command_line(ON_WINDOWS)) == list(ON_WINDOWS)
