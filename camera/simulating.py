"""The whole camera on a picture, from masks to reconstruction."""

from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from camera.acquisition import acquire
from camera.acquisition.choosing import choose_patterns, warn_of_unplayed_pictures
from camera.base.arguments import checked
from camera.base.progress import Progress
from camera.base.quality import psnr
from camera.errors import CameraError, warn
from camera.patterns import Patterns, Size
from camera.reconstructing import Result, check_arguments, reconstruct
from camera.reconstruction.method import Denoiser
from hardware import Noise, RigError, SimulatedRig
from hardware.simulator.scenes import check_size


@checked
def simulate(
    scene: str | PathLike[str] | np.ndarray | SimulatedRig | None = None,
    *,
    patterns: str | Patterns = "random",
    size: Size | None = None,
    ratio: float | None = None,
    count: int | None = None,
    seed: int = 0,
    order: str | None = None,
    steps: int | None = None,
    fresh: bool = False,
    noise: str | Noise = "ideal",
    color: bool = False,
    scheme: str | None = None,
    repeats: int | None = None,
    probes: int | None = None,
    save: str | PathLike[str] | None = None,
    pixel_size: str | float | None = None,
    notes: str = "",
    force: bool = False,
    method: str | Denoiser = "wavelet",
    weight: float | None = None,
    basis: str | None = None,
    epsilon: float | None = None,
    sparsity: int | None = None,
    non_negative: bool | None = None,
    independent: bool = False,
    repairs: bool = True,
    progress: Progress | bool | None = None,
) -> Result:
    """Photograph a scene on a simulated rig, and reconstruct. The result has its true `psnr`.

    `scene` is a picture file, a bundled scene's name, an array, or a `SimulatedRig`, which has its
    own `noise` and `color`. `save` keeps the recording at that path. The other arguments are those
    of `make_patterns`, `acquire` and `reconstruct`.
    """
    shaping: dict[str, Any] = {"size": size, "ratio": ratio, "count": count}
    shaping |= {"order": order, "steps": steps}
    if isinstance(patterns, Patterns) and (fresh or any(shaping.values())):
        raise CameraError("These patterns are made already. Give a family's name, or no size.")
    how: dict[str, Any] = {"method": method, "weight": weight, "basis": basis, "epsilon": epsilon}
    how |= {"sparsity": sparsity, "non_negative": non_negative}
    pictures = 1 if repeats is None else repeats
    try:
        rig = scene if isinstance(scene, SimulatedRig) else SimulatedRig(scene, noise, seed, color)
        if isinstance(patterns, str):
            patterns = choose_patterns(rig, name=patterns, seed=seed, fresh=fresh, **shaping)
        check_arguments(how, patterns.pixels)
        check_size((pictures, *patterns.shape, rig.channels))
    except RigError as error:
        raise CameraError(str(error)) from error
    if repeats is None:
        warn_of_unplayed_pictures(rig)
    recording = acquire(
        rig,
        patterns,
        save,
        scheme=scheme,
        repeats=pictures,
        probes=probes,
        pixel_size=pixel_size,
        notes=notes,
        force=force,
        progress=progress,
    )
    scenes = [rig.scene_during(patterns.shape, at, patterns.count) for at in range(pictures)]
    truth = np.stack(scenes) if pictures > 1 else scenes[0]
    result = reconstruct(
        recording, **how, independent=independent, repairs=repairs, progress=progress
    )
    if patterns.is_scan:
        _explain_offset(result.image, truth)
    return replace(result, truth=truth)


def _explain_offset(image: np.ndarray, truth: np.ndarray) -> None:
    offset = (image - truth).mean().item()
    with_offset, without = psnr(image, truth), psnr(image - offset, truth)
    if with_offset < min(without - 3, 60):
        warn(
            f"A raster scan cannot tell stray light from the scene, so every pixel is off by "
            f"{offset:.3g}. Apart from that offset, the true PSNR is {without:.1f} dB."
        )
