"""A problem with its solution, and the default method on each shape of stack."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from camera.measurements import Measurements
from camera.measurements.defects import Evidence
from camera.reconstruction import loop
from camera.reconstruction.blur import Blur
from camera.reconstruction.light import misfit_of_light
from camera.reconstruction.method import Method, Options, Solution
from camera.reconstruction.priors import mixtures
from camera.reconstruction.priors.shared_edges import solve_components
from camera.reconstruction.priors.temporal import solve_video
from camera.reconstruction.problem import Problem, dot
from camera.reconstruction.stack import Stack

_FAST = 0.2  # of a video's variance, from one picture to the next
_MOST_TOGETHER = 8  # components, since the work grows as their cube
_ERROR_POWER = 0.9  # a component's error grows as this power of its size
_NOISE_FACTOR = 3  # noise stays as the level falls, so it counts for more than its size
_LATE = 1.1  # times the other rows' residual
_NO_OPTIONS = Options()


@dataclass(frozen=True)
class Fit:
    problem: Problem
    solution: Solution
    default: Solution | None = None
    """The default method's solution, if `solution` is another."""

    @staticmethod
    def of(pictures: list[Problem], options: Options = _NO_OPTIONS) -> "Fit":
        """The default method's first pass, on one picture or on a video."""
        if len(pictures) == 1:
            return Fit(pictures[0], mixtures.first_pass(pictures[0], options))
        stack = Stack.of_pictures(pictures)
        return Fit(stack, solve_video(stack, options))

    def refined(self) -> "Fit":
        """With the slow pass mixed in, if the scene calls for one. Otherwise this very fit."""
        problem, found = self.problem, self.solution
        if problem.peers == 1:
            found = mixtures.refined(problem, found)
        elif found.residuals:
            # Where pictures have little in common, or are sharp targets, each alone is a rival.
            if np.mean(np.diff(found.picture.reshape(problem.peers, -1), axis=0) ** 2) > _FAST:
                found = loop.blend(found, mixtures.first_pass(problem, Options()))
            if mixtures.is_plainly_sharp(problem, found):
                found = mixtures.refined(problem, found)
        return self if found is self.solution else Fit(problem, found)

    def behind(self, blur: Blur) -> "Fit":
        """The sharp scene, by the same prior if it is a stack."""
        problem = self.problem.behind(blur)
        if not isinstance(problem, Stack):
            return Fit(problem, mixtures.deblurred(problem))
        assert self.solution.made_by
        return Fit(
            problem, loop.solve(problem, self.solution.made_by[0], mixtures.DEBLURRING, Options())
        )

    def by(self, method: Method, options: Options) -> "Fit":
        """The solution of another method, which may start from this one."""
        found = method.solve(self.problem, self.solution, options)
        return self if found is self.solution else Fit(self.problem, found, self.solution)

    def at_weight(self, weight: float) -> "Fit":
        found = loop.at_weight(self.problem, self.solution, weight)
        return Fit(self.problem, found, self.default or self.solution)

    @cached_property
    def parts(self) -> list["Fit"]:
        """Each picture of a stack, in its own units."""
        if not isinstance(self.problem, Stack):
            return [self]
        return list(map(Fit, self.problem.parts, self.problem.shares(self.solution)))

    @property
    def data(self) -> Measurements:
        return self.problem.data

    @property
    def picture(self) -> np.ndarray:
        """In detector units per pixel."""
        return self.problem.picture(self.solution.picture)

    def unseen(self) -> np.ndarray:
        """The weighted held-out residuals in the units of the raw readings. NaN on other rows."""
        if not self.solution.residuals:
            return np.full(len(self.problem.values), np.nan)
        return self.solution.residuals.unseen * (self.problem.unit * self.data.gain)

    def mean(self) -> float:
        """The picture's mean, as the measurements have it. No prior may change that."""
        problem, picture = self.problem, self.solution.picture
        flat = problem.masked(problem.flat_response)
        if self.data.bends is None and flat[0] * problem.row_norm > 0.999 * problem.pixels:
            flat[1:] = 0  # The all-on mask needs no picture to tell it.
        lack = dot(flat, problem.residual(picture)) / dot(flat, flat) if problem.sees_mean else 0
        return problem.level + problem.scale * (float(picture.mean(dtype=np.float64)) + lack)

    @cached_property
    def misfit(self) -> float:
        return misfit_of_light(self.problem)

    @cached_property
    def evidence(self) -> Evidence:
        problem, solution = self.problem, self.solution
        assert solution.residuals and solution.left is not None
        left = problem.masked(solution.left) / max(0.02, 1 - solution.residuals.freedom)
        # Held-out rows joined the fit late. Where it converges slowly, they would pass for spikes.
        late = np.isfinite(solution.residuals.unseen)
        early = ~late & problem.active
        if problem.patterns.noise_like and early.sum() > late.sum() > 0:
            own, usual = (np.mean(np.abs(left[rows])) for rows in (late, early))
            left[late] *= min(1.0, _LATE * usual / (own or 1))
        baseline = np.zeros(len(left))
        if problem.data.wanders:
            light = problem.patterns.forward(self.picture.astype(float))
            rest = np.where(problem.active, problem.data.values - light, 0)
            baseline = rest - problem.without_baseline(rest)
        flat = problem.masked(problem.flat_response) * (problem.level / problem.scale)
        flat[0] = 0
        signal = problem.values - left
        return Evidence(problem.values, left, signal, flat, baseline, problem.energy, problem.unit)

    @property
    def has_evidence(self) -> bool:
        return bool(self.solution.residuals) and not (self.problem.blank or self.data.direct)

    @property
    def sees_all(self) -> bool:
        """Whether the held-out rows measure the picture's error, and do not only bound it."""
        problem, data = self.problem, self.data
        is_whole = data.spans and problem.count >= problem.pixels and not data.bends
        return (problem.patterns.even_handed or is_whole) and not problem.blur

    def rmse(self) -> float | None:
        """The estimated error of a pixel, in detector units."""
        problem, solution = self.problem, self.solution
        if not solution.residuals:
            return None
        error = solution.residuals.mean_square_error(problem, solution.noise, solution.trust)
        rmse = 0.0 if problem.blank else problem.scale * math.sqrt(error)
        if self.default is None or problem.patterns.even_handed:
            return rmse
        # A picture far from the default's is far from the scene, also where no mask could tell.
        # And a scan that is near the default's has its noise.
        default = Fit(problem, self.default)
        if (known := default.rmse()) is None:
            return rmse
        gap = float(np.sqrt(np.mean((self.picture - default.picture) ** 2)))
        return max(rmse, (gap - known) * self.sees_all, (known - gap) * self.data.direct)


def fit_components(parts: list[Problem], strongest: Fit, most_folds: int) -> list[Fit]:
    """One picture's components under the prior that shares their edges, a few at a time."""
    errors = _expected_errors(parts, strongest)
    groups = [slice(at, at + _MOST_TOGETHER) for at in range(0, len(parts), _MOST_TOGETHER)]
    stacks = [Stack.of_components(parts[group], errors[group], most_folds) for group in groups]
    return [Fit(stack, solve_components(stack)) for stack in stacks]


def _expected_errors(parts: list[Problem], strongest: Fit) -> np.ndarray:
    """Of each part's prediction of a measurement, in its own units."""
    solution = strongest.solution
    held = solution.residuals.held if solution.residuals else 0.0
    relative = max(held - solution.noise**2, 0.1 * held, 1e-8)
    sizes = np.array([part.scale for part in parts]) / strongest.problem.scale
    noises = [
        solution.noise / size if part.noise_bound is None else part.noise_bound
        for part, size in zip(parts, sizes, strict=True)
    ]
    return np.sqrt(
        relative * sizes ** (2 * _ERROR_POWER - 2) + (_NOISE_FACTOR * np.array(noises)) ** 2
    )
