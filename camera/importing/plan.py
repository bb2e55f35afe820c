"""The masks that an import's options, a manifest or an earlier recording say were shown."""

import os
from typing import Any

from camera.base.files import holds_recording
from camera.errors import CameraError, warn
from camera.importing.manifest import read_manifest
from camera.importing.masks import unflatten
from camera.patterns import Patterns, make_patterns, stored_patterns
from camera.readers.arrays import split_source
from camera.recording import Recording, load


def described(masks: str | os.PathLike[str]) -> tuple[Patterns, str] | None:
    """The patterns and scheme of a recording, or of what `spc patterns` or `spc export` wrote."""
    if holds_recording(split_source(masks)[0]):
        lender = load(masks)
        return lender.patterns, lender.scheme
    return read_manifest(masks)


def check_manifest(plan: Patterns, shape: tuple[int, int] | None, pixel_order: str | None) -> None:
    if shape not in (None, plan.shape):
        height, width = plan.shape
        raise CameraError(f"The manifest says that the size is {width}x{height}. Leave out --size.")
    if pixel_order not in (None, plan.describe().get("pixel_order", "row")):
        warn("The manifest describes the masks, so the pixel order is not used.")


def named_plan(
    family: dict[str, Any],
    shape: tuple[int, int] | None,
    pixel_order: str | None,
    earlier: Recording | None,
    same_series: bool,
) -> tuple[Patterns, bool]:
    """The masks that options name, with what they leave out taken from an earlier recording."""
    options: dict[str, Any] = family | ({} if pixel_order is None else {"pixel_order": pixel_order})
    if earlier is not None:
        before = earlier.patterns.describe()
        shape = shape or earlier.patterns.shape
        if not earlier.patterns.generated and "name" not in family:
            if family:
                raise CameraError("This recording stores its masks. Add --patterns to name others.")
            return _refold(earlier, shape, pixel_order), False
        if family.get("name", before["name"]) == before["name"]:
            sizes = ("width", "height", "count")
            options = {key: before[key] for key in before if key not in sizes} | options
        if same_series and "ratio" not in options:
            options.setdefault("count", earlier.patterns.count)
    if shape is None:
        raise CameraError("--patterns needs the picture's --size, such as 64 or 96x64.")
    open_ended = "count" not in options and "ratio" not in options
    if open_ended:
        options["count"] = 1  # until the readings are counted
    return make_patterns(size=shape[::-1], **options), open_ended


def _refold(earlier: Recording, shape: tuple[int, int], pixel_order: str | None) -> Patterns:
    """Stored masks, flattened as they once were and folded again to another size or order."""
    stored, was = earlier.patterns, earlier.rig.get("pixel_order", "row")
    if shape == stored.shape and pixel_order in (None, was):
        return stored
    if stored.steps:
        raise CameraError("Import the original file to give its frequencies another size.")
    if shape[0] * shape[1] != stored.pixels:
        raise CameraError(f"The masks have {stored.pixels:,} pixels. Give a --size with as many.")
    stack = stored.masks(0, stored.count)
    rows = (stack.transpose(0, 2, 1) if was == "column" else stack).reshape(stored.count, -1)
    return stored_patterns(unflatten(rows, shape, pixel_order or was))
