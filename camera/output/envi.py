"""ENVI: a text header, and beside it the bare float32 values, one band after another."""

import textwrap
from pathlib import Path

import numpy as np

from camera.base.files import picture_files, replacing
from camera.output.provenance import Provenance
from camera.recording.axis import ChannelAxis


def write_envi(image: np.ndarray, path: Path, axis: ChannelAxis | None, origin: Provenance) -> None:
    """Write (height, width[, bands]). Neither old file is replaced until both new ones exist."""
    cube = np.atleast_3d(image)
    height, width, bands = cube.shape
    # A brace would end the field.
    description = origin.text()[1:-1].replace("{", "(").replace("}", ")")
    fields = {
        "description": "{" + description + "}",
        "samples": width,
        "lines": height,
        "bands": bands,
        "header offset": 0,
        "file type": "ENVI Standard",
        "data type": 4,  # float32
        "interleave": "bsq",
        "byte order": 0,  # little-endian
    }
    if size := origin.pixel_size:
        fields["pixel size"] = f"{{{size!r}, {size!r}, units=Meters}}"
    if axis:
        # Some readers limit the length of a line.
        lines = textwrap.wrap(", ".join(map(repr, axis.values.tolist())), 78)
        # ENVI has no axis of time, but its readers plot against any "wavelength".
        fields["wavelength units"] = "Nanometers" if axis.name == "wavelength" else "Seconds"
        fields["wavelength"] = "{\n " + "\n ".join(lines) + "}"
        if axis.name == "time":
            names = (
                f"{place:g} {axis.unit}".replace("\N{MICRO SIGN}", "u") for place in axis.shown
            )
            fields["band names"] = "{\n " + ",\n ".join(names) + "}"
    elif bands == 3:
        fields |= {"band names": "{red, green, blue}", "default bands": "{1, 2, 3}"}
    text = "ENVI\n" + "".join(f"{name} = {value}\n" for name, value in fields.items())
    header_path, data_path = picture_files(path)
    with replacing(header_path) as header:
        header.write(text.encode("ascii"))
        header.flush()
        with replacing(data_path) as data:
            data.writelines(cube[..., band].astype("<f4").tobytes() for band in range(bands))
