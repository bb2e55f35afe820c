"""A dark frame and a flat field: the picture becomes (x - dark) / (flat - dark)."""

from dataclasses import replace

import numpy as np

from camera.diagnosis.finding import Finding
from camera.errors import CameraError
from camera.pipeline.outcome import Reconstruction
from camera.pipeline.request import Request
from camera.recording import Recording

RELATIVE = "transmittance or reflectance"
_DIM = 0.02  # of the flat's brightest parts, below which nothing is divided by it
_CLEAR = 2.5  # times the flat's own error, likewise
_EXPOSURE = "integration_us"


class References:
    """Its `runs` are the dark and the flat, as far as they are given. They may have other masks."""

    def __init__(self, run: Recording, dark: Recording | None, flat: Recording | None) -> None:
        given = {name: each for name, each in {"dark": dark, "flat": flat}.items() if each}
        for name, other in given.items():
            _check(name, other, run)
        self._run, self._names, self.runs = run, list(given), list(given.values())
        self._scales = [_exposure_ratio(run, other) for other in self.runs]
        self.light: np.ndarray = np.ones((), np.float32)
        """What the picture was divided by. NaN where that is too little."""

    def requests(self, request: Request) -> list[Request]:
        """A dark is noise about zero, in which nothing can be diagnosed."""
        whole = replace(request, first=None, pictures=None, weight=None)
        dark = replace(whole, non_negative=False, diagnoses=False)
        return [dark if name == "dark" else whole for name in self._names]

    def calibrated(self, found: list[Reconstruction]) -> Reconstruction:
        """From the reconstructions of the run and of the `runs`."""
        own, *others = found
        if self._run.is_complex and own.estimated_rmse:  # The error of both parts together.
            own = replace(own, estimated_rmse=2**0.5 * own.estimated_rmse)
        if not others:
            return own
        images = self._by_name([each.image[None] for each in others])
        errors = dict.fromkeys(("dark", "flat"), 0.0)
        for name, scale, each in zip(self._names, self._scales, others, strict=True):
            pictures = each.image.size // images[name].size
            errors[name] = scale * (each.estimated_rmse or 0.0) / pictures**0.5
        findings = [
            f for name, each in zip(self._names, others, strict=True) for f in self._on(name, each)
        ]
        image, unit = own.image - images["dark"][0], own.unit
        self._through = np.zeros((), np.float32)
        if "flat" in self._names:
            self.light = _enough_light((images["flat"] - images["dark"])[0], errors["flat"])
            if np.isnan(self.light).all():
                raise CameraError(f"The flat has too little light everywhere. {_why(findings)}")
            findings += _too_dim(self.light)
            self._through = image = image / self.light
            unit = RELATIVE
        rmse = own.estimated_rmse
        if rmse is not None:
            shares = np.abs(self._through * errors["flat"]) ** 2
            shares = shares + np.abs((1 - self._through) * errors["dark"]) ** 2
            rmse = float(np.sqrt(np.nanmean((rmse**2 + shares) / np.abs(self.light) ** 2)))
        is_bound = own.estimate_is_bound or any(each.bounds_estimate for each in findings)
        is_bound |= "flat" in self._names and others[-1].estimate_is_bound
        told = [each for each in own.findings if not each.is_repair] + findings
        return replace(
            own,
            image=image.astype(own.image.dtype),
            unit=unit,
            estimated_rmse=rmse,
            estimate_is_bound=is_bound and rmse is not None,
            findings=told + [each for each in own.findings if each.is_repair],
            warnings=[each.message for each in told],
        )

    def changes(self, changes: list[np.ndarray]) -> np.ndarray:
        """What small changes of the run's picture and of theirs do. Each is (draws, ...)."""
        own, *others = changes
        if not others:
            return own
        axis = (slice(None), *[None] * (self._run.repeats > 1 or own.ndim > self.ndim + 1))
        dark, flat = (each[axis] for each in self._by_name(others).values())
        return np.asarray((own - self._through * flat - (1 - self._through) * dark) / self.light)

    @property
    def ndim(self) -> int:
        """Of one picture."""
        return 2 + (self._run.channels > 1 and not self._run.is_complex)

    def _by_name(self, arrays: list[np.ndarray]) -> dict[str, np.ndarray]:
        """Each (draws, ...) at the run's exposure. Of a series, the mean of its pictures."""
        named = {name: np.zeros((1,) * (self.ndim + 1), np.float32) for name in ("dark", "flat")}
        for name, scale, each in zip(self._names, self._scales, arrays, strict=True):
            named[name] = np.float32(scale) * (
                each.mean(axis=1) if each.ndim > self.ndim + 1 else each
            )
        return named

    def _on(self, name: str, found: Reconstruction) -> list[Finding]:
        """Its own warnings, and how it differs from the run. A remedy mends it, and not the run."""
        other = self.runs[self._names.index(name)]
        own = [
            f for f in found.findings if not f.is_repair and (name == "flat" or f.kind == "clipped")
        ]
        findings = [
            replace(each, kind=name, message=f"In the {name}: {each.message}", _reference=other)
            for each in own
            if each.kind
            not in ("mostly_noise", "too_noisy", "too_few_masks", "unexplained", "unconfirmed")
        ]
        mine, theirs = (_detector(each) for each in (self._run, other))
        differing = sorted(key for key in mine.keys() & theirs.keys() if mine[key] != theirs[key])
        differing += ["whether it is a scan"] * (
            other.patterns.is_scan != self._run.patterns.is_scan
        )
        if differing := [key for key in differing if key != _EXPOSURE]:
            message = (
                f"The {name} was taken with other settings than the run: {', '.join(differing)}. "
                "The values may be off. Record it again as the run was recorded."
            )
            findings.append(Finding("settings", message, bounds_estimate=True))
        return findings


def _check(name: str, other: Recording, run: Recording) -> None:
    sizes = ["x".join(map(str, each.patterns.shape[::-1])) for each in (other, run)]
    again = "Record it as the run was recorded."
    if sizes[0] != sizes[1]:
        raise CameraError(f"The {name} is {sizes[0]}, and the run {sizes[1]}. {again}")
    if other.is_complex != run.is_complex:
        raise CameraError(f"Only one of the {name} and the run is a complex field. {again}")
    if other.channels != run.channels:
        raise CameraError(
            f"The {name} has {other.channels} channels, and the run {run.channels}. {again}"
        )
    if (
        other.wavelengths
        and run.wavelengths
        and not np.allclose(other.wavelengths, run.wavelengths, 1e-4)
    ):
        raise CameraError(f"The {name}'s channels have other wavelengths than the run's. {again}")
    times = [each.channel_times or () for each in (other, run)]
    if other.is_complex != run.is_complex or (
        all(times) and not np.allclose(times[0], times[1], 1e-4, 0)
    ):
        raise CameraError(f"The {name}'s channels have other times than the run's. {again}")
    if not other.measured:
        raise CameraError(f"The {name} holds no measurements yet. Finish it with --resume.")


def _detector(recording: Recording) -> dict[str, object]:
    settings = recording.rig.get("detector")
    return settings if isinstance(settings, dict) else {}


def _exposure_ratio(run: Recording, other: Recording) -> float:
    """A spectrometer's readings grow with its integration time, and a counter's with its gate."""
    for mine, theirs in [
        (run.gate, other.gate),
        [_detector(r).get(_EXPOSURE) for r in (run, other)],
    ]:
        if isinstance(mine, int | float) and isinstance(theirs, int | float) and theirs > 0:
            return mine / theirs
    return 1.0


def _enough_light(light: np.ndarray, error: float) -> np.ndarray:
    size = np.abs(light) if np.iscomplexobj(light) else light
    least = np.maximum(_DIM * np.quantile(size, 0.99, axis=(0, 1)), _CLEAR * error)
    enough = size > np.maximum(least, 0)
    return np.where(enough, light, np.nan).astype(light.dtype)


def _why(findings: list[Finding]) -> str:
    if not findings:
        return "Record it with the lamp on."
    advice = f" Reconstruct the {findings[0].kind} by itself, and mend it first."
    return findings[0].message + advice * bool(findings[0].remedy)


def _too_dim(light: np.ndarray) -> list[Finding]:
    dim = np.atleast_3d(np.isnan(light))
    if not dim.any():
        return []
    bands = np.flatnonzero(dim.all(axis=(0, 1)))
    places = []
    if len(bands):
        places.append(f"all of {len(bands):,} channels, from {bands[0] + 1} to {bands[-1] + 1}")
    if (partly := np.delete(dim, bands, axis=2).any(axis=2)).any():
        rows, columns = np.nonzero(partly)
        places.append(
            f"{partly.sum():,} pixels, within x {columns.min()} to {columns.max()} "
            f"and y {rows.min()} to {rows.max()}"
        )
    message = (
        f"The flat has too little light in {', and in '.join(places)}. The values there are NaN."
    )
    return [Finding("dim_flat", message, channel=int(bands[0]) if len(bands) == 1 else None)]
