"""`spc reconstruct` with a folder for its output."""

import os
from collections import Counter
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from camera.cli import console
from camera.errors import CameraError
from camera.output.facts import Facts

if TYPE_CHECKING:
    from camera.jobs.folder import Outcome
    from camera.jobs.job import Settings

FORMATS = ("png", "gif", "npy", "tif", "mat", "csv", "hdr")

_MOST_NAMES = 3  # of recordings, before a warning

# An output with such an end was meant as a file, whether or not it can be written.
_FILE_ENDS = (*FORMATS, "tiff", "img", "jpg", "jpeg", "gif", "bmp", "pdf", "svg", "npz", "spc")


def is_bulk(recordings: list[Path], output: str) -> bool:
    if os.path.isfile(Path(output)):
        if len(recordings) > 1 or output.endswith(("/", os.sep)):
            raise CameraError(f"{Path(output)} is a file, but a bulk run needs a folder after -o.")
        return False
    if os.path.isdir(output) or output.endswith(("/", os.sep)):
        return True
    if len(recordings) > 1 and (not output or Path(output).suffix[1:].lower() in _FILE_ENDS):
        raise CameraError(
            f"{len(recordings)} recordings cannot go into the one file {output!r}. "
            "Give a folder, as in -o pictures/, and choose the kind of picture with --format."
        )
    return len(recordings) > 1


def run_bulk(
    recordings: list[Path], folder: Path, settings: "Settings", scheduler: str | None, as_json: bool
) -> None:
    from camera.jobs.folder import fill_folder

    outcomes: dict[str, Outcome] = {}
    arrivals = fill_folder(recordings, folder, settings, scheduler, console.say_compiling)
    try:
        with console.progress("Reconstructing") as progress, closing(arrivals):
            progress(0, len(recordings))
            for outcome in arrivals:
                outcomes[outcome.recording] = outcome
                progress(len(outcomes), len(recordings))
                _announce_failure(outcome)
    except KeyboardInterrupt as stop:
        stop.add_note("Finished pictures are kept, and the same command makes the rest.")
        raise
    finally:
        _announce_findings([outcomes[str(p)] for p in recordings if str(p) in outcomes])
    counts = Counter(outcome.status for outcome in outcomes.values())
    facts: Facts = {status: counts[status] for status in ("made", "skipped", "failed")}
    rows = {"Folder": folder} | {status.title(): count for status, count in facts.items()}
    facts |= {"output": folder, "files": [_facts(outcomes[str(path)]) for path in recordings]}
    if counts["failed"]:
        facts["error"] = f"{counts['failed']} of {len(recordings)} recordings failed."
    console.finish(facts, rows, as_json)
    if counts["failed"]:
        raise typer.Exit(1)


def _announce_failure(outcome: "Outcome") -> None:
    name = outcome.recording
    if outcome.error is not None:
        named = repr(name) in outcome.error
        console.say(f"Error: {outcome.error}" if named else f"Error: {name}: {outcome.error}")


def _announce_findings(outcomes: list["Outcome"]) -> None:
    """A warning that holds for many recordings is said once. Each has its own remedy."""
    made = [outcome for outcome in outcomes if outcome.status == "made"]
    names: dict[str, list[str]] = {}
    for outcome in made:
        for sentence in outcome.warnings:
            names.setdefault(sentence, []).append(outcome.recording)
    for sentence, all_names in names.items():
        more = len(all_names) - _MOST_NAMES
        listed = ", ".join(all_names[:_MOST_NAMES]) + f" and {more:,} more" * (more > 0)
        console.warn(f"{listed}: {sentence}")
    for outcome in made:
        for finding in outcome.facts.get("findings", ()):
            console.say_remedy(finding["remedy"])


def _facts(outcome: "Outcome") -> Facts:
    names = ("recording", "status", "error", "output", "report", "warnings")
    return {name: getattr(outcome, name) for name in names} | outcome.facts
