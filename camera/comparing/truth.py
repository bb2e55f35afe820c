"""Brings a known picture to a recording's size, and a reconstruction to that picture's units."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from camera.errors import CameraError
from camera.readers.arrays import describe_shape, read_array, read_source
from camera.recording import Recording
from hardware import Noise, RigError, SimulatedRig
from hardware.rig import SIMULATED
from hardware.simulator.scenes import as_scene, fit_scene, load_series

TruthSource = str | PathLike[str] | np.ndarray

_ARRAY_SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5", ".csv")
_DIMMEST = 0.25  # A truth that stays below this does not use 0..1, as with 12 bits in 16.


@dataclass(frozen=True)
class Truth:
    pictures: np.ndarray
    """(pictures, height, width, channels)."""
    white: float
    is_scene: bool
    """Whether the recording was simulated from it, and so has its units."""
    notes: list[str]


def read_truth(source: TruthSource, recording: Recording) -> Truth:
    try:
        scene = _simulated_scene(source, recording)
        pictures, notes = (
            (scene, []) if scene is not None else _resized(_read(source, recording), recording)
        )
    except RigError as error:
        raise CameraError(str(error)) from error
    highest = float(np.abs(pictures).max())
    is_unit = highest <= 1 and (scene is not None or highest >= _DIMMEST or not highest)
    if not is_unit:
        notes.append(f"The truth's white is taken to be its largest value, {highest:.4g}.")
    if np.iscomplexobj(pictures):
        notes.append("The PSNR is of the complex field, and the SSIM of its two parts.")
    elif recording.is_complex:
        notes.append("The truth is real, so only the field's amplitude is scored.")
    return Truth(pictures, 1.0 if is_unit else highest, scene is not None, notes)


def in_units_of(truth: np.ndarray, pictures: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pictures after the least-squares gain and offset of each channel, and those gains."""
    axes = 0, 1, 2
    detail = pictures - pictures.mean(axes, np.result_type(pictures, np.float64))
    variance = (np.abs(detail) ** 2).mean(axes)
    gains = (detail.conj() * truth).mean(axes) / np.where(variance > 0, variance, 1)
    return gains * detail + truth.mean(axes), gains


def _is_colour(recording: Recording) -> bool:
    return recording.channels == 3 and not (recording.wavelengths or recording.channel_times)


def _simulated_scene(source: TruthSource, recording: Recording) -> np.ndarray | None:
    """As the simulator saw it, if the source has the digest that the recording keeps."""
    settings, patterns = recording.rig, recording.patterns
    if settings.get("kind") != SIMULATED:
        return None
    noise = Noise(dwell=settings.get("optics", {}).get("dwell", 0))
    try:
        rig = SimulatedRig(source, noise, color=bool(settings.get("color")))
    except RigError:  # It may be in a format that only a truth can have.
        return None
    with rig:
        if rig.settings()["scene"] != settings.get("scene"):
            return None
        times = range(max(1, recording.begun))
        scenes = (rig.scene_during(patterns.shape, at, patterns.count) for at in times)
        return np.stack([np.atleast_3d(scene) for scene in scenes])


def _read(source: TruthSource, recording: Recording) -> list[np.ndarray]:
    """Each picture. Values in arrays are kept, and those of picture files run from 0 to 1."""
    is_matlab = False
    if isinstance(source, str | PathLike):
        name = str(source).lower()
        is_matlab = name.endswith(".mat") or ".mat:" in name
        if any(name.endswith(end) or f"{end}:" in name for end in _ARRAY_SUFFIXES):
            found = read_source(source, "truth", allow_complex=recording.is_complex)
            values = found if isinstance(found, np.ndarray) else read_array(source, "truth")
        elif (stored := _tiff_values(Path(source))) is not None:
            values = stored
        else:
            return load_series(source, _is_colour(recording))
    else:
        values = np.asarray(source)
    values = np.atleast_2d(values)
    if recording.repeats > 1 and values.ndim == 3 + (
        recording.channels > 1 and not recording.is_complex
    ):
        return [as_scene(each) for each in (np.moveaxis(values, -1, 0) if is_matlab else values)]
    return [as_scene(values)]


def _tiff_values(path: Path) -> np.ndarray | None:
    """Of a TIFF of floats, such as our own, with its channels last. None for any other file."""
    import tifffile

    if path.suffix.lower() not in (".tif", ".tiff"):
        return None
    try:
        with tifffile.TiffFile(path) as file:
            series = file.series[0]
            if series.dtype.kind != "f":
                return None
            values, axis = series.asarray(), max(series.axes.find(name) for name in "CS")
    except (OSError, ValueError, IndexError):  # The reader of pictures says what is wrong.
        return None
    return np.moveaxis(values, axis, -1)


def _reduced(plane: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    if np.iscomplexobj(plane):
        return fit_scene(plane.real, shape) + 1j * fit_scene(plane.imag, shape)
    return fit_scene(plane, shape)


def _resized(series: list[np.ndarray], recording: Recording) -> tuple[np.ndarray, list[str]]:
    count, notes = max(1, recording.begun), []
    if len(series) not in (1, count, recording.repeats):
        raise CameraError(
            f"The truth has {len(series):,} pictures, and the recording has {count:,}. "
            "Give one for each, or one for all."
        )
    if len({picture.shape for picture in series}) > 1:
        raise CameraError("The truth's pictures differ in size. Give them all one size.")
    cubes = [np.atleast_3d(picture) for picture in series[:count]]
    rows, columns, channels = cubes[0].shape
    if np.iscomplexobj(cubes[0]) and not recording.is_complex:
        raise CameraError("The truth is complex, and the recording is not. Give a real truth.")
    if recording.is_complex and channels != 1:
        raise CameraError("The recording is of a field. Give a truth of (height, width).")
    if channels != recording.channels and not recording.is_complex:
        raise CameraError(
            f"The truth is {describe_shape(series[0].shape)}, and the recording's channels number "
            f"{recording.channels:,}. Give (height, width, channels) with as many."
        )
    height, width = shape = recording.patterns.shape
    if (rows, columns) != shape:
        sizes = f"The truth is {columns}x{rows}, and the picture {width}x{height}."
        if rows < height or columns < width:
            raise CameraError(f"{sizes} Give a truth that is at least as large.")
        if abs(columns * height - rows * width) > max(rows, columns) / 2:  # half a pixel
            raise CameraError(f"{sizes} Crop the truth to the camera's field of view.")
        notes.append(f"{sizes} The truth was reduced to match, with a Lanczos filter.")
        cubes = [
            np.dstack([_reduced(cube[..., k], shape) for k in range(channels)]) for cube in cubes
        ]
    if len(cubes) < count:
        notes.append("The one truth serves for every picture of the series.")
    return np.broadcast_to(np.stack(cubes), (count, *shape, channels)), notes
