"""The usual reasons why readings do not match their masks, and a search for the likely ones."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from camera.diagnosis import signs
from camera.measurements import measure
from camera.measurements.model import running_median
from camera.patterns import Patterns, StoredPatterns, restore_patterns
from camera.reconstruction.method import Options
from camera.reconstruction.problem import Problem
from camera.reconstruction.repair import Fit
from camera.recording import Recording

_MOST_SHIFT = 8  # masks, either way
_MOST_ASPECT = 16


@dataclass(frozen=True)
class Cause:
    """A fault, the options of `spc import` that mend it, and the recording that they give."""

    fault: str
    options: str
    mended: Recording
    remark: str = ""
    slip: tuple[int, int] | None = None
    """The index of the first reading out of place, and how many are extra there (lost if < 0)."""
    witnessed: bool = False
    """Whether the raw readings show it, so that a fit has only not to object."""
    certain: bool = False
    """Whether the raw readings leave no other explanation, so that no fit is asked."""
    doubtful: bool = False
    """Whether the raw readings give it no support, so that a fit has to be far better."""


def with_readings(run: Recording, readings: np.ndarray, **changes: object) -> Recording:
    """A run of these readings, cut or filled with missing ones to make whole masks."""
    bare = replace(run, readings=readings[:0], clipped=np.zeros(0, bool), **changes)  # type: ignore[arg-type]
    readings = readings[: bare.patterns.count * bare.frames_per_mask]
    filler = np.full(len(readings) % bare.frames_per_mask, np.nan)
    return replace(bare, readings=np.append(readings, filler))


def slipped(run: Recording, place: int, extra: int) -> Cause:
    """`extra` readings too many from index `place` on. At 0 it is a shift."""
    readings, number = run.readings, abs(extra)
    lost = np.full(max(0, -extra), np.nan)
    mended = np.concatenate([readings[:place], lost, readings[place + max(0, extra) :]])
    if place == 0:
        places = f"{number} place{'s' * (number > 1)}"
        fault = f"they are shifted by {places}, and start too {'early' if extra > 0 else 'late'}"
        options = f"--shift {extra}"
    else:
        what = "a reading" if number == 1 else "a pair"
        fault = f"{what} was {'doubled' if extra > 0 else 'lost'} at reading {place + 1}"
        each = [f"--drop-at {place + 1 + k}" for k in range(extra)]
        options = " ".join(each + [f"--insert-at {place + 1}"] * -extra)
    return Cause(fault, options, with_readings(run, mended), slip=(place, extra))


def other_shapes(shape: tuple[int, int]) -> list[tuple[int, int]]:
    """The plausible (height, width) with as many pixels."""
    pixels = shape[0] * shape[1]
    least = max(4, math.ceil(math.sqrt(pixels / _MOST_ASPECT)))
    sides = [side for side in range(least, math.isqrt(pixels) + 1) if pixels % side == 0]
    return sorted({s for side in sides for s in [(side, pixels // side), (pixels // side, side)]})


def is_strip(shape: tuple[int, int]) -> bool:
    """Such a size is rare, and it suits any scene of stripes, which looks alike at every width."""
    return max(shape) > 3 * min(shape)


class Search:
    """Ranks causes without fitting them."""

    def __init__(self, run: Recording, fit: Fit) -> None:
        self._run = run
        self._fit = fit
        self._ordered = fit.problem.energy is not None
        self._values = signs.details(run.readings, run.scheme)
        self._all_on = fit.problem.patterns.starts_all_on
        self._disorder = signs.Disorder(fit.problem)
        self._as_given = self._disorder(self._values)
        # What chance gains: in proportion to the score itself for masks like noise.
        chance = 1 / math.sqrt(len(self._values))
        self._margin = max(0.01, 0.3 * chance) if self._ordered else -4 * chance * self._as_given

    def likely(self) -> Iterator[Cause]:
        """The few causes that are worth a fit."""
        yield from self._alignments()
        yield from self._schemes()
        if not self._run.patterns.orders:
            yield from self._widths()

    def _score(self, cause: Cause) -> float:
        mended = cause.mended
        values = signs.details(mended.readings, mended.scheme)
        if cause.doubtful:  # the all-on reading, moved to a coarse mask, would make a fine edge
            values[np.abs(values).argmax()] = 0
        return self._disorder(values)

    def _misfit(self, cause: Cause) -> float:
        """The score, and under ordered masks the sizes too, which outlast the signs in noise."""
        sequencies = self._run.patterns.sequencies
        if sequencies is None:
            return self._score(cause)
        values = signs.details(cause.mended.readings, cause.mended.scheme)
        return self._score(cause) - signs.spectrum_match(values, sequencies)

    def _alignments(self) -> Iterator[Cause]:
        run, frames = self._run, self._run.frames_per_mask
        peak = signs.all_on_index(run.readings) if self._all_on else None
        reach = range(-_MOST_SHIFT * frames, _MOST_SHIFT * frames + 1)
        extras = [extra for extra in reach if extra and extra != peak]
        if self._all_on:  # no reading stands further from the middle than the all-on one
            height = np.nan_to_num(run.readings[:256] - np.nanmedian(run.readings))
            extras = [n for n in extras if n < 0 or height[n] > 0.7 * np.abs(height[n:]).max()]
        causes = [slipped(run, 0, extra) for extra in extras]
        if peak == 0:  # that rules out a shift, unless the reading is a coarse mask's
            unsure = self._ordered and not signs.is_surely_all_on(run.readings, run.scheme)
            causes = [replace(c, doubtful=True) for c in causes[: -reach.start] if unsure]
        elif peak:
            causes.append(replace(slipped(run, 0, peak), witnessed=True))
            if signs.is_surely_all_on(run.readings[peak:], run.scheme):
                # A spike would leave the all-on reading where it belongs, and pairs in step.
                is_aligned = frames == 1 or signs.look_paired(run.readings[peak:])
                yield replace(causes.pop(), certain=self._ordered and is_aligned)

        unpaired = signs.unpaired_readings(run.readings) if frames == 2 else None
        if unpaired is not None:
            place = int(unpaired[0])
            remark = _any_from(unpaired.min(), unpaired.max() + 1) if len(unpaired) > 1 else ""
            copy = _copy_among(run.readings, unpaired)
            slips = [
                replace(slipped(run, at, extra), remark=remark)
                for at, extra in [(place, -1), (place if copy is None else copy, 1)]
            ]
            if place > 2 * _MOST_SHIFT:
                causes = slips
            else:
                causes = [cause for cause in causes if cause.slip and cause.slip[1] % 2]
                if unpaired.min() > 0 and (peak == 0 or not self._all_on):
                    causes += slips
            if causes:
                # A fit to ordered masks holds out only fine ones, which may be all noise.
                certain = self._ordered and signs.look_paired(run.readings[:place])
                yield replace(min(causes, key=self._misfit), witnessed=True, certain=certain)
            return

        for extra in (-frames, frames):
            place = self._best_slip(extra)
            if not self._all_on or peak == 0 or place > 16 * frames:
                causes.append(slipped(run, place, extra))
        scored = sorted((self._score(cause), k, cause) for k, cause in enumerate(causes))
        better = [cause for score, _, cause in scored if score < self._as_given - self._margin]
        yield from better[:3] or [cause for cause in causes if cause.witnessed]
        if (jump := signs.residual_jump(self._fit)) is not None:
            yield from (slipped(run, jump * frames, extra) for extra in (-frames, frames))

    def _best_slip(self, extra: int) -> int:
        """Zoom in on the place. The score worsens with the distance from it, on either side."""
        run, frames = self._run, self._run.frames_per_mask
        low, high = 1, run.measured - 2
        points = 17
        while True:
            grid = np.unique(np.linspace(low, high, points).astype(int)).tolist()
            scores = [self._score(slipped(run, mask * frames, extra)) for mask in grid]
            best = int(np.argmin(scores))
            if high - low < points or scores[best] > self._as_given - self._margin / 2:
                return int(grid[best] * frames)
            low, high, points = grid[max(0, best - 1)], grid[min(best + 1, len(grid) - 1)], 9

    def _schemes(self) -> Iterator[Cause]:
        run = self._run
        patterns, readings = run.patterns, run.readings
        if run.scheme != "pairs":
            return
        middle = np.nanmedian(readings)
        if (self._all_on and signs.starts_with_pair(readings)) or signs.look_paired(readings):
            return
        both_signs = min(np.mean(readings > 0), np.mean(readings < 0)) > 0.1
        scheme = "signed" if both_signs else "single"
        if patterns.generated:
            count = min(len(readings), patterns.pixels)
            patterns = restore_patterns(patterns.describe() | {"count": count})
        mended = with_readings(run, readings, scheme=scheme, patterns=patterns)
        fault = "there is one for each mask, not a pair"
        # The all-on frame's complement is dark, and one place further on nothing pairs up either.
        light = readings[0] - middle if both_signs else min(readings[0] - middle, middle)
        if (
            self._all_on
            and signs.is_surely_all_on(readings, scheme)
            and abs(middle - readings[1]) < 0.5 * light
            and not signs.look_paired(readings[1:])
        ):
            yield Cause(fault, f"--scheme {scheme}", mended, certain=True)
        first_half = signs.details(readings[: run.measured], scheme)
        if self._disorder(first_half) < self._as_given - self._margin:
            yield Cause(fault, f"--scheme {scheme}", mended)

    def _widths(self) -> Iterator[Cause]:
        """The same masks, folded into rows of another length."""
        from scipy.ndimage import uniform_filter

        run, patterns = self._run, self._run.patterns
        picture = self._disorder.back_projection(self._values)
        # Averaging along the way that the pixels were flattened holds at any width.
        shapes = other_shapes(patterns.shape)
        layouts = []
        for order, window in [("C", (1, 5)), ("F", (5, 1))]:
            share, width = signs.smoother_layout(uniform_filter(picture, window), shapes, order)
            # Twice the width looks almost as smooth as the width.
            layouts += [(order, s) for s in shapes if share < 0.99 and width in (s[1], 2 * s[1])]
        for order, shape in layouts:
            width = shape[1]
            if isinstance(patterns, StoredPatterns):
                mended = replace(run, patterns=_refolded(patterns, shape, order))
                remark = (
                    f" If the picture is then transposed, give --size {shape[0]}x{width} "
                    "--pixel-order column instead."
                )
                yield replace(resized(mended, " --pixel-order row"), remark=remark)
            elif order == "C" and not is_strip(shape):
                description = patterns.describe() | {"width": width, "height": shape[0]}
                yield resized(replace(run, patterns=restore_patterns(description)), "")


def _copy_among(readings: np.ndarray, places: np.ndarray) -> int | None:
    """The first of these places whose reading equals one beside it."""
    before, after = (readings.take(places + step, mode="clip") for step in (-1, 1))
    copies = places[(readings[places] == before) | (readings[places] == after)]
    return int(copies[0]) if len(copies) else None


def _any_from(first: int, last: int) -> str:
    return f" The place may be any from {first + 1} to {last + 1}."


def resized(mended: Recording, more: str) -> Cause:
    height, width = mended.patterns.shape
    return Cause(f"the masks are {width} pixels wide", f"--size {width}x{height}{more}", mended)


def _refolded(patterns: StoredPatterns, shape: tuple[int, int], order: str) -> Patterns:
    if order == "C":
        return StoredPatterns(shape, patterns.rows)
    blocks = []
    for start in range(0, patterns.count, 64):
        masks = patterns.masks(start, start + 64).transpose(0, 2, 1).reshape(-1, patterns.pixels)
        blocks.append(np.packbits(masks > 0, axis=1) if patterns.binary else masks)
    return StoredPatterns(shape, np.concatenate(blocks))


def located(run: Recording, problem: Problem, cause: Cause) -> Cause:
    """The slip at its exact place, judged by a picture that has not seen the readings near it."""
    assert cause.slip
    (place, extra), frames = cause.slip, run.frames_per_mask
    ordered = problem.energy is not None
    half_pair = abs(extra) < frames
    all_on = problem.patterns.starts_all_on
    if abs(extra) > frames or (place == 0 and (all_on or half_pair)):
        return cause
    if ordered and place < 16 * frames:  # nothing predicts the coarsest masks
        return cause
    if half_pair and cause.remark:  # the pair sums have said all that can be said
        return cause
    reach = 1 if half_pair else frames * (32 if ordered else max(12, run.measured // 24))
    earliest = frames * all_on

    for _ in range(4):
        low = max(earliest, place - reach * (not half_pair))
        high = min(len(run.readings) - 2, max(low, place) + reach * (extra < 0 or not half_pair))
        places, costs = _slip_costs(run, low, high, extra)
        place = signs.likeliest(places, costs)
        near_edge = min(place - low if low > earliest else reach, high - place) < reach // 4
        if not near_edge or high == len(run.readings) - 2:
            break
    close = places[costs < costs.min() + 6]
    remark = _any_from(close[0], close[-1]) if len(close) > 1 and place else ""
    return replace(slipped(run, place, extra), remark=remark)


def _slip_costs(run: Recording, low: int, high: int, extra: int) -> tuple[np.ndarray, np.ndarray]:
    """Places from `low` to `high`, and χ² of the readings there if the slip is at each."""
    frames = run.frames_per_mask
    readings = slipped(run, low, extra).mended.readings.copy()
    start, stop = low - low % frames, min(len(readings), high + 4)
    readings[start:stop] = np.nan
    data = measure(with_readings(run, readings))
    fit = Fit.of(data, Options())
    predicted = _predicted_readings(fit.problem, fit.solution.picture, readings, run.scheme)

    places = np.arange(low, high + 1, abs(extra))
    indices = np.arange(start, min(len(run.readings), high + 1 + max(0, extra)))
    seen = run.readings[indices]
    in_step = np.nan_to_num((seen - predicted.take(indices, mode="clip")) ** 2)
    after = np.nan_to_num((seen - predicted.take(indices - extra, mode="clip")) ** 2)
    head, tail = (np.append(0, np.cumsum(errors)) for errors in (in_step, after))
    resumes = np.minimum(places + max(0, extra) - start, len(indices))
    costs = head[places - start] + tail[-1] - tail[resumes]
    # Copies are equal, which no prediction can better.
    if extra > 0:
        copies = run.readings[places] == run.readings[np.maximum(places - extra, 0)]
        if np.mean(np.diff(run.readings) == 0) < 1e-3 + 2 / len(run.readings):
            costs = np.where(copies & (places >= extra), 0.0, costs)
    unit = fit.problem.scale * fit.problem.row_norm / (1 if run.scheme == "signed" else 2)
    held = fit.solution.residuals.held if fit.solution.residuals else 1.0
    return places, costs / (frames * max(held, 1e-9) * unit**2)


def _predicted_readings(
    problem: Problem, solution: np.ndarray, readings: np.ndarray, scheme: str
) -> np.ndarray:
    products = problem.patterns.forward(problem.picture(solution)).astype(np.float64)
    if scheme == "pairs":
        products = np.column_stack([products, -products]).ravel()
    light = products if scheme == "signed" else products / 2
    return light + running_median(readings - light, np.isfinite(readings), 64)
