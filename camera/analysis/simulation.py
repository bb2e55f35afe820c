"""A picture's errors, from recording it again in simulation.

The picture is moved by a pixel or two, so that the masks meet it afresh. It is read through the
run's own masks with the run's noise, reconstructed and moved back. That shows where the errors lie
and how neighbours share them. The run's own estimate says how large they are.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from camera import pipeline
from camera.measurements.calibration import calibrate
from camera.patterns import Patterns
from camera.patterns.probes import probe_masks
from camera.pipeline.outcome import Reconstruction
from camera.pipeline.request import Request
from camera.recording import Recording

_MOVES = [(1, 1), (-1, 2), (2, -1), (-1, -1), (-2, 1), (1, -2)]  # pixels, down and across
_FEWEST_MASKS = 16  # With fewer the picture is too plain to stand for the scene.
_LEAST_SCALE = 1.1  # A reconstructed picture is always simpler than the scene.


class Errors(NamedTuple):
    """Each is (draws, *image.shape)."""

    of_picture: np.ndarray
    unshrunk: np.ndarray | None
    """Of the picture with its shrinkage put back."""


def simulated_errors(found: Reconstruction, request: Request, seed: int) -> Errors:
    run = found.recording
    assert run
    if found.estimated_rmse is None or found.count < min(_FEWEST_MASKS, run.patterns.pixels):
        unknown = np.full((1, *found.image.shape), np.nan, np.float32)
        return Errors(unknown, unknown)
    scene = found.image.reshape(-1, *run.patterns.shape, run.channels)
    noise, rng = _reading_noise(run, found, request), np.random.default_rng(seed)
    how = replace(request, pictures=None, diagnoses=False, repairs=False)
    errors, unshrunk, estimates, seen = [], [], [], []
    for draw, move in enumerate(_MOVES):
        move = (0, 0) if run.patterns.local else move
        moved = _moved(scene, *move)
        imaged = _blurred(moved, request)
        again = pipeline.run(
            _recorded(run, imaged, noise, rng),
            how.part(draw / len(_MOVES), (draw + 1) / len(_MOVES)),
        )
        error = again.image.reshape(scene.shape) - moved
        if found.unlit is not None:
            error[:, found.unlit] = 0
        errors.append(_moved(error, -move[0], -move[1]))
        if again.shrinkage is not None:
            unshrunk.append(
                _moved(error + again.shrinkage.reshape(scene.shape), -move[0], -move[1])
            )
        seen.append(np.mean(_blurred(error, request) ** 2))
        estimates.append((again.estimated_rmse or 0.0) ** 2)

    # The estimate errs on the large side, and by as much in the simulation.
    square = max(float(np.mean(seen)), 1e-12 * found.estimated_rmse**2, 1e-30)
    more = found.estimated_rmse**2 - float(np.mean(estimates))
    scale = np.float32(max(_LEAST_SCALE**2, 1 + more / square) ** 0.5)
    shape = -1, *found.image.shape
    if not unshrunk:
        return Errors(scale * np.reshape(errors, shape), None)
    # Unshrunk, the noise has its true size already. Only what the masks missed is larger.
    noisy = float(np.mean(np.square(unshrunk))) or 1e-60
    wider = np.float32(1 + (scale**2 - 1) * min(1.0, 4 * square / noisy)) ** 0.5
    return Errors(scale * np.reshape(errors, shape), wider * np.reshape(unshrunk, shape))


def _moved(pictures: np.ndarray, down: int, across: int) -> np.ndarray:
    height, width = pictures.shape[1:3]
    padded = np.pad(pictures, [(0, 0), (2, 2), (2, 2), (0, 0)], "symmetric")
    return padded[:, 2 - down : 2 - down + height, 2 - across : 2 - across + width]


def _blurred(pictures: np.ndarray, request: Request) -> np.ndarray:
    if request.blur is None:
        return pictures
    return np.moveaxis(request.blur.apply(np.moveaxis(pictures, -1, 1)), 1, -1)


def _reading_noise(run: Recording, found: Reconstruction, request: Request) -> np.ndarray:
    """The standard deviation of one reading in each channel."""
    sums = calibrate(run, 0, request.first, request.repairs).noise
    noise = np.full(run.channels, found.noise or 0.0)
    if sums is not None and len(sums) > 1:
        shown = np.sqrt(np.mean(sums**2, axis=0))
        # Sums that follow the masks, or a lag, show more than the noise.
        noise = np.minimum(shown, 1.5 * noise) if run.channels == 1 and found.noise else shown
    if run.patterns.local or run.scheme == "signed":
        return noise
    steps = run.patterns.steps
    return noise * ((steps / 8) ** 0.5 if steps else 0.5**0.5 if run.scheme == "pairs" else 0.5)


def _recorded(
    run: Recording, scene: np.ndarray, noise: np.ndarray, rng: np.random.Generator
) -> Recording:
    """The run, had it been of these (pictures, height, width, channels), with the same gaps."""

    def read(masks: Patterns, scheme: str, picture: np.ndarray) -> np.ndarray:
        planes = np.moveaxis(picture, -1, 0).astype(np.float64)
        light = values = np.stack([masks.forward(plane) for plane in planes], axis=1)
        if scheme != "signed" or masks.is_scan:
            signs = np.array([1, -1] if scheme == "pairs" else [1])[:, None]
            light = ((planes.sum(axis=(1, 2)) + signs * values[:, None]) / 2).reshape(
                -1, len(planes)
            )
        return np.asarray(light + noise * rng.standard_normal(light.shape))

    parts = [read(run.patterns.for_picture(at), run.scheme, x) for at, x in enumerate(scene)]
    frames = min(len(run.readings), sum(map(len, parts)))
    given = run.readings[:frames].reshape(frames, -1)
    readings = np.where(np.isfinite(given), np.concatenate(parts)[:frames], np.nan)
    probes = []
    for chunk in run.probes:
        if (at := chunk.first_frame * (run.repeats > 1)) < len(scene):
            masks = probe_masks(run.patterns.shape, len(chunk.clipped) // 2, chunk.first_frame)
            probes.append(chunk._replace(readings=read(masks, "pairs", scene[at])))
    return Recording(
        run.patterns,
        run.scheme,
        readings,
        run.clipped[:frames],
        repeats=run.repeats,
        channel_times=run.channel_times,
        is_complex=run.is_complex,
        probes=tuple(probes),
    )
