"""Cut a DAQ's or an oscilloscope's record into one reading for each frame."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from camera.errors import CameraError, warn
from camera.importing.frame_clock import (
    SHORTEST_PERIOD,
    find_clock,
    impurity,
    is_pulse_train,
)
from camera.importing.interference import Cleaned, clean
from camera.importing.pulsing import find_turn, noise_of_turns, without_pulses
from camera.importing.readings import Column, list_columns
from camera.readers.tables import Table
from hardware.support.traces import Samples, trigger_edges

_MOST_PHASES = 24


@dataclass(frozen=True)
class Cut:
    readings: np.ndarray
    start: int
    """The sample, from 1, at which the first frame begins."""
    period: float
    """The mean length of a frame, in samples."""
    samples: np.ndarray
    """The trace that was cut, after any hum and droop were taken out."""
    edges: np.ndarray
    """The index in `samples`, from 0, at which each frame starts."""
    notes: list[str]
    """Sentences on what was taken, and what was done to it."""


@dataclass(frozen=True)
class _Shape:
    """The parts of a frame, in cycles after a tick of the clock."""

    begins: float
    settled: tuple[float, float]
    blank: tuple[float, float] | None = None


def cut_table(
    table: Table,
    column: Column | None,
    trigger: Column | None,
    *,
    period: float | None,
    start: int | None,
    missing: float | None,
    expected: Sequence[int],
    lit_first: bool,
) -> Cut:
    """Choose the detector's and the trigger's columns, and cut the trace."""
    light = None if column is None else table.column(column)
    pulses = None if trigger is None else table.column(trigger)
    others = [i for i in table.data_columns() if not _among(table.columns[i], light, pulses)]
    if pulses is None and len(others) > (light is None):
        trains = [index for index in others if is_pulse_train(_in_range(table.columns[index]))]
        if len(trains) == 2 and light is None:  # blanks make pulses of the light too, but rougher
            clean, rough = sorted((impurity(table.columns[index]), index) for index in trains)
            trains = [clean[1]] if 3 * clean[0] < rough[0] else trains
        if len(trains) == 1:
            pulses = table.columns[trains[0]]
            others.remove(trains[0])
        elif trains:
            raise CameraError(
                "Several columns hold regular pulses. Name the detector's with --column and the "
                f"trigger's with --trigger, from: {list_columns(table, trains)}."
            )
    if light is None:
        if len(others) != 1:
            choices = list_columns(table, others or range(len(table.columns)))
            raise CameraError(f"Say which column is the detector's with --column, from: {choices}.")
        light = table.columns[others[0]]
    notes = [
        f"The {role} is column {list_columns(table, [index])}."
        for role, values in (("trace", light), ("trigger", pulses))
        for index, other in enumerate(table.columns)
        if other is values and len(table.columns) > 1
    ]
    if missing is not None:
        light = np.where(light == missing, np.nan, light)
    pulses = None if pulses is None else _in_range(pulses)
    cut = cut_trace(
        light, pulses, period=period, start=start, expected=expected, lit_first=lit_first
    )
    return replace(cut, notes=notes + cut.notes)


def _in_range(pulses: np.ndarray) -> np.ndarray:
    """An oscilloscope has no number for a pulse that is over its range, and leaves a gap."""
    gaps = ~np.isfinite(pulses)
    return gaps.astype(float) if gaps.any() and is_pulse_train(gaps.astype(float)) else pulses


def _among(column: np.ndarray, *chosen: np.ndarray | None) -> bool:
    return any(column is other for other in chosen)


def cut_trace(
    light: np.ndarray,
    pulses: np.ndarray | None = None,
    *,
    period: float | None = None,
    start: int | None = None,
    expected: Sequence[int] = (),
    lit_first: bool = False,
) -> Cut:
    """The mean of the settled part of each frame, from plain arrays: the light, and any trigger.

    `period` is a hint, and `start` counts samples from 1. `expected` lists the numbers of frames
    that a whole run may have, and `lit_first` says that its first frame is fully on.
    """
    known = np.isfinite(light)
    if known.sum() < 16:
        raise CameraError("The trace has fewer than 16 samples. Check the file and the --column.")
    if period is not None and not SHORTEST_PERIOD <= period <= len(light) / 4:
        raise CameraError(
            f"The period is in samples, from {SHORTEST_PERIOD} to a quarter of the trace's "
            f"{len(light):,}, not {period:g}. Multiply a frame's time by the sample rate."
        )
    if start is not None and not 0 <= start < len(light):
        raise CameraError(f"The start must be a sample from 1 to {len(light):,}, not {start:,}.")
    if not known.all():
        light = np.interp(np.arange(len(light)), np.flatnonzero(known), light[known])
    light = np.asarray(light, np.float64)
    cleaned, turn = clean(light), find_turn(light)
    # Hum repeats too, but is gone by now. Pulses multiply the light, and are not.
    is_hum = bool(turn and cleaned.hum) and find_turn(cleaned.light) is None
    steady = None if turn is None or is_hum else without_pulses(light, turn, pulses, period)
    noise = 0.0
    if turn and steady is not None:
        cleaned, noise = clean(steady), noise_of_turns(steady, turn)
    trace = np.where(known, cleaned.light, np.nan)
    samples = Samples(trace)
    if pulses is None:
        how = "the edges in the light"
        readings, begins, lengths = _by_time(
            samples, cleaned.light, period, start, expected, lit_first, noise
        )
    else:
        how = "the trigger"
        readings, begins, lengths = _by_trigger(samples, pulses, period, start, expected)
    if cleaned.decay is not None:
        readings = _levelled(readings)
    edges, mean = np.maximum(0, np.rint(begins)).astype(int), float(lengths.mean())
    notes = [
        f"{len(readings):,} frames of {mean:.6g} samples are cut by {how}, from sample "
        f"{edges[0] + 1:,} of {len(trace):,}.",
        *_describe(cleaned),
    ]
    if steady is not None:
        notes.append(f"The light pulses every {turn:.5g} samples, and is averaged over as many.")
    return Cut(readings, int(edges[0]) + 1, mean, trace, edges, notes)


def _describe(cleaned: Cleaned) -> list[str]:
    notes = []
    if cleaned.hum:
        period, amplitude = max(cleaned.hum, key=lambda line: line[1])
        more = f", with weaker sines ({len(cleaned.hum) - 1})" if cleaned.hum[1:] else ""
        notes.append(
            f"Hum of amplitude {amplitude:.3g} and a period of {period:.5g} samples is taken "
            f"out{more}."
        )
    if cleaned.decay is not None:
        notes.append(
            f"AC coupling with a time constant of {cleaned.decay:.3g} samples is undone. The "
            "readings count from the light at the start of the record."
        )
    return notes


def _levelled(readings: np.ndarray) -> np.ndarray:
    """Without the ramp into which undoing AC coupling turns the least error in the zero."""
    known = np.flatnonzero(np.isfinite(readings))
    if len(known) < 16:
        return readings
    slope, frames = 0.0, np.arange(len(readings))
    for _ in range(3):  # A few large readings must not tilt it.
        level = (readings - slope * frames)[known]
        slope += np.polyfit(known, np.clip(level, *np.quantile(level, [0.05, 0.95])), 1)[0]
    return readings - slope * frames


def _by_trigger(
    samples: Samples,
    pulses: np.ndarray,
    period: float | None,
    start: int | None,
    expected: Sequence[int],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each frame's reading, first sample and length."""
    ticks = _trigger_ticks(pulses, period, start, expected)
    steps = np.diff(ticks, append=2 * ticks[-1] - ticks[-2])
    usual = float(np.median(steps))
    lengths = np.where(steps > 1.5 * usual, usual, steps)
    shape = _frame_shape(samples, ticks, lengths) or _Shape(0, (0.25, 0.95))
    late = np.floor(np.mean(shape.settled))
    return samples.means(ticks, lengths, np.array(shape.settled) - late), ticks, lengths


def _by_time(
    samples: Samples,
    light: np.ndarray,
    period: float | None,
    start: int | None,
    expected: Sequence[int],
    lit_first: bool,
    noise: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each frame's reading, first sample and length. `noise` is what smoothing has hidden."""
    try:
        ticks, sure = find_clock(light, period)
    except CameraError:
        if period is None or start is None:
            raise
        warn("No edges show in the trace, so the period and the start are taken as exact.")
        ticks = np.arange(max(0, start - 1), len(light), period)
        sure = np.ones(len(ticks), bool)
    lengths = np.gradient(ticks)
    shape = _frame_shape(samples, ticks[sure], lengths[sure]) or _Shape(0, (0.25, 0.85))
    inside = ticks + np.mean(shape.settled) * lengths
    inside = (inside >= 0) & (inside < len(light))
    ticks, lengths = ticks[inside], lengths[inside]
    readings = samples.means(ticks, lengths, shape.settled)
    begins = ticks + shape.begins * lengths
    given = None if start is None else int(np.abs(begins - (start - 1)).argmin())
    score = _activity(samples, ticks, lengths, shape, readings, noise)
    first, stop = _find_run(score, readings, given, expected, lit_first)
    return readings[first:stop], begins[first:stop], lengths[first:stop]


def _trigger_ticks(
    pulses: np.ndarray, period: float | None, start: int | None, expected: Sequence[int]
) -> np.ndarray:
    ticks, returns = trigger_edges(pulses)
    if len(ticks) < 2:
        raise CameraError("The trigger's column has fewer than two pulses. Check the --trigger.")
    usual = np.median(np.diff(ticks))
    # Some triggers change level once a frame, instead of pulsing.
    both = np.sort(np.r_[ticks, returns])
    square = np.abs(np.diff(both) - usual / 2) <= 1 + 0.1 * usual
    if period is not None:
        toggles = period < 0.7 * usual
    else:
        toggles = len(ticks) not in expected and any(0 <= len(both) - n <= 1 for n in expected)
    if toggles and square.mean() > 0.9:
        ticks, usual = both, usual / 2
    if start is not None:
        ticks = ticks[ticks >= start - 1 - usual / 2]
        if len(ticks) < 2:
            raise CameraError("Fewer than two pulses follow the start. Give an earlier --start.")
    uneven = np.flatnonzero(np.abs(np.diff(ticks) - usual) > 1 + 0.5 * usual)
    if len(uneven):
        warn(
            f"The trigger's pulses are uneven in {len(uneven)} places, first after frame "
            f"{uneven[0] + 1}. If a pulse was lost or doubled there, give --insert-at or --drop-at."
        )
    return ticks.astype(np.float64)


def _frame_shape(samples: Samples, ticks: np.ndarray, lengths: np.ndarray) -> _Shape | None:
    """Lay frames over each other to see where they are lit and settled. None if nothing shows."""
    phases = int(np.clip(np.rint(lengths.mean()), 3, _MOST_PHASES))
    chosen = slice(None, None, 2 * (len(ticks) // 16384) + 1)  # odd, to see both frames of pairs
    parts = ((k / phases, (k + 1) / phases) for k in range(-1, phases))
    fold = np.column_stack([samples.means(ticks[chosen], lengths[chosen], p) for p in parts])
    fold = fold[np.isfinite(fold).all(axis=1)]
    if len(fold) < 4:
        return None
    swing = np.ptp(fold, axis=1)
    fold = fold[swing >= 0.1 * np.quantile(swing, 0.9)]  # idle light says nothing of the shape
    moves, fold = np.abs(np.diff(fold)), fold[:, 1:]
    rank = max(1, len(fold) // 50)
    cap = np.sort(moves.max(axis=1))[-rank] or np.inf
    change = np.minimum(moves, cap).mean(axis=0)  # on entering each phase
    unrest = np.maximum(change, np.roll(change, -1))
    if np.ptp(change) <= 4 * change.min() / np.sqrt(len(fold)):
        return None
    profile = np.median(fold, axis=0) / 2 + fold.mean(axis=0) / 2
    spread = np.quantile(np.abs(fold - np.median(fold, axis=0)), 0.6, axis=0)

    def calmest(side: np.ndarray) -> int:
        return int(np.where(side, unrest, np.inf).argmin())

    def settled(side: np.ndarray) -> tuple[float, float]:
        centre = calmest(side)
        limit = 1.15 * unrest[centre] + 0.01 * (unrest.max() - unrest[centre])
        calm = np.roll(side & (unrest <= limit) & (unrest < unrest.max()), -centre)
        after, before = max(1, int(calm.argmin())), int(calm[::-1].argmin())
        return (centre - before) / phases, (centre + after) / phases

    def before(phase: float, part: tuple[float, float]) -> float:
        return float(phase - np.ceil(phase - np.mean(part)))

    if np.ptp(fold.mean(axis=0)) < max(0.3, 6 / np.sqrt(len(fold))) * spread.min() + 1e-300 or (
        np.ptp(profile) < 0.25 * change.max()
    ):
        part = settled(np.ones(phases, bool))
        return _Shape(before(change.argmax() / phases, part), part)

    # Frames are parted by blanks. Light is farther from zero, unless the other level is the one
    # that differs from frame to frame, or this one is only a brief flash.
    lit = profile > (profile.min() + profile.max()) / 2
    if abs(profile.min()) > abs(profile.max()):
        lit = ~lit
    here, there = calmest(lit), calmest(~lit)
    steady = unrest[there] < 0.1 * np.ptp(profile) or unrest[there] < 0.5 * spread[there]
    varies = spread[there] > 1.5 * spread[here] and spread[there] > unrest[there]
    flash = lit.mean() < 0.25 and spread[there] > max(0.5 * spread[here], 1.5 * unrest[there])
    if steady and (varies or flash):
        lit = ~lit
    part = settled(lit)
    depth = np.abs(profile - profile[calmest(lit)])
    blank = settled(~lit & (depth >= 0.8 * depth[~lit].max()))
    back = before(float(np.mean(blank)), part) - float(np.mean(blank))
    rise = np.flatnonzero(lit & ~np.roll(lit, 1))[0] / phases
    return _Shape(before(rise, part), part, (blank[0] + back, blank[1] + back))


def _activity(
    samples: Samples,
    ticks: np.ndarray,
    lengths: np.ndarray,
    shape: _Shape,
    readings: np.ndarray,
    noise: float,
) -> np.ndarray:
    """For each cycle: positive if it looks like a frame, and negative if like idle light."""
    opens, closes = shape.settled
    middle = (opens + closes) / 2
    halves = [samples.means(ticks, lengths, p) for p in ((opens, middle), (middle, closes))]
    wobble = np.maximum(np.nan_to_num(np.abs(halves[1] - halves[0])), noise)
    if shape.blank is None:
        return _stepping(readings, wobble)
    blanks = []
    for cycle in (0, 1):
        # A blank of about one sample is easily missed, so look half a sample each way.
        part = [phase + cycle for phase in shape.blank]
        tries = np.array([samples.means(ticks + by, lengths, part) for by in (-0.5, 0, 0.5)])
        deepest = np.nan_to_num(np.abs(tries - readings), nan=-1).argmax(axis=0)
        blanks.append(np.choose(deepest, tries))
    return _pulsing(readings, blanks, wobble)


def _find_run(
    score: np.ndarray,
    readings: np.ndarray,
    given: int | None,
    expected: Sequence[int],
    lit_first: bool,
) -> tuple[int, int]:
    """The first cycle of the run and the one after its last, among those of idle light."""
    first, stop = _best_stretch(score)
    if given is not None:
        first = given
    if stop - first < 2:
        raise CameraError("No run of frames shows in the trace. Check the --column and --start.")

    found = stop - first
    whole = min(expected, key=lambda count: abs(count - found), default=0)
    # An end frame can look like idle light: if it is dark, or the modulator holds it.
    if given is None and lit_first and first > 0 and (found < whole or found % 2):
        run = readings[first:stop]
        level = np.nanmedian(run)
        farthest = run[np.nanargmax(np.abs(run - level))] - level
        leads = abs(run[0] - level) >= 0.9 * abs(farthest) and abs(run[0]) > abs(level)
        if not leads and abs(readings[first - 1]) > np.nanmax(np.abs(run)):
            first, found = first - 1, found + 1
    if found != whole and abs(found - whole) <= 2 + whole // 50 and first + whole <= len(readings):
        if given is None:
            warn(
                f"{found} frames show in the trace, and {whole} are taken from the first of them. "
                "If the picture is noise, give the first frame's sample with --start."
            )
        stop = first + whole
    return first, stop


def _pulsing(readings: np.ndarray, blanks: list[np.ndarray], wobble: np.ndarray) -> np.ndarray:
    """Positive for cycles that stand out from the blanks on both sides."""
    heights = readings - np.array(blanks)
    both = np.nan_to_num(heights).sum(axis=0) / 2
    strong = both[np.abs(both) >= 0.5 * np.sort(np.abs(both))[-max(1, len(both) // 50)]]
    usual = np.median(strong)
    heights = np.where(np.isnan(heights), both * 2, heights) / usual
    # Idle light may stand where a blank would be, at either end of the run.
    noise = max(0.03, 4 * np.median(wobble) / abs(usual))
    pulse = (heights.max(axis=0) > 0.2) & (np.abs(heights).min(axis=0) > min(noise, 0.3))
    return np.where(pulse, 1, -0.6)


def _stepping(readings: np.ndarray, wobble: np.ndarray) -> np.ndarray:
    """Positive for cycles that differ from both neighbours, or lie at the run's own level."""
    steps = np.nan_to_num(np.abs(np.diff(readings)))
    calm = 1.2 * np.mean(np.minimum(wobble, np.quantile(wobble, 0.95)))
    least = 4 * calm + 1e-9 * np.nanmax(np.abs(readings))
    moved = np.r_[True, steps > np.maximum(least, 6 * np.minimum(wobble[1:], wobble[:-1])), True]
    moving = moved[1:] & moved[:-1]
    first, stop = _best_stretch(np.where(moving, 1, -0.1))
    if stop - first < 4:
        first, stop = 0, len(readings)
    core = readings[first:stop]
    level = np.nanmedian(core)
    near = np.abs(readings - level) <= 6 * np.nanmedian(np.abs(core - level)) + least
    # Where nearly every frame steps, a still stretch is idle even at the run's level.
    still = -0.05 if moving[first:stop].mean() > 0.9 and near[[0, -1]].any() else 0.2
    return np.where(moving, 1, np.where(near, still, -0.6))


def _best_stretch(score: np.ndarray) -> tuple[int, int]:
    """The slice with the largest sum."""
    total = np.r_[0, np.cumsum(score)]
    stop = int((total - np.minimum.accumulate(total)).argmax())
    return int(total[: stop + 1].argmin()), stop
