"""The manifest beside exported frames, which lets their readings keep the fast transform.

It is a JSON object: `patterns` (the description), `scheme`, `fingerprint`, and `files`, with the
number and the SHA-256 of the files that it speaks for. An export holds the first three in its
`description`. docs/export.md has the details.
"""

import base64
import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from camera.base.files import replacing
from camera.errors import CameraError, warn
from camera.patterns import Patterns, StoredPatterns, needs_rows, restore_patterns, stored_patterns
from camera.readers.sources import import_extra, split_source
from camera.recording.model import SCHEMES, describe_masks

MANIFEST_NAME = "spc-manifest.json"
FRAME_PREFIX = "frame_"
_EXPORT_HEADER = re.compile(
    r"frame,readings(_(1|real)\b[-+\w,.() ]+,measurements_[-+\w.() ]+"
    r"|,measurements),clipped,description"
)
_LONGEST_HEADER = 2**21  # characters, enough for the most channels

VERSION = 1
PICTURE_INPUTS = (".bmp", ".png", ".tif", ".tiff", ".jpg", ".jpeg", ".gif", ".pbm", ".pgm")


def manifest_path(frames: Path) -> Path:
    """Inside a folder of pictures, or beside a file."""
    if frames.is_dir():
        return frames / MANIFEST_NAME
    return frames.with_name(f"{frames.name}.{MANIFEST_NAME}")


def describe_run(patterns: Patterns, scheme: str) -> dict[str, Any]:
    """The JSON values that say which frames a run shows."""
    return {
        "version": VERSION,
        "patterns": describe_masks(patterns),
        "scheme": scheme,
        "fingerprint": patterns.fingerprint(),
    }


def write_manifest(frames: Path, patterns: Patterns, scheme: str, **more: Any) -> None:
    """Describe a finished folder or file of `frames`. `more` is for a person to read."""
    files = pictures_in(frames) if frames.is_dir() else [frames]
    manifest = describe_run(patterns, scheme) | more
    manifest["files"] = {"count": len(files), "sha256": files_digest(files)}
    if isinstance(patterns, StoredPatterns):  # no description regenerates these
        rows = patterns.rows.astype(row_type(patterns.binary), copy=False)
        manifest["masks"] = base64.b64encode(rows.data).decode()
    with replacing(manifest_path(frames)) as file:
        file.write(json.dumps(manifest, indent=2).encode() + b"\n")


def read_manifest(source: str | os.PathLike[str]) -> tuple[Patterns, str] | None:
    """The patterns and scheme of what `spc patterns` or `spc export` wrote, or else None.

    Frames that have changed since are refused. Naming the manifest itself skips that check.
    """
    frames, variable = split_source(source)
    if variable not in (None, "frames", "masks") or not frames.exists():
        return None
    named = frames.name.endswith(MANIFEST_NAME)
    path = frames if named else manifest_path(frames)
    if not path.is_file():
        return exported_patterns(frames) if frames.is_file() else None
    with _refusing_damage(path, "Write the frames again, or delete it to use them as they are."):
        manifest = json.loads(path.read_bytes())
        count, digest = int(manifest["files"]["count"]), manifest["files"]["sha256"]
        description, rows = manifest["patterns"], None
        if needs_rows(description):
            data = base64.b64decode(manifest["masks"])
            rows = np.frombuffer(data, row_type(description["binary"]))
            rows = rows.reshape(description["count"], -1)
        run = _verified(restore_patterns(description, rows), manifest)
    if not named:
        _check_files(frames, path, count, digest)
    return run


def exported_patterns(path: Path) -> tuple[Patterns, str] | None:
    """The patterns and scheme in a file from `spc export`. None for any other file."""
    try:
        manifest = json.loads(export_description(path))
        stored = needs_rows(manifest["patterns"])
    except CameraError:
        raise
    except Exception:  # Not an export. If it is damaged, the reader of masks says so.
        return None
    if stored and path.suffix.lower() == ".csv":
        raise CameraError(f"{path} does not hold its masks. Write them with spc patterns.")
    with _refusing_damage(path, "Export the recording again."):
        if not stored:
            return _verified(restore_patterns(manifest["patterns"]), manifest)
        count, height, width = (manifest["patterns"][key] for key in ("count", "height", "width"))
        from camera.readers.arrays import read_array  # late: every command that writes loads this

        masks = read_array(f"{path}:masks", "masks")
        if path.suffix.lower() == ".mat":
            masks = np.moveaxis(masks.reshape(height, width, count), 2, 0)
        return _verified(stored_patterns(masks.reshape(count, height, width)), manifest)


def export_description(path: Path) -> str:
    """The JSON text in an export. Any other file raises whatever its reader does."""
    suffix = path.suffix.lower()
    if suffix == ".npz":
        with np.load(path, allow_pickle=False) as archive:
            return str(archive["description"])
    if suffix == ".mat":
        from scipy.io import loadmat

        return str(loadmat(path, variable_names=["description"])["description"][0])
    if suffix in (".h5", ".hdf5"):
        with import_extra("h5py", "hdf5").File(path, "r") as root:
            return str(root["description"].asstr()[()])
    with path.open(encoding="utf-8-sig") as file:
        if not _EXPORT_HEADER.fullmatch(file.readline(_LONGEST_HEADER).strip()):
            return ""
        # By hand, because the csv module refuses a cell as long as notes may be.
        return file.readline().strip().partition("#")[2][:-1].replace('""', '"')


@contextmanager
def _refusing_damage(path: Path, remedy: str) -> Iterator[None]:
    try:
        yield
    except (CameraError, ValueError, LookupError, TypeError, OverflowError, RuntimeError) as error:
        raise CameraError(f"{path} is damaged, or from a newer version. {remedy}") from error


def _verified(patterns: Patterns, manifest: dict[str, Any]) -> tuple[Patterns, str]:
    if manifest["version"] != VERSION or manifest["scheme"] not in SCHEMES:
        raise ValueError("unknown version or scheme")
    if patterns.fingerprint() != manifest["fingerprint"]:
        raise ValueError("the masks do not match their fingerprint")
    return patterns, manifest["scheme"]


def row_type(binary: bool) -> str:
    return "u1" if binary else "<f4"


def _check_files(frames: Path, manifest: Path, count: int, digest: str) -> None:
    files = pictures_in(frames) if frames.is_dir() else [frames]
    if len(files) == count and files_digest(files) == digest:
        return
    ours = [file for file in files if file.stem.removeprefix(FRAME_PREFIX).isdecimal()]
    if frames.is_dir() and len(ours) == count and files_digest(ours) == digest:
        other = next(iter(set(files) - set(ours))).name
        warn(f"{frames} holds pictures that are not frames, such as {other}: left out.")
        return
    if len(files) != count:
        change = f"{frames} holds {len(files):,} pictures, but its manifest lists {count:,}"
    else:
        change = f"{frames} has changed since its manifest was written"
    raise CameraError(
        f"{change}. If the readings were taken with the original frames, give --masks {manifest}; "
        "otherwise delete that file, to use the frames as they are now."
    )


def pictures_in(folder: Path) -> list[Path]:
    """In the order of their names. macOS leaves hidden twins on a memory stick."""
    files = (file for file in folder.iterdir() if not file.name.startswith("."))
    return sorted(
        (f for f in files if f.suffix.lower() in PICTURE_INPUTS), key=lambda f: f.name.lower()
    )


def files_digest(files: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in files:
        with path.open("rb") as file:
            while block := file.read(2**20):
                digest.update(block)
    return digest.hexdigest()
