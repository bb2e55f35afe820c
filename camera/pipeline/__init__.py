"""From a recording to a picture: measure, fit and diagnose a still, channels or a series."""

import math
import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import Any

from camera.base.arguments import checked
from camera.base.progress import Progress, progress_bar
from camera.decoders.bases import make_basis
from camera.errors import CameraError, CameraWarning, check_choice
from camera.pipeline.channels import recover_channels
from camera.pipeline.cutting import cut_into as cut_into
from camera.pipeline.quality import judged
from camera.pipeline.result import Result as Result
from camera.pipeline.series import recover_series
from camera.pipeline.still import Request
from camera.reconstruction.classical import check_pixels, solve_greedy, solve_irls
from camera.reconstruction.l1 import solve_l1
from camera.reconstruction.linear import least_norm
from camera.reconstruction.loop import Denoiser
from camera.reconstruction.method import Options, Solution
from camera.reconstruction.priors.mixtures import solve_wavelet
from camera.reconstruction.priors.nonlocal_prior import solve_nonlocal
from camera.reconstruction.priors.plug_in import solve_with_denoiser
from camera.reconstruction.priors.tv import solve_tv
from camera.reconstruction.problem import Problem
from camera.recording import Recording, load
from camera.recording.model import picture_of

Solver = Callable[[Problem, Options], Solution]

# Each method, with the options that it takes.
METHODS: dict[str, tuple[Solver, set[str]]] = {
    "wavelet": (solve_wavelet, {"weight"}),
    "nonlocal": (solve_nonlocal, {"weight"}),
    "tv": (solve_tv, {"weight"}),
    "l1": (solve_l1, {"basis", "epsilon"}),
    "linear": (least_norm, set()),
    "omp": (partial(solve_greedy, "omp"), {"basis", "sparsity"}),
    "cosamp": (partial(solve_greedy, "cosamp"), {"basis", "sparsity"}),
    "irls": (solve_irls, {"basis", "epsilon", "sparsity"}),
}


@checked
def reconstruct(
    recording: Recording | str | PathLike[str],
    method: str | Denoiser = "wavelet",
    *,
    first: int | None = None,
    weight: float | None = None,
    basis: str | None = None,
    epsilon: float | None = None,
    sparsity: int | None = None,
    non_negative: bool | None = None,
    independent: bool = False,
    repairs: bool = True,
    pictures: int | None = None,
    progress: Progress | bool | None = None,
    warn: bool = True,
) -> Result:
    """Recover the picture from a recording or its path, or from its `first` so many masks.

    No option is needed. `weight` overrides the last shrinkage level. `basis` and `epsilon`
    (detector units) are Ψ and ε of `l1`. `non_negative` overrides the choice of whether the picture
    may go below zero. `sparsity` is the number of non-zero coefficients for `omp`, `cosamp` and
    `irls`.

    `progress` is True for a bar, or a function of (done, total). Each of the result's `warnings` is
    also issued as a `CameraWarning`, unless `warn` is False.

    Channels are reconstructed together, and each picture of a series starts from the last, unless
    `independent`. Without `repairs`, no spike, drift or wander is looked for. `pictures` cuts a
    run of random masks into a series of so many.

    `method` may be your own `denoise(picture, sigma)`. It gets a float32 picture in about 0..1, and
    the standard deviation of the noise to remove in the same units.
    """
    recording = recording if isinstance(recording, Recording) else load(recording)
    started = time.perf_counter()
    with progress_bar("Reconstructing", progress) as report:
        options = Options(weight, basis, epsilon, sparsity, progress=report)
        _check_options(method, options, non_negative, recording.patterns.pixels)
        name, solve, accepted = _look_up(method)
        recording = cut_into(recording, pictures)
        request = Request(name, solve, options, first, non_negative, independent, repairs)
        if recording.repeats > 1:
            result = recover_series(recording, request, can_follow="weight" in accepted)
        else:
            result = recover_channels(recording, request)
    result = judged(recording, result)
    if not recording.complete and first is None:
        result.warnings.insert(
            0,
            f"The recording holds {recording.measured:,} of its {recording.planned:,} masks. "
            "Finish it with spc acquire --resume.",
        )
    for sentence in result.warnings if warn else ():
        warnings.warn(sentence, CameraWarning, stacklevel=3)
    return replace(result, seconds=time.perf_counter() - started, recording=recording)


def preview(recording: Recording) -> Result:
    """The default picture of a run in progress, or its latest picture, with no diagnosis."""
    request = Request("wavelet", solve_wavelet, Options(), None, None, False, diagnoses=False)
    latest = picture_of(recording, max(0, recording.begun - 1))
    return judged(latest, recover_channels(latest, request))


def _look_up(method: str | Denoiser) -> tuple[str, Solver, set[str]]:
    """The method's name, its solver and the options that it takes."""
    if callable(method):
        return "denoiser", partial(solve_with_denoiser, method), {"weight"}
    check_choice("method", method, METHODS)
    return method, *METHODS[method]


def check_arguments(how: Mapping[str, Any], pixels: int = 1) -> None:
    """Refuse keyword arguments of `reconstruct` that no readings of so many pixels could suit."""
    options = Options(how.get("weight"), how.get("basis"), how.get("epsilon"), how.get("sparsity"))
    _check_options(how.get("method", "wavelet"), options, how.get("non_negative"), pixels)


def _check_options(
    method: str | Denoiser, options: Options, non_negative: bool | None, pixels: int
) -> None:
    method, _, accepted = _look_up(method)
    if non_negative and "weight" not in accepted:
        raise CameraError(f"The {method} method cannot keep a picture non-negative. Try wavelet.")
    for name, value in vars(options).items():
        if name != "progress" and value is not None and name not in accepted:
            takers = [other for other, (_, names) in METHODS.items() if name in names]
            raise CameraError(
                f"The {method} method takes no {name}. These do: {', '.join(takers)}."
            )
    if options.weight is not None and not 1e-6 <= options.weight <= 100:
        raise CameraError("The weight must be from 1e-6 to 100. Usual values are 0.03 to 0.5.")
    if options.epsilon is not None and not 0 <= options.epsilon < math.inf:
        raise CameraError("Epsilon must be zero or a positive number, in detector units.")
    if options.basis:
        make_basis(options.basis, (1, 1))
    if "sparsity" in accepted:
        check_pixels(method, pixels)
