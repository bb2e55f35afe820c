"""All that `spc` prints: results on stdout; progress, warnings and errors on stderr."""

import io
import json
import math
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TextIO

import typer

from camera.errors import CameraError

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
    try:
        with _collecting_warnings():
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
    shown = {label: value for label, value in rows.items() if value not in (None, "")}
    width = max(map(len, shown))
    for label, value in shown.items():
        print(plain(f"{label:<{width}}  {value}"))


def say(sentence: str) -> None:
    if _diversions:
        _diversions[-1](plain(sentence))
        return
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


def plain(text: str) -> str:
    """Text that a terminal shows and does not obey."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def announce_compiling() -> None:
    """Explain the wait, if kernels have to be compiled."""
    from camera.base.compiled import on_compile

    on_compile(say_compiling)


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A `progress(done, total)` that draws a bar, if stderr is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.TextColumn(label, markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(),
        bars.TextColumn("remaining"),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as display:
        task = display.add_task(label, total=None)
        yield lambda done, total: display.update(task, completed=done, total=total)


def _discard(stream: TextIO) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def say_compiling() -> None:
    say("Compiling the fast kernels for this computer. Once cached, they need no wait.")


@contextmanager
def _collecting_warnings() -> Iterator[None]:
    """Warnings of a class that this project defines are for the user; others go on as usual."""
    _warnings.clear()
    with warnings.catch_warnings():
        show_other = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
            if category.__module__.partition(".")[0] in ("camera", "hardware"):
                warn(str(message))
            else:
                show_other(message, category, *where, **more)

        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield


def _explain(error: BaseException) -> tuple[str, int] | None:
    """The message and exit status for a mistake or an accident. None for a bug."""
    from hardware.rig import RigError

    advice = getattr(error, "__notes__", [])
    if isinstance(error, KeyboardInterrupt):
        return " ".join(["Stopped.", *advice]), 130
    if isinstance(error, _UsageError):
        command = error.ctx.command_path if error.ctx else "spc"
        return f"{error.format_message().rstrip('.')}. See: {command} --help".replace("?.", "?"), 2
    if isinstance(error, CameraError | RigError):
        message = str(error)
    elif isinstance(error, MemoryError):
        message = "There is not enough memory. Choose a smaller size or fewer masks."
    elif isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        message = f"{where}{error.strerror or error}. Check the path, its permissions and the disk."
    else:
        return None
    return " ".join([message, *advice]), 1


def _print_json(facts: Mapping[str, Any]) -> None:
    print(json.dumps(_json_value({**facts, "warnings": _warnings}), allow_nan=False))


def _json_value(value: Any) -> Any:
    """JSON has no NaN or infinity, so those become null."""
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_value(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value
