"""`spc serve`: the camera as a page in the browser."""

import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, BadParameter, Option

from camera.cli import console

if TYPE_CHECKING:
    from camera.web.importing import Field

_NOT_ON_THE_PAGE = ("readings", "output", "report", "force", "as_json")


def run(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="Where recordings are kept.")] = Path(),
    rig: Annotated[
        str,
        Option(
            "--rig",
            metavar="RIG",
            help="serial:PORT, a .toml rig file, or sim:IMAGE. The default is the simulator.",
            show_default=False,
        ),
    ] = "sim:",
    port: Annotated[
        int,
        Option("--port", metavar="PORT", min=0, max=65535, help="0 takes any that is free."),
    ] = 0,
) -> None:
    """Open a page in the browser, to import or take pictures, and to measure them."""
    import webbrowser

    from camera.web.server import serve

    def announce(address: str) -> None:
        print(address, flush=True)
        console.say("Open that address in a browser on this computer. Stop with Ctrl-C.")
        # Without a desktop, a browser of plain text would take over the terminal.
        has_desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
        if sys.stdout.isatty() and has_desktop:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    with suppress(KeyboardInterrupt):  # Being stopped is this command's normal end.
        serve(folder, rig, port, _import_fields(), announce)


def _import_fields() -> "list[Field]":
    """The page offers the very options of `spc import`, with their help."""
    from typer.main import get_command

    from camera.cli import CHOICES, application
    from camera.web.importing import Field

    def parser(option: Any) -> Callable[[str], Any]:
        def parse(text: str) -> Any:
            try:
                if option.multiple:
                    return [option.type(word) for word in text.replace(",", " ").split()]
                return option.type(text.lower() if option.metavar in CHOICES else text)
            except BadParameter as error:
                raise ValueError(text) from error

        return parse

    group: Any = get_command(application(["import"]))
    return [
        Field(each.opts[0][2:].replace("-", "_"), each.help, None if each.is_flag else parser(each))
        for each in group.commands["import"].params
        if each.name not in _NOT_ON_THE_PAGE
    ]
