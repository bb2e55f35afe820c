"""Make a recording from readings and masks that other software saved."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from camera.base.arguments import checked
from camera.base.files import holds_recording
from camera.errors import CameraError, check_choice, warn
from camera.importing.channels import Bands, Channels, pick_bands
from camera.importing.counts import infer_scheme, match_counts, match_series, most_masks
from camera.importing.detector import clipped_readings, divided_by_lamp, inverted
from camera.importing.exports import read_export
from camera.importing.fourier import from_grid, from_list, reversed_steps
from camera.importing.layout import Choices, Taken, take_readings
from camera.importing.masks import fit_masks, load_masks
from camera.importing.plan import check_manifest, described, named_plan
from camera.importing.readings import Column, arranged, list_columns, load_columns, mended_order
from camera.importing.wavelengths import for_channels, given_wavelengths, in_nanometres
from camera.patterns import Patterns, StoredPatterns, parse_size
from camera.patterns.fourier import STEPS
from camera.readers.arrays import ArraySource, read_source, split_source, wavelengths_beside
from camera.readers.tables import Table
from camera.recording import SCHEMES, Recording, load
from camera.recording.model import Source

PAIR_ORDERS = ("alternate", "halves")
_SCHEME_WORDS = {"pairs": "pairs", "single": "single frames", "signed": "differences"}


@checked
def import_readings(
    readings: ArraySource | Recording,
    path: str | os.PathLike[str] | None = None,
    *,
    masks: ArraySource | None = None,
    patterns: str | None = None,
    size: str | int | tuple[int, int] | None = None,
    scheme: str | None = None,
    pixel_order: str | None = None,
    order: str | None = None,
    steps: int | None = None,
    frequencies: ArraySource | None = None,
    reverse_phase: bool = False,
    seed: int | None = None,
    count: int | None = None,
    ratio: float | None = None,
    repeats: int | None = None,
    column: str | int | None = None,
    channels: Channels | None = None,
    wavelengths: ArraySource | None = None,
    missing: float | None = None,
    shift: int = 0,
    insert_at: Sequence[int] = (),
    drop_at: Sequence[int] = (),
    swap_pairs: bool = False,
    pair_order: str | None = None,
    planes: int | None = None,
    invert: bool = False,
    full_scale: float | None = None,
    reference: str | int | None = None,
    trace: bool = False,
    trigger: str | int | None = None,
    period: float | None = None,
    start: int | None = None,
    force: bool = False,
    notes: str = "",
) -> Recording:
    """A recording of `readings` taken under `masks` or `patterns`, saved at `path` if given.

    `readings` and `masks` are arrays, files, or `FILE:NAME` for one variable of a file. Masks may
    be a folder of pictures, and readings a recording, which brings its own masks and scheme.
    Reading k belongs to frame k. `size` is width by height. The other arguments are the options
    of `spc import`, which docs/import.md explains; `repeats` is its `--repeat`. The
    recording's `source.read_as` says what was taken from the file.
    """
    if scheme is not None:
        check_choice("scheme", scheme, SCHEMES)
    check_choice("pair order", pair_order or "alternate", PAIR_ORDERS)
    halves = pair_order == "halves"
    if halves and (scheme := scheme or "pairs") != "pairs":
        raise CameraError(f"--pair-order is for pairs, and the scheme is {scheme}. Leave one out.")
    if planes is not None and planes < 1:
        raise CameraError(f"--planes takes 1 colour or more, not {planes}.")
    planes = planes or 1
    shape = None if size is None else parse_size(size)
    earlier = _as_recording(readings)
    if earlier is None and isinstance(readings, str | os.PathLike) and not (trace or column):
        earlier = read_export(Path(readings))
    family = _given(name=patterns, order=order, steps=steps, seed=seed, count=count, ratio=ratio)
    if masks is not None and family:
        raise CameraError(
            "--masks takes the place of --patterns, --order, --seed, --count and --ratio. "
            "Give one or the other."
        )
    if masks is None and patterns is None and earlier is None:
        raise CameraError("Say which masks were shown, with --masks FILE or --patterns NAME.")
    if not trace and _given(trigger=trigger, period=period, start=start):
        raise CameraError("--trigger, --period and --start are for a raw trace. Add --trace.")
    if earlier is not None and (trace or column is not None):
        raise CameraError("A recording has one reading a frame. Leave out --trace and --column.")
    if trace and _given(channels=channels, wavelengths=wavelengths, reference=reference):
        raise CameraError(
            "--trace cuts one detector's record, and takes no channels. Choose one with --column, "
            "or save a table with one row for each frame."
        )
    if column is not None and channels is not None:
        raise CameraError("--column takes one column, and --channels several. Give only one.")
    if repeats is not None and repeats < 1:
        raise CameraError(f"--repeat takes 1 picture or more, not {repeats}.")
    given = None if wavelengths is None else given_wavelengths(wavelengths)
    same_series = earlier is not None and earlier.repeats > 1 and repeats in (None, earlier.repeats)
    if frequencies is not None and (patterns != "fourier" or repeats or planes > 1):
        raise CameraError("--frequencies is for one picture with --patterns fourier.")
    source: Any = None if earlier else readings
    grid = None
    if source is not None and patterns == "fourier":
        source = read_source(source, "readings")
        if isinstance(source, np.ndarray) and np.squeeze(source).ndim == 3:
            grid = from_grid(np.squeeze(source), shape, steps, missing)
    table = None if source is None or grid else load_columns(source)
    repeats = repeats or (earlier.repeats if earlier else table.runs if table else 1)

    # The plan is every mask that may have been shown. If `open_ended`, the readings say how many.
    plan: Patterns | None = None
    open_ended = False
    if grid:
        plan = grid[1]
    elif isinstance(masks, str | os.PathLike) and (manifest := described(masks)):
        plan, scheme = manifest[0], scheme or manifest[1]
        check_manifest(plan, shape, pixel_order)
    elif masks is None:
        plan, open_ended = named_plan(family, shape, pixel_order, earlier, same_series)
    if plan and plan.steps:
        scheme = scheme or "single"
    elif reverse_phase:
        raise CameraError("--reverse-phase is for --patterns fourier. Leave it out.")
    if earlier is not None:
        scheme = scheme or earlier.scheme
        shape = shape or earlier.patterns.shape

    rig: dict[str, Any] = {"kind": "import"}
    rig |= {"readings": _file_name(readings), "masks": _file_name(masks)}
    stack = samples = edges = None

    def likely_frames(hint: int, repeats: int = repeats, planes: int = planes) -> list[int]:
        nonlocal stack
        if plan is None:
            assert masks is not None
            if stack is None:
                stack = load_masks(masks, shape, pixel_order or "row", hint // repeats // planes)
            most = len(stack)
        else:
            most = most_masks(plan, open_ended)
        per_mask = (1, 2) if scheme is None else (2,) if scheme == "pairs" else (1,)
        return [planes * repeats * most * frames for frames in per_mask]

    if grid:
        taken = grid[0]
    elif table is None:
        assert earlier is not None
        rig = dict(earlier.rig)
        taken = _from_recording(earlier, channels, reference)
    elif trace:
        from camera.importing.trace import cut_table

        cut = cut_table(
            table,
            column,
            trigger,
            period=period,
            start=start,
            missing=missing,
            expected=likely_frames(0),
            lit_first=plan is not None and bool(plan.orders) and not plan.is_scan,
        )
        rig["trace"] = {"start": cut.start, "period": cut.period}
        samples, edges = cut.samples, cut.edges
        taken = Taken(
            cut.readings, f"a trace of {len(samples):,} samples", notes=[*table.notes, *cut.notes]
        )
    else:
        known = given if isinstance(given, np.ndarray) else None
        if given is None and column is None:
            known = _saved_wavelengths(readings, table)  # type: ignore[arg-type]
        choices = Choices(
            column,
            channels,
            reference,
            repeats,
            grid=None if plan and plan.steps else plan.shape if plan else shape,
            steps=STEPS if plan and plan.steps else (),
            corner=plan is not None and plan.describe().get("order") == "sequency",
            has_wavelengths=given is not None or known is not None,
            wavelengths=known,
            frames=likely_frames,
        )
        taken = take_readings(table, choices)
        if taken.wavelengths is None and given is None and known is not None:
            warn("The saved wavelengths are not one for each channel, and are not used.")
    if frequencies is not None:
        (taken, plan), open_ended = from_list(taken, frequencies, shape, steps), False
    elif taken.steps and plan and taken.steps != plan.steps:
        raise CameraError(f"The table has {taken.steps} steps a row. Give --steps {taken.steps}.")
    values = taken.values.reshape(len(taken.values), -1)
    if planes > 1 and values.shape[1] > 1:
        raise CameraError(
            "--planes is for one column of readings, and these have channels already."
        )
    if halves and taken.is_pair:
        raise CameraError("The two columns are pairs already. Leave out --pair-order.")
    lengths = None if taken.wavelengths is None else tuple(taken.wavelengths.tolist())
    if given is not None:
        lengths = for_channels(given, planes * values.shape[1])
    values = _mark_missing(values, None if trace else missing, bool(earlier) or taken.is_padded)
    mended = mended_order(len(values), shift, insert_at, drop_at)
    places = arranged(mended, repeats, planes, halves, swap_pairs)
    if reverse_phase and plan:
        whole = len(places) // plan.steps * plan.steps
        places = places[:whole].reshape(-1, plan.steps, planes)[:, reversed_steps(plan.steps)]
        places = places.reshape(whole, planes)
    added = max(0, len(places) - len(values) // planes)
    lamp = None if taken.lamp is None else np.repeat(taken.lamp, len(values) // len(taken.lamp))
    values = np.where(places[..., None] < 0, np.nan, values[places]).reshape(len(places), -1)

    if plan is None:
        assert masks is not None
        if stack is None:
            stack = load_masks(masks, shape, pixel_order or "row", len(values) // repeats)
        plan, scheme = fit_masks(stack, (len(values) - added) // repeats, scheme)
    if pixel_order is not None and isinstance(plan, StoredPatterns):
        rig["pixel_order"] = pixel_order
    _name_other_sources(rig, masks if earlier is not None else None, wavelengths, frequencies)
    if scheme is None:
        first = values[: len(values) // repeats]
        scheme = "pairs" if taken.is_pair else infer_scheme(first, plan, open_ended)
    if taken.is_pair and scheme != "pairs":
        assert table and taken.columns
        raise CameraError(
            "The readings are in two columns. Give --scheme pairs if these are for each mask and "
            "its complement, or else choose one with --column, from: "
            f"{list_columns(table, taken.columns)}."
        )
    if swap_pairs and scheme != "pairs":
        raise CameraError(f"--swap-pairs is for pairs, and the scheme is {scheme}. Leave it out.")

    if repeats > 1:
        values, plan, repeats = match_series(values, plan, scheme, open_ended, added, repeats)
    else:
        values, plan = match_counts(values, plan, scheme, open_ended, added)
    clipped = np.zeros(len(values), bool)
    if full_scale is not None or (earlier is None and scheme != "signed"):
        clipped = clipped_readings(values, full_scale, invert, plan.local)
    if invert:
        values = inverted(values, scheme)
    if lamp is not None:
        lamp = np.pad(lamp[places], ((0, 1), (0, 0)), "edge")[: len(values)]
        values = divided_by_lamp(values, lamp, scheme)
    if earlier is not None:
        kept = places[: len(values)]
        clipped[: len(kept)] |= (earlier.clipped[kept] & (kept >= 0)).any(axis=1)
        notes = notes or earlier.notes

    shown = [f"in {plan.steps} steps" if plan.steps else f"as {_SCHEME_WORDS[scheme]}"]
    shown += ["with all complements after all masks"] * halves + ["inverted"] * invert
    shown += [f"in {values.shape[1]:,} channels"] * (values.shape[1] > 1)
    shown += [f"for {repeats:,} pictures"] * (repeats > 1)
    said = f"{len(values):,} readings from {taken.where}, {', '.join(shown)}."
    recording = Recording(
        plan,
        scheme,
        values,
        clipped,
        rig=rig,
        notes=notes,
        repeats=repeats,
        wavelengths=lengths,
        source=Source((said, *taken.notes), samples, edges),
    )
    return recording if path is None else recording.save(path, force=force)


def _from_recording(
    earlier: Recording, channels: Channels | None, reference: Column | None
) -> Taken:
    readings, lamp = earlier.readings.reshape(-1, earlier.channels), None
    found = None if earlier.wavelengths is None else np.array(earlier.wavelengths)
    if reference is not None:
        index = Table(list(readings.T), [""] * earlier.channels).index(reference)
        if earlier.channels == 1:
            raise CameraError("The recording has one channel, so none is left for a --reference.")
        lamp, readings = readings[:, index], np.delete(readings, index, axis=1)
        found = None if found is None else np.delete(found, index)
    values, found = pick_bands(Bands(readings, found), "all" if channels is None else channels)
    return Taken(values, "a recording", wavelengths=found, lamp=lamp)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _file_name(source: object) -> str | None:
    if not isinstance(source, str | os.PathLike):
        return None
    return Path(os.path.abspath(split_source(source)[0])).name  # "." has a name too


def _name_other_sources(rig: dict[str, Any], new_masks: object, *others: object) -> None:
    """Add the files besides the first readings and masks, so that no output replaces them."""
    if rig.get("kind") != "import" and new_masks is None:
        return  # The run can still be resumed, which compares the rig's settings.
    names = [
        _file_name(source)
        for source in (new_masks, *others)
        if isinstance(source, str | os.PathLike) and os.path.exists(split_source(source)[0])
    ]
    if names:
        before = rig.get("other_sources")
        rig["other_sources"] = [*(before if isinstance(before, list) else ()), *names]


def _as_recording(source: ArraySource | Recording) -> Recording | None:
    if isinstance(source, str | os.PathLike) and holds_recording(split_source(source)[0]):
        source = load(source)
    if not isinstance(source, Recording):
        return None
    if not len(source.readings):
        raise CameraError("The recording holds no readings yet. Finish it with --resume.")
    return source


def _saved_wavelengths(source: ArraySource, table: Table) -> np.ndarray | None:
    """Those of a variable beside the readings, if the readings are a table."""
    saved = wavelengths_beside(source) if len(table.columns) > 1 else None
    if saved is None:
        return None
    values, name = saved
    found = in_nanometres(values, name)
    fits = len(values) == len(table.columns[0]) or 0 <= len(table.columns) - len(values) <= 2
    if found is None or not fits:
        problem = "does not hold wavelengths in nm or µm" if fits else "fits neither side of them"
        warn(f"The variable {name!r} beside the readings {problem}, and is not used.")
        return None
    return found


def _mark_missing(values: np.ndarray, marker: float | None, quiet: bool) -> np.ndarray:
    blank = ~np.isfinite(values)
    # A marker such as -999.9 is not quite itself once it has been through a float32.
    missing = blank if marker is None else blank | np.isclose(values, marker, rtol=1e-7, atol=0)
    if missing.all():
        raise CameraError("Every reading is blank, NaN or missing. Check how they were saved.")
    if blank.any() and not quiet:
        frames = blank.any(axis=1)
        warn(
            f"Blank, unreadable or infinite readings are marked as missing: {blank.sum()} of "
            f"{values.size}, first at reading {frames.argmax() + 1}."
        )
    return np.where(missing, np.nan, values)
