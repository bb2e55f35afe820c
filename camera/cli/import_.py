"""`spc import`: make a recording from other software's files."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from camera.cli import console, options
from camera.cli.acquire import PixelSize
from camera.cli.outputs import check_outputs


def _option(name: str, metavar: str, text: str) -> Any:
    return Option(name, metavar=metavar, help=text)


Readings = Annotated[
    str,
    Argument(
        metavar="READINGS",
        help="A table, an array file or a recording. FILE:NAME picks a variable.",
    ),
]
Masks = Annotated[
    str | None,
    _option("--masks", "FILE", "An array, a table, a TIFF, a folder of pictures or a recording."),
]
Patterns = Annotated[
    str | None, _option("--patterns", "NAME", "A family in place of --masks, such as hadamard.")
]
Scheme = Annotated[
    str | None, _option("--scheme", "NAME", "pairs, single or signed, if the files do not tell.")
]
PixelOrder = Annotated[
    str | None,
    _option("--pixel-order", "ORDER", "How masks were flattened: row (default), or column."),
]
Seed = Annotated[int | None, _option("--seed", "SEED", "Of the --patterns shown (default 0).")]
Count = Annotated[int | None, _option("--count", "COUNT", "The number of masks that was planned.")]
Ratio = Annotated[
    float | None,
    Option(
        "--ratio", metavar="SHARE", parser=options.share, help="The same, as a share of the pixels."
    ),
]
Column = Annotated[
    str | None,
    _option(
        "--column",
        "COLUMN",
        "The readings' column: a name, or a number from 1. Two, as in 2,3, are a pair.",
    ),
]
Channels = Annotated[
    str | None,
    _option("--channels", "COLUMNS", "Columns that are colours or bands: all, R,G,B or 2-257."),
]
Wavelengths = Annotated[
    str | None,
    _option("--wavelengths", "NM", "Of the channels: a file, 400:700, or 450,550,650."),
]
Repeat = Annotated[
    int | None, _option("--repeat", "COUNT", "The masks were shown COUNT times, as a series.")
]
Missing = Annotated[
    float | None, _option("--missing", "VALUE", "The value that stands for an unmeasured entry.")
]
Shift = Annotated[
    int, _option("--shift", "N", "Drop the first N readings. Negative: the first were never taken.")
]
InsertAt = Annotated[
    list[int] | None,
    _option("--insert-at", "K", "One was lost before reading K, from 1. Repeatable."),
]
DropAt = Annotated[
    list[int] | None, _option("--drop-at", "K", "Reading K, from 1, is one too many. Repeatable.")
]
SwapPairs = Annotated[bool, Option("--swap-pairs", help="Each complement came before its mask.")]
PairOrder = Annotated[
    str | None,
    _option(
        "--pair-order", "ORDER", "alternate (default), or halves: all masks, then all complements."
    ),
]
Planes = Annotated[
    int | None,
    _option("--planes", "COUNT", "The readings are COUNT whole runs, one for each colour or band."),
]
Invert = Annotated[bool, Option("--invert", help="The readings fall as the light rises.")]
OnlyPicture = Annotated[
    int | None,
    _option("--only-picture", "N", "Shift, insert, drop, swap or invert only picture N."),
]
OnlyChannel = Annotated[
    int | None, _option("--only-channel", "N", "The same for channel N. Both count from 1.")
]
FullScale = Annotated[
    float | None, _option("--full-scale", "VALUE", "The reading at which the detector saturates.")
]
Reference = Annotated[
    str | None, _option("--reference", "COLUMN", "A column that follows the lamp, to divide by.")
]
SteadyLight = Annotated[
    bool,
    Option("--steady-light", help="The scene's total light was constant: undo the lamp's drift."),
]
Trace = Annotated[bool, Option("--trace", help="Cut a raw trace into one reading for each frame.")]
Trigger = Annotated[
    str | None, _option("--trigger", "COLUMN", "The trace's column with a pulse for each frame.")
]
Period = Annotated[
    float | None, _option("--period", "SAMPLES", "Roughly how many samples a frame lasts.")
]
Start = Annotated[
    int | None, _option("--start", "SAMPLE", "The sample at which the first frame begins.")
]


def run(
    readings: Readings,
    output: options.RecordingOutput,
    masks: Masks = None,
    patterns: Patterns = None,
    size: options.Size = None,
    scheme: Scheme = None,
    order: options.Order = None,
    rows: Annotated[
        str | None,
        _option("--rows", "FILE", "Which masks of --order were shown, in turn, counted from 0."),
    ] = None,
    steps: options.Steps = None,
    frequencies: Annotated[
        str | None,
        _option("--frequencies", "FILE", "For fourier: two columns, cycles down and across."),
    ] = None,
    step_phases: Annotated[
        str | None,
        _option("--step-phases", "DEGREES", "For fourier: each step's phase, as in 0,180,270,90."),
    ] = None,
    reverse_phase: Annotated[
        bool, Option("--reverse-phase", help="For fourier: the phase fell from step to step.")
    ] = False,
    seed: Seed = None,
    pixel_order: PixelOrder = None,
    count: Count = None,
    ratio: Ratio = None,
    repeat: Repeat = None,
    column: Column = None,
    channels: Channels = None,
    wavelengths: Wavelengths = None,
    times: Annotated[
        str | None, _option("--times", "TIMES", "Of the channels: a file, 0.1:12.7ns, or 1,2,4ns.")
    ] = None,
    time_range: Annotated[
        str | None, _option("--time-range", "RANGE", "Keep only these times, as in 2:10ns.")
    ] = None,
    rebin: Annotated[
        int | None, _option("--rebin", "N", "Add each N neighbouring channels of time.")
    ] = None,
    parts: Annotated[
        str | None,
        _option("--complex", "COLUMNS", "A field's real and imaginary parts, as a lock-in's X,Y."),
    ] = None,
    interference: Annotated[
        int | None,
        _option("--interference", "N", "A field from 3 or 4 phase steps, as columns or in turn."),
    ] = None,
    missing: Missing = None,
    shift: Shift = 0,
    insert_at: InsertAt = None,
    drop_at: DropAt = None,
    swap_pairs: SwapPairs = False,
    pair_order: PairOrder = None,
    planes: Planes = None,
    invert: Invert = False,
    only_picture: OnlyPicture = None,
    only_channel: OnlyChannel = None,
    full_scale: FullScale = None,
    reference: Reference = None,
    steady_light: SteadyLight = False,
    trace: Trace = False,
    trigger: Trigger = None,
    period: Period = None,
    start: Start = None,
    pixel_size: PixelSize = None,
    dead_time: Annotated[
        str | None, _option("--dead-time", "TIME", "Of a photon counter, as in 22ns. Needs --gate.")
    ] = None,
    gate: Annotated[
        str | None, _option("--gate", "TIME", "How long it counts in each frame, as in 1ms.")
    ] = None,
    report: Annotated[
        Path | None,
        _option(
            "--report",
            "FIGURE",
            "Draw the readings, or the trace with its cuts: .png, .pdf or .svg.",
        ),
    ] = None,
    notes: options.Notes = "",
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Make a recording from a file of readings, or mend a recording into a new one."""
    from camera.base.files import holds_recording
    from camera.readers.arrays import split_source

    inputs = tuple(
        split_source(source)[0]
        for source in (readings, masks, wavelengths, times, frequencies, rows)
        if source
    )
    check_outputs(recording=output, report=report, may_exist=force, inputs=inputs)
    if output.exists() and not holds_recording(output):
        from camera.recording import load
        from camera.recording.sources import protect_sources

        for earlier in filter(holds_recording, inputs):
            protect_sources(load(earlier), output)

    from camera.importing.importer import import_readings
    from camera.recording.summary import run_facts, run_rows

    recording = import_readings(
        readings,
        output,
        masks=masks,
        patterns=patterns,
        size=size,
        scheme=scheme,
        pixel_order=pixel_order,
        order=order,
        rows=rows,
        steps=steps,
        frequencies=frequencies,
        step_phases=step_phases,
        reverse_phase=reverse_phase,
        seed=seed,
        count=count,
        ratio=ratio,
        repeats=repeat,
        column=column,
        channels=channels,
        wavelengths=wavelengths,
        times=times,
        time_range=time_range,
        rebin=rebin,
        complex=parts,
        interference=interference,
        missing=missing,
        shift=shift,
        insert_at=insert_at or (),
        drop_at=drop_at or (),
        swap_pairs=swap_pairs,
        pair_order=pair_order,
        planes=planes,
        invert=invert,
        only_picture=only_picture,
        only_channel=only_channel,
        full_scale=full_scale,
        reference=reference,
        steady_light=steady_light,
        trace=trace,
        trigger=trigger,
        period=period,
        start=start,
        pixel_size=pixel_size,
        dead_time=dead_time,
        gate=gate,
        force=force,
        notes=notes,
    )
    assert recording.source
    read_as = recording.source.read_as
    facts = run_facts(recording)
    facts |= {"read_as": read_as, "report": report}
    lines = {"Read as": " ".join(read_as)} | run_rows(facts) | {"Report": report}
    if report is not None:
        from camera.output.report import import_figure, save_figure

        save_figure(import_figure(recording), report)
    if trace:
        cut = facts["trace"] = recording.rig["trace"]
        lines["Trace"] = f"from sample {cut['start']}, {cut['period']:.6g} samples a frame"
    console.finish(facts, lines, as_json)
