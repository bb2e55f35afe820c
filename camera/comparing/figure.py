"""A comparison's pictures, with a row for each number of masks, above its curves."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from camera.output.drawing import is_line
from camera.output.report import painter
from camera.sweep import curves, label_ratios

if TYPE_CHECKING:
    from camera.comparing import Comparison

_CELL, _CURVES = 2.0, 3.2  # inches


def comparison_figure(comparison: "Comparison") -> Figure:
    points, recording = comparison.points, comparison.recording
    methods = [method for _, method in curves(points)]
    rows, (height, width) = len(points) // len(methods), recording.patterns.shape
    is_plot = is_line((height, width))
    grid_height = rows * (
        _CELL * (1 if is_plot else float(np.clip(height / width, 0.4, 1.5))) + 0.3
    )
    figure_width = max(8, _CELL * (len(methods) + 1.4))
    figure = Figure(figsize=(figure_width, grid_height + _CURVES + 0.5), layout="constrained")
    above, below = figure.subfigures(2, 1, squeeze=False, height_ratios=(grid_height, _CURVES)).flat

    grid = above.subplots(rows, len(methods) + 1, squeeze=False, sharey=is_plot)
    show = painter(recording, comparison.truth[None], "none", "the truth's units")
    whole = max(1, recording.measured // recording.patterns.count)
    show(grid[0, -1], comparison.truth, "Truth" + f", picture {whole}" * (recording.repeats > 1))
    for axes in grid[1:, -1]:
        axes.remove()
    for index, (point, image) in enumerate(zip(points, comparison.images, strict=True)):
        column, row = divmod(index, rows)
        heading = f"{point.method}\n" * (row == 0)
        show(
            grid[row, column], image, f"{heading}{point.psnr:.1f} dB, {point.ssim:.3f}", bars=False
        )
        grid[row, column].title.set_fontsize("medium")
        if column == 0:
            grid[row, 0].set_ylabel(f"{point.masks:,} masks ({point.ratio:.1%})")

    for axes, name, label in zip(
        below.subplots(1, 2), ("psnr", "ssim"), ("PSNR (dB)", "SSIM"), strict=True
    ):
        for kind, ((_, method), curve) in enumerate(curves(points).items()):
            percent, values = [100 * p.ratio for p in curve], [getattr(p, name) for p in curve]
            style = "os^Dv"[kind % 5] + ("-", "--")[kind % 2]  # Curves may coincide.
            axes.plot(percent, values, style, fillstyle="none", label=method)
        label_ratios(axes, points, label)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    said = textwrap.fill(" ".join(comparison.notes), int(14 * figure_width))
    figure.supxlabel(said, fontsize="small", parse_math=False)
    return figure
