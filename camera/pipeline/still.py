"""One picture from one channel: the step that colour, spectra and series are built from."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from camera.diagnosis.verdict import diagnose
from camera.measurements import measure
from camera.pipeline.result import Result
from camera.reconstruction.method import Options, Solution
from camera.reconstruction.problem import Problem
from camera.reconstruction.repair import Fit, describe_repairs, finished, repaired, share_removed
from camera.recording import Recording

_MUCH = 0.5


@dataclass(frozen=True)
class Request:
    """The arguments of `reconstruct`, checked."""

    method: str
    solve: Callable[[Problem, Options], Solution]
    options: Options
    first: int | None
    non_negative: bool | None
    independent: bool
    repairs: bool = True
    diagnoses: bool = True

    def part(self, index: int, count: int) -> "Request":
        return self.span(index, index + 1, count)

    def span(self, start: int, stop: int, count: int) -> "Request":
        """The same request, whose progress is that of some parts in so many.

        What is wrong with one part's order of readings is wrong with all: the first is diagnosed.
        """
        report = self.options.progress

        def progress(done: int, total: int) -> None:
            report(100 * start + 100 * (stop - start) * done // max(1, total), 100 * count)

        options = replace(self.options, progress=progress)
        return replace(self, options=options, diagnoses=self.diagnoses and start == 0)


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
    data = measure(recording, request.first, request.repairs)
    fit = repaired(
        data, request.options if is_default else Options(), request.non_negative, request.repairs
    )
    fit = finished(fit, request.repairs)
    solution = fit.solution
    if not is_default:
        solution = request.solve(fit.problem, replace(request.options, start=solution))
    result = describe(recording, request, fit.problem, solution)
    if not (is_default or data.patterns.even_handed):
        result = _no_nearer_than(
            describe(recording, request, fit.problem, fit.solution), result, data.direct
        )
    result.warnings[:0] = diagnosis(recording, request, fit)
    # Spikes under masks like noise, or in pair sums, are beyond doubt.
    has_witness = data.patterns.noise_like or data.noise_bound is not None
    if (fit.problem.data.bends or not has_witness) and (
        share := share_removed(data, fit.problem)
    ) > _MUCH:
        result.warnings.append(
            f"The repairs took away {min(share, 0.99):.0%} of the variation in the readings. "
            "Check the rig, and compare the picture with that from --no-repairs."
        )
    return Still(fit, solution, result)


def _no_nearer_than(pilot: Result, result: Result, is_scan: bool) -> Result:
    """A picture far from the default's is far from the scene, also where no mask could tell.

    And a scan that is near the default's has its noise.
    """
    if pilot.estimated_rmse is None or result.estimated_rmse is None:
        return result
    gap = float(np.sqrt(np.mean((result.image - pilot.image) ** 2)))
    far = 0.0 if pilot.estimate_is_bound else gap - pilot.estimated_rmse
    near = pilot.estimated_rmse - gap if is_scan else 0.0
    return replace(result, estimated_rmse=max(result.estimated_rmse, far, near))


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
        rmse = unit * math.sqrt(error)
    data = problem.data
    sees_all = data.spans and problem.count >= problem.pixels and not data.bends
    return Result(
        image=problem.picture(solution.picture),
        method=request.method,
        count=problem.patterns.count,
        weight=solution.weight,
        converged=solution.converged,
        steps=solution.steps,
        seconds=0.0,
        estimated_rmse=rmse,
        estimate_is_bound=rmse is not None and not (problem.patterns.even_handed or sees_all),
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
    for failure in problem.data.failures[:3]:
        advice = " Take it again with spc acquire --resume." * (
            recording.rig.get("kind") != "import"
        )
        warnings.append(
            f"{failure.describe(recording.frames_per_mask)}, and that stretch is left out.{advice}"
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
