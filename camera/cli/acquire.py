"""`spc acquire`: run masks on a rig, into a recording."""

import os
import shlex
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from camera.cli import console, options
from camera.cli.outputs import check_outputs
from camera.cli.summaries import run_rows
from camera.errors import CameraError
from camera.output.facts import Facts, estimate_text, run_facts

if TYPE_CHECKING:
    from camera.acquisition import Run
    from camera.patterns import Patterns
    from camera.recording import Recording
    from hardware.rig import Rig

DEFAULT_SHAPE = (64, 64)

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
    from camera.acquisition.stopping import check_can_stop, parse_decibels
    from camera.recording import load
    from hardware import open_rig

    decibels = None if until is None else parse_decibels(until)
    console.announce_compiling()
    earlier = load(output) if resume else None
    if earlier and decibels is not None:
        check_can_stop(earlier.patterns, max(earlier.repeats, repeat or 1))
    again = ""
    if earlier:  # The recording holds an extension only once that has begun.
        more = {"until": decibels, "ratio": ratio, "count": count, "repeat": repeat}
        again = "".join(f" --{name} {value}" for name, value in more.items() if value is not None)
    is_unbounded = ratio is None and count is None and (earlier is None or earlier.complete)
    if decibels is not None and is_unbounded:
        ratio = 1

    settings = earlier.rig if earlier and rig.partition(":")[0] == "sim" else {}
    view = None
    with (
        ExitStack() as afterwards,  # The final picture waits until the rig is dark.
        open_rig(
            rig,
            noise=_stored_noise(settings) if noise is None else noise,
            seed=settings.get("seed", 0) if seed is None else seed,
            color=color or bool(settings.get("color")),
        ) as opened,
    ):
        given = {"name": patterns, "size": size, "ratio": ratio, "count": count, "seed": seed}
        started = Run(
            opened,
            choose_patterns(
                opened, earlier, order=order, steps=steps, fresh=fresh_masks or None, **given
            ),
            output,
            scheme=scheme,
            repeats=repeat,
            until=decibels,
            probes=probes,
            notes=notes,
            resume=resume,
            force=force,
        )
        if repeat is None and not resume:
            warn_of_unplayed_pictures(opened)
        afterwards.enter_context(_advising(started, rig, again))
        if live or preview:
            from camera.cli.live import LiveView

            view = afterwards.enter_context(LiveView(started, live, preview))
        recording = _measure(started, has_bar=not live)

    target, look = started.target, view.look if view else None
    facts = run_facts(recording) | {
        "target": target.decibels if target else None,
        "reached": target.is_reached if target else None,
        "estimated_psnr": target.estimate if target else look.estimated_psnr if look else None,
        "estimate_is_bound": bool(look and look.estimate_is_bound and not target),
        "preview": preview if view and view.is_written else None,
    }
    console.finish(facts, run_rows(facts) | _quality_rows(facts), as_json)


def _stored_noise(settings: dict[str, Any]) -> str | None:
    if settings.get("noise") != "custom":
        return settings.get("noise")
    return ",".join(["ideal", *(f"{key}={value!r}" for key, value in settings["optics"].items())])


def warn_of_unplayed_pictures(rig: "Rig") -> None:
    from hardware import SimulatedRig

    if isinstance(rig, SimulatedRig) and rig.pictures > 1 and not rig.moves_meanwhile:
        console.warn(
            f"The scene has {rig.pictures} pictures, and this is the first. "
            f"--repeat {rig.pictures} plays them all."
        )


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
    kind, _, image = rig.partition(":")
    if kind == "sim":
        return (Path(image),) if image else ()
    return () if kind == "serial" else (Path(rig),)


def choose_patterns(
    rig: "Rig | None", earlier: "Recording | None" = None, **given: Any
) -> "Patterns":
    """Masks from `make_patterns` arguments. Those left as None come from the `earlier` run."""
    from camera.patterns import make_patterns, parse_size

    given = {name: value for name, value in given.items() if value is not None}
    if earlier is None:
        height, width = (rig and rig.default_shape) or DEFAULT_SHAPE
        return make_patterns(**{"size": (width, height), **given})
    if not given:
        return earlier.patterns
    if not earlier.patterns.generated:
        raise CameraError("This recording holds its own masks. Leave out the pattern options.")
    stored = earlier.patterns.describe()
    stored["size"] = stored.pop("width"), stored.pop("height")
    if given.get("name", stored["name"]) != stored["name"]:  # the family is what to refuse
        stored = {key: stored[key] for key in ("size", "count")}
    # The old count may not fit another size, and it is the size that should be refused.
    if "ratio" in given or parse_size(given.get("size", stored["size"])) != earlier.patterns.shape:
        del stored["count"]
    return make_patterns(**{**stored, **given})


def record(
    rig: "Rig", rig_name: str, patterns: "Patterns", path: Path | None, **how: Any
) -> "Recording":
    """`camera.acquire` with a progress bar, and advice on how to go on after Ctrl-C or a fault."""
    from camera.acquisition import Run

    started = Run(rig, patterns, path, **how)
    with _advising(started, rig_name):
        return _measure(started)


def _measure(started: "Run", has_bar: bool = True) -> "Recording":
    if not has_bar:
        return started.measure(lambda done, total: None)
    with console.progress("Measuring") as draw:
        return started.measure(draw)


@contextmanager
def _advising(started: "Run", rig_name: str, more_options: str = "") -> Iterator[None]:
    """Add to Ctrl-C, or to a fault of the rig, the command that finishes the run."""
    from hardware.rig import RigError

    try:
        yield
    except (KeyboardInterrupt, RigError) as stop:
        if started.plan.path is not None and started.done:
            stop.add_note(
                f"The readings so far are saved. Finish with: spc acquire --rig {_quoted(rig_name)}"
                f" --resume{more_options} -o {_quoted(str(started.plan.path))}"
            )
        raise


def _quoted(word: str) -> str:
    return f'"{word}"' if os.name == "nt" else shlex.quote(word)
