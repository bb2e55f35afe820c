"""Checks on a command's output paths, made before any long work."""

import os
from pathlib import Path

from camera.errors import CameraError


def check_outputs(
    *,
    picture: Path | None = None,
    report: Path | None = None,
    table: Path | None = None,
    recording: Path | None = None,
    error_map: Path | None = None,
    may_exist: bool = False,
    inputs: tuple[Path, ...] = (),
) -> None:
    """Refuse outputs that cannot be written, or that would replace an input or each other.

    The `recording` has to be new, unless it `may_exist`.
    """
    from camera.base.files import check_output, check_writable, picture_files
    from camera.output.pictures import PICTURE_SUFFIXES

    pictures = [file for each in (picture, error_map) if each for file in picture_files(each)]
    outputs = [path for path in (*pictures, report, table, recording) if path is not None]
    for index, path in enumerate(outputs):
        if any(_is_read_from(path, other) for other in inputs):
            raise CameraError(f"{path} is also an input. Choose another name for the output.")
        if any(_is_picture_of(path, other) for other in inputs):
            raise CameraError(
                f"{path} is part of the scene or the masks. Write it to another folder."
            )
        if any(_same_file(path, other) for other in outputs[:index]):
            raise CameraError(f"{path} is named for two outputs. Give each a name of its own.")
    for path in pictures:
        check_output(path, PICTURE_SUFFIXES)
    if report is not None:
        from camera.output.report import REPORT_SUFFIXES

        check_output(report, REPORT_SUFFIXES)
    if table is not None:
        check_output(table, (".csv",))
    if recording is not None:
        if recording.suffix.lower() in (".csv", ".npz", ".mat", ".h5"):
            raise CameraError(
                f"{recording} would hold a recording, which other software cannot read. "
                "Name it .spc, and convert it with spc export."
            )
        if recording.suffix.lower() in PICTURE_SUFFIXES:
            raise CameraError(f"{recording} would hold a recording, not a picture. Name it .spc.")
        check_writable(recording)
        if recording.exists() and not may_exist:
            raise CameraError(
                f"{recording} already exists. Choose another name, or replace it with --force; "
                "`spc acquire --resume` finishes a run that was cut short."
            )


def calibration_inputs(*paths: Path | None) -> tuple[Path, ...]:
    """Those of --dark, --flat and --psf that were given."""
    return tuple(path for path in paths if path is not None)


def _is_read_from(path: Path, source: Path) -> bool:
    """The source may be `FILE:NAME`, or a folder with a file for each frame."""
    from camera.readers.series import joins_series
    from camera.readers.sources import split_source

    source = split_source(source)[0]
    if _same_file(path, source):
        return True
    is_inside = path.is_file() and _same_file(path.parent, source)
    return is_inside and not _is_picture_of(path, source) and joins_series(path)


def _is_picture_of(path: Path, folder: Path) -> bool:
    if not (path.is_file() and _same_file(path.parent, folder)):
        return False
    from hardware.simulator.scene_files import is_picture_name

    return is_picture_name(path)


def _same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)
