"""`spc patterns`: write the frames for other software to show."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from camera.cli import console, options
from camera.cli.placing import parse_placing, with_placing_options
from camera.errors import CameraError


@with_placing_options
def run(
    output: Annotated[
        Path,
        Option(
            "-o",
            "--output",
            metavar="OUT",
            help="A new folder for pictures, or a .npy, .npz, .mat, .h5 or .tif file.",
        ),
    ],
    path: Annotated[
        Path | None,
        Argument(metavar="RUN.spc", help="A recording, in place of the pattern options."),
    ] = None,
    patterns: options.Patterns = None,
    order: options.Order = None,
    steps: options.Steps = None,
    size: Annotated[
        str | None, Option("--size", metavar="SIZE", help="Width x height: 64 (default), or 96x64.")
    ] = None,
    ratio: options.Ratio = None,
    count: options.Count = None,
    seed: Annotated[
        int | None, Option("--seed", metavar="SEED", help="Fixes the masks (default 0).")
    ] = None,
    scheme: Annotated[
        str | None,
        Option(
            "--scheme",
            metavar="NAME",
            help="pairs (default, or the recording's own), single, or signed for +-1 arrays.",
        ),
    ] = None,
    picture_format: Annotated[
        str | None,
        Option("--format", metavar="NAME", help="Of a folder's pictures: png (default) or bmp."),
    ] = None,
    device: Annotated[
        str | None,
        Option("--device", metavar="SIZE", help="Enlarge and centre on, for example, 1920x1080."),
    ] = None,
    gamma: Annotated[
        float | None,
        Option(
            "--gamma",
            metavar="GAMMA",
            help="Write 8-bit pictures, not dithered ones, for a device of this gamma: 1 or 2.2.",
        ),
    ] = None,
    as_json: options.Json = False,
    **placing: Any,
) -> None:
    """Write the frames as pictures or an array, for other software to show."""
    import numpy as np

    from camera.acquisition.choosing import choose_patterns, choose_shape
    from camera.output.frames import check_destination, check_plan, write_frames
    from camera.patterns import DEFAULT_RATIO, parse_size
    from camera.recording import Recording, load
    from camera.recording.manifest import manifest_path
    from camera.recording.sources import protect_sources
    from camera.recording.summary import run_facts, run_rows
    from hardware.modulators.layout import Layout

    suffix = check_destination(output, picture_format)
    layout = Layout(**parse_placing(placing))
    device_shape = None if device is None else parse_size(device)
    given: dict[str, Any] = {
        "name": patterns,
        "order": order,
        "steps": steps,
        "size": size,
        "ratio": ratio,
        "count": count,
    }
    if path is None:
        scheme = scheme or "pairs"
        shape = choose_shape(None, size)
        share = ratio if ratio and 0 < ratio <= 1 else DEFAULT_RATIO
        check_plan(count or int(share * shape[0] * shape[1]), scheme, device_shape or shape, suffix)
        masks = choose_patterns(None, None, seed=seed, **given)
    elif any(value is not None for value in (seed, *given.values())):
        raise CameraError("A recording fixes its masks. Give it or the pattern options, not both.")
    else:
        recording = load(path)
        protect_sources(recording, output, frames=True)
        masks, scheme = recording.patterns, scheme or recording.scheme
        if masks.is_fresh and recording.repeats > 1:
            raise CameraError(
                "Each picture of this series has its own frames. In Python, "
                "recording.patterns.for_picture(k).masks(0, count) gives them."
            )
        if recording.repeats > 1:
            console.warn(
                f"These are the frames of one picture. The series shows them all "
                f"{recording.repeats:,} times over."
            )
    if masks.steps and scheme == "pairs":  # The steps take their place.
        scheme = "single"
    with console.progress("Writing") as progress:
        _, height, width = write_frames(
            masks,
            scheme,
            output,
            picture_format=picture_format,
            device_shape=device_shape,
            layout=layout,
            gamma=gamma,
            progress=progress,
        )
    facts = run_facts(Recording(masks, scheme, np.zeros(0), path=path), masks.count)
    del facts["complete"]
    manifest = manifest_path(output)
    facts |= {"device_width": width, "device_height": height}
    facts |= {"output": output, "manifest": manifest}
    rows = {"Device": f"{width}x{height}", "Output": output, "Manifest": manifest}
    console.finish(facts, run_rows(facts) | rows, as_json)
