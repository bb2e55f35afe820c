"""The `spc` command. Each subcommand is one module here, and one line below.

A command's module imports the library inside its function, so that `spc --help` answers at once.
"""

import atexit
import gc
import sys
from collections.abc import Sequence
from typing import Annotated, Any, cast

import typer

from camera.cli import (
    acquire,
    analyze,
    check,
    console,
    emulate,
    export,
    firmware,
    import_,
    info,
    patterns,
    reconstruct,
    rigs,
    simulate,
    sweep,
)

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command("simulate")(simulate.run)
app.command("sweep")(sweep.run)
app.command("analyze")(analyze.run)
app.command("acquire")(acquire.run)
app.command("reconstruct")(reconstruct.run)
app.command("import")(import_.run)
app.command("export")(export.run)
app.command("patterns")(patterns.run)
app.command("info")(info.run)
app.command("emulate")(emulate.run)
app.command("firmware")(firmware.run)
app.command("check")(check.run)
app.command("rigs")(rigs.run)
for _command in app.registered_commands:  # whole, where Click would cut it short with "..."
    _command.short_help = (_command.callback.__doc__ or "").partition("\n")[0]


_CHOICES = ("NAME", "PRESET", "ORDER", "LIST", "GAINS")  # what the help calls a choice


def _in_lower_case(context: object, parameter: object, value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [word.lower() for word in value]
    return value and value.lower()


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"spc {version('single-pixel-camera')}")
        raise typer.Exit


@app.callback()
def _spc(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """A compressive single-pixel camera. Start with: spc simulate"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `spc` with these arguments, or with the process's own, and return the exit status."""
    if arguments is None:
        arguments = sys.argv[1:]
        # Collecting numba's objects on the way out would take a fifth of a short run.
        atexit.register(gc.freeze)
    words = list(arguments) or ["--help"]
    command = typer.main.get_command(app)
    for subcommand in cast(Any, command).commands.values():
        for parameter in subcommand.params:
            if parameter.metavar in _CHOICES:
                parameter.callback = _in_lower_case

    def invoke() -> None:
        # Not `command.main`, which would take Ctrl-C and mistakes for itself.
        with command.make_context("spc", list(words)) as context:
            command.invoke(context)

    return console.run(invoke, as_json="--json" in words)
