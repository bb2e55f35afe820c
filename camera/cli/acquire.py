"""`spc acquire`: run masks on a rig, into a recording."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from camera.base.progress import progress_bar
from camera.cli import console, options
from camera.cli.outputs import check_outputs
from camera.errors import CameraError
from camera.output.facts import Facts, estimate_text, resume_advice

Until = Annotated[
    str | None,
    Option(
        "--until",
        metavar="PSNR",
        help="Stop once the estimated quality reaches this, as in 30dB. --ratio or --count is then "
        "the ceiling (default: all pixels).",
    ),
]
Live = Annotated[bool, Option("--live", help="Draw the picture in the terminal as it forms.")]
Preview = Annotated[
    Path | None,
    Option("--preview", metavar="FILE.png", help="Keep this picture up to date during the run."),
]
PixelSize = Annotated[
    str | None,
    Option("--pixel-size", metavar="LENGTH", help="Of one pixel in the scene, as in 13.7um."),
]
Resume = Annotated[
    bool,
    Option(
        "--resume",
        help="Finish the recording, with the settings that it holds. A higher --ratio, --count, "
        "--until or --repeat extends it.",
    ),
]


def run(
    rig: options.Rig,
    output: options.RecordingOutput,
    patterns: options.Patterns = None,
    order: options.Order = None,
    steps: options.Steps = None,
    size: options.Size = None,
    ratio: options.Ratio = None,
    count: options.Count = None,
    until: Until = None,
    repeat: options.Repeat = None,
    fresh_masks: options.FreshMasks = False,
    probes: options.Probes = None,
    seed: options.Seed = None,
    scheme: options.Scheme = None,
    noise: options.Noise = None,
    color: options.Color = False,
    live: Live = False,
    preview: Preview = None,
    pixel_size: PixelSize = None,
    notes: options.Notes = "",
    resume: Resume = False,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Show masks on a rig and record its readings."""
    if resume and force:
        raise CameraError("--resume finishes a recording and --force replaces it. Give only one.")
    inputs = rig_inputs(rig)
    if preview is not None:
        _check_preview(preview, inputs)
    check_outputs(picture=preview, recording=output, may_exist=resume or force, inputs=inputs)

    from camera.acquisition import Run
    from camera.acquisition.choosing import choose_patterns, open_rig_for, warn_of_unplayed_pictures
    from camera.acquisition.stopping import check_can_stop, parse_decibels
    from camera.recording import load
    from camera.recording.model import parse_quantities
    from camera.recording.summary import run_facts, run_rows

    decibels = None if until is None else parse_decibels(until)
    parse_quantities(pixel_size=pixel_size)  # before any device is opened
    console.announce_compiling()
    earlier = load(output) if resume else None
    if earlier and decibels is not None:
        check_can_stop(earlier.patterns, max(earlier.repeats, repeat or 1))
    again = ""
    if earlier:  # The recording holds an extension only once that has begun.
        more = {"until": decibels, "ratio": ratio, "count": count, "repeat": repeat}
        again = "".join(f" --{name} {value}" for name, value in more.items() if value is not None)

    view = None
    with (
        ExitStack() as afterwards,  # The final picture waits until the rig is dark.
        open_rig_for(rig, earlier, noise, seed, color) as opened,
    ):
        given: dict[str, Any] = {
            "name": patterns,
            "size": size,
            "ratio": ratio,
            "count": count,
            "seed": seed,
        }
        given |= {"order": order, "steps": steps, "fresh": fresh_masks or None}
        started = Run(
            opened,
            choose_patterns(opened, earlier, decibels is not None, **given),
            output,
            scheme=scheme,
            repeats=repeat,
            until=decibels,
            probes=probes,
            pixel_size=pixel_size,
            notes=notes,
            resume=resume,
            force=force,
        )
        if repeat is None and not resume:
            warn_of_unplayed_pictures(opened)
        afterwards.enter_context(advising(rig, output, lambda: started.done > 0, again))
        if live or preview:
            from camera.cli.live import live_view

            view = afterwards.enter_context(live_view(started, live, preview))
        with progress_bar("Measuring", console.shows_progress() and not live) as draw:
            recording = started.measure(draw)

    target, look = started.target, view.look if view else None
    facts = run_facts(recording) | {
        "target": target.decibels if target else None,
        "reached": target.is_reached if target else None,
        "estimated_psnr": target.estimate if target else look.estimated_psnr if look else None,
        "estimate_is_bound": bool(look and look.estimate_is_bound and not target),
        "preview": preview if view and view.is_final else None,
    }
    console.finish(facts, run_rows(facts) | _quality_rows(facts), as_json)


def _check_preview(path: Path, inputs: tuple[Path, ...]) -> None:
    from camera.base.files import check_output

    check_output(path, (".png",))
    if any(folder.is_dir() and folder.samefile(path.parent) for folder in inputs):
        raise CameraError(f"{path} would join the pictures of the scene. Choose another folder.")


def _quality_rows(facts: Facts) -> Facts:
    target, estimate = facts["target"], facts["estimated_psnr"]
    verdict = "reached" if facts["reached"] else "not reached"
    return {
        "Target": None if target is None else f"{target:g} dB, {verdict}",
        "Estimated PSNR": estimate_text(estimate, facts["estimate_is_bound"]),
        "Preview": facts["preview"],
    }


def rig_inputs(rig: str) -> tuple[Path, ...]:
    """The rig file, or the picture that a simulated rig reads, which no output may replace."""
    from hardware.rig_name import parse_rig_name

    name = parse_rig_name(rig)
    return (Path(name.target),) if name.target and not name.is_board else ()


@contextmanager
def advising(
    rig_name: str, path: Path | None, has_begun: Callable[[], bool], more_options: str = ""
) -> Iterator[None]:
    """Add to Ctrl-C, or to a fault of the rig, the command that finishes the run."""
    from hardware.rig import RigError

    try:
        yield
    except (KeyboardInterrupt, RigError) as stop:
        if path is not None and has_begun():
            stop.add_note(resume_advice(rig_name, path, more_options))
        raise
