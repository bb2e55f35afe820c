"""From pictures to values with errors: a dark frame, a flat field, and simulated errors."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from camera import pipeline
from camera.analysis.decays import Decay, fit_decay
from camera.analysis.maps import Map, Timing, times_of
from camera.analysis.references import References
from camera.analysis.regions import region_mean
from camera.analysis.simulation import Errors, simulated_errors
from camera.pipeline.outcome import Reconstruction
from camera.pipeline.request import Request
from camera.reconstruction.method import Options
from camera.reconstruction.methods import DEFAULT
from camera.recording import Recording

_MAP_SMOOTHING = 0.35  # less, since a few pixels on edges have most of a map's error
_Made = TypeVar("_Made")
_SMOOTHING = 0.7  # pixels, over which the few draws of a variance are pooled


class Analysis:
    """A run's picture against its dark and flat, or a map of that. `result` has it.

    Its errors are simulated when they are first asked for. If the request `debiases`, it can also
    give the `mean` of any region.
    """

    def __init__(
        self,
        recording: Recording,
        request: Request,
        references: References,
        mapping: tuple[str | None, Timing],
        share_of_progress: float = 1.0,
    ) -> None:
        self._references, self._recording, (name, self._timing) = references, recording, mapping
        runs = [recording, *references.runs]
        self._progress = request.part(share_of_progress, 1).options.progress
        request = request.part(0, share_of_progress)
        self._requests = [request, *references.requests(request)]
        self._found = self._each(self._requests, lambda at, how: pipeline.run(runs[at], how))
        self._by_default = None
        # Only the loop knows what it shrank, and only at the level that it chose.
        if request.debiases and (request.weight or not request.method.iterates):
            default = replace(request, method=DEFAULT, options=Options(), weight=None)
            self._by_default = Analysis(recording, default, copy(references), mapping)
        found = [replace(each, image=self._joined(each.image)) for each in self._found]
        self._picture = references.calibrated(found)
        self._map = Map(name, self._picture, self._timing, references.light) if name else None
        self.result = self._map.result if self._map else self._picture
        self.has_sure_errors = not self._picture.estimate_is_bound

    @cached_property
    def errors(self) -> np.ndarray:
        """(draws, *image.shape). Their rms, of any linear function, is its standard error."""
        errors = self._changes([each.of_picture for each in self._simulated])
        return self._map.changes(errors) if self._map else errors

    @cached_property
    def error_map(self) -> np.ndarray:
        """One standard error for each value. Of a complex one, the length of the error."""
        from scipy.ndimage import gaussian_filter

        variances = self._as_stack(np.mean(np.abs(self.errors) ** 2, axis=0))
        known, spread = np.isfinite(variances), _MAP_SMOOTHING if self._map else _SMOOTHING
        sums, weights = (
            gaussian_filter(each, (0, spread, spread, 0))
            for each in (np.nan_to_num(variances), known.astype(np.float32))
        )
        errors = np.where(known, np.sqrt(sums / np.maximum(weights, 1e-6)), np.nan)
        if self.result.unlit is not None:
            errors[:, self.result.unlit] = np.nan
        return errors.reshape(self.result.image.shape).astype(np.float32)

    def mean(self, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Over bool (height, width), with its standard error. Each is ([pictures,] [channels]).

        That of a picture is free of the prior's shrinkage. A phase is averaged round the circle.
        """
        if self._map is None:
            return self._picture_mean(inside)
        values, is_phase = self._as_stack(self.result.image), self.result.map == "phase"
        errors = np.array([self._as_stack(each) for each in self.errors])
        mean, error = region_mean(np.exp(1j * values) if is_phase else values, errors, inside, None)
        mean = np.angle(mean) if is_phase else mean
        return self._squeezed(mean, self.result), self._squeezed(error, self.result)

    def curves(self, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `mean`, of the channels that a map was made from."""
        return self._picture_mean(inside)

    def decays(self, inside: np.ndarray) -> list[Decay]:
        """The region's decay in each picture, fitted with one or two exponentials."""
        times = times_of(self._recording, "The fit of a decay")
        means, errors = (each.reshape(-1, len(times)) for each in self._picture_mean(inside))
        timing = self._timing.response, self._timing.period
        return [fit_decay(*each, times, *timing) for each in zip(means, errors, strict=True)]

    def unshrunk(self) -> tuple[np.ndarray, np.ndarray]:
        """The picture with the prior's shrinkage put back, and its simulated errors."""
        made = self._by_default or self
        return made._unshrunk, made._unshrunk_errors

    def _picture_mean(self, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        picture, (values, errors) = self._picture, self.unshrunk()
        lit = inside if picture.unlit is None else inside & ~picture.unlit
        errors = np.array([self._as_stack(each) for each in errors])
        light = self._as_stack(self._references.light * np.ones_like(picture.image))
        mean, error = region_mean(self._as_stack(values), errors, lit, light)
        return self._squeezed(mean, picture), self._squeezed(error, picture)

    @cached_property
    def _unshrunk(self) -> np.ndarray:
        shrinkages = [np.asarray(each.shrinkage)[None] for each in self._found]
        return np.asarray(self._picture.image + self._changes(shrinkages)[0])

    @cached_property
    def _unshrunk_errors(self) -> np.ndarray:
        return self._changes([np.asarray(each.unshrunk) for each in self._simulated])

    @cached_property
    def _simulated(self) -> list[Errors]:
        requests = [
            replace(each, options=replace(each.options, progress=self._progress))
            for each in self._requests
        ]
        return self._each(requests, lambda at, how: simulated_errors(self._found[at], how, at))

    def _changes(self, changes: list[np.ndarray]) -> np.ndarray:
        return self._references.changes([self._joined(each) for each in changes])

    def _joined(self, values: np.ndarray) -> np.ndarray:
        """A field's two channels as complex numbers."""
        return values[..., 0] + 1j * values[..., 1] if self._recording.is_complex else values

    @property
    def _is_series(self) -> bool:
        return bool(self.result.recording and self.result.recording.repeats > 1)

    def _as_stack(self, image: np.ndarray) -> np.ndarray:
        """(pictures, height, width, channels)"""
        return image.reshape(
            len(image) if self._is_series else 1, *self._recording.patterns.shape, -1
        )

    def _squeezed(self, values: np.ndarray, of: Reconstruction) -> np.ndarray:
        shape = of.image.shape
        return values.reshape(shape[: self._is_series] + shape[self._is_series + 2 :])

    @staticmethod
    def _each(requests: list[Request], work: Callable[[int, Request], _Made]) -> list[_Made]:
        count = len(requests)
        return [work(at, how.part(at / count, (at + 1) / count)) for at, how in enumerate(requests)]
