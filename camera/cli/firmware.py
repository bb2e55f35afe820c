"""`spc firmware`: write out the Arduino sketch."""

from pathlib import Path
from typing import Annotated

import typer

from camera.cli import console, options


def run(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="The sketch's folder, made if need be.")
    ] = Path("single_pixel"),
    force: Annotated[bool, typer.Option("--force", help="Replace files that differ.")] = False,
    as_json: options.Json = False,
) -> None:
    """Write out the sketch for an Arduino Uno or Nano."""
    from camera.output.sketch import write_sketch

    sketch = write_sketch(folder, force)
    rows = {
        "Sketch": sketch,
        "Next": "Open it in the Arduino IDE, choose the board and its port, and press Upload.",
    }
    console.finish({"output": sketch}, rows, as_json)
