"""Write a picture, a cube or a series: as values to compute with, or scaled for looking at."""

import base64
import io
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from camera.base.files import ENVI_SUFFIXES, check_output, picture_files, replacing
from camera.errors import CameraError
from camera.output.animation import write_animation, write_gif
from camera.output.display import Wavelengths, fit_view, parse_balance
from camera.output.display import for_display as for_display
from camera.output.envi import write_envi
from camera.output.map_display import field_picture, map_picture, total_over_time
from camera.output.provenance import Provenance, provenance_of, software
from camera.recording.axis import ChannelAxis, channel_axis, make_axis
from hardware.units import fitting_unit

if TYPE_CHECKING:
    from camera.recording import Recording

PICTURE_SUFFIXES = (".png", ".gif", ".npy", ".tif", ".tiff", ".mat", ".csv", *ENVI_SUFFIXES)

COMPLEX_SUFFIXES = (".png", ".gif", ".npy", ".mat")

_MATLAB_HEADER = 116  # bytes of free text


def write_result(
    recording: "Recording",
    image: np.ndarray,
    path: str | os.PathLike[str],
    white_balance: str | None = None,
    origin: Provenance | None = None,
    map_name: str | None = None,
    signal: np.ndarray | None = None,
) -> list[Path]:
    """Write the `image` that was reconstructed from `recording`. Returns the files written.

    If it is a map, its `signal` gives it colours. Without one it is grey, as errors are.
    """
    check_picture(recording, path, white_balance, map_name, is_real=not np.iscomplexobj(image))
    is_shown = Path(path).suffix.lower() in (".png", ".gif")
    write_picture(
        image,
        path,
        series=recording.repeats > 1,
        wavelengths=None if map_name else recording.wavelengths,
        times=None if map_name else recording.channel_times,
        white_balance=white_balance or default_balance(recording),
        origin=origin or provenance_of(recording, {}),
        shown=_map_in_colour(image, map_name, signal) if is_shown else None,
    )
    return picture_files(Path(path))


def check_picture(
    recording: "Recording",
    path: str | os.PathLike[str],
    white_balance: str | None = None,
    map_name: str | None = None,
    is_real: bool = False,
) -> None:
    """Refuse an output that cannot hold this recording, and a balance that would do nothing.

    A field's picture is complex, unless it is a map or `is_real`, as its errors are.
    """
    path, is_cube = Path(path), recording.channels > 1 and not (map_name or recording.is_complex)
    is_complex = recording.is_complex and not (map_name or is_real)
    _check_files(path, recording.repeats > 1, is_cube, is_complex)
    check_balance(white_balance, path, is_grey=recording.channels == 1)
    if white_balance and not has_colours(recording) and not _is_neutral(white_balance):
        raise CameraError(
            "Times and fields have no colours of their own. Leave out --white-balance."
        )


def has_colours(recording: "Recording") -> bool:
    """Whether its channels are shown as red, green and blue."""
    return recording.channels > 1 and not (recording.is_complex or recording.channel_times)


def check_balance(white_balance: str | None, path: Path, is_grey: bool = False) -> None:
    if white_balance is None or _is_neutral(white_balance):
        return
    if is_grey:
        raise CameraError("The picture is grey, with one channel. Leave out --white-balance.")
    if path.suffix.lower() not in (".png", ".gif"):
        raise CameraError(
            f"A {path.suffix} file holds the values as they were measured. "
            "Leave out --white-balance, or write a .png."
        )


def _is_neutral(white_balance: str) -> bool:
    gains = parse_balance(white_balance)
    return gains is not None and bool((gains == 1).all())


def default_balance(recording: "Recording") -> str:
    """Only calibrated detectors are known to have equal gains."""
    return "auto" if recording.white is None else "none"


def write_picture(
    image: np.ndarray,
    path: str | os.PathLike[str],
    *,
    series: bool = False,
    wavelengths: Wavelengths = None,
    times: Sequence[float] | None = None,
    white_balance: str = "none",
    origin: Provenance | None = None,
    shown: np.ndarray | None = None,
) -> None:
    """Write float32 values to .npy, .tif, .mat, .csv or ENVI, or 8 bits to .png or .gif.

    The file is written wholly or not at all.
    `image` is (height, width[, channels]), after an axis of time if it is a `series`. In a .mat
    file time comes last, as MATLAB has it.
    `wavelengths` are in nanometres. `white_balance` is "auto", "none" or gains "R,G,B", for a .png.
    Channels may have `times` instead, in seconds. A complex image suits `COMPLEX_SUFFIXES`.
    `shown` is the 8 bits, if the caller has chosen them.
    All but .npy and .csv, whose readers would stumble, state their `origin`.
    """
    path, origin = Path(path), origin or Provenance()
    is_complex = np.iscomplexobj(image)
    _check_files(path, series, np.ndim(image) - series == 3, is_complex)
    suffix, axis = path.suffix.lower(), make_axis(wavelengths, times)
    values = np.ascontiguousarray(image, dtype=np.complex64 if is_complex else np.float32)
    if suffix in ENVI_SUFFIXES:
        write_envi(values, path, axis, origin)
        return
    with replacing(path) as file:
        if suffix == ".npy":
            np.save(file, values)
        elif suffix == ".csv":
            np.savetxt(file, values, "%.9g", ",")
        elif suffix == ".mat":
            _write_matlab(file, values, series, axis, origin)
        elif suffix in (".tif", ".tiff"):
            write = _write_hyperstack if path.stem.lower().endswith(".ij") else _write_tiff
            write(file, values, series, axis, origin)
        else:
            shown = _eight_bits(values, series, axis, white_balance) if shown is None else shown
            if suffix == ".gif":
                write_gif(file, list(shown) if series else [shown], origin.text())
            else:
                _write_png(file, shown, series, origin.text())


def as_png(
    recording: "Recording",
    image: np.ndarray,
    map_name: str | None = None,
    signal: np.ndarray | None = None,
) -> bytes:
    """The pixels that `write_result` would put into a .png file."""
    series, axis = recording.repeats > 1, None if map_name else channel_axis(recording)
    if recording.is_complex and image.ndim - series == 3:  # A preview has the parts as channels.
        image = image[..., 0] + 1j * image[..., 1]
    shown = _map_in_colour(image, map_name, signal)
    if shown is None:
        shown = _eight_bits(image, series, axis, default_balance(recording))
    _write_png(png := io.BytesIO(), shown, series)
    return png.getvalue()


def quick_png(image: np.ndarray, white_balance: str = "none") -> bytes:
    """Of one picture that belongs to no recording."""
    shown = for_display(image.astype(np.float32), white_balance=white_balance)
    _write_png(png := io.BytesIO(), shown, False)
    return png.getvalue()


def data_address(png: bytes) -> str:
    """For the `src` of a picture in HTML."""
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def _map_in_colour(
    image: np.ndarray, name: str | None, signal: np.ndarray | None
) -> np.ndarray | None:
    if name is None or name == "amplitude" or signal is None:
        return None
    return map_picture(name, image, signal)


def _eight_bits(
    values: np.ndarray, series: bool, axis: ChannelAxis | None, white_balance: str
) -> np.ndarray:
    if np.iscomplexobj(values):
        return field_picture(values)
    pictures, wavelengths = values if series else values[None], None
    if axis and axis.name == "wavelength":
        wavelengths = axis.values.tolist()
    elif axis and pictures.ndim == 4:
        pictures = total_over_time(pictures)
    view = fit_view(pictures, wavelengths, white_balance)
    return np.array([view(picture) for picture in pictures]) if series else view(pictures[0])


def _write_png(file: BinaryIO, shown: np.ndarray, series: bool, comment: str = "") -> None:
    if series:
        write_animation(file, list(shown), comment)
    else:
        from PIL import Image, PngImagePlugin

        text = PngImagePlugin.PngInfo()
        if comment:
            text.add_text("Description", comment)
        Image.fromarray(shown).save(file, "PNG", pnginfo=text)


def _check_files(path: Path, series: bool, has_channels: bool, is_complex: bool) -> None:
    for file in picture_files(path):
        check_output(file, PICTURE_SUFFIXES)
    if is_complex and path.suffix.lower() not in COMPLEX_SUFFIXES:
        raise CameraError(
            f"A {path.suffix} file holds real values, and this picture is complex. "
            "Write .npy or .mat, or add --map amplitude or --map phase."
        )
    if series and path.suffix.lower() in ENVI_SUFFIXES:
        raise CameraError("An ENVI file holds one picture, not a series. Write .tif, .npy or .png.")
    if (series or has_channels) and path.suffix.lower() == ".csv":
        raise CameraError("A .csv file holds one grey picture. Write .mat, .tif or .npy.")


def _write_matlab(
    file: BinaryIO, values: np.ndarray, series: bool, axis: ChannelAxis | None, origin: Provenance
) -> None:
    from scipy.io import savemat

    variables: dict[str, object] = {"image": np.moveaxis(values, 0, -1) if series else values}
    if axis:
        variables["wavelengths" if axis.name == "wavelength" else "channel_times"] = axis.values
    if axis and axis.name == "time":
        variables["channel_times_unit"] = "s"
    if origin.pixel_size:
        variables["pixel_size"] = origin.pixel_size
    savemat(file, variables | {"provenance": origin.text()})
    file.seek(0)  # SciPy's header holds the time, so that no two files would be equal.
    file.write(f"MATLAB 5.0 MAT-file, {software()}".encode().ljust(_MATLAB_HEADER))


def _write_tiff(
    file: BinaryIO, values: np.ndarray, series: bool, axis: ChannelAxis | None, origin: Provenance
) -> None:
    """A page for each picture, with the channels as the samples of a pixel."""
    import tifffile

    has_channels = values.ndim - series == 3
    is_colour = has_channels and values.shape[-1] == 3 and axis is None
    axes = "T" * series + "YX" + "S" * has_channels
    facts: dict[str, object] = {"shape": values.shape, "axes": axes}
    if axis:
        key = "wavelengths_nm" if axis.name == "wavelength" else "channel_times_s"
        facts[key] = axis.values.tolist()
    scale: dict[str, Any] = {}
    if origin.pixel_size:
        scale = {"resolution": (0.01 / origin.pixel_size,) * 2, "resolutionunit": "CENTIMETER"}
    tifffile.imwrite(
        file,
        values,
        photometric="rgb" if is_colour else "minisblack",
        planarconfig="contig" if has_channels else None,
        # Its own `metadata` would write the same text, but fold pages one pixel wide into one.
        description=json.dumps(facts | origin.facts()),
        metadata=None,
        software=software(),
        **scale,
    )


def _write_hyperstack(
    file: BinaryIO, values: np.ndarray, series: bool, axis: ChannelAxis | None, origin: Provenance
) -> None:
    """ImageJ's own layout, with a page for each channel of each picture."""
    import tifffile

    pictures = values if series else values[None]
    planes = np.moveaxis(pictures.reshape(*pictures.shape[:3], -1), -1, 1)
    facts: dict[str, object] = {"axes": "TCYX", "Info": origin.text()}
    facts["mode"] = "composite" if planes.shape[1] == 3 and axis is None else "grayscale"
    if axis:
        unit = axis.unit.replace("\N{MICRO SIGN}", "u")
        facts["Labels"] = [f"{place:g} {unit}" for place in axis.shown] * len(planes)
    resolution = None
    if origin.pixel_size:
        name, metres = fitting_unit(origin.pixel_size, "m")
        facts["unit"] = name.replace("\N{MICRO SIGN}", "u")
        resolution = (metres / origin.pixel_size,) * 2
    tifffile.imwrite(
        file, planes, imagej=True, metadata=facts, resolution=resolution, software=software()
    )
