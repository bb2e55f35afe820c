"""One picture on Matplotlib's axes, as a paper wants it: with a scale bar and a colour bar."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from camera.output.display import NO_VALUE, display_range, for_display
from camera.output.map_display import map_colours, map_picture, map_range, shown_unit
from hardware.units import fitting_unit, format_quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LONGEST_BAR = 0.3  # of the picture's width
_MOST_CURVES = 6  # channels, in the plot of one row
_LARGEST_UNSMOOTHED = 512  # pixels. A larger picture may have to shrink, and would alias.


def draw_picture(
    axes: "Axes",
    image: np.ndarray,
    *,
    pixel_size: float | None = None,
    unit: str | None = None,
    colours: str = "gray",
    limits: tuple[float, float] | None = None,
    view: Callable[[np.ndarray], np.ndarray] = for_display,
) -> None:
    """Draw (height, width[, channels]). The axes count pixels, so that marks can be added.

    A `pixel_size`, in metres, gives a scale bar. A grey picture runs through the colour map
    `colours` between its `limits`, and has a colour bar if it has a `unit` to label it with.
    `view` turns channels into 8-bit colours. NaN is magenta. One row or column is a plot.
    """
    from matplotlib import colormaps

    if is_line(image.shape):
        _plot_line(axes, image, pixel_size, unit)
        return
    interpolation = "none" if max(image.shape[:2]) <= _LARGEST_UNSMOOTHED else None
    if image.ndim == 3:
        axes.imshow(view(image), interpolation=interpolation)
    else:
        low, high = limits or display_range(image)
        table = colormaps[colours].with_extremes(bad=f"#{bytes(NO_VALUE).hex()}")
        shown = axes.imshow(image, table, vmin=low, vmax=high, interpolation=interpolation)
        if unit is not None:
            axes.figure.colorbar(shown, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label=unit)
    axes.set(xticks=[], yticks=[])
    if pixel_size:
        _add_scale_bar(axes, image.shape[1], pixel_size)


def draw_map(
    axes: "Axes",
    name: str,
    values: np.ndarray,
    signal: np.ndarray,
    unit: str,
    pixel_size: float | None = None,
    limits: tuple[float, float] | None = None,
) -> None:
    """As its .png shows it, with a colour bar in a multiple of the SI `unit` that suits it."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import ListedColormap, Normalize

    low, high = limits or map_range(name, values, signal)
    unit, size = shown_unit(unit, (low, high))
    if name == "amplitude" or is_line(values.shape):
        draw_picture(axes, values / size, pixel_size=pixel_size, unit=unit)
        return
    shown = map_picture(name, values, signal, (low, high))
    draw_picture(axes, shown, pixel_size=pixel_size, view=np.asarray)
    colours = ListedColormap(map_colours(name, np.linspace(0, 1, 256)))
    scale = ScalarMappable(Normalize(low / size, high / size), colours)
    bar, beyond = axes.inset_axes((1.03, 0, 0.04, 1)), "max" if limits else "neither"
    axes.figure.colorbar(scale, cax=bar, label=unit, extend=beyond)


def is_line(shape: tuple[int, ...]) -> bool:
    return min(shape[:2]) == 1


def _add_scale_bar(axes: "Axes", width: int, pixel_size: float) -> None:
    """1, 2 or 5 times a power of ten, on a dark plate so that it shows on any picture."""
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    longest = _LONGEST_BAR * width * pixel_size
    decade = 10.0 ** math.floor(math.log10(longest))
    length = decade * max(step for step in (1, 2, 5) if step == 1 or step * decade <= longest)
    label = format_quantity(length, "m")
    bar = AnchoredSizeBar(
        axes.transData, length / pixel_size, label, "lower right", 0.3, 0.4, 4, color="white"
    )
    bar.size_bar.get_children()[0].set(linewidth=3, joinstyle="bevel")
    bar.patch.set(facecolor="black", edgecolor="none", alpha=0.6)
    bar.set_in_layout(False)
    axes.add_artist(bar)


def _plot_line(axes: "Axes", image: np.ndarray, pixel_size: float | None, unit: str | None) -> None:
    values = image.reshape(max(image.shape[:2]), -1)
    channels = values.shape[1]
    for channel in np.linspace(0, channels - 1, min(channels, _MOST_CURVES)).round().astype(int):
        axes.plot(values[:, channel], ".-", ms=3, label=f"channel {channel + 1}")
    if channels > 1:
        axes.legend(fontsize="small")
    name = "x" if image.shape[0] == 1 else "y"
    axes.set(xlabel=f"{name} (pixels)", ylabel=unit or "")
    if pixel_size:
        length, metres = fitting_unit(len(values) * pixel_size, "m")
        step = pixel_size / metres
        top = axes.secondary_xaxis(
            "top", (lambda x: np.multiply(x, step), lambda x: np.divide(x, step))
        )
        top.set_xlabel(f"{name} ({length})")
