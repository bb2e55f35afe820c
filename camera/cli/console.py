"""All that `spc` prints: results on stdout; progress, warnings and errors on stderr."""

import io
import json
import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TextIO

import typer

from camera.base.progress import Progress, clear_bar, progress_bar
from camera.base.rows import shown_rows
from camera.errors import collecting_warnings, explain
from camera.output.facts import json_value
from camera.output.shell import command_line

# Some versions of Typer use Click and others carry a copy, and none exports this class.
_UsageError: Any = next(c for c in typer.BadParameter.__mro__ if c.__name__ == "UsageError")

# Control codes, line breaks, changes of writing direction, and bytes that were not text.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")

_warnings: list[str] = []
_diversions: list[Callable[[str], None]] = []


def run(command: Callable[[], None], as_json: bool) -> int:
    """Run a command, show its warnings, turn a mistake into a sentence, and give the status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    _warnings.clear()
    try:
        with collecting_warnings(warn):
            command()
            sys.stdout.flush()
    except typer.Exit as stop:
        return stop.exit_code
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        _discard(sys.stdout)
        return 1
    except (Exception, KeyboardInterrupt) as error:
        explained = _explain(error)
        if explained is None:
            raise
        message, status = explained
        say(message if isinstance(error, KeyboardInterrupt) else f"Error: {message}")
        if as_json:
            _print_json({"error": message})
        return status
    return 0


def finish(facts: Mapping[str, Any], rows: Mapping[str, object], as_json: bool) -> None:
    """Print a command's result: `facts` for a program, or the `rows` with a value for a person."""
    if as_json:
        _print_json(facts)
        return
    shown = dict(shown_rows(rows))
    width = max(map(len, shown))
    for label, value in shown.items():
        print(plain(f"{label:<{width}}  {value}"))


def say(sentence: str) -> None:
    if _diversions:
        _diversions[-1](plain(sentence))
        return
    clear_bar()
    try:
        print(plain(sentence), file=sys.stderr, flush=True)
    except OSError:  # Nobody is listening, which is no reason to end the work.
        _discard(sys.stderr)


@contextmanager
def diverted(show: Callable[[str], None]) -> Iterator[None]:
    """Hand what is said to something else that draws on stderr."""
    _diversions.append(show)
    try:
        yield
    finally:
        _diversions.pop()


def warn(sentence: str) -> None:
    """Show a warning at once, and keep it for `--json`. A repeat is dropped."""
    if sentence not in _warnings:
        _warnings.append(sentence)
        say(f"Warning: {sentence}")


def say_remedy(words: list[str] | None) -> None:
    """A finding's command, on a line that can be pasted."""
    if words:
        say(f"To mend it: {command_line(words)}")


def plain(text: str) -> str:
    """Text that a terminal shows and does not obey."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def announce_compiling() -> None:
    """Explain the wait, if kernels have to be compiled."""
    from camera.base.compiled import on_compile

    on_compile(say_compiling)


def shows_progress() -> bool:
    return sys.stderr.isatty()


def progress(label: str) -> AbstractContextManager[Progress]:
    return progress_bar(label, shows_progress())


def _discard(stream: TextIO) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def say_compiling() -> None:
    say("Compiling the fast kernels. This happens once for each method and kind of mask.")


def _explain(error: BaseException) -> tuple[str, int] | None:
    """The message and exit status for a mistake or an accident. None for a bug."""
    advice = getattr(error, "__notes__", [])
    if isinstance(error, KeyboardInterrupt):
        return " ".join(["Stopped.", *advice]), 130
    if isinstance(error, _UsageError):
        command = error.ctx.command_path if error.ctx else "spc"
        return f"{error.format_message().rstrip('.')}. See: {command} --help".replace("?.", "?"), 2
    message = explain(error)
    return None if message is None else (" ".join([message, *advice]), 1)


def _print_json(facts: Mapping[str, Any]) -> None:
    print(json.dumps(json_value({**facts, "warnings": _warnings}), allow_nan=False))
