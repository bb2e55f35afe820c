"""`measure`: from a recording to numbers with errors. Regions' means, profiles and edges."""

import time
import warnings
from dataclasses import replace
from os import PathLike

import numpy as np

from camera.analysis import Analysis
from camera.base.arguments import checked
from camera.base.progress import Progress, progress_bar
from camera.diagnosis.finding import Finding
from camera.errors import CameraError, CameraWarning
from camera.measuring.edges import measure_edge
from camera.measuring.field import axes_of, picture_field, unshrunk_field
from camera.measuring.lines import measure_line
from camera.measuring.measured import FittedDecay, Measured, Region
from camera.measuring.shapes import Places, Shape, shapes_of
from camera.reconstructing import Result, analysis
from camera.reconstruction.method import Denoiser
from camera.recording import Recording, load

_AREAS = ("region", "circle")
_DOUBTFUL = Finding(
    "errors",
    "The errors may be too small: the masks cannot show all of this picture, or may not be those "
    "that the readings were taken with.",
)
_SHARPENED = Finding(
    "sharpened",
    "The edges are measured after the blur was undone. For the optics' own resolution, leave out "
    "--blur and --psf.",
)


@checked
def measure(
    recording: Recording | str | PathLike[str],
    method: str | Denoiser = "wavelet",
    *,
    region: Places | None = None,
    circle: Places | None = None,
    line: Places | None = None,
    edge: Places | None = None,
    dark: Recording | str | PathLike[str] | None = None,
    flat: Recording | str | PathLike[str] | None = None,
    blur: float | None = None,
    psf: np.ndarray | str | PathLike[str] | None = None,
    map: str | None = None,
    irf: np.ndarray | Recording | str | PathLike[str] | None = None,
    laser_period: float | str | None = None,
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
) -> Measured:
    """Reconstruct a recording, and measure its picture. Every figure has a standard error.

    `region` is a box (x, y, width, height) and `circle` is (x, y, radius): each gives a mean.
    `line` is (x, y, x, y), and gives a profile. `edge` is a box around one edge, and gives the
    resolution. Each may be a list of such. Pixels count from 0, at the top left.

    The other arguments are those of `reconstruct`. With a `map`, that is measured, and with
    `lifetime` each region's decay is fitted too. A complex field needs a map.
    """
    recording = recording if isinstance(recording, Recording) else load(recording)
    given = {"region": region, "circle": circle, "line": line, "edge": edge}
    size = recording.patterns.shape
    shapes = [each for kind, places in given.items() for each in shapes_of(kind, places, size)]
    if not shapes:
        raise CameraError("Say what to measure: give a --region, --circle, --line or --edge.")
    if map is None and recording.is_complex:
        raise CameraError("This picture is complex. Add --map amplitude or --map phase.")
    if map is None and (irf is not None or laser_period is not None):
        raise CameraError("--irf and --laser-period are for a --map. Add one, or leave them out.")
    started = time.perf_counter()
    with progress_bar("Measuring", progress) as report:
        analysed = analysis(
            recording,
            method,
            report,
            dark=dark,
            flat=flat,
            blur=blur,
            psf=psf,
            map=map,
            irf=irf,
            laser_period=laser_period,
            first=first,
            weight=weight,
            basis=basis,
            epsilon=epsilon,
            sparsity=sparsity,
            non_negative=non_negative,
            independent=independent,
            repairs=repairs,
            pictures=pictures,
        )
        measured = measure_shapes(analysed, shapes)
    for finding in measured.findings if warn else ():
        if not finding.is_repair:
            warnings.warn(finding.message, CameraWarning, stacklevel=3)
    return replace(measured, result=replace(measured.result, seconds=time.perf_counter() - started))


def measure_shapes(analysed: Analysis, shapes: list[Shape]) -> Measured:
    """An analysis keeps its simulated errors, so that further shapes are quick."""
    result = Result(**vars(analysed.result))
    assert result.recording
    size, pixel_size = result.recording.patterns.shape, result.recording.pixel_size
    field = picture_field(analysed)
    unshrunk = field if result.map else unshrunk_field(analysed)
    regions = [_region(analysed, each, size) for each in shapes if each.kind in _AREAS]
    lines = [measure_line(field, each, pixel_size) for each in shapes if each.kind == "line"]
    edges = [
        measure_edge(field, unshrunk, each, pixel_size) for each in shapes if each.kind == "edge"
    ]

    doubts = [each for each in result.findings if not each.is_repair]
    if result.estimate_is_bound or any(each.bounds_estimate for each in doubts):
        doubts.append(_DOUBTFUL)
    if edges and (result.options.get("blur") or "psf" in result.options):
        doubts.append(_SHARPENED)
    doubts += [refusal for _, refusal in edges if refusal]
    findings = doubts + [each for each in result.findings if each.is_repair]
    return Measured(regions, lines, [each for each, _ in edges], axes_of(result), findings, result)


def _region(analysed: Analysis, shape: Shape, size: tuple[int, int]) -> Region:
    try:
        mean, error = analysed.mean(shape.inside(size))
    except CameraError as refusal:
        raise CameraError(f"Cannot measure the {shape}. {refusal}") from None
    mean, error = (np.asarray(each, float)[()] for each in (mean, error))
    decays = _decays(analysed, shape.inside(size)) if analysed.result.map == "lifetime" else []
    return Region(shape.kind, shape.at, mean, error, decays)


def _decays(analysed: Analysis, inside: np.ndarray) -> list[FittedDecay]:
    assert analysed.result.recording
    times = np.array(analysed.result.recording.channel_times)
    curves = analysed.curves(inside)[0].reshape(-1, len(times))
    return [
        FittedDecay(
            fit.lifetimes,
            fit.errors,
            fit.shares,
            fit.background,
            fit.reduced_chi_square,
            times,
            curve,
            fit.fitted,
        )
        for fit, curve in zip(analysed.decays(inside), curves, strict=True)
    ]
