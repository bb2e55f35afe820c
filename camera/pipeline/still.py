"""One picture from one channel: the step that colour, spectra and series are built from."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from camera.diagnosis.verdict import diagnose
from camera.measurements import measure
from camera.pipeline.result import Result
from camera.reconstruction.estimate import grain
from camera.reconstruction.method import Options, Solution
from camera.reconstruction.problem import Problem
from camera.reconstruction.repair import Fit, describe_repairs, repaired
from camera.recording import Recording


@dataclass(frozen=True)
class Request:
    """The arguments of `reconstruct`, checked."""

    method: str
    solve: Callable[[Problem, Options], Solution]
    options: Options
    first: int | None
    non_negative: bool | None
    independent: bool
    diagnoses: bool = True

    def part(self, index: int, count: int) -> "Request":
        """The same request, whose progress is that of one part in so many.

        What is wrong with one part's order of readings is wrong with all: the first is diagnosed.
        """
        report = self.options.progress

        def progress(done: int, total: int) -> None:
            report(100 * index + 100 * done // max(1, total), 100 * count)

        options = replace(self.options, progress=progress)
        return replace(self, options=options, diagnoses=self.diagnoses and index == 0)


@dataclass(frozen=True)
class Still:
    pilot: Fit
    """By the default method, whatever was asked for."""
    solution: Solution
    result: Result


def recover(recording: Recording, request: Request) -> Still:
    """The picture of a recording with one channel."""
    # The default method's fit finds the defects for every method, and is often the answer too.
    is_default = request.method == "wavelet" and request.options.weight is None
    data = measure(recording, request.first)
    fit = repaired(data, request.options if is_default else Options(), request.non_negative)
    solution = fit.solution
    if not is_default:
        solution = request.solve(fit.problem, replace(request.options, start=solution))
    result = describe(recording, request, fit.problem, solution)
    result.warnings[:0] = diagnosis(recording, request, fit)
    return Still(fit, solution, result)


def diagnosis(recording: Recording, request: Request, fit: Fit) -> list[str]:
    return diagnose(recording, fit) if request.diagnoses else []


def describe(
    recording: Recording, request: Request, problem: Problem, solution: Solution
) -> Result:
    """The solution in the detector's units, with what the user should know of it."""
    unit = 0.0 if problem.blank else problem.scale
    rmse = None
    if solution.residuals:
        error = solution.residuals.mean_square_error(problem, solution.noise, solution.trust)
        if problem.noise_bound is None and problem.seen_share > 0.5 and not solution.noise:
            # Noise too weak to show in the fit has gone into the picture, as grain.
            error = max(error, grain(solution.picture.reshape(problem.shape)))
        rmse = unit * math.sqrt(error)
    return Result(
        image=problem.picture(solution.picture),
        method=request.method,
        count=problem.patterns.count,
        weight=solution.weight,
        converged=solution.converged,
        steps=solution.steps,
        seconds=0.0,
        estimated_rmse=rmse,
        noise=solution.noise * unit * problem.row_norm,
        history=solution.history,
        repairs=describe_repairs(problem.data),
        warnings=_warnings(recording, problem, solution),
        _white=recording.white,
        _is_scan=recording.patterns.is_scan,
    )


def _warnings(recording: Recording, problem: Problem, solution: Solution) -> list[str]:
    warnings = list(solution.warnings)
    readings = slice(recording.frames_per_mask * problem.patterns.count)
    bad = recording.clipped[readings] | ~np.isfinite(recording.readings[readings])
    if bad.any():
        warnings.append(
            f"Left out {bad.sum():,} of {len(bad):,} readings, which are clipped or missing."
        )
    if problem.data.direct and problem.patterns.count < problem.pixels:
        warnings.append(
            f"The raster scan covers {problem.patterns.count / problem.pixels:.0%} of the picture. "
            "The rest is filled in, and the error estimate leaves it out."
        )
    if not problem.sees_mean:
        warnings.append(
            "No usable mask measures the picture's mean, so its black level is a guess."
        )
    if solution.converged is False:
        warnings.append(
            f"The solver stopped after {solution.steps:,} steps without converging. "
            "The picture is its last estimate."
        )
    return warnings
