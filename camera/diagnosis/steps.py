"""The mistakes that are peculiar to Fourier runs, whose steps add up to a flat frame."""

from dataclasses import replace

import numpy as np

from camera.diagnosis import signs
from camera.diagnosis.hypothesis import Hypothesis, fit_of, slipped
from camera.measurements.model import robust_deviation, running_median
from camera.patterns.fourier import STEPS
from camera.recording import Recording

_SURE = 4  # standard errors
_CLEAREST = 32  # groups
_FEWEST_FREQUENCIES = 8
_MOST_LATE = 3  # frequencies


def wrong_steps(run: Recording) -> Hypothesis | None:
    """Only groups of the true number of frames have a steady sum."""
    readings, steps = run.readings, run.patterns.steps

    def unrest(size: int) -> float:
        first = readings[: min(len(readings), 1200) // size * size].reshape(-1, size)
        changes = np.abs(np.diff(first.sum(axis=1)))
        return float(np.nansum(changes)) / size**0.5 / max(1, len(changes))

    (other,) = set(STEPS) - {steps}
    if len(readings) >= 48 and unrest(other) < 0.6 * unrest(steps):
        return Hypothesis(run, "steps", f"each frequency has {other} steps", {"steps": other})
    return None


def out_of_phase(raw: Recording, run: Recording) -> Hypothesis | None:
    """From some reading on, the sums are steady only if the groups start a place or two later.

    A lag also unsettles the sums, so those as given are taken from the calibrated `run`.
    """
    steps, readings = run.patterns.steps, raw.readings
    groups = len(readings) // steps - 1
    offs = np.array(
        [_unsteadiness((readings if p else run.readings)[p:], steps, groups) for p in range(steps)]
    )
    noise = max(min(map(robust_deviation, offs)), 1e-9 * np.nanmax(np.abs(readings)), 1e-150)
    costs = np.log1p((offs / noise) ** 2 / 3)  # Student's t, so that coarse masks do not shout
    gains = costs[0] - costs
    leads = np.cumsum(gains[:, ::-1], axis=1)[:, ::-1]
    phase, group = map(int, np.unravel_index(leads.argmax(), leads.shape))
    # Flicker also evens out a little across two groups. A slip leaves next to nothing.
    given, moved = np.abs(offs[[0, phase], group:])
    clearest = np.argsort(given + moved)[-_CLEAREST:]
    is_sure = leads[phase, group] > _SURE * np.sqrt(np.sum(gains[phase, group:] ** 2))
    if not (is_sure and np.median(moved[clearest]) < 0.4 * np.median(given[clearest])):
        phase = 0

    peak = 0 if signs.is_surely_all_on(readings, raw.scheme) else signs.all_on_index(readings)
    if peak and not signs.is_surely_all_on(readings[peak:], raw.scheme):
        peak = None
    if peak == 0 and _lacks_zero(readings, steps, noise):
        peak = None
    if not run.patterns.starts_all_on:  # Then no reading shows where the run starts.
        peak = 0
    if peak and peak % steps == phase:
        return slipped(raw, 0, peak)
    is_at_start = group <= 2 * _MOST_LATE if phase else _lacks_zero(readings, steps, noise)
    if peak is None and is_at_start:
        late = [slipped(raw, 0, phase - steps * n) for n in range(1, _MOST_LATE + 1)]
        return min(late, key=lambda cause: signs.loss(fit_of(cause.mended, False)))
    if not phase:
        return None
    extra = phase if 2 * phase <= steps else phase - steps
    near = np.arange(max(1, (group - 1) * steps), (group + 2) * steps)
    copies = near[readings[near] == readings[near - 1]]
    place = int(copies[0]) if extra > 0 and len(copies) else max(1, group * steps)
    return slipped(raw, place, extra, span=(int(near[0]), int(near[-1])))


def _unsteadiness(readings: np.ndarray, steps: int, groups: int) -> np.ndarray:
    sums = readings[: groups * steps].reshape(groups, steps).sum(axis=1)
    known = np.isfinite(sums)
    return np.nan_to_num(sums - running_median(sums, known, 15)) if known.any() else 0 * known


def _lacks_zero(readings: np.ndarray, steps: int, noise: float) -> bool:
    """The zero frequency has no sine, so its second and last steps read alike."""
    gap = abs(readings[1] - readings[steps - 1])
    return bool(gap > max(10 * noise, 0.5 * abs(readings[0] - readings[1])))


def wrong_phases(run: Recording) -> Hypothesis | None:
    """Opposite steps add up alike, and the zero frequency is brightest at the phase 0."""
    steps = run.patterns.steps
    table = run.readings[: len(run.readings) // steps * steps].reshape(-1, steps)
    first, table = table[:1].ravel(), table[np.isfinite(table).all(axis=1)]
    if len(table) < _FEWEST_FREQUENCIES:
        return None
    swings = np.ptp(table, axis=1)
    clearest = table[np.argsort(swings)[-min(_CLEAREST, len(table) // 2) :]]
    places = list(range(steps))  # of the usual steps among those shown
    if run.patterns.starts_all_on and np.ptp(first) >= swings.max():
        highest, second, third = np.argsort(-first)[:3]
        # Two steps read alike below it. An inverting detector shows as a negative picture.
        is_clear = first[second] - first[third] < 0.1 * (first[highest] - first[second])
        if is_clear and (steps == 3 or highest != 2):
            places = np.roll(places, -highest).tolist()
    if steps == 4:
        gaps = [
            np.median(
                np.abs(clearest.sum(axis=1) - 2 * clearest[:, [places[0], other]].sum(axis=1))
            )
            for other in places[1:]
        ]
        if min(gaps) < 0.25 * gaps[1] > 1e-6 * swings.max():
            places.insert(2, places.pop(1 + int(np.argmin(gaps))))
    if places == sorted(places):
        return None

    def reading(usual: list[int]) -> Hypothesis:
        phases = ",".join(str(360 // steps * usual.index(step)) for step in range(steps))
        fault = f"the steps had the phases {phases}"
        return Hypothesis(run, "step_phases", fault, {"step_phases": phases})

    cause, other = reading(places), reading(places[:1] + places[:0:-1])
    if wrong_sign(run, fit_of(cause.mended).picture):
        cause, other = other, cause
    remark = (
        " The readings hardly tell the sign of the phase: if the picture is then upside down, "
        f"give {other.change['step_phases']} instead. Import the original file if you have it."
    )
    return replace(cause, remark=remark)


def wrong_sign(run: Recording, picture: np.ndarray) -> Hypothesis | None:
    """The other sign of phase turns the picture half round about its first pixel.

    A scene's opposite edges differ. That seam then lies after the first row and the first column,
    and no longer before them. A scene on a plain ground has no seam, and cannot tell.
    """
    if min(picture.shape) < 8:
        return None
    before, after, others = np.zeros(3)
    for lines in (picture, picture.T):
        jumps = np.mean((lines - np.roll(lines, 1, axis=0)).astype(float) ** 2, axis=1)
        before, after, others = before + jumps[0], after + jumps[1], others + np.mean(jumps[3:-1])
    if after > 1.15 * before and after > 2 * others:
        fault = "the picture is upside down, so the phase had the other sign"
        return Hypothesis(run, "phase_sign", fault, {"reverse_phase": True})
    return None
