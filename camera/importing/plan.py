"""The masks that an import's options, a manifest or an earlier recording say were shown."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from camera.base.files import holds_recording
from camera.errors import CameraError, Question, warn
from camera.importing.fourier import ShownSteps
from camera.importing.inputs import Inputs
from camera.importing.masks import load_masks, unflatten
from camera.importing.options import Options
from camera.importing.phases import usual_steps
from camera.importing.questions import sizes_for
from camera.importing.rows import read_rows, warn_if_counted_from_one
from camera.patterns import Patterns, listed_patterns, make_patterns, stored_patterns
from camera.readers.arrays import split_source
from camera.recording import Recording, load
from camera.recording.manifest import read_manifest
from camera.recording.model import describe_masks


@dataclass
class Plan:
    """Every mask that may have been shown, as far as that is known before counting the readings."""

    patterns: Patterns | None
    """None for an array or pictures of masks, which `stack` loads."""
    open_ended: bool
    """Whether the readings say how many of the masks were shown."""
    scheme: str | None
    shape: tuple[int, int] | None
    passes: int
    """How often each mask was shown: once for each plane of each picture."""
    _options: Options
    _stack: np.ndarray | None = None

    @property
    def steps(self) -> int:
        """The phase steps of each frequency, or 0 for masks that have none."""
        return 0 if self.patterns is None else self.patterns.steps

    def stack(self, readings: int) -> np.ndarray:
        """The masks as saved, loaded once. One pass's `readings` help to tell their axes apart."""
        if self._stack is None:
            masks, pixel_order = self._options.masks, self._options.pixel_order or "row"
            assert masks is not None and not isinstance(masks, Patterns)
            self._stack = load_masks(masks, self.shape, pixel_order, readings)
        return self._stack

    def likely_frames(self, readings: int) -> list[int]:
        """How many frames a whole run would have, in each scheme that is still possible."""
        if self.patterns is None:
            most = len(self.stack(readings // self.passes))
        else:
            most = most_masks(self.patterns, self.open_ended)
        per_mask = (1, 2) if self.scheme is None else (2,) if self.scheme == "pairs" else (1,)
        return [self.passes * most * frames for frames in per_mask]


def make_plan(inputs: Inputs, options: Options) -> Plan:
    earlier, scheme, shape = inputs.earlier, options.scheme, options.shape
    patterns, open_ended = None, False
    if inputs.grid is not None:
        patterns = inputs.grid[1]
    elif options.masks is None:
        if earlier is None and shape is None:
            values = inputs.table.columns[0] if inputs.table else np.asarray(inputs.stack)
            raise Question(
                "--patterns needs the picture's --size, such as 64 or 96x64.",
                sizes_for(values.size // inputs.repeats, options.trace),
            )
        as_before = earlier and (scheme or earlier.scheme, inputs.repeats, options.planes)
        recounts = not earlier or as_before != (earlier.scheme, earlier.repeats, 1)
        patterns, open_ended = _named_plan(
            _family(options, earlier), shape, options.pixel_order, earlier, recounts
        )
        if options.rows is not None and patterns.numbers is not None:
            warn_if_counted_from_one(patterns.numbers)
    elif isinstance(options.masks, Patterns):
        patterns = options.masks
        if shape not in (None, patterns.shape):
            raise CameraError("The masks have a size of their own. Leave out size.")
    elif isinstance(options.masks, str | os.PathLike) and (manifest := _described(options.masks)):
        patterns, scheme = manifest[0], scheme or manifest[1]
        _check_manifest(patterns, shape, options.pixel_order)
    if patterns is not None and patterns.steps:
        scheme = scheme or "single"
        if options.step_phases and len(options.step_phases) != patterns.steps:
            patterns = _in_more_steps(patterns, len(options.step_phases), open_ended, options.count)
    elif options.step_phases or options.reverse_phase:
        option = "--step-phases" if options.step_phases else "--reverse-phase"
        raise CameraError(f"{option} is for --patterns fourier. Leave it out.")
    if earlier is not None:
        scheme, shape = scheme or earlier.scheme, shape or earlier.patterns.shape
    return Plan(patterns, open_ended, scheme, shape, inputs.repeats * options.planes, options)


def most_masks(patterns: Patterns, open_ended: bool) -> int:
    return patterns.most_masks if open_ended else patterns.count


def is_of_one_picture(patterns: Patterns) -> bool:
    """Whether the masks were drawn for one picture of a series, so that their count is fixed."""
    return "picture" in patterns.describe()


def _family(options: Options, earlier: Recording | None) -> dict[str, Any]:
    """With any rows, and the steps that `step_phases` implies unless the recording has them."""
    family, own = options.family, earlier and earlier.patterns
    if options.rows is not None:
        family["rows"] = read_rows(options.rows)
    is_fourier = family.get("name", own and own.name) == "fourier"
    if not (options.step_phases and is_fourier):
        return family
    shown = len(options.step_phases)
    if own and (own.steps == shown or not (own.generated or family)):
        return family
    if options.count:  # which counts the frames that were shown
        family["count"] = -(-options.count * usual_steps(shown) // shown)
    return family | {"steps": usual_steps(shown)}


def _in_more_steps(usual: Patterns, steps: int, open_ended: bool, count: int | None) -> Patterns:
    """The same frequencies, in more steps than a recording keeps."""
    if not usual.generated or usual.steps != usual_steps(steps):
        raise CameraError(f"These masks have {usual.steps} steps. Give as many --step-phases.")
    frequencies = most_masks(usual, open_ended) // usual.steps
    return ShownSteps(usual.shape, count or steps * frequencies, steps)


def _described(masks: str | os.PathLike[str]) -> tuple[Patterns, str] | None:
    """The patterns and scheme of a recording, or of what `spc patterns` or `spc export` wrote."""
    if holds_recording(split_source(masks)[0]):
        lender = load(masks)
        return lender.patterns, lender.scheme
    return read_manifest(masks)


def _check_manifest(plan: Patterns, shape: tuple[int, int] | None, pixel_order: str | None) -> None:
    if shape not in (None, plan.shape):
        height, width = plan.shape
        raise CameraError(f"The manifest says that the size is {width}x{height}. Leave out --size.")
    if pixel_order not in (None, plan.describe().get("pixel_order", "row")):
        warn("The manifest describes the masks, so the pixel order is not used.")


def _named_plan(
    family: dict[str, Any],
    shape: tuple[int, int] | None,
    pixel_order: str | None,
    earlier: Recording | None,
    recounts: bool,
) -> tuple[Patterns, bool]:
    """The masks that options name, with what they leave out taken from an earlier recording."""
    options: dict[str, Any] = family | ({} if pixel_order is None else {"pixel_order": pixel_order})
    if earlier is not None:
        own, shape = earlier.patterns, shape or earlier.patterns.shape
        if not options and shape == own.shape:
            # A rig showed its plan and no more. An import may have had readings too few.
            is_plan = earlier.rig.get("kind", "import") != "import" and not recounts
            return own, own.generated and not (is_of_one_picture(own) or is_plan)
        before = describe_masks(own)
        if not own.generated and own.numbers is None and "name" not in family:
            if family:
                raise CameraError("This recording stores its masks. Add --patterns to name others.")
            return _refold(earlier, shape, pixel_order), False
        if family.get("name", before["name"]) == before["name"]:
            sizes = ("width", "height", "count")
            options = {key: before[key] for key in before if key not in sizes} | options
    picture = options.pop("picture", None)
    if picture is not None and "ratio" not in options:
        options.setdefault("count", before["count"])
    assert shape
    if "rows" in options:
        return listed_patterns(size=shape[::-1], **options), False
    open_ended = "count" not in options and "ratio" not in options
    if open_ended:
        options["count"] = 1  # until the readings are counted
    patterns = make_patterns(size=shape[::-1], **options)
    return patterns if picture is None else patterns.for_picture(picture), open_ended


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
