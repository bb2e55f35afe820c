"""`spc simulate`: the whole camera on a picture, from masks to reconstruction."""

import os
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from camera.cli import console, options
from camera.cli.acquire import PixelSize, advising, rig_inputs
from camera.cli.outputs import check_outputs
from camera.cli.reconstruct import finish
from camera.errors import CameraError


def run(
    image: options.Scene = None,
    output: Annotated[
        Path | None,
        Option(
            "-o",
            "--output",
            metavar="OUT",
            help=f"{options.PICTURE_HELP} Default: simulated.png, or IMAGE-simulated.png; "
            ".npy for a spectral cube.",
        ),
    ] = None,
    patterns: options.Patterns = None,
    order: options.Order = None,
    steps: options.Steps = None,
    size: options.Size = None,
    ratio: options.Ratio = None,
    count: options.Count = None,
    seed: options.Seed = None,
    scheme: options.Scheme = None,
    noise: options.Noise = None,
    color: options.Color = False,
    repeat: options.Repeat = None,
    fresh_masks: options.FreshMasks = False,
    probes: options.Probes = None,
    method: options.Method = "wavelet",
    weight: options.Weight = None,
    basis: options.Basis = None,
    epsilon: options.Epsilon = None,
    sparsity: options.Sparsity = None,
    non_negative: options.NonNegative = None,
    independent: options.Independent = False,
    no_repairs: options.NoRepairs = False,
    white_balance: options.WhiteBalance = None,
    report: options.Report = None,
    save: Annotated[
        Path | None, Option("--save", metavar="RUN.spc", help="Also keep the recording.")
    ] = None,
    pixel_size: PixelSize = None,
    notes: options.Notes = "",
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Photograph a picture on a simulated rig and reconstruct.

    IMAGE may also be an animation or a folder of pictures, which --repeat plays, or a .npy cube of
    (height, width, channels). The bundled depth, dyes and mirror have channels of time, and vortex
    is a complex field.
    """
    if notes and save is None:
        raise CameraError("--notes go into the recording. Keep one with --save RUN.spc.")
    rig_name = f"sim:{image or ''}"
    check = partial(
        check_outputs, report=report, recording=save, may_exist=force, inputs=rig_inputs(rig_name)
    )
    check(picture=output)

    import numpy as np

    from camera.acquisition.choosing import choose_patterns
    from camera.acquisition.planning import channel_facts
    from camera.output.pictures import check_picture
    from camera.recording import Recording
    from camera.simulating import simulate
    from hardware import SimulatedRig

    how: dict[str, Any] = {
        "method": method,
        "weight": weight,
        "basis": basis,
        "epsilon": epsilon,
        "sparsity": sparsity,
        "non_negative": non_negative,
        "independent": independent,
        "repairs": not no_repairs,
    }
    repeats = 1 if repeat is None else repeat
    with SimulatedRig(image or None, noise or "ideal", seed or 0, color) as rig:
        if output is None:
            is_shown = rig.channels in (1, 3) or rig.is_complex
            output = _default_output(image, is_cube=bool(rig.times) or not is_shown)
            check(picture=output)
        _check_outside_scene(image, output, report)
        console.announce_compiling()
        masks = choose_patterns(
            rig,
            name=patterns,
            order=order,
            steps=steps,
            fresh=fresh_masks or None,
            size=size,
            ratio=ratio,
            count=count,
            seed=seed,
        )
        none = np.zeros((0, rig.channels))
        planned = Recording(masks, "single", none, repeats=repeats, **channel_facts(rig))
        check_picture(planned, output, white_balance)
        earlier = _version(save)
        with advising(rig_name, save, lambda: _version(save) != earlier):
            result = simulate(
                rig,
                patterns=masks,
                scheme=scheme,
                repeats=repeat,
                probes=probes,
                save=save,
                pixel_size=pixel_size,
                notes=notes,
                force=force,
                progress=console.shows_progress(),
                **how,
            )
    finish(result, output, report, white_balance, as_json)


def _version(path: Path | None) -> int | None:
    return path.stat().st_mtime_ns if path and path.exists() else None


def _default_output(image: str | None, is_cube: bool) -> Path:
    """A PNG holds grey, colour or a field, still or moving, but would lose a cube's channels."""
    stem = f"{Path(os.path.abspath(image)).stem}-simulated" if image else "simulated"
    return Path(stem + (".npy" if is_cube else ".png"))


def _check_outside_scene(image: str | None, *outputs: Path | None) -> None:
    """A picture written into the scene's folder would replace one of its pictures, or join them."""
    from hardware.simulator.scene_files import is_picture_name
    from hardware.simulator.scenes import drawn_name, locate

    if drawn_name(image):
        return
    for path in outputs:
        if image and path and is_picture_name(path) and path.parent.samefile(locate(image)):
            raise CameraError(f"{path} would be part of the scene. Write it to another folder.")
