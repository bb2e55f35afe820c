"""Write a picture, a cube or a series: as values to compute with, or scaled for looking at."""

import base64
import io
import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from camera.base.files import ENVI_SUFFIXES, check_output, picture_files, replacing
from camera.errors import CameraError
from camera.output.animation import write_animation, write_gif
from camera.output.display import Wavelengths, fit_view, parse_balance
from camera.output.display import for_display as for_display
from camera.output.envi import write_envi
from camera.output.provenance import Provenance, provenance_of, software
from hardware.units import fitting_unit

if TYPE_CHECKING:
    from camera.recording import Recording

PICTURE_SUFFIXES = (".png", ".gif", ".npy", ".tif", ".tiff", ".mat", ".csv", *ENVI_SUFFIXES)

_MATLAB_HEADER = 116  # bytes of free text


def write_result(
    recording: "Recording",
    image: np.ndarray,
    path: str | os.PathLike[str],
    white_balance: str | None = None,
    origin: Provenance | None = None,
) -> list[Path]:
    """Write the `image` that was reconstructed from `recording`. Returns the files written."""
    check_picture(recording, path, white_balance)
    write_picture(
        image,
        path,
        series=recording.repeats > 1,
        wavelengths=recording.wavelengths,
        white_balance=white_balance or default_balance(recording),
        origin=origin or provenance_of(recording, {}),
    )
    return picture_files(Path(path))


def check_picture(
    recording: "Recording", path: str | os.PathLike[str], white_balance: str | None = None
) -> None:
    """Refuse an output that cannot hold this recording, and a balance that would do nothing."""
    path = Path(path)
    _check_files(path, recording.repeats > 1, recording.channels > 1)
    check_balance(white_balance, path, is_grey=recording.channels == 1)


def check_balance(white_balance: str | None, path: Path, is_grey: bool = False) -> None:
    if white_balance is None:
        return
    gains = parse_balance(white_balance)
    if gains is not None and (gains == 1).all():
        return
    if is_grey:
        raise CameraError("The picture is grey, with one channel. Leave out --white-balance.")
    if path.suffix.lower() not in (".png", ".gif"):
        raise CameraError(
            f"A {path.suffix} file holds the values as they were measured. "
            "Leave out --white-balance, or write a .png."
        )


def default_balance(recording: "Recording") -> str:
    """Only calibrated detectors are known to have equal gains."""
    return "auto" if recording.white is None else "none"


def write_picture(
    image: np.ndarray,
    path: str | os.PathLike[str],
    *,
    series: bool = False,
    wavelengths: Wavelengths = None,
    white_balance: str = "none",
    origin: Provenance | None = None,
) -> None:
    """Write float32 values to .npy, .tif, .mat, .csv or ENVI, or 8 bits to .png or .gif.

    The file is written wholly or not at all.
    `image` is (height, width[, channels]), after an axis of time if it is a `series`. In a .mat
    file time comes last, as MATLAB has it.
    `wavelengths` are in nanometres. `white_balance` is "auto", "none" or gains "R,G,B", for a .png.
    All but .npy and .csv, whose readers would stumble, state their `origin`.
    """
    path, origin = Path(path), origin or Provenance()
    _check_files(path, series, np.ndim(image) - series == 3)
    suffix = path.suffix.lower()
    values = np.ascontiguousarray(image, dtype=np.float32)
    if suffix in ENVI_SUFFIXES:
        write_envi(values, path, wavelengths, origin)
        return
    with replacing(path) as file:
        if suffix == ".npy":
            np.save(file, values)
        elif suffix == ".csv":
            np.savetxt(file, values, "%.9g", ",")
        elif suffix == ".mat":
            _write_matlab(file, values, series, wavelengths, origin)
        elif suffix == ".gif":
            pictures = values if series else values[None]
            view = fit_view(pictures, wavelengths, white_balance)
            write_gif(file, [view(picture) for picture in pictures], origin.text())
        elif suffix != ".png":
            write = _write_hyperstack if path.stem.lower().endswith(".ij") else _write_tiff
            write(file, values, series, wavelengths, origin)
        else:
            _write_png(file, values, series, wavelengths, white_balance, origin.text())


def as_png(recording: "Recording", image: np.ndarray) -> bytes:
    """The pixels that `write_result` would put into a .png file."""
    balance = default_balance(recording)
    _write_png(png := io.BytesIO(), image, recording.repeats > 1, recording.wavelengths, balance)
    return png.getvalue()


def grey_png(frame: np.ndarray) -> bytes:
    _write_png(png := io.BytesIO(), frame.astype(np.float32), False, None, "none")
    return png.getvalue()


def data_address(png: bytes) -> str:
    """For the `src` of a picture in HTML."""
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def _write_png(
    file: BinaryIO,
    values: np.ndarray,
    series: bool,
    wavelengths: Wavelengths,
    white_balance: str,
    comment: str = "",
) -> None:
    if series:
        view = fit_view(values, wavelengths, white_balance)
        write_animation(file, [view(picture) for picture in values], comment)
    else:
        from PIL import Image, PngImagePlugin

        text = PngImagePlugin.PngInfo()
        if comment:
            text.add_text("Description", comment)
        shown = for_display(values, wavelengths=wavelengths, white_balance=white_balance)
        Image.fromarray(shown).save(file, "PNG", pnginfo=text)


def _check_files(path: Path, series: bool, has_channels: bool) -> None:
    for file in picture_files(path):
        check_output(file, PICTURE_SUFFIXES)
    if series and path.suffix.lower() in ENVI_SUFFIXES:
        raise CameraError("An ENVI file holds one picture, not a series. Write .tif, .npy or .png.")
    if (series or has_channels) and path.suffix.lower() == ".csv":
        raise CameraError("A .csv file holds one grey picture. Write .mat, .tif or .npy.")


def _write_matlab(
    file: BinaryIO, values: np.ndarray, series: bool, wavelengths: Wavelengths, origin: Provenance
) -> None:
    from scipy.io import savemat

    variables: dict[str, object] = {"image": np.moveaxis(values, 0, -1) if series else values}
    if wavelengths is not None:
        variables["wavelengths"] = np.array(wavelengths)
    if origin.pixel_size:
        variables["pixel_size"] = origin.pixel_size
    savemat(file, variables | {"provenance": origin.text()})
    file.seek(0)  # SciPy's header holds the time, so that no two files would be equal.
    file.write(f"MATLAB 5.0 MAT-file, {software()}".encode().ljust(_MATLAB_HEADER))


def _write_tiff(
    file: BinaryIO, values: np.ndarray, series: bool, wavelengths: Wavelengths, origin: Provenance
) -> None:
    """A page for each picture, with the channels as the samples of a pixel."""
    import tifffile

    has_channels = values.ndim - series == 3
    is_colour = has_channels and values.shape[-1] == 3 and wavelengths is None
    axes = "T" * series + "YX" + "S" * has_channels
    facts: dict[str, object] = {"shape": values.shape, "axes": axes}
    if wavelengths is not None:
        facts["wavelengths_nm"] = [float(nm) for nm in wavelengths]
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
    file: BinaryIO, values: np.ndarray, series: bool, wavelengths: Wavelengths, origin: Provenance
) -> None:
    """ImageJ's own layout, with a page for each channel of each picture."""
    import tifffile

    pictures = values if series else values[None]
    planes = np.moveaxis(pictures.reshape(*pictures.shape[:3], -1), -1, 1)
    facts: dict[str, object] = {"axes": "TCYX", "Info": origin.text()}
    facts["mode"] = "composite" if planes.shape[1] == 3 and wavelengths is None else "grayscale"
    if wavelengths is not None:
        facts["Labels"] = [f"{nm:g} nm" for nm in wavelengths] * len(planes)
    resolution = None
    if origin.pixel_size:
        name, metres = fitting_unit(origin.pixel_size, "m")
        facts["unit"] = name.replace("\N{MICRO SIGN}", "u")
        resolution = (metres / origin.pixel_size,) * 2
    tifffile.imwrite(
        file, planes, imagej=True, metadata=facts, resolution=resolution, software=software()
    )
