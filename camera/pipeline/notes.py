"""What the user should know of the readings that were used, and of their repairs."""

import numpy as np

from camera.diagnosis.finding import Finding
from camera.measurements import Measurements
from camera.measurements.calibration import Calibrated
from camera.measurements.dead_time import lost_shares
from camera.measurements.failures import Failure
from camera.measurements.gaps import can_fill
from camera.pipeline.request import Request
from camera.reconstruction.fit import Fit
from camera.reconstruction.problem import Problem, dot
from camera.recording import Recording

_MUCH_CLIPPED = 0.02  # of the readings
_MUCH = 0.5  # of the readings' variation
_MOST_FAILURES, _MOST_CHANNELS = 3, 10  # that are listed


class Notes:
    """Takes one picture after another. Counts are added up, and said once."""

    def __init__(self, recording: Recording, request: Request) -> None:
        self._recording, self._request = recording, request
        self._findings: list[Finding] = []
        self._amounts: dict[str, dict[int, float]] = {}
        self._failures: list[Finding] = []
        self._dead: set[int] = set()

    def add(
        self, picture: Calibrated, mixture: np.ndarray, strongest: Fit, parts: list[Fit]
    ) -> None:
        """`strongest` is the default fit of that mixture, and `parts` are all its components."""
        index, problem = picture.index, strongest.problem
        self._dead |= {*np.flatnonzero(picture.dead).tolist()}
        self._count("removed", index, _share_removed(strongest, picture, mixture))
        self._failures += [self._failed(index, failure) for failure in picture.failures]
        sentences = []
        for part in [strongest, *parts]:
            self._count("spikes", index, part.data.spikes)
            self._count("drift", index, float(np.ptp(part.data.gain)))
            self._count("wander", index, len(part.data.bends or ()))
            self._findings += _plain_repairs(part.data, index)
            sentences += [("solver", text) for text in part.solution.warnings]
        if not problem.sees_mean:
            text = "No usable mask measures the picture's mean, so its black level is a guess."
            sentences.append(("black_level", text))
        self._count("unconverged", index, max(_steps_in_vain(part) for part in parts))
        self._findings += [Finding(kind, text, index) for kind, text in sentences]

    def on_recording(self, made: int) -> list[Finding]:
        """Of which so many pictures were `made`."""
        found, recording = [], self._recording
        if not recording.complete and self._request.first is None:
            text = f"The recording holds {recording.measured:,} of its {recording.planned:,} masks."
            found.append(Finding("unfinished", f"{text} Finish it with spc acquire --resume."))
        if made < recording.begun:
            masks = recording.measured % recording.patterns.count
            text = f"Picture {made + 1:,} is left out: it has only {masks:,} masks."
            found.append(Finding("short_picture", text))
        return found

    def on_pictures(self, lag: float) -> list[Finding]:
        found = self._left_out() + self._failures[:_MOST_FAILURES]

        def tally(kind: str, is_sum: bool, text: str, is_repair: bool = False) -> None:
            if amounts := self._amounts.get(kind):
                amount = sum(amounts.values()) if is_sum else max(amounts.values())
                message = text.format(amount, s="s" * (amount > 1))
                found.extend(Finding(kind, message, at, is_repair=is_repair) for at in amounts)

        found += self._findings
        text = "The solver stopped after {:,} steps without converging."
        tally("unconverged", False, f"{text} The picture is its last estimate.")
        text = "The repairs took away {:.0%} of the variation in the readings. Check the rig, "
        tally("removed", False, text + "and compare the picture with that from --no-repairs.")
        if lag:
            text = f"Undid a detector's lag: {lag:.0%} of each reading carried over."
            found.append(Finding("lag", text, is_repair=True))
        tally("spikes", True, "Removed {:,} spike{s}.", is_repair=True)
        tally("drift", False, "Undid a drift of {:.1%} in the lamp's power.", is_repair=True)
        tally("wander", True, "Removed a wandering baseline with {:,} bends.", is_repair=True)
        if dead := sorted(self._dead):
            numbers = ", ".join(str(channel + 1) for channel in dead[:_MOST_CHANNELS])
            which = f"{len(dead):,} channels lack" if dead[1:] else "A channel lacks"
            text = (
                f"{which} most readings, and {'are' if dead[1:] else 'is'} left black: {numbers}."
            )
            found.append(Finding("dead_channel", text, channel=None if dead[1:] else dead[0]))
        return found

    def on_masks(self, unlit: np.ndarray | None, finest: float | None) -> list[Finding]:
        """Which pixels they leave `unlit`, and the `finest` frequency that they resolve."""
        found = []
        if unlit is not None:
            text = f"No mask lights {unlit.mean():.0%} of the picture ({unlit.sum():,} pixels). "
            found.append(
                Finding("unlit", text + "That part is zero, and the estimate leaves it out.")
            )
        if finest:
            text = (
                f"The masks resolve details down to about {0.5 / finest:.1f} pixels across. "
                "Anything finer is a guess, and its error is unknown. Use finer masks to see it."
            )
            found.append(Finding("resolution", text))
        return found

    def on_clipping(self) -> list[Finding]:
        """Clipping takes the highest readings, so what is left is no fair sample of them."""
        recording = self._recording
        masks = self._request.first or recording.measured
        clipped = recording.clipped[: masks * recording.frames_per_mask]
        if clipped.mean() < _MUCH_CLIPPED or clipped.sum() < 8 or self._failures:
            return []
        totals = np.nansum(recording.readings[: len(clipped)].reshape(len(clipped), -1), axis=1)
        is_high = clipped.all() or np.median(totals[clipped]) >= np.median(totals[~clipped])
        advice = "Dim the light, or lower the gain" if is_high else "Raise the detector's offset"
        text = f"The detector clipped in {clipped.mean():.0%} of the readings. "
        text += f"{advice}, and record again."
        return [Finding("clipped", text, bounds_estimate=bool(clipped.mean() > 5 * _MUCH_CLIPPED))]

    def _left_out(self) -> list[Finding]:
        recording, first = self._recording, self._request.first
        per_picture = recording.patterns.count * recording.frames_per_mask
        gaps = ~np.isfinite(recording.readings.reshape(-1, recording.channels))
        gaps = np.delete(gaps, sorted(self._dead), axis=1) if self._dead else gaps
        bad = recording.clipped | (gaps.mean(axis=1) > 0.5 * can_fill(recording.channels))
        frames = (first or per_picture) * recording.frames_per_mask
        used = np.arange(len(bad)) % per_picture < frames
        places = np.flatnonzero(bad & used)
        text = f"Left out {len(places):,} of {used.sum():,} readings, which are clipped or missing."
        return [Finding("left_out", text, int(at)) for at in np.unique(places // per_picture)]

    def _failed(self, index: int, failure: Failure) -> Finding:
        recording = self._recording
        cuts = self._request.pictures or 1
        masks = recording.measured // cuts if cuts > 1 else recording.patterns.count
        text = failure.describe(recording.frames_per_mask, index * masks)
        text += ", and that stretch is left out."
        if recording.rig.get("kind") != "import" and recording.repeats == 1:
            text += " Take it again with spc acquire --resume."
        return Finding("light_failed" if failure.is_dark else "saturated", text, index)

    def _count(self, kind: str, picture: int, amount: float) -> None:
        if amount:
            amounts = self._amounts.setdefault(kind, {})
            amounts[picture] = max(amount, amounts.get(picture, 0))


def on_dead_time(counts: Recording) -> Finding:
    text = "Corrected for the counter's dead time: it missed {:.1%} of the photons, and {:.1%} in "
    text += "the brightest frame."
    return Finding("dead_time", text.format(*lost_shares(counts)), is_repair=True)


def _steps_in_vain(fit: Fit) -> int:
    return fit.solution.steps if fit.solution.converged is False else 0


def _plain_repairs(data: Measurements, picture: int) -> list[Finding]:
    """Those that have no amount to add up."""
    repairs = []
    if data.is_levelled:
        repairs.append(("wander", "Removed the change of stray light between frames."))
    if data.offset:
        repairs.append(("offset", "Removed stray light, which would show as a lattice of dots."))
    if data.bends == () and not data.wanders:
        repairs.append(("offset", "Removed an offset from the measurements."))
    always_tilts = data.patterns.generated or data.patterns.noise_like
    if data.bends == () and data.wanders and data.tilts and not always_tilts:
        repairs.append(("trend", "Removed a trend from the baseline."))
    return [Finding(kind, message, picture, is_repair=True) for kind, message in repairs]


def _share_removed(fit: Fit, picture: Calibrated, mixture: np.ndarray) -> float:
    """Of the measurements' energy, the share that repairs took away, if it is much and in doubt."""
    data = fit.data
    # Spikes under masks like noise, or in pair sums, are beyond doubt.
    has_witness = data.patterns.noise_like or data.noise_bound is not None
    if not (data.bends or (data.spikes and not has_witness)):
        return 0.0
    before, after = (
        dot(each.values, each.values) * each.unit**2
        for each in (Problem(picture.measure(mixture)), fit.problem)
    )
    share = 1 - after / (before or np.inf)
    return min(share, 0.99) if share > _MUCH else 0.0
