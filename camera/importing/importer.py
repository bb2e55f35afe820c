"""Make a recording from readings and masks that other software saved."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from camera.base.files import holds_recording
from camera.errors import CameraError, check_choice, warn
from camera.importing.channels import (
    Bands,
    Channels,
    find_bands,
    is_headed,
    is_plain,
    pick_bands,
    warn_of_headings,
)
from camera.importing.counts import infer_scheme, match_counts, match_series, most_masks
from camera.importing.detector import clipped_readings, divided_by_lamp, inverted
from camera.importing.exports import read_export
from camera.importing.manifest import read_manifest
from camera.importing.masks import fit_masks, load_masks, unflatten
from camera.importing.readings import (
    as_grid,
    in_sequence,
    list_columns,
    load_columns,
    mended_order,
    split_reference,
)
from camera.importing.wavelengths import for_channels, given_wavelengths, in_nanometres
from camera.patterns import (
    Patterns,
    StoredPatterns,
    make_patterns,
    parse_size,
    stored_patterns,
)
from camera.readers.arrays import ArraySource, split_source, wavelengths_beside
from camera.readers.tables import Table
from camera.recording import SCHEMES, Recording, load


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
    of `spc import`, which docs/import.md explains; `repeats` is its `--repeat`.
    """
    if scheme is not None:
        check_choice("scheme", scheme, SCHEMES)
    shape = None if size is None else parse_size(size)
    earlier = _as_recording(readings)
    if earlier is None and isinstance(readings, str | os.PathLike) and not (trace or column):
        earlier = read_export(Path(readings))
    family = _given(name=patterns, order=order, seed=seed, count=count, ratio=ratio)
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
    repeats = repeats or (earlier.repeats if earlier else 1)

    # The plan is every mask that may have been shown. If `open_ended`, the readings say how many.
    plan, open_ended = None, False
    if isinstance(masks, str | os.PathLike) and (manifest := _described(masks)):
        plan, scheme = manifest[0], scheme or manifest[1]
        _check_manifest(plan, shape, pixel_order)
    elif masks is None:
        plan, open_ended = _plan(family, shape, pixel_order, earlier, same_series)
    if earlier is not None:
        scheme = scheme or earlier.scheme
        shape = shape or earlier.patterns.shape

    rig: dict[str, Any] = {"kind": "import"}
    rig |= {"readings": _file_name(readings), "masks": _file_name(masks)}
    two_columns, stack, quiet = False, None, earlier is not None
    found = lamp = None

    def likely_frames(hint: int, repeats: int = repeats) -> list[int]:
        nonlocal stack
        if plan is None:
            assert masks is not None
            stack = load_masks(masks, shape, pixel_order or "row", hint // repeats)
            return [repeats * len(stack), 2 * repeats * len(stack)]
        per_mask = (1, 2) if scheme is None else (2,) if scheme == "pairs" else (1,)
        return [repeats * most_masks(plan, open_ended) * frames for frames in per_mask]

    if earlier is not None:
        rig = dict(earlier.rig)
        found = None if earlier.wavelengths is None else np.array(earlier.wavelengths)
        bands = Bands(earlier.readings.reshape(-1, earlier.channels), found)
        if reference is not None:
            lamp, others = split_reference(
                Table(list(bands.readings.T), [""] * earlier.channels), reference
            )
            bands = Bands(np.column_stack(others.columns))
        values, found = pick_bands(bands, "all" if channels is None else channels)
    elif trace:
        from camera.importing.trace import cut_table

        expected = likely_frames(0)
        cut = cut_table(
            load_columns(readings),  # type: ignore[arg-type]
            column,
            trigger,
            period=period,
            start=start,
            missing=missing,
            expected=expected,
            lit_first=plan is not None and bool(plan.orders),
        )
        values, rig["trace"] = cut.readings, {"start": cut.start, "period": cut.period}
    else:
        table = load_columns(readings)  # type: ignore[arg-type]
        if reference is not None:
            if column is not None:
                table = Table([table.column(column), table.column(reference)], ["signal", "lamp"])
                column, reference = "signal", "lamp"
            lamp, table = split_reference(table, reference)
        corner = plan is not None and plan.describe().get("order") == "sequency"
        grid, rows = plan.shape if plan else shape, len(table.columns[0])
        known = given if isinstance(given, np.ndarray) else None
        if given is None and column is None:
            known = _saved_wavelengths(readings, table)  # type: ignore[arg-type]
        asked = channels is not None or given is not None or known is not None
        is_grid = column is None and as_grid(table, grid, corner) is not None
        if column is None and (asked or is_headed(table, is_grid)):
            values, found = find_bands(table, channels, likely_frames(rows), known)
            if found is None and given is None and known is not None:
                warn("The saved wavelengths are not one for each channel, and are not used.")
        elif column is None and (series := _as_series(table, repeats)) is not None:
            values = series
        elif column is None and is_plain(table) and not is_grid:
            values, found = find_bands(table, None, likely_frames(rows), None)
        else:
            values, two_columns = in_sequence(table, column, grid, corner)
            quiet = len(values) > sum(map(len, table.columns))  # a corner, filled out with blanks
            warn_of_headings(table, two_columns)
    values = values.reshape(len(values), -1)
    lengths = None if found is None else tuple(found.tolist())
    if given is not None:
        lengths = for_channels(given, values.shape[1])
    values = _mark_missing(values, None if trace else missing, quiet)
    taken = mended_order(len(values), shift, insert_at, drop_at, swap_pairs)
    added = max(0, len(taken) - len(values))
    if lamp is not None:
        lamp = np.repeat(lamp, len(values) // len(lamp))[taken]
    values = np.where(taken[:, None] < 0, np.nan, values[taken])

    if plan is None:
        assert masks is not None
        if stack is None:
            stack = load_masks(masks, shape, pixel_order or "row", len(values) // repeats)
        plan, scheme = fit_masks(stack, (len(values) - added) // repeats, scheme)
    if pixel_order is not None and isinstance(plan, StoredPatterns):
        rig["pixel_order"] = pixel_order
    _name_other_sources(rig, masks if earlier is not None else None, wavelengths)
    if scheme is None:
        first = values[: len(values) // repeats]
        scheme = "pairs" if two_columns else infer_scheme(first, plan, open_ended)
    if two_columns and scheme != "pairs":
        raise CameraError(
            "The readings are in two columns. Give --scheme pairs if these are for each mask and "
            "its complement, or else choose one with --column, from: "
            f"{list_columns(table, table.data_columns())}."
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
        values = divided_by_lamp(values, np.append(lamp, np.nan)[: len(values)], scheme)
    if earlier is not None:
        kept = taken[: len(values)]
        clipped[: len(kept)] |= earlier.clipped[kept] & (kept >= 0)
        notes = notes or earlier.notes
    recording = Recording(
        plan, scheme, values, clipped, rig=rig, notes=notes, repeats=repeats, wavelengths=lengths
    )
    return recording if path is None else recording.save(path, force=force)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _file_name(source: object) -> str | None:
    if not isinstance(source, str | os.PathLike):
        return None
    return Path(os.path.abspath(split_source(source)[0])).name  # "." has a name too


def _name_other_sources(rig: dict[str, Any], new_masks: object, wavelengths: object) -> None:
    """Add the files besides the first readings and masks, so that no output replaces them."""
    if rig.get("kind") != "import" and new_masks is None:
        return  # The run can still be resumed, which compares the rig's settings.
    names = [
        _file_name(source)
        for source in (new_masks, wavelengths)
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


def _described(masks: str | os.PathLike[str]) -> tuple[Patterns, str] | None:
    """The patterns and scheme of a recording, or of what `spc patterns` or `spc export` wrote."""
    if holds_recording(split_source(masks)[0]):
        lender = load(masks)
        return lender.patterns, lender.scheme
    return read_manifest(masks)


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


def _as_series(table: Table, repeats: int) -> np.ndarray | None:
    """The readings of a table that has a column, or a row, for each picture."""
    data = table.data_columns()
    if repeats < 3 or len(data) < 3 or repeats not in (len(data), len(table.columns[0])):
        return None
    by_columns = len(data) == repeats
    warn(
        f"Each {'column' if by_columns else 'row'} is taken as one picture of the series. "
        "If they are channels, give --channels all."
    )
    if by_columns:
        return np.concatenate([table.columns[index] for index in data])
    return np.column_stack([c for c in table.columns if np.isfinite(c).any()]).ravel()


def _check_manifest(plan: Patterns, shape: tuple[int, int] | None, pixel_order: str | None) -> None:
    if shape not in (None, plan.shape):
        height, width = plan.shape
        raise CameraError(f"The manifest says that the size is {width}x{height}. Leave out --size.")
    if pixel_order not in (None, plan.describe().get("pixel_order", "row")):
        warn("The manifest describes the masks, so the pixel order is not used.")


def _plan(
    family: dict[str, Any],
    shape: tuple[int, int] | None,
    pixel_order: str | None,
    earlier: Recording | None,
    same_series: bool,
) -> tuple[Patterns, bool]:
    """The masks that options name, with what they leave out taken from an earlier recording."""
    options = family | _given(pixel_order=pixel_order)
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
    if shape[0] * shape[1] != stored.pixels:
        raise CameraError(f"The masks have {stored.pixels:,} pixels. Give a --size with as many.")
    stack = stored.masks(0, stored.count)
    rows = (stack.transpose(0, 2, 1) if was == "column" else stack).reshape(stored.count, -1)
    return stored_patterns(unflatten(rows, shape, pixel_order or was))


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
