"""A run's raw readings with all that is needed to understand them, in memory or in a .spc file."""

import json
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from camera.base.arguments import checked, plain
from camera.errors import CameraError, check_choice
from camera.patterns import Patterns, StoredPatterns, needs_rows, restore_patterns
from camera.recording import storage
from hardware.rig import stated_white, states_both_arms
from hardware.units import Unit, parse_positive

SCHEMES = ("pairs", "single", "signed")

# The optional fields of `Recording` that go into a file's `facts`, into exports and through
# `spc import`. Each is None or a JSON value, which `__post_init__` checks. One more needs no new
# version of the format.
FACTS: tuple[str, ...] = ("pixel_size", "dead_time", "gate", "channel_times", "is_complex")

_QUANTITIES: dict[str, Unit] = {"pixel_size": "m", "dead_time": "s", "gate": "s"}
_LONGEST_CHUNK = 1 << 16  # frames


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


@dataclass(frozen=True, eq=False)
class Source:
    """What an import took from its file."""

    read_as: tuple[str, ...]
    """Sentences that say so."""
    samples: np.ndarray | None = None
    """Of a raw trace."""
    edges: np.ndarray | None = None
    """The index of the sample at which each of its frames starts."""
    columns: tuple[int, ...] = ()
    """Of a table, from 0, if only a few were taken."""


@dataclass(frozen=True, eq=False)
class Recording:
    """The readings of a run, finished or not."""

    patterns: Patterns
    """The masks of the whole planned run."""
    scheme: str
    """`pairs`: a mask, then its complement. `single`: one 0/1 frame. `signed`: a difference."""
    readings: np.ndarray
    """float64 (frames,) or (frames, channels), in detector units. NaN marks a missing value."""
    clipped: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))
    """bool (frames,): the detector, or one of its channels, was at an end of its range."""
    rig: dict[str, Any] = field(default_factory=dict)
    """The rig's settings, as JSON values."""
    notes: str = ""
    path: Path | None = None
    times: tuple[tuple[int, float, float], ...] = field(default=(), repr=False)
    """For each timed batch: its first frame, and when it began and ended, in Unix seconds."""
    created: str = field(default_factory=_now)
    """ISO 8601, in UTC."""
    repeats: int = 1
    """The pictures of a series. Each has all the masks, or fresh ones. Their readings follow on."""
    wavelengths: tuple[float, ...] | None = field(default=None, repr=False)
    """Of each channel, in nanometres. Three channels without them are red, green and blue."""
    target: float | None = None
    """The estimated PSNR, in dB, at which the run is to stop or has stopped."""
    probes: tuple[storage.Chunk, ...] = field(default=(), repr=False)
    """For each picture that has them, readings in pairs of masks that only measure its error."""
    source: Source | None = field(default=None, repr=False)
    """Of a recording that has just been imported. It is not stored."""
    pixel_size: float | None = None
    """The side of one pixel in the scene, in metres."""
    dead_time: float | None = None
    """Seconds for which a photon counter is blind after each count. The readings are raw counts."""
    gate: float | None = None
    """Seconds for which a photon counter counts in each frame."""
    channel_times: tuple[float, ...] | None = field(default=None, repr=False)
    """Of each channel's centre, in seconds, if the channels are a histogram or a waveform."""
    is_complex: bool = False
    """Whether its two channels are the real and imaginary parts of a field. Complex readings that
    are given become these."""

    def __post_init__(self) -> None:
        check_choice("scheme", self.scheme, SCHEMES)
        if self.patterns.steps and self.scheme != "single":
            raise CameraError("Each step of a Fourier pattern is one frame. Use the scheme single.")
        readings = np.asarray(self.readings)
        if readings.ndim == 2 and readings.shape[1] == 1:
            readings = readings[:, 0]
        if readings.dtype.kind == "c" and readings.ndim == 1:
            parts = np.column_stack([readings.real, readings.imag])
            readings = np.where(np.isfinite(readings)[:, None], parts, np.nan)
            object.__setattr__(self, "is_complex", True)
        is_table = readings.ndim == 2 and 1 < readings.shape[1] <= storage.MAX_CHANNELS
        if not (readings.ndim == 1 or is_table) or readings.dtype.kind not in "uif":
            raise CameraError(
                f"The readings are {readings.dtype} of shape {readings.shape}. "
                f"Give one real number for each frame, a complex one, or a row of up to "
                f"{storage.MAX_CHANNELS:,} real ones."
            )
        object.__setattr__(self, "repeats", plain("repeats", self.repeats, int))
        object.__setattr__(self, "target", plain("target", self.target, float))
        if not isinstance(self.repeats, int) or self.repeats < 1:
            raise CameraError(f"A series has 1 picture or more, not {self.repeats!r}.")
        frames = self.planned * self.frames_per_mask
        if len(readings) > frames:
            raise CameraError(
                f"There are {len(readings):,} readings, but {self.planned:,} masks as "
                f"{self.scheme} make only {frames:,} frames. Check the masks and the scheme."
            )
        clipped = np.asarray(self.clipped, bool)
        if clipped.size == 0:
            clipped = np.zeros(len(readings), bool)
        if clipped.shape != readings.shape[:1]:
            raise CameraError(
                f"There are {clipped.size:,} clipped flags for {len(readings):,} readings. "
                "Give one for each reading, or none."
            )
        object.__setattr__(self, "readings", readings.astype(np.float64, copy=False))
        object.__setattr__(self, "clipped", clipped)
        if self.target is not None:
            check_target(self.target)
        if self.wavelengths is not None:
            wavelengths = tuple(map(float, self.wavelengths))
            if len(wavelengths) != self.channels or not np.isfinite(wavelengths).all():
                raise CameraError(
                    f"There are {len(wavelengths):,} wavelengths for {self.channels:,} channels. "
                    "Give one finite number for each."
                )
            object.__setattr__(self, "wavelengths", wavelengths)
        self._check_channels()
        stated = parse_quantities(**{name: getattr(self, name) for name in _QUANTITIES})
        for name, value in stated.items():
            object.__setattr__(self, name, value)
        check_counter(self.dead_time, self.gate, self.scheme)

    def _check_channels(self) -> None:
        if self.channel_times is not None:
            times = tuple(map(float, self.channel_times))
            if len(times) != self.channels or not np.isfinite(times).all():
                raise CameraError(
                    f"There are {len(times):,} times for {self.channels:,} channels. "
                    "Give one finite time for each."
                )
            if len(times) < 2 or np.diff(times).min() <= 0:
                raise CameraError("The channels' times must rise from each to the next.")
            object.__setattr__(self, "channel_times", times)
        axes = [self.wavelengths is not None, self.channel_times is not None, self.is_complex]
        if sum(map(bool, axes)) > 1:
            raise CameraError(
                "The channels are wavelengths, times or a field's two parts: only one."
            )
        if self.is_complex and self.channels != 2:
            raise CameraError(f"A complex field has two channels, not {self.channels:,}.")

    @property
    def channels(self) -> int:
        return self.readings.shape[1] if self.readings.ndim == 2 else 1

    @property
    def white(self) -> float | None:
        """What a white pixel adds to a reading in each channel, if the rig's settings tell."""
        return stated_white(self.rig)

    @property
    def has_both_arms(self) -> bool:
        """Whether each pair of readings came from one frame, by a detector on each arm of a DMD."""
        return states_both_arms(self.rig)

    @property
    def planned(self) -> int:
        """The number of masks to show, over all pictures."""
        return self.patterns.count * self.repeats

    def pictures(self) -> list["Recording"]:
        """Each picture of a series that has been begun, as a recording of its own in memory."""
        return [picture_of(self, at) for at in range(self.begun)]

    @property
    def begun(self) -> int:
        """The number of pictures that have a mask."""
        return -(-self.measured // self.patterns.count)

    @property
    def frames_per_mask(self) -> int:
        return 2 if self.scheme == "pairs" else 1

    @property
    def measured(self) -> int:
        """The number of masks whose frames have all been shown, over all pictures."""
        return len(self.readings) // self.frames_per_mask

    @property
    def complete(self) -> bool:
        return self.measured == self.planned

    @property
    def seconds(self) -> float | None:
        """The time that the rig spent measuring, or None if the readings were not timed."""
        return sum(end - start for _, start, end in self.times) if self.times else None

    def save(self, path: str | PathLike[str], force: bool = False) -> "Recording":
        """Write a .spc file, wholly or not at all. Only `force` replaces an existing file."""
        store(self, Path(path), force)
        return replace(self, path=Path(path))

    def export(self, path: str | PathLike[str]) -> None:
        """Write the readings for other software, as .npz, .mat, .csv or .h5."""
        from camera.recording.exporting import export

        export(self, path)

    def _repr_html_(self) -> str:
        from camera.recording.summary import recording_html

        return recording_html(self)

    def _chunks(self) -> list[storage.Chunk]:
        """One chunk for each timed batch, and chunks of a bounded length for untimed readings."""
        frames = len(self.readings)
        times = {first: (start, end) for first, start, end in self.times if first < frames}
        untimed = range(0, min(times, default=frames), _LONGEST_CHUNK)
        edges = [*untimed, *sorted(times), frames]
        return [
            storage.Chunk(a, self.readings[a:b], self.clipped[a:b], *times.get(a, (None, None)))
            for a, b in zip(edges, edges[1:], strict=False)
        ]


def store(recording: Recording, path: Path, force: bool) -> storage.Writer:
    """Write the file, and give what can add to it."""
    patterns = recording.patterns
    rows = patterns.rows if isinstance(patterns, StoredPatterns) else None
    contents = storage.Contents(header_of(recording), recording._chunks(), list(recording.probes))
    return storage.create(path, contents, rows, force)


def picture_of(series: Recording, picture: int) -> Recording:
    size = series.patterns.count * series.frames_per_mask
    part = slice(picture * size, (picture + 1) * size)
    return replace(
        series,
        patterns=series.patterns.for_picture(picture),
        readings=series.readings[part],
        clipped=series.clipped[part],
        probes=tuple(p for p in series.probes if p.first_frame == picture or series.repeats == 1),
        repeats=1,
        times=(),
        path=None,
    )


def describe_masks(patterns: Patterns) -> dict[str, Any]:
    """The description that a file holds. Refuses masks that it would not make again."""
    description = patterns.describe()
    if patterns.is_fresh:
        is_cut = "picture" in description or "fresh" not in description
    else:
        is_cut = bool(description.get("picture")) and "fresh" not in description
    if is_cut:
        raise CameraError(
            "This run was cut into pictures, and a file cannot describe their masks. "
            "Keep the original recording, and give --pictures again."
        )
    return description


def check_target(decibels: float) -> None:
    if not 0 < decibels < 200:
        raise CameraError(f"The target must be a PSNR in dB, such as 30, not {decibels:g}.")


def parse_quantities(**given: str | float | None) -> dict[str, Any]:
    """Those of `pixel_size`, `dead_time` and `gate` that are given, in metres and seconds."""
    return {
        name: parse_positive(value, _QUANTITIES[name], f"The {name.replace('_', ' ')}", CameraError)
        for name, value in given.items()
        if value is not None
    }


def check_counter(dead_time: float | None, gate: float | None, scheme: str) -> None:
    if dead_time is None:
        return
    if gate is None:
        raise CameraError(
            "A dead time needs the time for which each frame was counted. Give --gate too."
        )
    if dead_time >= gate:
        raise CameraError("The dead time must be shorter than the gate. Check their units.")
    if scheme == "signed":
        raise CameraError(
            "Differences cannot be corrected for dead time, which depends on each frame's own "
            "count. Import both counts of each pair, or leave out --dead-time."
        )


def facts_of(recording: Recording) -> dict[str, Any]:
    """Those of the optional `FACTS` that it has."""
    return {name: value for name in FACTS if (value := getattr(recording, name))}


def with_facts(recording: Recording, facts: dict[str, Any]) -> Recording:
    """An unknown fact is refused, since it may change what the readings mean."""
    for name in facts:
        if name not in FACTS:
            raise CameraError(f"It states {name!r}, which is unknown. Upgrade single-pixel-camera.")
    return replace(recording, **facts)


def header_of(recording: Recording) -> storage.Header:
    return storage.Header(
        patterns=json.dumps(describe_masks(recording.patterns)),
        fingerprint=recording.patterns.fingerprint(),
        scheme=recording.scheme,
        rig=encode_settings(recording.rig),
        notes=recording.notes,
        created=recording.created,
        channels=recording.channels,
        repeats=recording.repeats,
        wavelengths=json.dumps(recording.wavelengths),
        plan=json.dumps({"target": recording.target}),
        facts=json.dumps(facts_of(recording)),
    )


@checked
def load(path: str | PathLike[str]) -> Recording:
    """Read a .spc file. It may be unfinished, or still being written."""
    path = Path(path)
    (header, chunks, probes), mask_bytes = storage.read(path)
    description = _decode_object(path, header.patterns, "description of the masks")
    rig = _decode_object(path, header.rig, "description of the rig")
    facts = _decode_object(path, header.facts, "list of facts")
    rows = _mask_rows(path, description, mask_bytes)
    try:
        patterns = restore_patterns(description, rows)
        empty = Recording(
            patterns,
            header.scheme,
            np.zeros((0, header.channels)),
            rig=rig,
            notes=header.notes,
            path=path,
            created=header.created,
            repeats=header.repeats,
            wavelengths=json.loads(header.wavelengths),
            target=_decode_object(path, header.plan, "plan").get("target"),
            probes=tuple(probes),
        )
        recording = extend(with_facts(empty, facts), chunks)
    except CameraError as error:
        raise CameraError(f"{str(path)!r} is damaged, or from a newer version. {error}") from error
    except (KeyError, TypeError, ValueError, OverflowError, RecursionError) as error:
        raise storage.damaged(path, "its description of the masks is not valid") from error
    if patterns.fingerprint() != header.fingerprint:
        raise storage.damaged(path, "its masks do not match their fingerprint")
    return recording


def extend(recording: Recording, chunks: list[storage.Chunk]) -> Recording:
    """The recording with the chunks that follow it."""
    times = (
        (chunk.first_frame, chunk.started, chunk.finished)
        for chunk in chunks
        if chunk.started is not None and chunk.finished is not None
    )
    return replace(
        recording,
        readings=np.concatenate([recording.readings, *(chunk.readings for chunk in chunks)]),
        clipped=np.concatenate([recording.clipped, *(chunk.clipped for chunk in chunks)]),
        times=(*recording.times, *times),
    )


def encode_settings(settings: dict[str, Any]) -> str:
    """A rig's settings as the JSON text that the file holds."""
    try:
        return json.dumps(settings, allow_nan=False)
    except (TypeError, ValueError) as error:
        raise CameraError(
            f"The rig's settings cannot be stored ({error}). Use only JSON values in them."
        ) from error


def _decode_object(path: Path, text: str, what: str) -> dict[str, Any]:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict):
        raise storage.damaged(path, f"its {what} is not valid")
    return value


def _mask_rows(path: Path, description: dict[str, Any], data: bytearray) -> np.ndarray | None:
    """Stored masks as `StoredPatterns.rows`, or None for masks that a seed regenerates."""
    if not needs_rows(description):
        return None
    count, height, width = (description.get(key, 0) for key in ("count", "height", "width"))
    if not all(isinstance(number, int) and number > 0 for number in (count, height, width)):
        raise storage.damaged(path, "its description of the masks is not valid")
    binary = description.get("binary")
    if len(data) != count * ((height * width + 7) // 8 if binary else 4 * height * width):
        raise storage.damaged(path, "its stored masks do not have the stated size")
    return np.frombuffer(data, np.uint8 if binary else "<f4").reshape(count, -1)
