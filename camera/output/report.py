"""One figure that shows a reconstruction and what it came from."""

import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from camera.base.files import check_output, replacing
from camera.base.quality import psnr
from camera.output.display import display_range, fit_view
from camera.output.facts import estimate_text
from camera.output.pictures import default_balance

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

    from camera.pipeline.outcome import Reconstruction
    from camera.recording import Recording

REPORT_SUFFIXES = (".png", ".pdf", ".svg")

_STRIP = 6  # pictures shown of a series


def save_figure(figure: "Figure", path: Path) -> None:
    check_output(path, REPORT_SUFFIXES)
    with replacing(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=120)


def report_figure(
    recording: "Recording",
    result: "Reconstruction",
    truth: np.ndarray | None = None,
    white_balance: str | None = None,
) -> "Figure":
    """The picture, the readings and the convergence; given the `truth`, that and the error too.

    A cube adds spectra. A series shows its last picture, a strip of others, and its course.
    """
    from matplotlib.figure import Figure

    series = recording.repeats > 1
    spectral = recording.channels > 1 and (recording.channels > 3 or bool(recording.wavelengths))
    pictures = result.image if series else result.image[None]
    truths = truth if series or truth is None else truth[None]
    show = _painter(recording, pictures if truths is None else truths, white_balance)
    title = f"Picture {len(pictures)} of {recording.repeats}" if series else "Picture"
    masks_of_last = recording.measured - (len(pictures) - 1) * recording.patterns.count
    if masks_of_last < result.count:
        title += f", from only {masks_of_last} masks"
    if spectral or recording.channels == 2:
        title += " in false colour"

    plots = 2 + series + spectral
    height = max(5.5, 2.0 * plots) if truths is None else 7.5
    figure = Figure(figsize=(12, height + 2.2 * series), layout="constrained")
    area: Figure | SubFigure = figure
    if series:
        area, strip = figure.subfigures(2, 1, squeeze=False, height_ratios=(height, 2.2)).flat
        chosen = np.linspace(0, len(pictures) - 1, min(_STRIP, len(pictures))).round().astype(int)
        for axes, index in zip(
            strip.subplots(1, len(chosen), squeeze=False).flat, chosen, strict=True
        ):
            show(axes, pictures[index], str(index + 1))
    if truths is None:
        picture_area, plot_area = area.subfigures(1, 2, squeeze=False).flat
        picture_axes = picture_area.subplots()
        plot_axes = plot_area.subplots(plots, 1)
    else:
        picture_area, plot_area = area.subfigures(2, 1, squeeze=False).flat
        picture_axes, truth_axes, error_axes = picture_area.subplots(1, 3)
        show(truth_axes, truths[-1], "Truth")
        _show_error(error_axes, pictures[-1], truths[-1])
        plot_axes = plot_area.subplots(1, plots)
    show(picture_axes, pictures[-1], title)
    for axes in picture_area.axes:
        if axes.images[0].get_array().ndim == 2:
            axes.figure.colorbar(axes.images[0], cax=axes.inset_axes((1.03, 0, 0.04, 1)))
    _plot_readings(plot_axes[0], recording, result.count)
    _plot_convergence(plot_axes[1], result, "step of picture 1" if series else "step")
    if spectral:
        last_truth = None if truths is None else truths[-1]
        _plot_spectra(plot_axes[2], picture_axes, pictures[-1], last_truth, recording.wavelengths)
    if series:
        _plot_course(plot_axes[-1], pictures, truths)
    figure.suptitle(_headline(recording, result))
    if result.warnings:
        said = "\n".join(textwrap.fill(f"Warning: {each}", 140) for each in result.warnings[:4])
        figure.supxlabel(said, color="darkred", fontsize="medium", parse_math=False)
    return figure


def import_figure(recording: "Recording") -> "Figure":
    """The readings that an import took: all, and the first few. A trace comes with its cuts."""
    from matplotlib.figure import Figure

    source = recording.source
    assert source
    figure = Figure(figsize=(12, 7 if source.samples is None else 11), layout="constrained")
    rows = list(figure.subplots(2 if source.samples is None else 4, 1))
    said = textwrap.fill(" ".join(source.read_as), 140)
    figure.suptitle(said, parse_math=False, fontsize="medium")
    if source.samples is not None and source.edges is not None:
        whole, close = rows.pop(0), rows.pop(0)
        samples, edges = source.samples, source.edges
        step = max(1, len(samples) // 4000)
        blocks = samples[: len(samples) // step * step].reshape(-1, step)
        places = np.arange(len(blocks)) * step + 1
        whole.fill_between(places, blocks.min(axis=1), blocks.max(axis=1), color="C0")
        whole.axvspan(edges[0] + 1, edges[-1] + 1, color="C1", alpha=0.2)
        whole.set(title="The trace, with the run shaded", xlabel="sample")
        shown = edges[:17]
        low, high = max(0, int(2 * shown[0] - shown[:3][-1])), int(shown[-1])
        close.plot(np.arange(len(samples))[low:high] + 1, samples[low:high], ".-", ms=2, lw=0.6)
        for edge in shown:
            close.axvline(edge + 0.5, color="C1", linewidth=0.8)
        close.set(title="Its first cuts", xlabel="sample")
    _plot_readings(rows[0], recording, recording.patterns.count)
    first = recording.readings[:64].reshape(min(64, len(recording.readings)), -1)
    rows[1].plot(np.arange(len(first)) + 1, first[:, :: max(1, recording.channels // 6)], ".-")
    rows[1].set(title="The first readings", xlabel="reading", ylabel="detector units")
    return figure


def _headline(recording: "Recording", result: "Reconstruction") -> str:
    patterns = recording.patterns
    height, width = patterns.shape
    bands = f"×{recording.channels}" if recording.channels > 1 else ""
    headline = (
        f"{width}×{height}{bands} from {result.count} {patterns.name} masks "
        f"({patterns.share(result.count):.1%} of the pixels), {result.method} method"
    )
    if recording.repeats > 1:
        headline = f"A series of {headline}"
    if result.estimated_psnr is not None:
        headline += (
            f", estimated PSNR {estimate_text(result.estimated_psnr, result.estimate_is_bound)}"
        )
    return headline


def _painter(
    recording: "Recording", pictures: np.ndarray, white_balance: str | None
) -> Callable[["Axes", np.ndarray, str], None]:
    """Shows any picture on the scale that suits these."""
    if recording.channels == 1:
        low, high = display_range(pictures)
        return lambda axes, image, title: _show(
            axes, image, title, cmap="gray", vmin=low, vmax=high
        )
    view = fit_view(pictures, recording.wavelengths, white_balance or default_balance(recording))
    return lambda axes, image, title: _show(axes, view(image), title)


def _show(axes: "Axes", image: np.ndarray, title: str, **scale: Any) -> None:
    axes.imshow(image, **scale)
    axes.set(title=title, xticks=[], yticks=[])


def _show_error(axes: "Axes", image: np.ndarray, truth: np.ndarray) -> None:
    """With its sign, or as the root mean square over the channels."""
    error, signed = image - truth, image.ndim == 2
    if not signed:
        error = np.sqrt(np.mean(error**2, axis=-1))
    reach = float(np.percentile(np.abs(error), 99.9)) or 1.0
    title = f"Error{'' if signed else ' over channels'} (PSNR {psnr(image, truth):.1f} dB)"
    colours, low = ("RdBu_r", -reach) if signed else ("Reds", 0)
    _show(axes, error, title, cmap=colours, vmin=low, vmax=reach)


def _plot_spectra(
    axes: "Axes",
    picture_axes: "Axes",
    cube: np.ndarray,
    truth: np.ndarray | None,
    wavelengths: tuple[float, ...] | None,
) -> None:
    """At a few unlike pixels, which are marked on the picture."""
    positions = np.array(wavelengths or range(1, cube.shape[-1] + 1))
    order = np.argsort(positions)
    for index, (row, column) in enumerate(_unlike_pixels(cube, 4)):
        colour = f"C{index}"
        axes.plot(positions[order], cube[row, column, order], colour)
        if truth is not None:
            axes.plot(positions[order], truth[row, column, order], "k:", linewidth=0.8)
        picture_axes.plot(column, row, "o", color=colour, markeredgecolor="white", ms=9)
    axes.set(title="Spectra" if truth is None else "Spectra (truth dotted)")
    axes.set(xlabel="wavelength (nm)" if wavelengths else "channel", ylabel="detector units")


def _unlike_pixels(cube: np.ndarray, count: int) -> list[tuple[int, int]]:
    """From a coarse grid, each the farthest in spectrum from the mean and from those before."""
    rows, columns = (
        np.unique((np.arange(8) + 0.5) * side // 8).astype(int) for side in cube.shape[:2]
    )
    pixels = [(int(row), int(column)) for row in rows for column in columns]
    spectra = np.nan_to_num(np.array([cube[pixel] for pixel in pixels], float))
    distance = np.linalg.norm(spectra - spectra.mean(axis=0), axis=1)
    chosen = []
    for _ in range(count):
        chosen.append(int(distance.argmax()))
        distance = np.minimum(distance, np.linalg.norm(spectra - spectra[chosen[-1]], axis=1))
    return [pixels[index] for index in dict.fromkeys(chosen)]


def _plot_course(axes: "Axes", pictures: np.ndarray, truths: np.ndarray | None) -> None:
    if truths is None:
        values, label = [float(picture.mean()) for picture in pictures], "mean, detector units"
    else:
        values, label = list(map(psnr, pictures, truths)), "PSNR (dB)"
    axes.plot(range(1, len(values) + 1), values, ".-")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.set(title="Series", xlabel="picture", ylabel=label)


def _plot_readings(axes: "Axes", recording: "Recording", used: int) -> None:
    readings, title = recording.readings, "Readings"
    if recording.channels > 1:
        live = readings[:, np.isfinite(readings).any(axis=0)]
        readings, title = live.mean(axis=1), "Readings (mean of channels)"
    frames = np.arange(len(readings))
    labels = ("mask", "complement") if recording.scheme == "pairs" else ("reading",)
    step = len(labels)
    dots: dict[str, Any] = {"linestyle": "", "marker": ".", "rasterized": True}
    size = float(np.clip(150 / np.sqrt(len(readings)), 1.5, 5))
    for start, label in enumerate(labels):
        axes.plot(frames[start::step], readings[start::step], label=label, ms=size, **dots)
    if recording.clipped.any():
        clipped = recording.clipped
        axes.plot(frames[clipped], readings[clipped], label="clipped", color="red", **dots)
    _zoom_to_bulk(axes, readings)
    size = recording.patterns.count * step
    for start in range(0, recording.measured * step, size):
        first, last = start + used * step, min(start + size, recording.measured * step)
        if first < last:
            axes.axvspan(first, last, color="grey", alpha=0.2, label=None if start else "not used")
    axes.set(title=title, xlabel="frame", ylabel="detector units")
    if len(axes.get_legend_handles_labels()[0]) > 1:
        axes.legend(loc="upper right", markerscale=2, ncols=2, fontsize="small")


def _zoom_to_bulk(axes: "Axes", readings: np.ndarray) -> None:
    """Pin far readings, such as the all-on frame's, to the edge: they would flatten the rest."""
    low, high = np.nanpercentile(readings, (1, 99))
    low, high = low - (high - low), high + (high - low)
    far = np.flatnonzero((readings < low) | (readings > high))
    if len(far) and low < high:
        pinned = readings[far].clip(low, high)
        axes.plot(far, pinned, "kx", label="off the scale", clip_on=False, ms=3)
        axes.set_ylim(low, high)


def _plot_convergence(axes: "Axes", result: "Reconstruction", step_label: str) -> None:
    verdict = {None: "", True: " (converged)", False: " (not converged)"}[result.converged]
    axes.set_title(f"Convergence{verdict}")
    for label, values in result.history.items():
        series = np.asarray(values, dtype=float)
        if (series > 0).any():
            steps = np.arange(1, len(series) + 1)
            axes.semilogy(steps, np.where(series > 0, series, np.nan), label=label)
    if axes.lines:
        axes.set_xlabel(step_label)
        axes.legend(loc="upper right")
    else:
        axes.text(0.5, 0.5, "No steps to show", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
