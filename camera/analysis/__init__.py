"""From pictures to values with errors: a dark frame, a flat field, and simulated errors."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from camera import pipeline
from camera.analysis.references import References
from camera.analysis.simulation import Errors, simulated_errors
from camera.errors import CameraError
from camera.pipeline.request import Request
from camera.reconstruction.methods import DEFAULT
from camera.recording import Recording

_Made = TypeVar("_Made")
_FEW_DRAWS = 1.1  # as Student's t is wider than a Gaussian
_SMOOTHING = 0.7  # pixels, over which the few draws of a variance are pooled


class Analysis:
    """A run's picture, against its dark and flat. Its errors are simulated when first asked for.

    With `regions`, it can also give the `mean` of any of them.
    """

    def __init__(
        self,
        recording: Recording,
        request: Request,
        dark: Recording | None = None,
        flat: Recording | None = None,
        regions: bool = False,
        share_of_progress: float = 1.0,
    ) -> None:
        self._references = References(recording, dark, flat)
        self._runs = [recording, *self._references.runs]
        self._progress = request.part(share_of_progress, 1).options.progress
        request = replace(request, debiases=regions).part(0, share_of_progress)
        self._requests = [request, *self._references.requests(request)]
        self._found = self._each(self._requests, lambda at, how: pipeline.run(self._runs[at], how))
        self._plain = None
        if regions and not request.method.iterates:  # Only the loop knows what it has shrunk.
            default = Request(DEFAULT, first=request.first, pictures=request.pictures)
            self._plain = Analysis(
                recording, replace(default, repairs=request.repairs), dark, flat, True
            )
        self.result = self._references.calibrated(self._found)

    @cached_property
    def errors(self) -> np.ndarray:
        """(draws, *image.shape). Their rms, of any linear function, is its standard error."""
        return self._references.changes([each.of_picture for each in self._simulated])

    @cached_property
    def error_map(self) -> np.ndarray:
        """One standard error for each value of the picture."""
        from scipy.ndimage import gaussian_filter

        variances = self._as_stack(np.mean(self.errors**2, axis=0))
        known = np.isfinite(variances)
        sums, weights = (
            gaussian_filter(each, (0, _SMOOTHING, _SMOOTHING, 0))
            for each in (np.nan_to_num(variances), known.astype(np.float32))
        )
        errors = np.where(known, np.sqrt(sums / np.maximum(weights, 1e-6)), np.nan)
        if self.result.unlit is not None:
            errors[:, self.result.unlit] = np.nan
        return errors.reshape(self.result.image.shape).astype(np.float32)

    def mean(self, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Over bool (height, width), free of the prior's shrinkage, with its standard error.

        Each has the shape ([pictures,] [channels]).
        """
        if self._plain:
            return self._plain.mean(inside)
        from scipy.signal import fftconvolve

        result = self.result
        lit = inside if result.unlit is None else inside & ~result.unlit
        values = self._as_stack(self._unshrunk)
        weights = lit[..., None] & np.isfinite(values)
        if not weights.any():
            raise CameraError("No pixel of the region is lit. Choose another.")
        counts = weights.sum(axis=(1, 2))
        weights = weights / np.where(counts, counts, np.nan)[:, None, None]
        means = np.sum(weights * np.nan_to_num(values), axis=(1, 2))

        # A few draws say little of one place, and these errors are much alike all over the picture.
        rows, columns = np.nonzero(lit)
        stamp = lit[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1] / lit.sum()
        here = anywhere = 0.0
        for errors in map(self._as_stack, self._unshrunk_errors):
            here += np.sum(weights * np.nan_to_num(errors), axis=(1, 2)) ** 2
            light = self._as_stack(self._references.light * np.ones_like(result.image))
            moved = fftconvolve(
                np.nan_to_num(errors * light), stamp[None, ..., None], "valid", (1, 2)
            )
            dimness = np.sum(weights / np.where(np.isfinite(light), light, np.inf), axis=(1, 2))
            anywhere += np.mean(moved**2, axis=(1, 2)) * dimness**2
        errors = _FEW_DRAWS * np.sqrt((here + 2 * anywhere) / 3 / len(self._unshrunk_errors))
        shape = result.image.shape
        shape = shape[: self._is_series] + shape[self._is_series + 2 :]
        return means.reshape(shape), errors.reshape(shape)

    @cached_property
    def _unshrunk(self) -> np.ndarray:
        if any(each.shrinkage is None for each in self._found):
            raise ValueError("This analysis was made without `regions`.")
        shrinkages = [np.asarray(each.shrinkage)[None] for each in self._found]
        return np.asarray(self.result.image + self._references.changes(shrinkages)[0])

    @cached_property
    def _unshrunk_errors(self) -> np.ndarray:
        return self._references.changes([np.asarray(each.unshrunk) for each in self._simulated])

    @cached_property
    def _simulated(self) -> list[Errors]:
        requests = [
            replace(each, options=replace(each.options, progress=self._progress))
            for each in self._requests
        ]
        return self._each(requests, lambda at, how: simulated_errors(self._found[at], how, at))

    @property
    def _is_series(self) -> bool:
        return bool(self.result.recording and self.result.recording.repeats > 1)

    def _as_stack(self, image: np.ndarray) -> np.ndarray:
        return image.reshape(-1, *self._runs[0].patterns.shape, self._runs[0].channels)

    @staticmethod
    def _each(requests: list[Request], work: Callable[[int, Request], _Made]) -> list[_Made]:
        count = len(requests)
        return [work(at, how.part(at / count, (at + 1) / count)) for at, how in enumerate(requests)]
