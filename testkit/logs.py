"""Seeded files in the layouts of loggers, meters and oscilloscopes, and how each imports."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

import camera

MASKS = 96
NAMES = ["Power (W)", "CH1", "value", "adc", "Voltage [V]", "light", "X (V)", "signal", "Lux"]
BANNERS = [
    ["Model,MSO2024", "Record Length,192", "Sample Interval,4e-05", ""],
    ["# logged 2024-03-01 12:00:00", "# gain 10"],
    ["Power meter PM 100, S/N 4711", "Wavelength: 635 nm"],
    ["Starting..."],
    [],
    [],
]
Random = np.random.Generator


def pick(random: Random, choices: list) -> Any:
    return choices[random.integers(len(choices))]


def true_readings(random: Random, paired: bool) -> np.ndarray:
    spread = pick(random, [0.02, 0.1]) * random.normal(size=MASKS)
    light = np.column_stack([1 + spread, 1 - spread]).ravel() if paired else 1 + spread
    light += pick(random, [1e-4, 2e-3]) * random.normal(size=len(light))
    scale = pick(random, [500, 500, 2.5, 3e-4, 40_000])
    return (
        np.rint(scale * light)
        if scale > 100
        else np.array([float(f"{x:.6g}") for x in scale * light])
    )


def axis_column(random: Random, rows: int) -> tuple[str, list[str]]:
    k = np.arange(rows)
    clock = 86_300 * random.integers(2) + k  # perhaps over midnight
    jitter = np.cumsum(random.integers(20, 24, rows))
    return pick(
        random,
        [
            ("Sample", [str(i) for i in k]),
            ("index", [str(i + 1) for i in k]),
            ("Time (s)", [f"{i * 0.0125 - 0.5:.4f}" for i in k]),
            ("millis", [str(1500 + i) for i in jitter]),
            ("timestamp", [f"{1.7e9 + i / 100:.2f}" for i in jitter]),
            ("Time", [f"{s // 3600 % 24:02}:{s // 60 % 60:02}:{s % 60:02}" for s in clock]),
            ("Date", [f"2024-03-01 09:{i // 60:02}:{i % 60:02}.250" for i in k]),
        ],
    )


def unrelated_column(random: Random, light: np.ndarray) -> tuple[str, list[str]]:
    rows = len(light)
    name, values = pick(
        random,
        [
            ("Temperature (C)", 23 + np.cumsum(0.02 * random.normal(size=rows))),
            ("gain", np.full(rows, 10)),
            ("Y (V)", 1e-3 * light.std() * random.normal(size=rows)),
            ("scaled", light * 5 / 1023),
            ("monitor", light.mean() * (1 + 1e-3 * random.normal(size=rows))),
            ("CH2", light.mean() + light.std() * random.normal(size=rows)),
            ("status", None),
        ],
    )
    return name, ["OK"] * rows if values is None else [f"{value:.5g}" for value in values]


def as_table(random: Random, light: np.ndarray, paired: bool) -> tuple[list[str], str]:
    """The lines, and the --column that holds the readings."""
    name, cells = pick(random, NAMES), [f"{value:.6g}" for value in light]
    style, has_header = random.random(), random.random() < 0.8
    if style < 0.1 and has_header:
        name, cells = "Power (dBm)", [f"{10 * np.log10(value):.9f}" for value in light]
    elif style < 0.2:
        cells = [f"{cell} V" for cell in cells]
    columns = [(name, cells)]
    if paired and style > 0.75:
        names = pick(random, [("pos", "neg"), ("A", "B"), ("mask on", "mask off")])
        columns = [(names[0], cells[::2]), (names[1], cells[1::2])]
    wanted, rows = list(columns), len(columns[0][1])
    for _ in range(pick(random, [0, 0, 1, 1, 2])):
        other = unrelated_column(random, light[:: len(wanted)])
        columns.insert(pick(random, [0, len(columns)]), other)
    has_axis = random.random() < 0.7
    if has_axis:
        columns.insert(0, axis_column(random, rows))
    separator, comma = pick(random, [(",", 0), (",", 0), (", ", 0), ("\t", 0), (";", 0), (";", 1)])
    body = [separator.join(row) for row in zip(*(cells for _, cells in columns), strict=True)]
    if comma:
        body = [line.replace(".", ",") for line in body]
    if has_axis and has_header and random.random() < 0.15:
        body.reverse()
    header = [separator.join(name for name, _ in columns)] * has_header
    places = [k + 1 for k, column in enumerate(columns) if any(column is each for each in wanted)]
    footer = pick(random, [[], [], ["done"]])
    return [*pick(random, BANNERS), *header, *body, *footer], ",".join(map(str, places))


def as_serial_log(random: Random, light: np.ndarray, paired: bool) -> tuple[list[str], str]:
    def two_labels(k: int, x: str) -> str:
        return f"{('pos', 'neg')[k % 2] if paired else 'light'}: {x}"

    line = pick(
        random,
        [
            lambda k, x: x,
            lambda k, x: f"light={x}",
            lambda k, x: f"Reading {k}: {x}",
            lambda k, x: f"Frame {k}\n{x}",
            lambda k, x: f"{x}\nOK",
            lambda k, x: f"b'{x}\\r\\n'",
            lambda k, x: f"np.float64({x})",
            lambda k, x: f"({k}, {x})",
            lambda k, x: f"12:00:{k // 10:02}.{k % 10}00 -> {x}",
            lambda k, x: f"mask={k},light={x}",
            lambda k, x: f"light: {x}\ntemp: {23 + np.sin(k) / 10:.2f}",
            lambda k, x: x + f"\nProgress: {k // 2}%" * (k % 40 == 39),
            two_labels,
        ],
    )
    lines = [line(k, f"{value:.6g}") for k, value in enumerate(light)]
    return [*pick(random, BANNERS[3:]), *lines], "light"


def outcome(seed: int, path: Path) -> str:
    """One of: right, asked, misread, refused."""
    random = np.random.default_rng(seed)
    paired = bool(random.random() < 0.6)
    light = true_readings(random, paired)
    lines, column = pick(random, [as_table, as_table, as_serial_log])(random, light, paired)
    encoding = pick(random, ["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"])
    path.write_text("\n".join(lines) + "\n", encoding, newline=pick(random, ["\n", "\r\n"]))
    options = {"patterns": "bernoulli", "size": 16, "scheme": "pairs" if paired else "single"}
    options |= pick(random, [{}, {"count": MASKS}])
    with warnings.catch_warnings():
        try:
            found, verdict = camera.import_readings(path, **options), "right"
        except camera.CameraError as error:
            source = f"{path}:comma-separated" if "comma-separated" in str(error) else path
            if "--column" not in str(error) and source is path:
                return "refused"
            try:
                found, verdict = camera.import_readings(source, **options, column=column), "asked"
            except camera.CameraError:
                return "refused"
    is_same = found.readings.shape == light.shape and np.allclose(found.readings, light, 1e-6, 0)
    return verdict if is_same else "misread"
