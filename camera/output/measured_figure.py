"""What `spc measure` found, as a figure: the picture with its marks, and a plot for each kind."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from camera.output.drawing import draw_map, is_line
from camera.output.facts import Facts
from camera.output.map_display import shown_unit
from camera.output.measured_rows import chosen_planes, decay_text, in_shown_units, named, with_error
from camera.output.report import painter
from hardware.units import fitting_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from camera.pipeline.outcome import Reconstruction

_STYLES = ("-", "--", ":")  # of one shape's curves, for a few pictures or channels
_MOST_IN_LEGEND = 12

Marked = list[tuple[str, Facts, str]]
"""Shapes, with their names and colours."""


def measured_figure(facts: Facts, result: "Reconstruction") -> "Figure":
    from matplotlib.figure import Figure

    plots = {"regions": _plot_means, "lines": _plot_profiles, "edges": _plot_mtfs}
    facts = in_shown_units(facts)
    groups: dict[str, Marked] = {}
    for group in filter(facts.get, plots):
        shapes = enumerate(named(facts, group), sum(map(len, groups.values())))
        groups[group] = [(name, shape, f"C{at % 10}") for at, (name, shape) in shapes]
    if any(region["decays"] for region in facts["regions"]):
        plots["decays"], groups["decays"] = _plot_decays, groups["regions"]
    figure = Figure(figsize=(12, max(5, 2.8 * len(groups))), layout="constrained")
    left, right = figure.subfigures(1, 2, squeeze=False).flat
    picture, image = left.subplots(), result.image
    is_series = bool(facts["axes"]) and facts["axes"][0]["name"] == "picture"
    first, title = (0, f"Picture 1 of {len(image)}") if is_series else (..., "")
    image = image[first]
    assert result.recording
    if result.map and result.signal is not None:
        draw_map(picture, result.map, image, result.signal[first], result.unit, facts["pixel_size"])
        picture.set_title(title)
    else:
        painter(result.recording, image[None], None, result.unit)(picture, image, title)
    for axes, group in zip(right.subplots(len(groups), squeeze=False).flat, groups, strict=True):
        plots[group](axes, groups[group], facts)
        if 0 < len(axes.get_legend_handles_labels()[1]) <= _MOST_IN_LEGEND:
            axes.legend(fontsize="small")
        if not is_line(image.shape) and group != "decays":
            for name, shape, colour in groups[group]:
                _mark(picture, name, shape, colour)
    right.suptitle("Bars and bands are ± one standard error", fontsize="medium")
    doubts = [each["message"] for each in facts["findings"]]
    doubts = [
        textwrap.fill(f"Warning: {each}", 140) for each in doubts if each not in result.repairs
    ]
    if doubts:
        figure.supxlabel("\n".join(doubts[:6]), color="darkred", size="medium", parse_math=False)
    return figure


def _mark(axes: "Axes", name: str, shape: Facts, colour: str) -> None:
    from matplotlib.patches import Circle, FancyArrowPatch, Patch, Rectangle

    x, y, *rest = shape["at"]
    style: dict[str, Any] = {"color": colour, "linewidth": 1.5}
    outline: Patch
    if "distance" in shape:
        outline = FancyArrowPatch(
            (x, y), tuple(rest), arrowstyle="->", mutation_scale=12, shrinkA=0, shrinkB=0, **style
        )
    elif shape.get("kind") == "circle":
        outline = Circle((x, y), rest[0], fill=False, **style)
        x, y = x - rest[0], y - rest[0]
    else:
        x, y = x - 0.5, y - 0.5
        outline = Rectangle((x, y), rest[0], rest[1], fill=False, **style)
    axes.add_artist(outline)
    plate = {"facecolor": colour, "edgecolor": "none", "pad": 1}
    axes.annotate(
        name, (x, y), (1, 3), textcoords="offset points", color="white", size=8, bbox=plate,
        annotation_clip=False,
    )  # fmt: skip


def _band(
    axes: "Axes", x: Any, value: np.ndarray, error: np.ndarray, colour: str, style: str, label: str
) -> None:
    axes.plot(x, value, style, color=colour, label=label)
    axes.fill_between(x, value - error, value + error, color=colour, alpha=0.25, linewidth=0)


def _plot_means(axes: "Axes", regions: Marked, facts: Facts) -> None:
    """Side by side; or against the first axis, for a few places on any other."""
    axes.set(ylabel=facts["unit"])
    if not facts["axes"]:
        for at, (name, region, colour) in enumerate(regions, 1):
            label = f"{name}: {with_error(region['mean'], region['error'])}"
            axes.errorbar(at, region["mean"], region["error"], fmt="o", c=colour, label=label)
        axes.set(xlabel="region", xlim=(0.5, len(regions) + 0.5))
        axes.locator_params("x", integer=True, min_n_ticks=1)
        return
    along, *others = facts["axes"]
    order = np.argsort(along["values"])
    x = np.array(along["values"])[order]
    curves = list(zip(chosen_planes({"axes": others}, len(_STYLES)), _STYLES, strict=False))
    for name, region, colour in regions:
        for (index, label), style in curves:
            mean, error = (region[key][order][:, *index] for key in ("mean", "error"))
            _band(axes, x, mean, error, colour, "." * (len(x) < 40) + style, _join(name, label))
    axes.set(xlabel=along["name"] + (f" ({along['unit']})" if along["unit"] else ""))
    axes.locator_params("x", integer=not along["unit"], min_n_ticks=1)


def _plot_decays(axes: "Axes", regions: Marked, facts: Facts) -> None:
    """Of the first picture."""
    unit, size = shown_unit("s", facts["time_range"])
    for name, region, colour in regions:
        decay = region["decays"][0]
        times = decay["times"] / size
        axes.plot(times, decay["curve"], ".", color=colour, ms=3)
        axes.plot(times, decay["fitted"], color=colour, label=f"{name}: {decay_text(decay)}")
    axes.set(xlabel=f"time ({unit})", ylabel="detector units")
    if (highest := max(np.max(region["decays"][0]["curve"]) for _, region, _ in regions)) > 0:
        axes.set(yscale="log", ylim=(highest / 1000, highest * 2))


def _plot_profiles(axes: "Axes", lines: Marked, facts: Facts) -> None:
    unit, scale = _length(facts, max(line["distance"][-1] for _, line, _ in lines))
    for name, line, colour in lines:
        for (index, label), style in zip(chosen_planes(facts, len(_STYLES)), _STYLES, strict=False):
            value, error = line["value"][index], line["error"][index]
            _band(axes, line["distance"] * scale, value, error, colour, style, _join(name, label))
    axes.set(xlabel=f"distance ({unit}{'s' * (unit == 'pixel')})", ylabel=facts["unit"])


def _plot_mtfs(axes: "Axes", edges: Marked, facts: Facts) -> None:
    unit, scale = _length(facts, 100)
    for name, edge, colour in edges:
        for (index, label), style in zip(chosen_planes(facts, len(_STYLES)), _STYLES, strict=False):
            said = "no clear edge"
            if np.asarray(edge["found"])[index]:
                half = (edge[key][index] / scale for key in ("mtf50", "mtf50_error"))
                said = f"50 % at {with_error(*half)}"
            mtf, error = edge["mtf"][index], edge["mtf_error"][index]
            label = f"{_join(name, label)}: {said}"
            _band(axes, edge["frequency"] / scale, mtf, error, colour, style, label)
    axes.axhline(0.5, color="grey", linewidth=0.5)
    axes.set(xlabel=f"frequency (cycles/{unit})", ylabel="MTF", xlim=(0, 0.5 / scale))
    axes.set_ylim(0, max(1.05, axes.get_ylim()[1]))


def _length(facts: Facts, pixels: float) -> tuple[str, float]:
    """A unit that suits a length of so many pixels, and a pixel's size in it."""
    if not facts["pixel_size"]:
        return "pixel", 1.0
    unit, size = fitting_unit(pixels * facts["pixel_size"], "m")
    return unit, facts["pixel_size"] / size


def _join(name: str, label: str) -> str:
    return f"{name}, {label}" if label else name
