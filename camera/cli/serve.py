"""`spc serve`: the camera as a page in the browser."""

import os
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from camera.cli import console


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
    """Open a page in the browser, to align the rig, take pictures and look at them."""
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
        serve(folder, rig, port, announce)
