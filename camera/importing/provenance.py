"""What an imported recording says of where it came from."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from camera.base.files import holds_recording
from camera.importing.layout import Taken
from camera.importing.matching import Matched
from camera.importing.options import Options
from camera.importing.phases import list_phases
from camera.patterns import Patterns, StoredPatterns
from camera.readers.arrays import split_source
from camera.recording import Recording
from camera.recording.model import Source
from camera.recording.sources import with_digests

if TYPE_CHECKING:
    from camera.importing.trace import Cut

_SCHEME_WORDS = {"pairs": "pairs", "single": "single frames", "signed": "differences"}


def describe_source(taken: Taken, cut: "Cut | None", matched: Matched, options: Options) -> Source:
    """What was taken from the file, in sentences, with the trace if there was one."""
    steps, (frames, channels) = matched.patterns.steps, matched.values.shape
    shown = [f"in {steps} steps" if steps else f"as {_SCHEME_WORDS[matched.scheme]}"]
    if options.step_phases:
        shown[0] += f" at {list_phases(options.step_phases)} degrees"
    if options.reverse_phase:
        shown.append("with the phase reversed")
    if options.halves:
        shown.append("with all complements after all masks")
    if options.invert and not options.mends_a_part:
        shown.append("inverted")
    if options.steady_light:
        shown.append("with the lamp's drift divided out")
    if taken.is_complex:
        shown.append("of a complex field")
    elif channels > 1:
        shown.append(f"in {channels:,} channels")
    if options.time_range is not None:
        shown.append("cropped in time")
    if options.rebin > 1:
        shown.append(f"each the sum of {options.rebin:,}")
    if matched.repeats > 1:
        shown.append(f"for {matched.repeats:,} pictures")
    read_as = (f"{frames:,} readings from {taken.where}, {', '.join(shown)}.", *taken.notes)
    if options.mends_a_part:
        numbers = {"channel": options.only_channel, "picture": options.only_picture}
        part = " of ".join(f"{what} {number}" for what, number in numbers.items() if number)
        read_as += (f"Only {part} is mended.",)
    if cut is not None:
        return Source(read_as, cut.samples, cut.edges)
    return Source(read_as, columns=tuple(taken.columns or ()))


def describe_rig(
    earlier: Recording | None, cut: "Cut | None", patterns: Patterns, options: Options
) -> dict[str, Any]:
    """An import stands in for the rig, and names its files so that no output replaces them."""
    rig: dict[str, Any]
    if earlier is None:
        readings, masks = _file_name(options.readings), _file_name(options.masks)
        rig = {"kind": "import", "readings": readings, "masks": masks}
    else:
        rig = dict(earlier.rig)
    if cut is not None:
        rig["trace"] = {"start": cut.start, "period": cut.period}
    if options.pixel_order is not None and isinstance(patterns, StoredPatterns):
        rig["pixel_order"] = options.pixel_order
    lists = options.wavelengths, options.times, options.frequencies, options.rows
    paths = _paths(options.masks, *lists)
    others = [name for name in map(_file_name, paths) if name != rig.get("masks")]
    if others:
        before = rig.get("other_sources")
        rig["other_sources"] = [*(before if isinstance(before, list) else ()), *others]
    paths += _paths(options.readings)
    return with_digests(rig, [path for path in paths if not holds_recording(path)])


def _paths(*sources: object) -> list[Path]:
    named = (split_source(each)[0] for each in sources if isinstance(each, str | os.PathLike))
    return [path for path in named if os.path.exists(path)]


def _file_name(source: object) -> str | None:
    if not isinstance(source, str | os.PathLike):
        return None
    return Path(os.path.abspath(split_source(source)[0])).name  # "." has a name too
