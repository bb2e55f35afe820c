"""Ranks the usual causes by cheap signs, with no fit."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from camera.diagnosis import signs
from camera.diagnosis.hypothesis import Hypothesis, slipped, with_readings
from camera.diagnosis.verdict import SUSPECT
from camera.reconstruction.fit import Fit
from camera.recording import Recording

_MOST_SHIFT = 8  # masks, either way
_MOST_ASPECT = 16
_FEW_COPIES = 8


def other_shapes(shape: tuple[int, int]) -> list[tuple[int, int]]:
    """The plausible (height, width) with as many pixels."""
    pixels = shape[0] * shape[1]
    least = max(4, math.ceil(math.sqrt(pixels / _MOST_ASPECT)))
    sides = [side for side in range(least, math.isqrt(pixels) + 1) if pixels % side == 0]
    return sorted({s for side in sides for s in [(side, pixels // side), (pixels // side, side)]})


def is_strip(shape: tuple[int, int]) -> bool:
    """Such a size is rare, and it suits any scene of stripes, which looks alike at every width."""
    return max(shape) > 3 * min(shape)


class Ranking:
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

    def likely(self) -> Iterator[Hypothesis]:
        """The few causes that are worth a fit."""
        yield from self._alignments()
        yield from self._schemes()
        if not self._run.patterns.orders:
            yield from self._widths()

    def _score(self, cause: Hypothesis) -> float:
        mended = cause.mended
        values = signs.details(mended.readings, mended.scheme)
        if cause.doubtful:  # the all-on reading, moved to a coarse mask, would make a fine edge
            values[np.abs(values).argmax()] = 0
        return self._disorder(values)

    def _misfit(self, cause: Hypothesis) -> float:
        """The score, and under ordered masks the sizes too, which outlast the signs in noise."""
        sequencies = self._run.patterns.sequencies
        if sequencies is None:
            return self._score(cause)
        values = signs.details(cause.mended.readings, cause.mended.scheme)
        return self._score(cause) - signs.spectrum_match(values, sequencies)

    def _alignments(self) -> Iterator[Hypothesis]:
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
        elif peak and not (peak % frames and signs.look_paired(run.readings)):
            causes.append(slipped(run, 0, peak, witnessed=True))
            if signs.is_surely_all_on(run.readings[peak:], run.scheme):
                # A spike would leave the all-on reading where it belongs, and pairs in step.
                is_aligned = frames == 1 or signs.look_paired(run.readings[peak:])
                is_alone = not signs.is_surely_all_on(run.readings, run.scheme)
                is_alone &= not (run.patterns.scattered and signs.unexplained(self._fit) < SUSPECT)
                yield replace(causes.pop(), certain=self._ordered and is_aligned and is_alone)

        unpaired = signs.unpaired_readings(run.readings) if frames == 2 else None
        if unpaired is not None:
            place = int(unpaired[0])
            span = (int(unpaired.min()), int(unpaired.max()) + 1) if len(unpaired) > 1 else None
            copy = _copy_among(run.readings, unpaired)
            slips = [
                slipped(run, at, extra, span=span)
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
        copies = 1 + np.flatnonzero(np.diff(run.readings) == 0)
        if extra == 1 and 0 < len(copies) <= _FEW_COPIES:  # A doubled reading is an exact copy.
            score, place = min((self._score(slipped(run, at, 1)), at) for at in copies.tolist())
            if score < self._as_given - self._margin:
                return int(place)
        low, high = 1, run.measured - 2
        points = 17
        while True:
            grid = np.unique(np.linspace(low, high, points).astype(int)).tolist()
            scores = [self._score(slipped(run, mask * frames, extra)) for mask in grid]
            best = int(np.argmin(scores))
            if high - low < points or scores[best] > self._as_given - self._margin / 2:
                return int(grid[best] * frames)
            low, high, points = grid[max(0, best - 1)], grid[min(best + 1, len(grid) - 1)], 9

    def _schemes(self) -> Iterator[Hypothesis]:
        run = self._run
        patterns, readings = run.patterns, run.readings
        if run.scheme != "pairs":
            return
        middle = np.nanmedian(readings)
        if (self._all_on and signs.starts_with_pair(readings)) or signs.look_paired(readings):
            return
        both_signs = min(np.mean(readings > 0), np.mean(readings < 0)) > 0.1
        scheme = "signed" if both_signs else "single"
        known = with_readings(
            run, readings[: patterns.pixels if patterns.generated else run.measured]
        )
        fault = "there is one for each mask, not a pair"
        cause = Hypothesis(known, "scheme", fault, {"scheme": scheme})
        # The all-on frame's complement is dark, and one place further on nothing pairs up either.
        light = readings[0] - middle if both_signs else min(readings[0] - middle, middle)
        if (
            self._all_on
            and signs.is_surely_all_on(readings, scheme)
            and abs(middle - readings[1]) < 0.5 * light
            and not signs.look_paired(readings[1:])
        ):
            yield replace(cause, certain=True)
        first_half = signs.details(readings[: run.measured], scheme)
        if self._disorder(first_half) < self._as_given - self._margin:
            yield cause

    def _widths(self) -> Iterator[Hypothesis]:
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
            if not patterns.generated:
                # The importer flattens stored masks in the order that it once folded them in.
                folded = {"pixel_order": "row" if order == "C" else "column"}
                is_known = folded["pixel_order"] == run.rig.get("pixel_order", "row")
                source = run if is_known else replace(run, rig=run.rig | folded)
                remark = (
                    f" If the picture is then transposed, give --size {shape[0]}x{shape[1]} "
                    "--pixel-order column instead."
                )
                cause = resized(source, shape, pixel_order="row")
                yield replace(cause, remark=remark, needs_original=not is_known)
            elif order == "C" and not is_strip(shape):
                yield resized(run, shape)


def _copy_among(readings: np.ndarray, places: np.ndarray) -> int | None:
    """The first of these places whose reading equals one beside it."""
    before, after = (readings.take(places + step, mode="clip") for step in (-1, 1))
    copies = places[(readings[places] == before) | (readings[places] == after)]
    return int(copies[0]) if len(copies) else None


def resized(run: Recording, shape: tuple[int, int], **more: str) -> Hypothesis:
    size = {"size": f"{shape[1]}x{shape[0]}"}
    return Hypothesis(run, "size", f"the masks are {shape[1]} pixels wide", size | more)
