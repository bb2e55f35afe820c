"""Writes the manifest beside exported frames. `camera.importing.manifest` defines and reads it."""

import base64
import json
from pathlib import Path
from typing import Any

from camera.base.files import replacing
from camera.importing.manifest import VERSION, files_digest, manifest_path, pictures_in, row_type
from camera.patterns import Patterns, StoredPatterns


def describe_run(patterns: Patterns, scheme: str) -> dict[str, Any]:
    """The JSON values that say which frames a run shows."""
    return {
        "version": VERSION,
        "patterns": patterns.describe(),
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
