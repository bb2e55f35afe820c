"""`spc rigs`: list the example rig files, or write one out to edit."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from camera.cli import console, options
from camera.errors import CameraError, check_choice
from camera.output.shell import quoted


def run(
    name: Annotated[
        str | None, Argument(metavar="NAME", help="The example to write. Without it, list them.")
    ] = None,
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="RIG.toml", help="The file to write. Default: NAME.toml."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the example rig files, or write one to edit."""
    from camera.base.files import check_writable

    examples = {
        file.name.removesuffix(".toml"): file.read_text(encoding="utf-8")
        for file in sorted((files("hardware") / "examples").iterdir(), key=str)
    }
    if name is None:
        if output is not None:
            raise CameraError(f"Name the example to write: {', '.join(examples)}.")
        titles = {key: text.splitlines()[0].removeprefix("# ") for key, text in examples.items()}
        console.finish({"examples": titles}, titles, as_json)
        return
    check_choice("example", name, examples)
    output = output or Path(f"{name}.toml")
    check_writable(output)
    if output.exists():
        raise CameraError(f"{output} already exists. Choose another name with -o.")
    output.write_text(examples[name], encoding="utf-8")
    rows = {
        "Rig file": output,
        "Next": f"Set its port, then run: spc check --rig {quoted(str(output))}",
    }
    console.finish({"output": output}, rows, as_json)
