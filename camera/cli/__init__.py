"""The `spc` command. Each subcommand is one module here, and one line below.

A command's module imports the library inside its function, so that `spc --help` answers at once.
"""

import atexit
import gc
import os
import sys
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Annotated, Any, cast

import typer

from camera.base import ahead
from camera.base.cores import RESTING_BLAS_THREADS
from camera.cli import console

# Each command's module, in the order of the help.
_COMMANDS = {
    "serve": "serve",
    "simulate": "simulate",
    "import": "import_",
    "view": "view",
    "acquire": "acquire",
    "reconstruct": "reconstruct",
    "measure": "measure",
    "locate": "locate",
    "info": "info",
    "export": "export",
    "check": "check",
    "rigs": "rigs",
    "firmware": "firmware",
    "emulate": "emulate",
    "patterns": "patterns",
    "compare": "compare",
    "sweep": "sweep",
    "analyze": "analyze",
}
LARGEST_KERNEL = "camera.reconstruction.priors.wavelet._shrink"  # half of a first run's compiling
CHOICES = ("NAME", "PRESET", "ORDER", "LIST", "GAINS")  # what the help calls a choice


def _in_lower_case(context: object, parameter: object, value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [word.lower() for word in value]
    return value and value.lower()


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"spc {version('single-pixel-camera')}")
        raise typer.Exit


def _spc(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """A compressive single-pixel camera. Start with spc serve, or spc simulate."""


def application(names: Iterable[str] = _COMMANDS) -> typer.Typer:
    """`spc` with these commands."""
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_spc)
    for name in names:
        run = import_module(f"camera.cli.{_COMMANDS[name]}").run
        # The first line whole, where Click would cut it short with "..."
        app.command(name, short_help=(run.__doc__ or "").partition("\n")[0])(run)
    return app


def _own_the_process(words: Sequence[str]) -> None:
    """Settings that would be rude in a program that only calls `main`."""
    os.environ.update({**RESTING_BLAS_THREADS, **os.environ})
    # Imports and the compiler make many objects and little garbage. Looking through them would
    # take a tenth of a short run, and a fifth more on the way out.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if words and words[0] in ("simulate", "reconstruct"):
        ahead.plan(LARGEST_KERNEL)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `spc` with these arguments, or with the process's own, and return the exit status."""
    if arguments is None:
        arguments = sys.argv[1:]
        _own_the_process(arguments)
    words = list(arguments) or ["--help"]
    # Building every command's options takes longer than some commands run.
    command = typer.main.get_command(application(words[:1] if words[0] in _COMMANDS else _COMMANDS))
    for subcommand in cast(Any, command).commands.values():
        for parameter in subcommand.params:
            if parameter.metavar in CHOICES:
                parameter.callback = _in_lower_case

    def invoke() -> None:
        # Not `command.main`, which would take Ctrl-C and mistakes for itself.
        with command.make_context("spc", list(words)) as context:
            command.invoke(context)

    return console.run(invoke, as_json="--json" in words)
