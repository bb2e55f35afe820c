"""Quality against the number of masks, for one scene on the simulator."""

import csv
import io
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

from camera.acquisition import acquire
from camera.base.files import replacing
from camera.base.quality import psnr
from camera.errors import CameraError, check_choice, warn
from camera.patterns import FAMILIES, Size, make_patterns
from camera.reconstructing import check_arguments, reconstruct
from hardware import SimulatedRig

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Point:
    """One reconstruction: its true PSNR in dB, with a peak of 1, and the time that it took."""

    patterns: str
    method: str
    ratio: float
    masks: int
    frames: int
    psnr: float
    seconds: float


@dataclass(frozen=True)
class Need:
    """The masks with which a family and a method reach a target."""

    patterns: str
    method: str
    ratio: float
    masks: int
    frames: int
    interpolated: bool
    """If not, this count was tried, and fewer may do."""


def sweep(
    rig: SimulatedRig,
    size: Size,
    ratios: Sequence[float],
    families: Sequence[str],
    methods: Sequence[str],
    *,
    scheme: str | None = None,
    seed: int = 0,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[Point]:
    """A point for each family, method and ratio. A family's ratios are prefixes of one run."""
    if not (ratios and families and methods):
        raise CameraError("A sweep needs at least one ratio, one family of masks and one method.")
    for family in families:
        check_choice("patterns", family, FAMILIES)
    families, methods = list(dict.fromkeys(families)), list(dict.fromkeys(methods))
    # A raster costs nothing to make, and drops ratios that round alike.
    shares = sorted({make_patterns("raster", size, ratio=r).count: r for r in ratios}.values())
    runs = [make_patterns(family, size, ratio=shares[-1], seed=seed) for family in families]
    for method in methods:
        check_arguments({"method": method}, runs[0].pixels)
    truth = rig.scene(runs[0].shape)

    points: list[Point] = []
    total = len(runs) * len(methods) * len(shares)
    progress(0, total)
    for run in runs:
        recording = acquire(rig, run, scheme=scheme)
        if not points:
            load_kernels(methods)
        counts = [make_patterns(run.name, size, ratio=share).count for share in shares]
        for method, count in product(methods, counts):
            result = reconstruct(recording, method, first=count, warn=False)
            for sentence in result.warnings:
                warn(f"With {count} {run.name} masks: {sentence}")
            ratio, frames = run.share(count), count * recording.frames_per_mask
            quality = psnr(result.image, truth, recording.white or float(abs(truth).max()) or 1.0)
            points.append(Point(run.name, method, ratio, count, frames, quality, result.seconds))
            progress(len(points), total)
    return points


def load_kernels(methods: Sequence[str]) -> None:
    """Solve a tiny problem, so that the first point's time is not the time to load the code."""
    recording = acquire(SimulatedRig(), make_patterns(size=16))
    for method in methods:
        reconstruct(recording, method, warn=False)


def curves(points: Sequence[Point]) -> dict[tuple[str, str], list[Point]]:
    """The points of each (family, method), in the sweep's order of rising masks."""
    found: dict[tuple[str, str], list[Point]] = {}
    for point in points:
        found.setdefault((point.patterns, point.method), []).append(point)
    return found


def masks_needed(points: Sequence[Point], target: float) -> list[Need]:
    """Where each curve first reaches `target` dB, fewest masks first. Some may never do so.

    Between two points, PSNR is taken to be linear in the logarithm of the number of masks.
    """
    needs = []
    for (family, method), curve in curves(points).items():
        index = next((i for i, point in enumerate(curve) if point.psnr >= target), None)
        if index is None:
            continue
        above = curve[index]
        masks = above.masks
        # The picture from all the masks can be exact, a leap that no line describes.
        if index and above.ratio < 1 and math.isfinite(above.psnr):
            below = curve[index - 1]
            share = (target - below.psnr) / (above.psnr - below.psnr)
            masks = min(masks, math.ceil(below.masks * (above.masks / below.masks) ** share))
        ratio, frames = above.ratio * masks / above.masks, above.frames * masks // above.masks
        need = Need(family, method, ratio, masks, frames, interpolated=masks < above.masks)
        needs.append((masks, -above.psnr, need))
    return [need for *_, need in sorted(needs, key=lambda entry: entry[:2])]


def write_points(points: Sequence[Point], path: Path) -> None:
    """A CSV with a row for each point."""
    with replacing(path) as file, io.TextIOWrapper(file, "ascii", newline="") as text:
        table = csv.DictWriter(text, list(vars(points[0])))
        table.writeheader()
        table.writerows(map(vars, points))


def sweep_figure(points: Sequence[Point], title: str, target: float | None = None) -> "Figure":
    """PSNR and time against ratio, with a colour for each family and a line for each method."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 5), layout="constrained")
    quality, time = figure.subplots(1, 2, width_ratios=(3, 2))
    methods = list(dict.fromkeys(point.method for point in points))
    for (family, method), curve in curves(points).items():
        kind = methods.index(method)
        style = f"C{list(FAMILIES).index(family)}{'os^Dv'[kind % 5]}{('-', '--', ':')[kind % 3]}"
        percent = [100 * point.ratio for point in curve]
        quality.plot(percent, [point.psnr for point in curve], style, label=f"{family}, {method}")
        time.plot(percent, [point.seconds for point in curve], style)
    if target is not None:
        quality.axhline(target, color="grey", linewidth=1, label=f"target, {target:g} dB")
    label_ratios(quality, points, "true PSNR (dB)")
    label_ratios(time, points, "time to reconstruct (s)")
    time.set_ylim(0, 1.1 * max(point.seconds for point in points))
    figure.legend(loc="outside right center")
    figure.suptitle(title)
    return figure


def label_ratios(axes: "Axes", points: Sequence[Point], label: str) -> None:
    """For a plot of `label` against the points' ratios, in per cent."""
    ticks = sorted({100 * point.ratio for point in points})
    axes.set(xscale="log", xlabel="masks (% of the pixels)", ylabel=label)
    axes.set_xticks(ticks, [f"{tick:.3g}" for tick in ticks])
    axes.minorticks_off()
    axes.grid(alpha=0.3)
