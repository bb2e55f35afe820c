"""Colour pictures and spectral cubes.

All channels see the same masks, so any mixture of their readings is the reading of the same mixture
of their pictures. The principal components are reconstructed instead of the channels: they are
decorrelated, there are few of them, and the first has the least noise. It lends its repairs to the
others, and all are solved together under the prior that shares their edges.
"""

from dataclasses import replace

import numpy as np

from camera.measurements import measure
from camera.measurements.spectra import fill_gaps, principal_components
from camera.patterns.fourier import FourierPatterns
from camera.pipeline.result import Result, combined
from camera.pipeline.still import Request, Still, describe, diagnosis, recover
from camera.reconstruction.estimate import best_share
from camera.reconstruction.joint import expected_errors, solve_jointly
from camera.reconstruction.method import Options
from camera.reconstruction.problem import MOST_FOLDS
from camera.reconstruction.repair import Fit, repaired, repaired_like
from camera.recording import Recording

_FEW = 4  # channels, up to which it pays to reconstruct them apart as well
_MOST_TOGETHER = 8  # components, since the work grows as their cube


def recover_channels(recording: Recording, request: Request) -> Result:
    """One picture, with any number of channels."""
    if recording.channels == 1:
        return recover(recording, request).result
    frames = recording.frames_per_mask * (request.first or recording.measured)
    missing = ~np.isfinite(recording.readings[: max(frames, 1)])
    # A dead channel must not take its frames away from the rest.
    alive = missing.mean(axis=0) <= missing.mean(axis=0).min() + 0.5 if len(missing) else None
    if alive is not None and not alive.all():
        kept = replace(
            recording, readings=recording.readings[:, alive], wavelengths=None, probes=()
        )
        result = recover_channels(kept, request)
        image = np.zeros((*recording.patterns.shape, recording.channels), np.float32)
        image[..., alive] = np.atleast_3d(result.image)
        numbers = ", ".join(map(str, np.flatnonzero(~alive)[:10] + 1))
        warning = f"{np.sum(~alive):,} channels lack most readings, and are left black: {numbers}."
        return replace(result, image=image, warnings=[*result.warnings, warning])

    if request.independent:
        return _stacked(_apart(recording, request))
    if recording.channels > _FEW:
        return _together(recording, request, frames)[0]
    joint, unseen = _together(recording, request.part(0, 2), frames)
    return _blend(joint, unseen, _apart(recording, request.part(1, 2)))


def _alone(recording: Recording, readings: np.ndarray) -> Recording:
    return replace(recording, readings=np.ascontiguousarray(readings), wavelengths=None, probes=())


def _apart(recording: Recording, request: Request) -> list[Still]:
    return [
        recover(_alone(recording, readings), request.part(index, recording.channels))
        for index, readings in enumerate(recording.readings.T)
    ]


def _stacked(stills: list[Still]) -> Result:
    results = [still.result for still in stills]
    return combined(results, np.stack([result.image for result in results], axis=-1))


def _unseen(stills: list[Still]) -> np.ndarray | None:
    """The held-out residuals, (masks, stills), in detector units."""
    if not all(still.solution.residuals for still in stills):
        return None
    return np.stack([Fit(still.pilot.problem, still.solution).unseen() for still in stills], 1)


def _together(
    recording: Recording, request: Request, frames: int
) -> tuple[Result, np.ndarray | None]:
    """The result, and each channel's held-out residuals."""
    readings = fill_gaps(recording.readings)
    components = principal_components(readings[:frames], recording.scheme)
    mixed, energies = readings @ components.analysis, components.energies

    strongest = _alone(recording, mixed[:, 0])
    model = repaired(
        measure(strongest, request.first, request.repairs),
        Options(),
        request.non_negative,
        request.repairs,
    )
    rank = len(energies)
    if recording.channels > _FEW and model.solution.residuals:
        # What is far below the first component's own error is not worth the time.
        left_out = np.cumsum(energies[::-1])[::-1]
        rank = max(1, np.sum(left_out > 1e-3 * model.solution.residuals.held * energies[0]))
    parts = [strongest, *(_alone(recording, mixed[:, index]) for index in range(1, rank))]
    stills = _components(parts, model, request, has_few_channels=recording.channels <= _FEW)
    first = stills[0].result
    first.warnings[:0] = diagnosis(strongest, request, model)

    synthesis = components.synthesis[: len(stills)]
    whole = _stacked(stills)
    image = whole.image @ synthesis.astype(np.float32)
    if len(stills) < recording.channels:
        image += _mean_left_out(readings[:frames], recording, model, components.analysis, synthesis)
    # Only the methods with a weight keep a picture non-negative.
    if model.problem.data.non_negative and first.weight is not None:
        np.maximum(image, 0, out=image)

    rmse = None
    if first.estimated_rmse is not None:
        errors = np.array([still.result.estimated_rmse or 0.0 for still in stills])
        rmse = float(np.sqrt(np.mean(errors**2 @ synthesis**2)))
    unseen = _unseen(stills) if recording.channels <= _FEW else None
    result = replace(whole, image=image, estimated_rmse=rmse, repairs=first.repairs)
    return replace(result, warnings=first.warnings), None if unseen is None else unseen @ synthesis


def _components(
    parts: list[Recording], model: Fit, request: Request, has_few_channels: bool
) -> list[Still]:
    """The default method takes them together. Any other then starts each from that result."""
    problems = repaired_like(
        [measure(part, request.first, request.repairs) for part in parts[1:]], model
    )
    is_default = request.method == "wavelet"
    # Held-out rows of many components together are enough, unless others are to be compared.
    folds = 1 if is_default and not has_few_channels else MOST_FOLDS
    options = request.options if is_default else Options()
    errors = expected_errors(problems, model.problem, model.solution)
    solutions = []
    for at in range(0, len(parts), _MOST_TOGETHER):
        group = slice(at, at + _MOST_TOGETHER)
        solutions += solve_jointly(problems[group], errors[group], options, folds)

    stills = []
    for index, (problem, start) in enumerate(zip(problems, solutions, strict=True)):
        own = replace(request.part(index, len(parts)).options, start=start)
        solution = start if is_default else request.solve(problem, own)
        result = describe(parts[index], request, problem, solution)
        stills.append(Still(Fit(problem, start), solution, result))
    return stills


def _mean_left_out(
    readings: np.ndarray,
    recording: Recording,
    model: Fit,
    analysis: np.ndarray,
    synthesis: np.ndarray,
) -> np.ndarray:
    """An even glow has no detail, so no component holds it. Fit each channel's mean instead."""
    problem = model.problem
    flat = problem.masked(problem.flat_response)
    if not problem.sees_mean:
        return np.zeros(recording.channels, np.float32)
    signs = {"pairs": (1, -1), "single": (2,), "signed": (1,)}[recording.scheme]
    weights = np.kron(flat, (1, 0)[: len(signs)] if problem.data.direct else signs)
    if isinstance(recording.patterns, FourierPatterns):  # only the zero frequency's cosine counts
        steps = recording.patterns.steps
        first = int(np.abs(flat).argmax())
        weights[first : first + steps] = (
            flat[first] * recording.patterns.mixture()[first // steps, 0]
        )
    rows = (weights != 0) & np.isfinite(readings[:, 0])
    means = weights[rows] @ readings[rows] / (problem.row_norm * (flat @ flat))
    return (means - means @ analysis[:, : len(synthesis)] @ synthesis).astype(np.float32)


def _blend(joint: Result, unseen: np.ndarray | None, apart: list[Still]) -> Result:
    """Mix in the channels reconstructed apart, as far as the held-out rows favour them.

    A scene can be simpler in one channel than in any component, and without noise that counts for
    as much as sharing does.
    """
    other = _unseen(apart)
    if unseen is None or other is None:
        return joint
    held = np.isfinite(unseen + other)
    share = best_share(unseen[held], other[held])
    return replace(joint, image=joint.image + share * (_stacked(apart).image - joint.image))
