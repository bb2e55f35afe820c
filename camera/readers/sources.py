"""What every reader needs before it opens a file: the name within it, and its library."""

import importlib
import os
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType

from camera.errors import CameraError


def split_source(source: str | os.PathLike[str]) -> tuple[Path, str | None]:
    """The file and the variable's name in `FILE:NAME`. Either may have colons of its own."""
    text = os.fspath(source)
    if not os.path.exists(text):
        for colon in range(len(text) - 2, 0, -1):
            if text[colon] == ":" and os.path.exists(text[:colon]):
                return Path(text[:colon]), text[colon + 1 :]
    return Path(source), None


def part_choices(path: Path | str, names: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """For a `Question`, from the name of each part of a file and its label."""
    return {label: {"source": f"{path}:{name}"} for name, label in names.items()}


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a format's library, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise CameraError(
            f'This format needs the {extra} extra. Run pip install ".[{extra}]" in a clone of '
            "the project."
        ) from error
