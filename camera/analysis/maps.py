"""Maps: one number for each pixel, from its channels of time or from its complex value."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from camera.analysis.decays import Lifetimes
from camera.analysis.timing import Arrivals, Response, edges_of
from camera.diagnosis.finding import Finding
from camera.errors import CameraError, check_choice
from camera.pipeline.outcome import Reconstruction
from camera.recording import Recording

LIGHT_SPEED = 299_792_458.0  # m/s
UNITS = {"depth": "m", "lifetime": "s", "delay": "s", "amplitude": "", "phase": "rad"}
_OF_FIELDS = ("amplitude", "phase")
# Of the simulated errors, which come on top of the cube's own. Chosen by `benchmarks.maps`.
_SPREAD = 0.83
_FAINT = 0.08  # of the brightest pixels' signal, below which a halo could be all of it
_NOISE_LEFT = 0.5  # of one pixel's noise in the plain inverse. A prior leaves less.

Mapper = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""Takes a row for each pixel. Gives each one's value, and how strong its signal is."""


@dataclass(frozen=True)
class Timing:
    """What is known of the instrument's time."""

    response: Response | None = None
    period: float | None = None
    """Of the laser, in seconds."""

    @staticmethod
    def of(
        recording: Recording,
        measured: tuple[np.ndarray | None, np.ndarray] | None,
        period: float | None,
    ) -> "Timing":
        """A `measured` response with no times of its own spans the recording's channels."""
        if measured is None and period is None:
            return Timing()
        edges = edges_of(times_of(recording, "--irf or --laser-period"))
        if period is not None and period < 0.98 * np.ptp(edges) - np.diff(edges).max():
            raise CameraError("The channels span more than the --laser-period. Check both.")
        if measured is None:
            return Timing(None, period)
        times, values = measured
        if times is None:
            if len(values) % recording.channels:
                raise CameraError(
                    f"The response has {len(values):,} values for {recording.channels:,} channels. "
                    "Give it a column of times."
                )
            finer = np.linspace(0, recording.channels, 2 * len(values) + 1)[1::2]
            times = np.interp(finer, np.arange(len(edges)), edges)
        values = np.nan_to_num(values - np.nanmedian(values) * (len(values) > 16))
        if len(values) < 3 or not values.any():
            raise CameraError(
                "The response has no pulse. Give the histogram of a mirror or a scatterer."
            )
        return Timing(Response(np.asarray(times, float), values), period)


def times_of(recording: Recording, what: str) -> np.ndarray:
    if recording.channel_times is None or recording.channels < 3:
        raise CameraError(
            f"{what} needs three channels of time or more. Import the readings with --times."
        )
    return np.array(recording.channel_times)


def check_map(name: str, recording: Recording, has_flat: bool) -> None:
    check_choice("map", name, UNITS)
    if name not in _OF_FIELDS:
        times_of(recording, f"--map {name}")
        if has_flat:
            raise CameraError(
                f"A {name} does not depend on the beam's brightness. Leave out --flat."
            )
    elif not recording.is_complex:
        raise CameraError(
            f"--map {name} needs a complex field. Import the readings with --interference 3 or 4, "
            "or as complex numbers."
        )


class Map:
    """`result` has the map for its image. A pixel with too little signal is NaN."""

    def __init__(self, name: str, found: Reconstruction, timing: Timing, light: np.ndarray) -> None:
        """`light` is what a flat has divided the picture by."""
        run = found.recording
        assert run
        self._name, self._picture = name, found.image
        self._shape = found.image.shape if run.is_complex else found.image.shape[:-1]
        rows = self._rows(found.image)
        self._mapper = _mapper(name, rows, run, timing)
        self._values, signal = self._mapper(rows)

        signal = signal.reshape(self._shape) * np.abs(np.nan_to_num(light))
        noise = _NOISE_LEFT * (found.noise or 0.0) / run.patterns.pixels**0.5
        is_known = signal > max(_FAINT * np.quantile(signal, 0.99), noise)
        if name == "amplitude":
            is_known = np.isfinite(found.image)
        image = np.where(is_known, self._values.reshape(self._shape), np.nan).astype(np.float32)
        findings = [each for each in found.findings if not each.is_repair]
        if not is_known.any():
            findings.append(
                Finding("no_signal", f"No pixel has signal enough for a {name}. Add light.")
            )
        self.result = replace(
            found,
            image=image,
            map=name,
            unit=UNITS[name] or found.unit,
            picture=found.image,
            signal=signal.astype(np.float32),
            phasor=self._mapper.phasors(rows).reshape(self._shape)
            if isinstance(self._mapper, Lifetimes)
            else None,
            estimated_rmse=found.estimated_rmse if name == "amplitude" else None,
            findings=findings + [each for each in found.findings if each.is_repair],
            warnings=[each.message for each in findings],
        )

    def changes(self, changes: np.ndarray) -> np.ndarray:
        """What these changes of the picture, (draws, ...), do to the map."""
        moved = np.array([self._mapper(self._rows(self._picture + each))[0] for each in changes])
        moved -= self._values
        if self._name == "phase":
            moved = np.angle(np.exp(1j * moved))
        moved *= _SPREAD
        return np.asarray(moved.reshape(-1, *self._shape) + 0 * self.result.image, np.float32)

    def _rows(self, picture: np.ndarray) -> np.ndarray:
        return np.nan_to_num(picture).reshape(int(np.prod(self._shape)), -1)


def _mapper(name: str, rows: np.ndarray, run: Recording, timing: Timing) -> Mapper:
    if name in _OF_FIELDS:
        part = np.abs if name == "amplitude" else np.angle
        return lambda field: (part(field[:, 0]), np.abs(field[:, 0]))
    times = times_of(run, name)
    if name == "lifetime":
        return Lifetimes(rows, times, timing.response, timing.period)
    arrivals = Arrivals(rows, times, timing.response)
    if name == "delay":
        return arrivals

    def depths(histograms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        delays, signal = arrivals(histograms)
        if timing.period and timing.response:  # An echo before the pulse is of the last pulse.
            delays = (delays + 0.05 * timing.period) % timing.period - 0.05 * timing.period
        return LIGHT_SPEED * delays / 2, signal

    return depths
