"""The arguments of `import_readings` as one record, and which of them go together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from camera.errors import CameraError, Question, check_choice
from camera.importing.axes import TimeRange, parse_time_range
from camera.importing.channels import Channels
from camera.importing.phases import parse_phases
from camera.importing.questions import families
from camera.importing.readings import Column
from camera.patterns import Patterns, parse_size
from camera.patterns.fourier import STEPS
from camera.readers.arrays import ArraySource
from camera.recording import SCHEMES, Recording
from camera.recording.model import parse_quantities

PAIR_ORDERS = ("alternate", "halves")


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each is the argument of the same name, unless it says otherwise."""

    readings: ArraySource | Recording
    notes: str
    facts: dict[str, float]
    """Those of `pixel_size`, `dead_time` and `gate` that were given, in SI units."""

    # The masks
    masks: ArraySource | Patterns | None
    patterns: str | None
    shape: tuple[int, int] | None
    """Height and width, from `size`."""
    scheme: str | None
    pixel_order: str | None
    order: str | None
    rows: ArraySource | None
    steps: int | None
    frequencies: ArraySource | None
    seed: int | None
    count: int | None
    ratio: float | None
    repeats: int | None

    # Choosing from a table
    column: Column | None
    channels: Channels | None
    wavelengths: ArraySource | None
    times: ArraySource | None
    complex: Channels | None
    interference: int | None
    reference: Column | None
    missing: float | None

    # Narrowing an axis of time
    time_range: tuple[float, float] | None
    rebin: int

    # Cutting a trace
    trace: bool
    trigger: Column | None
    period: float | None
    start: int | None

    # The order of the frames
    shift: int
    insert_at: Sequence[int]
    drop_at: Sequence[int]
    swap_pairs: bool
    step_phases: tuple[float, ...] | None
    reverse_phase: bool
    halves: bool
    """Whether `pair_order` puts all complements after all masks."""
    planes: int

    # The detector
    invert: bool
    full_scale: float | None
    steady_light: bool

    # The part that `shift`, `insert_at`, `drop_at`, `swap_pairs` and `invert` apply to
    only_picture: int | None
    only_channel: int | None

    @property
    def mends_a_part(self) -> bool:
        return _any_given(self.only_picture, self.only_channel)

    @property
    def chosen_channels(self) -> Channels:
        return next(keys for keys in (self.channels, self.complex, "all") if keys is not None)

    @property
    def column_names(self) -> set[str]:
        """Those by which any option asks for a column."""
        asked = self.column, self.trigger, self.reference, self.complex, self.channels
        texts = [
            key if isinstance(key, str) else ",".join(map(str, np.ravel(key)))
            for key in asked
            if key is not None
        ]
        names = {name.strip() for text in texts for name in text.split(",")}
        return {name for name in names if name != "all" and not name.isdecimal()}

    @property
    def narrows(self) -> bool:
        return self.time_range is not None or self.rebin > 1

    @property
    def makes_a_field(self) -> bool:
        return _any_given(self.complex, self.interference)

    @property
    def mixes_readings(self) -> bool:
        """Whether an option scales the readings or adds them up, and does not only move them."""
        return self.steady_light or self.reverse_phase or self.step_phases is not None

    @property
    def shown_steps(self) -> int | None:
        """The readings of each frequency, if an option tells."""
        return self.steps if self.step_phases is None else len(self.step_phases)

    @property
    def for_whole_run(self) -> "Options":
        """Without the moves that concern only a part."""
        if not self.mends_a_part:
            return self
        return replace(self, shift=0, insert_at=(), drop_at=(), swap_pairs=False)

    @property
    def family(self) -> dict[str, Any]:
        """The arguments of `make_patterns` that were given."""
        return _given(
            name=self.patterns,
            order=self.order,
            steps=self.steps,
            seed=self.seed,
            count=self.count,
            ratio=self.ratio,
        )


def parse_options(
    size: str | int | tuple[int, int] | None,
    scheme: str | None,
    pair_order: str | None,
    planes: int | None,
    steps: int | None,
    step_phases: str | Sequence[float] | None,
    pixel_size: str | float | None,
    dead_time: str | float | None,
    gate: str | float | None,
    time_range: TimeRange | None,
    rebin: int | None,
    **others: Any,
) -> Options:
    if scheme is not None:
        check_choice("scheme", scheme, SCHEMES)
    check_choice("pair order", pair_order or "alternate", PAIR_ORDERS)
    halves = pair_order == "halves"
    if halves and (scheme := scheme or "pairs") != "pairs":
        raise CameraError(f"--pair-order is for pairs, and the scheme is {scheme}. Leave one out.")
    if planes is not None and planes < 1:
        raise CameraError(f"--planes takes 1 colour or more, not {planes}.")
    if rebin is not None and rebin < 1:
        raise CameraError(f"--rebin takes 1 channel or more, not {rebin}.")
    shape = None if size is None else parse_size(size)
    phases = None if step_phases is None else parse_phases(step_phases)
    if phases and steps not in (None, len(phases)):
        raise CameraError(f"--step-phases names {len(phases)} steps. Leave out --steps {steps}.")
    if not phases and steps not in (None, *STEPS):
        raise CameraError(
            f"Fourier patterns have 3 or 4 steps, not {steps}. For more, give their --step-phases."
        )
    return Options(
        shape=shape,
        scheme=scheme,
        halves=halves,
        planes=planes or 1,
        steps=None if phases else steps,
        step_phases=phases,
        time_range=None if time_range is None else parse_time_range(time_range),
        rebin=rebin or 1,
        facts=parse_quantities(pixel_size=pixel_size, dead_time=dead_time, gate=gate),
        **others,
    )


def check_together(options: Options, is_recording: bool) -> None:
    """Refuse options that contradict each other, or the kind of input."""
    if options.masks is not None and (options.family or options.rows is not None):
        raise CameraError(
            "--masks takes the place of --patterns, --order, --rows, --seed, --count and "
            "--ratio. Give one or the other."
        )
    if not is_recording and not _any_given(options.masks, options.patterns):
        raise Question(
            "Say which masks were shown, with --masks FILE or --patterns NAME.", families()
        )
    if not options.trace and _any_given(options.trigger, options.period, options.start):
        raise CameraError("--trigger, --period and --start are for a raw trace. Add --trace.")
    if is_recording and (options.trace or options.column is not None):
        raise CameraError("A recording has one reading a frame. Leave out --trace and --column.")
    _check_channels(options)
    if options.trace and _any_given(
        options.channels, options.wavelengths, options.times, options.complex, options.reference
    ):
        raise CameraError(
            "--trace cuts one detector's record, and takes no channels. Choose one with --column, "
            "or save a table with one row for each frame."
        )
    if options.column is not None and options.channels is not None:
        raise CameraError("--column takes one column, and --channels several. Give only one.")
    if options.repeats is not None and options.repeats < 1:
        raise CameraError(f"--repeat takes 1 picture or more, not {options.repeats}.")
    if options.frequencies is not None and (
        options.patterns != "fourier" or options.repeats or options.planes > 1
    ):
        raise CameraError("--frequencies is for one picture with --patterns fourier.")
    moves = options.shift or len(options.insert_at) or len(options.drop_at) or options.swap_pairs
    if options.mends_a_part and not (moves or options.invert):
        raise CameraError(
            "--only-picture and --only-channel say where to mend. Add --shift, --insert-at, "
            "--drop-at, --swap-pairs or --invert."
        )
    if options.steady_light and (options.halves or options.planes > 1):
        raise CameraError(
            "--steady-light needs each mask's readings to have been taken together, and with "
            "--planes or --pair-order halves they were not. Leave it out."
        )


def _check_channels(options: Options) -> None:
    kinds = ("wavelengths", "times", "complex", "interference")
    given = [f"--{name}" for name in kinds if getattr(options, name) is not None]
    if len(given) > 1:
        raise CameraError(f"{' and '.join(given)} each say what the channels are. Give only one.")
    if options.interference not in (None, 3, 4):
        raise CameraError(f"--interference takes 3 or 4 steps, not {options.interference}.")
    if options.complex is not None and _any_given(options.column, options.channels):
        raise CameraError("--complex names its two columns. Leave out --column and --channels.")


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _any_given(*values: object) -> bool:
    return any(value is not None for value in values)
