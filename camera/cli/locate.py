"""`spc locate`: find a known object in each picture of a run."""

from pathlib import Path
from typing import Annotated

from typer import Option

from camera.cli import console, options
from camera.cli.outputs import check_outputs

_MOST_LISTED = 20


def run(
    path: options.RecordingFile,
    template: Annotated[
        Path,
        Option("--template", metavar="PICTURE", help="The object alone, at the run's own scale."),
    ],
    background: Annotated[
        Path | None,
        Option("--background", metavar="RUN.spc", help="A run of the scene without the object."),
    ] = None,
    pictures: options.Pictures = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="TRACK.csv", help="Also write the track.")
    ] = None,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Find a known object in each picture, from a few dozen masks."""
    check_outputs(table=output, report=report, inputs=(path, template, background or path))

    from camera.locating import locate
    from camera.output.report import save_figure
    from camera.output.track import sighting_facts, track_figure, write_track
    from camera.recording import load
    from camera.recording.cutting import cut_into
    from camera.recording.sources import protect_sources
    from camera.recording.summary import run_facts, run_rows

    console.announce_compiling()
    recording, empty = load(path), None if background is None else load(background)
    for source in filter(None, (recording, empty)):
        protect_sources(source, output, report)
    recording = cut_into(recording, pictures)
    track = locate(recording, template, empty)
    if output is not None:
        write_track(track, output)
    if report is not None:
        save_figure(track_figure(track, recording.patterns.shape), report)
    if missed := sum(not each.found for each in track):
        where = f" in {missed:,} of {len(track):,} pictures" * (len(track) > 1)
        more = "record more masks" if empty else "record more masks, or give a --background"
        console.warn(f"The object was not found{where}. If it is there, {more}.")

    facts = run_facts(recording)
    rows = run_rows(facts)
    for picture, each in enumerate(track[:_MOST_LISTED], 1):
        rows[f"Picture {picture}"] = (
            f"x {each.x:.2f}, y {each.y:.2f} ± {each.error:.2f}, brightness {each.brightness:.3g}, "
            f"explains {each.match:.1%}"
            if each.found
            else "not found"
        )
    rows["More"] = len(track) > _MOST_LISTED and "Write them all with -o track.csv" or None
    facts |= {"track": list(map(sighting_facts, track)), "output": output, "report": report}
    console.finish(facts, rows | {"Track": output, "Report": report}, as_json)
