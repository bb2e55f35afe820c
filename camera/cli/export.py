"""`spc export`: write a recording for other software."""

from pathlib import Path
from typing import Annotated

from typer import Option

from camera.cli import console, options


def run(
    path: options.RecordingFile,
    output: Annotated[
        Path, Option("-o", "--output", metavar="FILE", help="A .npz, .mat, .csv or .h5 file.")
    ],
    as_json: options.Json = False,
) -> None:
    """Write a recording's readings and measurements for other software."""
    from camera.recording import load
    from camera.recording.summary import run_facts, run_rows

    recording = load(path)
    recording.export(output)
    facts = run_facts(recording) | {"output": output}
    console.finish(facts, run_rows(facts) | {"Export": output}, as_json)
