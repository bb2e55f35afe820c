"""Seeded synthetic raw traces, and whether an import cuts them rightly."""

import warnings

import numpy as np
from scipy.signal import lfilter

import camera


def frame_levels(patterns: str, scheme: str, size: int, seed: int) -> np.ndarray:
    """What each frame of a whole set lets through of a blob on a rough ground; all of it is 1."""
    random = np.random.default_rng(seed)
    down, across = np.mgrid[:size, :size] / size - random.uniform(0.3, 0.7, (2, 1, 1))
    scene = (down**2 + across**2 < 0.08) + 0.3 * random.random((size, size))
    values = camera.make_patterns(patterns, size, ratio=1).forward(scene / scene.sum())
    frames = np.c_[1 + values, 1 - values] / 2
    return frames.ravel() if scheme == "pairs" else frames[:, 0]


def make_trace(
    levels: np.ndarray,
    period: float,
    *,
    blank: float = 0,
    idle: tuple[float, float] = (0, 0),
    drift: float = 0,
    noise: float = 0.03,
    seed: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """A slow detector's samples, and a trigger's.

    `blank` is a share of the frame, `idle` the light before and after, `drift` the clock's change
    of rate over the run, and `noise` a share of the levels' typical deviation.
    """
    random = np.random.default_rng(seed)
    lengths = period * (1 + drift * np.linspace(-0.5, 0.5, len(levels)))
    lead, tail = random.uniform(3, 200, 2) * period
    edges = lead + np.r_[0, np.cumsum(lengths)]
    samples = np.arange(int(edges[-1] + tail))
    position = np.interp(samples, edges, np.arange(len(edges)))
    frame, phase = np.minimum(position.astype(int), len(levels) - 1), position % 1
    light = np.where(phase < 1 - blank, levels[frame], 0)
    early, late = samples < edges[0], samples >= edges[-1]
    light[early], light[late] = idle
    decay = np.exp(-1 / (0.04 * period))
    light = idle[0] + lfilter([1 - decay], [1, -decay], light - idle[0])
    light += random.normal(0, noise * np.median(np.abs(levels - 0.5)), len(light))
    return light + 0.1, 5.0 * ((phase < 0.3) & ~early & ~late)


def random_case(seed: int) -> tuple[np.ndarray, np.ndarray, dict]:
    """The true levels, a trace with its trigger, and the options that import it."""
    random = np.random.default_rng(seed)
    patterns = str(random.choice(["random", "hadamard"]))
    scheme = str(random.choice(["pairs", "single"]))
    levels = frame_levels(patterns, scheme, 16, seed)
    period = float(np.exp(random.uniform(np.log(6), np.log(120))))
    columns = make_trace(
        levels,
        period,
        blank=random.choice([0, 0, 0.3, 0.5]),
        idle=tuple(random.choice([0, 0, 0.2, 1.3], 2)),
        drift=random.choice([0, 0.002, 0.01]),
        noise=random.choice([0.003, 0.03, 0.2]),
        seed=seed,
    )
    hint = period * random.uniform(0.93, 1.07)
    options = {"patterns": patterns, "scheme": scheme, "size": 16, "period": hint}
    return levels, np.column_stack(columns), options


def disturb(light: np.ndarray, period: float, spread: float, fault: str, seed: int) -> np.ndarray:
    """A trace with `hum`, through a sound card's `coupling`, or with `both`.

    There are 10 to 1,000 frames a second, of `period` samples. The mains wander by 0.02 Hz about 50
    or 60 Hz, have two harmonics, and are 0.3 to 5 times the levels' `spread`. The coupling is a
    first-order high-pass with a time constant of 3 to 100 frames.
    """
    random = np.random.default_rng([seed, 1])
    if fault != "coupling":
        rate = max(period * 10 ** random.uniform(1, 3), 400)
        time = np.arange(len(light)) / rate
        mains = random.choice([50, 60]) + 0.02 * np.sin(time / 5 + random.uniform(0, 7))
        phase = 2 * np.pi * np.cumsum(mains) / rate
        size = spread * 10 ** random.uniform(-0.5, 0.7)
        for harmonic, share in (1, 1), (2, 0.3), (3, 0.2):
            light = light + size * share * np.sin(harmonic * phase + random.uniform(0, 7))
    if fault != "hum":
        keep = np.exp(-1 / (period * 10 ** random.uniform(0.5, 2)))
        light = lfilter([keep, -keep], [1, -keep], light - light[:8].mean())
    return light


def is_cut_rightly(seed: int, by: str, fault: str | None = None) -> bool:
    """Whether every frame has its reading, to a fifth of the levels' deviation."""
    levels, columns, options = random_case(seed)
    if fault:
        columns[:, 0] = disturb(columns[:, 0], options["period"], np.std(levels), fault, seed)
    if by != "hint":
        del options["period"]
    try:
        with warnings.catch_warnings(action="ignore"):
            source = columns if by == "trigger" else columns[:, 0]
            readings = camera.import_readings(source, trace=True, **options).readings
    except camera.CameraError:
        return False
    return len(readings) == len(levels) and np.std(readings - levels) < 0.2 * np.std(levels)
