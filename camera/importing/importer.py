"""Make a recording from readings and masks that other software saved, in five steps.

Read a table (`inputs`); choose from it or cut a trace (`choosing`); lay out the frames (`frames`);
match the masks (`matching`); and undo what the detector did (`detector`). A fault of one picture or
channel is mended after the masks are matched (`parts`), since only then are the pictures known.
Fourier steps go through all this as they were shown, and are then made the usual ones (`steps`).
An interferometer's steps become a field before the frames are laid out (`fields`), and channels of
time are cropped and added after that (`narrowing`).
"""

import os
from collections.abc import Sequence
from pathlib import Path

from camera.base.arguments import checked
from camera.base.files import holds_recording
from camera.importing.axes import TimeRange
from camera.importing.channels import Channels
from camera.importing.choosing import choose_readings, with_frequencies
from camera.importing.counter import converted, stated_facts
from camera.importing.detector import as_light, find_clipped, without_drift
from camera.importing.fields import from_interference
from camera.importing.filler import warn_of_filler
from camera.importing.fourier import ShownSteps
from camera.importing.frames import lay_out_frames
from camera.importing.inputs import read_inputs
from camera.importing.matching import match_masks
from camera.importing.narrowing import choose_bins, narrowed
from camera.importing.options import Options, parse_options
from camera.importing.parts import choose_part, mend_part
from camera.importing.plan import make_plan
from camera.importing.probes import kept_probes
from camera.importing.provenance import describe_rig, describe_source
from camera.importing.stacks import with_stack_as_table
from camera.importing.steps import as_usual_steps, merge_conjugates
from camera.patterns import Patterns
from camera.readers.arrays import ArraySource
from camera.recording import Recording
from camera.recording.counts import as_counts, as_photons, check_recorded_counts
from camera.recording.model import with_facts
from camera.recording.sources import protect_sources


@checked
def import_readings(
    readings: ArraySource | Recording,
    path: str | os.PathLike[str] | None = None,
    *,
    masks: ArraySource | Patterns | None = None,
    patterns: str | None = None,
    size: str | int | tuple[int, int] | None = None,
    scheme: str | None = None,
    pixel_order: str | None = None,
    order: str | None = None,
    rows: ArraySource | None = None,
    steps: int | None = None,
    frequencies: ArraySource | None = None,
    step_phases: str | Sequence[float] | None = None,
    reverse_phase: bool = False,
    seed: int | None = None,
    count: int | None = None,
    ratio: float | None = None,
    repeats: int | None = None,
    column: str | int | None = None,
    channels: Channels | None = None,
    wavelengths: ArraySource | None = None,
    times: ArraySource | None = None,
    time_range: TimeRange | None = None,
    rebin: int | None = None,
    complex: Channels | None = None,
    interference: int | None = None,
    missing: float | None = None,
    shift: int = 0,
    insert_at: Sequence[int] = (),
    drop_at: Sequence[int] = (),
    swap_pairs: bool = False,
    pair_order: str | None = None,
    planes: int | None = None,
    invert: bool = False,
    only_picture: int | None = None,
    only_channel: int | None = None,
    full_scale: float | None = None,
    reference: str | int | None = None,
    steady_light: bool = False,
    trace: bool = False,
    trigger: str | int | None = None,
    period: float | None = None,
    start: int | None = None,
    pixel_size: str | float | None = None,
    dead_time: str | float | None = None,
    gate: str | float | None = None,
    force: bool = False,
    notes: str = "",
) -> Recording:
    """A recording of `readings` taken under `masks` or `patterns`, saved at `path` if given.

    `readings` and `masks` are arrays, files, or `FILE:NAME` for one variable of a file. Masks may
    be a folder of pictures or come from `make_patterns`, and readings may be a recording, which
    brings its own masks and scheme. Reading k belongs to frame k. `size` is width by height.
    The other arguments are the options of `spc import`, which docs/import.md explains; `repeats`
    is its `--repeat`. The recording's `source.read_as` says what was taken from the file.
    `pixel_size`, `dead_time` and `gate` are in metres and seconds, or text with a unit, such as
    "22ns". `times` and `time_range` are seconds, or text such as "0.1:12.7ns".
    """
    arguments = dict(locals())
    del arguments["path"], arguments["force"]
    recording = _import(parse_options(**arguments))
    if path is None:
        return recording
    if not holds_recording(Path(path)):
        protect_sources(recording, Path(path))
    return recording.save(path, force=force)


def _import(options: Options) -> Recording:
    inputs = read_inputs(options)
    plan = make_plan(inputs, options)
    inputs = with_stack_as_table(inputs, plan, options)
    taken, cut = choose_readings(inputs, plan, options)
    taken, options = from_interference(taken, options)
    taken, plan = with_frequencies(taken, plan, options)
    frames = lay_out_frames(taken, inputs, options.for_whole_run)
    bins = choose_bins(frames.axis, options)
    if bins is not None:
        frames = narrowed(frames, bins, inputs.earlier, options)
    matched = match_masks(frames, taken, plan, inputs, options)
    earlier = inputs.earlier
    part = choose_part(matched, options)
    if options.mends_a_part:
        matched, frames = mend_part(matched, frames, part, options)
    clipped = find_clipped(matched, frames, part, earlier, options)
    if earlier is None:
        warn_of_filler(matched, clipped)
    probes = kept_probes(earlier, matched, bins, options)
    source = describe_source(taken, cut, matched, options)
    facts = stated_facts(earlier, matched, frames, clipped, options)
    # Only photons may be scaled or added. What is stored is what the counter would make of them.
    in_photons = "dead_time" in facts and (
        frames.lamp is not None
        or options.mixes_readings
        or isinstance(matched.patterns, ShownSteps)
    )
    if in_photons:
        matched, probes = converted(as_photons, matched, probes, facts)
    matched, probes = as_light(matched, frames, probes, part, options)
    matched, clipped = as_usual_steps(matched, clipped, options)
    if options.steady_light:
        matched, probes = without_drift(matched, probes, clipped)
    matched, clipped = merge_conjugates(matched, clipped)
    if in_photons:
        matched, probes = converted(as_counts, matched, probes, facts)
    if matched.values.shape[1] == 1:
        probes = [chunk._replace(readings=chunk.readings[:, 0]) for chunk in probes]
    axis = frames.axis
    recording = Recording(
        matched.patterns,
        matched.scheme,
        matched.values,
        clipped,
        rig=describe_rig(earlier, cut, matched.patterns, options),
        notes=options.notes if earlier is None else options.notes or earlier.notes,
        repeats=matched.repeats,
        wavelengths=tuple(axis.values) if axis and axis.name == "wavelength" else None,
        probes=tuple(probes),
        source=source,
    )
    recording = with_facts(recording, facts)
    check_recorded_counts(recording)
    return recording
