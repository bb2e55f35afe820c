"""Cheap signs of whether readings belong to their masks. None of them costs a fit."""

import math

import numpy as np

from camera.measurements.calibration import Calibrated
from camera.measurements.model import robust_deviation, running_median
from camera.patterns import generator
from camera.reconstruction.fit import Fit
from camera.reconstruction.problem import Problem, dot

_SURELY = 0.6  # of the middle reading: only the all-on one stands this far above it


def unexplained(fit: Fit, rows: slice = slice(None)) -> float:
    """The held-out residual's share of the measurements' energy: 0 is perfect, 1 is no use."""
    assert fit.solution.residuals
    residual = fit.solution.residuals.unseen[rows]
    held = np.isfinite(residual)
    values = fit.problem.values[rows][held] * fit.problem.weights[rows][held]
    energy = dot(values, values)
    return dot(residual[held], residual[held]) / energy if energy else 0.0


def held_share(fit: Fit) -> float:
    """The held-out residual's mean square over that of all the measurements."""
    assert fit.solution.residuals
    values = fit.problem.values
    return fit.solution.residuals.held * fit.problem.count / (dot(values, values) or np.inf)


def loss(fit: Fit) -> float:
    """The unexplained share, where rows set aside as spikes count as wholly unexplained."""
    if fit.problem.blank or not fit.solution.residuals:
        return math.inf
    return unexplained(fit) + fit.data.spikes / len(fit.data.values)


def match(fit: Fit) -> float:
    """How well the measurements' sizes follow their masks' coarseness. 0 for unordered masks."""
    sequencies = fit.problem.patterns.sequencies
    return 0.0 if sequencies is None else spectrum_match(fit.problem.values, sequencies)


def odd_channel(picture: Calibrated) -> int | None:
    """The one channel that is far less like those beside it than the others are."""
    alive = np.flatnonzero(~picture.dead)
    if len(alive) < 2:
        return None
    rows = picture.details if len(alive) == len(picture.dead) else picture.details[:, alive]
    lengths = np.sqrt(np.einsum("ij,ij->j", rows, rows)) + 1e-150
    likeness = np.full(len(alive), -1.0)
    for gap in (1, 2):
        near = np.einsum("ij,ij->j", rows[:, gap:], rows[:, :-gap]) / (
            lengths[gap:] * lengths[:-gap]
        )
        likeness[gap:] = np.maximum(likeness[gap:], near)
        likeness[:-gap] = np.maximum(likeness[:-gap], near)
    worst = int(likeness.argmin())
    if len(alive) == 2:  # Either may be the odd one. The other is the rest, and is examined too.
        return int(alive[lengths.argmin()]) if likeness[worst] < 0.5 else None
    is_odd = 1 - likeness[worst] > max(0.08, 4 * np.median(1 - likeness))
    return int(alive[worst]) if is_odd else None


def noise_share(problem: Problem) -> float | None:
    """The share of that energy which the pair sums put down to noise. None without them."""
    if problem.noise_bound is None:
        return None
    weights = problem.weights * problem.active
    values = problem.values * weights
    return problem.noise_bound**2 * dot(weights, weights) / (dot(values, values) or np.inf)


def details(readings: np.ndarray, scheme: str) -> np.ndarray:
    """One value for each mask, with no baseline and no repair. Zero where a reading is missing."""
    if scheme == "pairs":
        return np.nan_to_num(readings[0:-1:2] - readings[1::2])
    present = np.isfinite(readings)
    if scheme == "single" and present.any():
        readings = readings - running_median(readings, present, 63)
    return np.where(present, readings, 0.0)


def all_on_index(readings: np.ndarray) -> int | None:
    """The index of the one reading near the start that towers over the rest, if there is one."""
    start = readings[:256]
    if not np.isfinite(start).any():
        return None
    middle = np.median(start[np.isfinite(start)])
    height = np.nan_to_num(start - middle)
    peak, least = int(height.argmax()), 6 * robust_deviation(height)
    if middle > least and height[0] > max(
        _SURELY * middle, least, 1.3 * height[1:2].max(initial=0)
    ):
        return 0  # Whatever stands higher is a spike.
    return peak if height[peak] > max(1.3 * np.delete(height, peak).max(), least) else None


def is_surely_all_on(readings: np.ndarray, scheme: str) -> bool:
    """Whether the first reading stands higher than that of a coarse mask is likely to."""
    start = readings[:256]
    middle = np.nanmedian(start)
    if scheme == "signed":
        return bool(start[0] > 3 * np.abs(np.nan_to_num(start[1:])).max())
    return bool(start[0] - middle > _SURELY * abs(middle))


def are_complements(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether the sums are steady just where the differences are largest.

    Most differences may be noise, but the largest are the scene's. Noise alone gives a share of
    about 0.3, and unrelated readings nearly 1.
    """
    count = min(len(first), len(second), 2048)
    first, second = first[1:count], second[1:count]
    whole = np.isfinite(first + second)
    if whole.sum() < 24:
        return False
    sums, gaps = (first + second)[whole], (first - second)[whole]
    course = running_median(sums, np.ones(len(sums), bool), 31)
    # A single bright pixel can alternate too, but always by the same amount.
    sizes = np.abs(gaps)
    if sizes.std() <= 0.5 * sizes.mean() or sizes.mean() >= abs(course[0]):
        return False
    largest = np.argpartition(sizes, -min(24, len(sums) // 4))[-min(24, len(sums) // 4) :]
    if sizes[largest].min() <= 1e-6 * abs(course[0]):
        return False
    return bool(np.minimum(np.abs(sums - course)[largest] / sizes[largest], 1).mean() < 0.15)


def look_paired(readings: np.ndarray) -> bool:
    """Whether each frame is followed by its complement."""
    return are_complements(readings[0::2], readings[1::2])


def starts_with_pair(readings: np.ndarray) -> bool:
    """Whether the second reading is as far below the middle as the all-on one is above it."""
    middle = np.nanmedian(readings[:256])
    return bool(readings[0] - middle < 1.25 * (middle - readings[1]))


def residual_jump(fit: Fit) -> int | None:
    """The mask from which, to the end of the run, the residual is several times what it was."""
    assert fit.solution.left is not None
    size = np.abs(fit.solution.left) * np.isfinite(fit.problem.data.values)
    total = np.cumsum(size, dtype=np.float64)
    count = len(size)
    before = np.arange(count // 2, count - 7)
    if not len(before) or not total[before[0] - 1]:
        return None
    ratio = (total[-1] - total[before - 1]) / (count - before) / (total[before - 1] / before)
    strength = (count - before) * (ratio - 1 - np.log(ratio + 1e-9)) * (ratio > 1.8)
    return int(before[strength.argmax()]) if strength.max() > 12 else None


def unpaired_readings(readings: np.ndarray) -> np.ndarray | None:
    """Where sums become steady only if pairs start one place later. None if they never do.

    Gives the indices that the reading without a partner may have, the likeliest first.
    """
    sums = readings[:-1] + readings[1:]
    changes = np.nan_to_num(np.abs(sums[2:] - sums[:-2]), copy=False)
    as_given, moved = changes[0:-1:2], changes[1::2]
    # Each pair casts a vote from -1 to 1, so that coarse masks and spikes do not shout.
    votes = (as_given - moved) / (as_given + moved + 1e-300)
    if len(votes) < 8:
        return None
    start = _turning_point(votes)
    if start is None:  # where most masks are lost in noise, only the others should vote
        clear = 5 * np.median(changes[:: len(changes) // 1024 | 1])
        voters = np.flatnonzero((as_given > clear) != (moved > clear))
        first = _turning_point(np.sign(votes[voters]))
        if first is None:
            return None
        start = int(voters[first])
    # Where a rig's efficiency depends on the mask, both readings of a pair move together.
    gaps = np.nan_to_num(np.abs(np.diff(readings[2 * start :])))[0::2]
    if np.median(as_given[start:]) > 2.5 * np.median(gaps):
        return None

    steady = np.concatenate([sums[: 2 * start : 2], sums[2 * start + 1 :: 2]])
    if not np.isfinite(steady).any():
        return None
    course = running_median(steady, np.isfinite(steady), 31)
    noise = max(robust_deviation(np.nan_to_num(steady - course)), 1e-9 * np.abs(course).max())
    total = np.interp(np.arange(len(sums)) / 2, np.arange(len(course)), course)
    off = np.minimum(np.nan_to_num((sums - total) / (noise or 1)) ** 2, 50)
    # A small sum between two quiet readings says nothing, so the differences are weighed too.
    steps = np.nan_to_num(np.diff(readings))
    spread = max(robust_deviation(steps[2 * start + 1 :: 2]), noise) or 1
    off += 5 * np.log1p((steps / spread) ** 2 / 5)
    costs = np.cumsum(np.append(0, off[0:-1:2] - off[1::2]))
    close = np.flatnonzero(costs < costs.min() + 8)
    best = int(costs.argmin())
    steady_before, moved_before = as_given[: max(0, best - 1)], moved[: max(0, best - 1)]
    if best > 8 and all(
        (steady_before**n).sum() > 0.8**n * (moved_before**n).sum() for n in (1, 2)
    ):
        return None  # the sums were not steady before it either
    middle = likeliest(close, costs[close])
    return np.asarray(2 * close[np.argsort(np.abs(close - middle), kind="stable")])


def _turning_point(votes: np.ndarray) -> int | None:
    """From where on the votes are in favour by more than chance."""
    if not len(votes):
        return None
    lead = np.cumsum(votes[::-1])[::-1]
    start = int(lead.argmax())
    voters = len(votes) - start
    return start if lead[start] >= 3 + 2 * np.sqrt(voters) * (1 - lead[start] / voters) else None


def likeliest(places: np.ndarray, costs: np.ndarray) -> int:
    """The median of the places, given χ² of each. It misplaces the fewest readings on average."""
    chances = np.cumsum(np.exp((costs.min() - costs) / 2))
    return int(places[np.searchsorted(chances, chances[-1] / 2)])


def smoother_layout(
    picture: np.ndarray, shapes: list[tuple[int, int]], order: str
) -> tuple[float, int]:
    """The width at which each pixel is most like the one below it.

    The picture is flattened by rows (`order` "C") or columns ("F") and folded again. Gives the mean
    difference as a share of the present one, and the width.
    """
    picture = picture if order == "C" else picture.T
    flat, present = picture.ravel(), picture.shape[1]
    if not shapes or present == len(flat):
        return 1.0, present
    widths = [present, *(width for _, width in shapes)]
    steps = [float(np.abs(flat[width:] - flat[:-width]).mean()) for width in widths]
    return min(steps) / steps[0] if steps[0] else 1.0, widths[int(np.argmin(steps))]


def spectrum_match(values: np.ndarray, sequencies: np.ndarray) -> float:
    """The correlation, on logarithmic scales, of the values' size with the masks' coarseness."""
    present = values != 0
    size = np.log(np.abs(values[present]) + 0.1 * robust_deviation(values[present]))
    coarseness = -np.log(sequencies[: len(values)][present] + 1.0).sum(axis=1)
    if len(size) < 3 or not size.std() * coarseness.std():
        return 0.0
    return float(np.corrcoef(size, coarseness)[0, 1])


class Disorder:
    """How unlike a picture the back-projection of some values is. Lower is better.

    Masks like noise spread values that are not theirs evenly over all frequencies, so the score is
    minus the energy at low ones. Ordered masks give a picture's spectrum whatever the values, but
    only the right signs gather into edges: the score is the total variation over that with
    random signs.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        count = problem.patterns.count
        self._signs = generator.signs(2, count)
        down, across = np.indices(problem.shape, sparse=True)
        self._low = (1 / (1 + 30 * (down**2 + across**2) / count)).astype(np.float32)

    def back_projection(self, values: np.ndarray) -> np.ndarray:
        problem = self._problem
        padded = np.zeros(problem.patterns.count, np.float32)
        values = values / (np.abs(values).max() or 1)
        if problem.energy is None:  # spikes and the all-on reading would drown the rest
            limit = 3 * robust_deviation(values[values != 0])
            values = np.clip(values, -limit, limit)
        padded[: len(values)] = values
        return problem.adjoint(padded * problem.weights).reshape(problem.shape)

    def __call__(self, values: np.ndarray) -> float:
        from scipy.fft import dctn

        picture = self.back_projection(values)
        if self._problem.energy is None:
            power = dctn(picture, norm="ortho") ** 2
            return -float((power * self._low).sum() / (power.sum() or 1))
        scrambled = self.back_projection(values * self._signs[: len(values)])
        return variation(picture) / (variation(scrambled) or 1)


def variation(picture: np.ndarray) -> float:
    return float(sum(np.abs(np.diff(picture, axis=axis)).sum() for axis in (0, 1)))
