"""`reconstruct` and its `Result`: the pipeline, with the ways to save and show what it gives."""

import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from camera.analysis import Analysis
from camera.analysis.maps import Timing, check_map
from camera.analysis.references import References
from camera.base.arguments import checked
from camera.base.progress import Progress, progress_bar
from camera.diagnosis.finding import Finding
from camera.errors import CameraError, CameraWarning
from camera.output import methods
from camera.pipeline.outcome import Reconstruction
from camera.pipeline.request import Request
from camera.reconstruction.blur import Blur
from camera.reconstruction.method import Denoiser, Options
from camera.reconstruction.methods import look_up
from camera.recording import Recording, load
from hardware.units import parse_positive

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Source = Recording | str | PathLike[str]
# The arguments of `reconstruct` that change the picture, with their defaults.
_OPTIONS: dict[str, Any] = {"independent": False, "repairs": True} | dict.fromkeys(
    [
        "first",
        "weight",
        "basis",
        "epsilon",
        "sparsity",
        "non_negative",
        "pictures",
        "dark",
        "flat",
        "blur",
        "psf",
        "map",
        "irf",
        "laser_period",
    ]
)
_BEFORE_ERRORS = 0.15  # of the time, when errors are simulated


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
    dark: Source | None = None,
    flat: Source | None = None,
    blur: float | None = None,
    psf: np.ndarray | str | PathLike[str] | None = None,
    map: str | None = None,
    irf: np.ndarray | Source | None = None,
    laser_period: float | str | None = None,
    error_map: bool = False,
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

    `dark` and `flat` are recordings with no light and with no object. With `flat`, the picture is
    a transmittance or a reflectance. `blur` is the standard deviation, in pixels, of a Gaussian
    blur to undo, or `psf` a picture of a point. `error_map` also gives each value's standard error.

    `map` makes the image a `depth` in metres, or a `lifetime` or `delay` in seconds, from channels
    of time; or a field's `amplitude` or `phase`. `irf` is the instrument's response, and
    `laser_period` is in seconds.

    `method` may be your own `denoise(picture, sigma)`. It gets a float32 picture in about 0..1, and
    the standard deviation of the noise to remove in the same units.
    """
    how = {name: value for name, value in locals().items() if name in _OPTIONS}
    recording = _loaded(recording)
    started = time.perf_counter()
    with progress_bar("Reconstructing", progress) as report:
        made = _analysis(recording, method, how, report, _BEFORE_ERRORS if error_map else 1.0)
        found = _with_error_map(made) if error_map else made.result
    for sentence in found.warnings if warn else ():
        warnings.warn(sentence, CameraWarning, stacklevel=3)
    return Result(**vars(replace(found, seconds=time.perf_counter() - started)))


def analysis(
    recording: Source,
    method: str | Denoiser = "wavelet",
    progress: Progress | None = None,
    **how: Any,
) -> Analysis:
    """As `reconstruct`, for those who go on to measure regions. It issues no warnings."""
    report = progress or (lambda done, total: None)
    return _analysis(_loaded(recording), method, _OPTIONS | how, report, _BEFORE_ERRORS, True)


def _analysis(
    recording: Recording,
    method: str | Denoiser,
    how: dict[str, Any],
    report: Progress,
    share: float,
    regions: bool = False,
) -> Analysis:
    if how["map"] == "lifetime" and how["non_negative"] is None:
        how = how | {"non_negative": False}  # A floor at zero would bend the faint end of a decay.
    request = Request(
        look_up(method),
        Options(how["basis"], how["epsilon"], how["sparsity"], report),
        debiases=regions,
        blur=_blur(how["blur"], how["psf"], recording.patterns.shape),
        **{
            name: how[name]
            for name in ("weight", "first", "non_negative", "independent", "repairs", "pictures")
        },
    )
    request.check(recording.patterns.pixels)
    dark, flat = (None if how[name] is None else _loaded(how[name]) for name in ("dark", "flat"))
    if how["map"] is not None:
        check_map(how["map"], recording, flat is not None)
    elif not regions and (how["irf"] is not None or how["laser_period"] is not None):
        raise CameraError("--irf and --laser-period are for a --map. Add one, or leave them out.")
    mapping = how["map"], _timing(recording, how["irf"], how["laser_period"])
    made = Analysis(recording, request, References(recording, dark, flat), mapping, share)
    given = {name: _told(value) for name, value in how.items() if value is not _OPTIONS[name]}
    sources = [dark, flat, *(Path(how[name]) for name in ("psf", "irf") if _is_path(how[name]))]
    made.result = replace(made.result, options=given, _sources=[each for each in sources if each])
    return made


def _with_error_map(made: Analysis) -> Reconstruction:
    found = replace(made.result, error_map=made.error_map)
    if made.has_sure_errors:
        return found
    doubt = Finding("errors", "The estimate is only a bound, so the error map may be too small.")
    at = len(found.warnings)
    findings = [*found.findings[:at], doubt, *found.findings[at:]]
    return replace(found, findings=findings, warnings=[*found.warnings, doubt.message])


def _loaded(source: Source) -> Recording:
    return source if isinstance(source, Recording) else load(source)


def _is_path(value: object) -> bool:
    return isinstance(value, str | PathLike)


def _blur(sigma: float | None, psf: Any, shape: tuple[int, int]) -> Blur | None:
    if psf is None:
        return None if sigma is None else Blur.gaussian(sigma, shape)
    if sigma is not None:
        raise CameraError("--blur and --psf both say what the blur is. Give only one.")
    if not _is_path(psf):
        return Blur.of_point(np.asarray(psf, float), shape)
    from hardware import RigError
    from hardware.simulator.scenes import load_series

    try:
        return Blur.of_point(load_series(psf)[0], shape)
    except RigError as error:
        raise CameraError(f"The PSF cannot be read. {error}") from error


def _timing(recording: Recording, irf: Any, period: float | str | None) -> Timing:
    if period is not None:
        period = parse_positive(period, "s", "The laser's period", CameraError)
    if irf is None:
        return Timing.of(recording, None, period)
    from camera.importing.response import read_response

    return Timing.of(recording, read_response(irf), period)


def _told(value: Any) -> Any:
    """An argument as a JSON value. A file is told by its name, and no folder."""
    if isinstance(value, Recording):
        return value.path.name if value.path else "a recording"
    if isinstance(value, str | PathLike):
        return Path(value).name
    return "an array" if np.ndim(value) else np.asarray(value).item()


def check_arguments(how: Mapping[str, Any], pixels: int = 1) -> None:
    """Refuse keyword arguments of `reconstruct` that no readings of so many pixels could suit."""
    options = Options(how.get("basis"), how.get("epsilon"), how.get("sparsity"))
    method = look_up(how.get("method", "wavelet"))
    Request(method, options, how.get("weight"), non_negative=how.get("non_negative")).check(pixels)
