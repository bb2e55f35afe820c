"""One figure that shows a reconstruction and what it came from."""

import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from camera.base.files import check_output, replacing
from camera.base.quality import psnr
from camera.output.display import display_range, fit_view
from camera.output.drawing import draw_picture, is_line
from camera.output.facts import estimate_text
from camera.output.map_display import field_picture, total_over_time
from camera.output.pictures import default_balance
from camera.output.provenance import Provenance, software
from camera.output.true_colour import covers_visible
from camera.recording.axis import ChannelAxis, channel_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

    from camera.pipeline.outcome import Reconstruction
    from camera.recording import Recording

REPORT_SUFFIXES = (".png", ".pdf", ".svg")

_STRIP = 6  # pictures shown of a series


def save_figure(figure: "Figure", path: Path, origin: Provenance | None = None) -> None:
    """Text stays text in .pdf and .svg. No date is written, so equal figures are equal files."""
    from matplotlib import rc_context

    check_output(path, REPORT_SUFFIXES)
    kind, text = path.suffix[1:].lower(), (origin or Provenance()).text()
    metadata: dict[str, dict[str, str | None]] = {
        "png": {"Software": software(), "Description": text},
        "pdf": {"Creator": software(), "Subject": text, "CreationDate": None},
        "svg": {"Creator": software(), "Description": text, "Date": None},
    }
    # Journals refuse Type 3 fonts, which are Matplotlib's default.
    with (
        rc_context({"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "spc"}),
        replacing(path) as file,
    ):
        figure.savefig(file, format=kind, dpi=120, metadata=metadata[kind])


def report_figure(
    recording: "Recording",
    result: "Reconstruction",
    truth: np.ndarray | None = None,
    white_balance: str | None = None,
) -> "Figure":
    """The picture, the readings and the convergence; given the `truth`, that and the error too.

    An error map adds a panel. A cube adds spectra.
    A series shows its last picture, a strip of others, and its course.
    """
    from matplotlib.figure import Figure

    series = recording.repeats > 1
    axis = channel_axis(recording)
    spectral = recording.channels > 1 and (recording.channels > 3 or bool(axis))
    pictures = result.image if series else result.image[None]
    truths = truth if series or truth is None else truth[None]
    show = painter(recording, pictures if truths is None else truths, white_balance, result.unit)
    title = f"Picture {len(pictures)} of {recording.repeats}" if series else "Picture"
    masks_of_last = recording.measured - (len(pictures) - 1) * recording.patterns.count
    if masks_of_last < result.count:
        title += f", from only {masks_of_last} masks"
    if spectral and recording.channel_times:
        title += ", total over time"
    elif (spectral or recording.channels == 2) and not is_line(recording.patterns.shape):
        title += f" in {'true' if covers_visible(recording.wavelengths) else 'false'} colour"

    plots = 2 + series + spectral
    panels = 1 + 2 * (truths is not None) + (result.error_map is not None)
    height = max(5.5, 2.0 * plots) if panels == 1 else 7.5
    figure = Figure(figsize=(max(12, 4.2 * panels), height + 2.2 * series), layout="constrained")
    area: Figure | SubFigure = figure
    if series:
        area, strip = figure.subfigures(2, 1, squeeze=False, height_ratios=(height, 2.2)).flat
        chosen = np.linspace(0, len(pictures) - 1, min(_STRIP, len(pictures))).round().astype(int)
        for axes, index in zip(
            strip.subplots(1, len(chosen), squeeze=False).flat, chosen, strict=True
        ):
            show(axes, pictures[index], str(index + 1), bars=False)
    if panels == 1:
        picture_area, plot_area = area.subfigures(1, 2, squeeze=False).flat
        plot_axes = plot_area.subplots(plots, 1)
    else:
        picture_area, plot_area = area.subfigures(2, 1, squeeze=False).flat
        plot_axes = plot_area.subplots(1, plots)
    picture_axes, *others = picture_area.subplots(1, panels, squeeze=False).flat
    show(picture_axes, pictures[-1], title)
    over = " over channels" * (recording.channels > 1)
    if truths is not None:
        show(others[0], truths[-1], "Truth")
        title = f"Error{over} (PSNR {_known_psnr(pictures[-1], truths[-1]):.1f} dB)"
        show_error(others[1], pictures[-1] - truths[-1], title, result.unit, signed=True)
    if result.error_map is not None:
        errors = result.error_map[-1] if series else result.error_map
        show_error(others[-1], errors, f"Standard error{over}", result.unit, signed=False)
    plot_readings(plot_axes[0], recording, result.count)
    plot_convergence(plot_axes[1], result, "step of picture 1" if series else "step")
    if spectral:
        last_truth = None if truths is None else truths[-1]
        plot_spectra(plot_axes[2], picture_axes, pictures[-1], last_truth, axis)
        plot_axes[2].set_ylabel(result.unit)
    if series:
        _plot_course(plot_axes[-1], pictures, truths, result.unit)
    add_captions(figure, recording, result)
    return figure


def add_captions(figure: "Figure", recording: "Recording", result: "Reconstruction") -> None:
    """The headline above, and the warnings below."""
    figure.suptitle(_headline(recording, result))
    if result.warnings:
        said = "\n".join(textwrap.fill(f"Warning: {each}", 140) for each in result.warnings[:4])
        figure.supxlabel(said, color="darkred", fontsize="medium", parse_math=False)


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
    plot_readings(rows[0], recording, recording.patterns.count)
    first = recording.readings[:64].reshape(min(64, len(recording.readings)), -1)
    rows[1].plot(np.arange(len(first)) + 1, first[:, :: max(1, recording.channels // 6)], ".-")
    rows[1].set(title="The first readings", xlabel="reading", ylabel="detector units")
    return figure


def _headline(recording: "Recording", result: "Reconstruction") -> str:
    patterns = recording.patterns
    height, width = patterns.shape
    bands = f"×{recording.channels}" if recording.channels > 1 and not recording.is_complex else ""
    headline = (
        f"{width}×{height}{bands} from {result.count} {patterns.name} masks "
        f"({patterns.share(result.count):.1%} of the pixels), {result.method} method"
    )
    if recording.repeats > 1:
        headline = f"A series of {headline}"
    if result.estimated_rmse is not None and result.estimated_psnr is not None:
        headline += (
            f", estimated PSNR {estimate_text(result.estimated_psnr, result.estimate_is_bound)}"
        )
    return headline


def painter(
    recording: "Recording", pictures: np.ndarray, white_balance: str | None, unit: str
) -> Callable[..., None]:
    """Shows any picture on the scale that suits these, with or without its `bars`."""
    scale: dict[str, Any]
    is_timed = recording.channels > 1 and bool(recording.channel_times)
    if np.iscomplexobj(pictures):
        brightest = display_range(np.abs(pictures))[1]
        scale = {"view": lambda parts: field_picture(parts @ [1, 1j], brightest)}
    elif is_timed or pictures.ndim == 3:
        scale = {"limits": display_range(total_over_time(pictures) if is_timed else pictures)}
    else:
        balance = white_balance or default_balance(recording)
        scale = {"view": fit_view(pictures, recording.wavelengths, balance)}

    def show(axes: "Axes", image: np.ndarray, title: str, bars: bool = True) -> None:
        labels: dict[str, Any] = {"unit": unit, "pixel_size": recording.pixel_size} if bars else {}
        if np.iscomplexobj(image):
            image = np.dstack([image.real, image.imag])
        draw_picture(axes, total_over_time(image) if is_timed else image, **labels, **scale)
        axes.set_title(title)

    return show


def show_error(axes: "Axes", error: np.ndarray, title: str, unit: str, signed: bool) -> None:
    """Channels are shown as their root mean square."""
    if error.ndim == 3:
        error, signed = np.sqrt(_known_mean(error**2, -1)), False
    known = np.abs(error[np.isfinite(error)])
    reach = float(np.percentile(known, 99.9) if known.size else 0) or 1.0
    colours, low = ("RdBu_r", -reach) if signed else ("Reds", 0)
    draw_picture(axes, error, unit=unit, colours=colours, limits=(low, reach))
    axes.set_title(title)


def _known_mean(values: np.ndarray, axis: int | None = None) -> np.ndarray:
    """`np.nanmean`, without its warning where all are NaN."""
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.asarray(values.sum(axis, np.float64, where=known) / known.sum(axis))


def _known_psnr(image: np.ndarray, truth: np.ndarray) -> float:
    known = np.isfinite(image)
    return psnr(image[known], truth[known]) if known.any() else np.nan


def plot_spectra(
    axes: "Axes",
    picture_axes: "Axes",
    cube: np.ndarray,
    truth: np.ndarray | None,
    axis: ChannelAxis | None,
) -> None:
    """At a few unlike pixels, which are marked on the picture."""
    positions = axis.shown if axis else np.arange(1, cube.shape[-1] + 1)
    order = np.argsort(positions)
    for index, (row, column) in enumerate(_unlike_pixels(cube, 4)):
        colour = f"C{index}"
        axes.plot(positions[order], cube[row, column, order], colour)
        if truth is not None:
            axes.plot(positions[order], truth[row, column, order], "k:", linewidth=0.8)
        if is_line(cube.shape):
            picture_axes.axvline(row + column, color=colour, linestyle=":")
        else:
            picture_axes.plot(column, row, "o", color=colour, markeredgecolor="white", ms=9)
    title = "Pixels against time" if axis and axis.name == "time" else "Spectra"
    axes.set(title=title if truth is None else f"{title} (truth dotted)")
    axes.set(xlabel=f"{axis.name} ({axis.unit})" if axis else "channel")


def _unlike_pixels(cube: np.ndarray, count: int) -> list[tuple[int, int]]:
    """From a coarse grid, each the farthest in spectrum from the mean and from those before."""
    rows, columns = (
        np.unique((np.arange(8) + 0.5) * side // 8).astype(int) for side in cube.shape[:2]
    )
    pixels = [(int(row), int(column)) for row in rows for column in columns]
    pixels = [pixel for pixel in pixels if np.isfinite(cube[pixel]).any()] or pixels
    spectra = np.nan_to_num(np.array([cube[pixel] for pixel in pixels], float))
    distance = np.linalg.norm(spectra - spectra.mean(axis=0), axis=1)
    chosen = []
    for _ in range(count):
        chosen.append(int(distance.argmax()))
        distance = np.minimum(distance, np.linalg.norm(spectra - spectra[chosen[-1]], axis=1))
    return [pixels[index] for index in dict.fromkeys(chosen)]


def _plot_course(axes: "Axes", pictures: np.ndarray, truths: np.ndarray | None, unit: str) -> None:
    if truths is None:
        values, label = [float(_known_mean(picture)) for picture in pictures], f"mean, {unit}"
    else:
        values, label = list(map(_known_psnr, pictures, truths)), "PSNR (dB)"
    axes.plot(range(1, len(values) + 1), values, ".-")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.set(title="Series", xlabel="picture", ylabel=label)


def plot_readings(axes: "Axes", recording: "Recording", used: int) -> None:
    readings, title = recording.readings, "Readings"
    if recording.is_complex:
        readings, title = np.hypot(*readings.T), "Readings (amplitude)"
    elif recording.channels > 1:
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


def plot_convergence(axes: "Axes", result: "Reconstruction", step_label: str) -> None:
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
