"""`reconstruct` and its `Result`: the pipeline, with the ways to save and show what it gives."""

import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from typing import TYPE_CHECKING, Any

from camera import pipeline
from camera.base.arguments import checked
from camera.base.progress import Progress, progress_bar
from camera.errors import CameraWarning
from camera.output import methods
from camera.pipeline.outcome import Reconstruction
from camera.pipeline.request import Request
from camera.reconstruction.method import Denoiser, Options
from camera.reconstruction.methods import look_up
from camera.recording import Recording, load

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class Result(Reconstruction):
    """A picture, and what is known of its quality."""

    def save(self, path: str | PathLike[str], white_balance: str | None = None) -> None:
        """Write .png or .gif to look at, or the values as .npy, .tif, .mat, .csv or ENVI .hdr."""
        methods.save(self, path, white_balance)

    def plot(
        self, path: str | PathLike[str] | None = None, white_balance: str | None = None
    ) -> "Figure":
        """The picture with its readings and warnings, also saved as .png, .pdf or .svg if asked."""
        return methods.plot(self, path, white_balance)

    def _repr_html_(self) -> str:
        return methods.result_html(self)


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
        request = Request(
            look_up(method),
            Options(basis, epsilon, sparsity, report),
            weight=weight,
            first=first,
            non_negative=non_negative,
            independent=independent,
            repairs=repairs,
            pictures=pictures,
        )
        request.check(recording.patterns.pixels)
        found = pipeline.run(recording, request)
    for sentence in found.warnings if warn else ():
        warnings.warn(sentence, CameraWarning, stacklevel=3)
    return Result(**vars(replace(found, seconds=time.perf_counter() - started)))


def check_arguments(how: Mapping[str, Any], pixels: int = 1) -> None:
    """Refuse keyword arguments of `reconstruct` that no readings of so many pixels could suit."""
    options = Options(how.get("basis"), how.get("epsilon"), how.get("sparsity"))
    method = look_up(how.get("method", "wavelet"))
    Request(method, options, how.get("weight"), non_negative=how.get("non_negative")).check(pixels)
