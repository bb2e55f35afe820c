"""From values to 8 bits for looking at: the range, white balance and colours."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from camera.errors import CameraError
from camera.output.true_colour import covers_visible, encoded, linear_rgb

Wavelengths = Sequence[float] | None

NO_VALUE = (255, 0, 255)  # magenta, for NaN

_VISIBLE = ((590, 700), (500, 590), (400, 500))  # nm: red, green, blue


def for_display(
    image: np.ndarray, *, wavelengths: Wavelengths = None, white_balance: str = "none"
) -> np.ndarray:
    """One picture as uint8 (height, width), or as (height, width, 3) if it has channels or NaN."""
    return fit_view(image[None], wavelengths, white_balance)(image)


def fit_view(
    pictures: np.ndarray, wavelengths: Wavelengths, white_balance: str
) -> Callable[[np.ndarray], np.ndarray]:
    """One mapping to uint8 that suits all `pictures`: (count, height, width[, channels])."""
    gains = parse_balance(white_balance)
    is_grey = pictures.ndim == 3
    is_true = not is_grey and covers_visible(wavelengths)
    planes = pictures[..., None] if is_grey else _colours(pictures, wavelengths)
    black: np.ndarray | float
    white: np.ndarray | float
    if is_grey:
        black, white = display_range(pictures)
    elif gains is None:
        black, white = _balanced_range(planes)
    else:
        black, white = display_range(planes * gains)
        if white > 0:
            # Taking away a common level would make colours too strong. A true colour below zero
            # is only outside sRGB's gamut.
            black = 0 if is_true else min(black, 0)
        black, white = black / gains, white / gains
    unknown = np.isnan(planes)
    stays_grey = is_grey and not unknown.any()
    # A colour that is unknown everywhere is left dark, so that the others can be seen.
    live = ~unknown.all(axis=(0, 1, 2)) | unknown.all()

    def view(image: np.ndarray) -> np.ndarray:
        values = image[..., None] if is_grey else _colours(image, wavelengths)
        levels = np.nan_to_num((values.astype(np.float64) - black) / (white - black)).clip(0, 1)
        shown = np.rint(255 * (encoded(levels) if is_true else levels)).astype(np.uint8)
        if stays_grey:
            return shown[..., 0]
        return np.where(
            np.isnan(values[..., live]).any(-1)[..., None], np.array(NO_VALUE, np.uint8), shown
        )

    return view


def parse_balance(white_balance: str) -> np.ndarray | None:
    """The gains of red, green and blue, the largest being 1. None for `auto`."""
    word = white_balance.strip().lower()
    if word == "auto":
        return None
    try:
        gains = [1.0] * 3 if word == "none" else [float(part) for part in word.split(",")]
    except ValueError:
        gains = []
    if len(gains) != 3 or not all(1e-9 <= gain <= 1e9 for gain in gains):
        raise CameraError(
            f"{white_balance!r} is not a white balance. Give auto, none, or positive gains for "
            "red, green and blue, such as 1.2,1,0.8."
        )
    return np.array(gains) / max(gains)


def display_range(image: np.ndarray) -> tuple[float, float]:
    """The values to show as black and white: all but the outer thousandth at each end."""
    values = np.sort(image[np.isfinite(image)]).astype(np.float64)
    if not values.any():
        return 0.0, 1.0
    lone = 1 if len(values) >= 64 else 0  # One wild pixel must not darken all the others.
    outer = max(lone, len(values) // 1000)
    level = abs(values[len(values) // 2])
    # In a sparse scene the outer thousandth is the picture, and the rest is its background.
    for skip, inner in ((outer, lone), (lone, lone), (0, 0)):
        black, white = values[skip], values[-1 - skip]
        if white - black > max(0.2 * (values[-1 - inner] - values[inner]), 1e-4 * level):
            return float(black), float(white)
    return float(black - level), float(black + level)  # Flat: mid-grey, not magnified rounding.


def _colours(image: np.ndarray, wavelengths: Wavelengths) -> np.ndarray:
    """Red, green and blue: true if they can be, else each the mean of some finite channels."""
    if wavelengths is not None and covers_visible(wavelengths):
        return linear_rgb(image, wavelengths)
    planes = []
    for channels in _colour_channels(image.shape[-1], wavelengths):
        values = image[..., channels]
        known = np.isfinite(values)
        with np.errstate(invalid="ignore"):
            planes.append(values.sum(-1, np.float64, where=known) / known.sum(-1))
    return np.stack(planes, axis=-1)


def _colour_channels(count: int, wavelengths: Wavelengths) -> list[np.ndarray]:
    """The channels that are shown as red, as green and as blue."""
    if count < 3:  # Magenta and green add up to white, and suit most colour-blind eyes.
        return [np.array([channel]) for channel in (0, count - 1, 0)]
    if wavelengths is None:
        thirds = np.array_split(np.arange(count), 3)
        return thirds if count == 3 else thirds[::-1]
    nm = np.asarray(wavelengths)
    visible = [np.flatnonzero((low <= nm) & (nm < high)) for low, high in _VISIBLE]
    return visible if all(map(len, visible)) else np.array_split(np.argsort(nm), 3)[::-1]


def _balanced_range(colours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Black and white for each colour, which make the darkest and brightest parts neutral.

    The rule commutes with a positive gain and an offset in each colour, so it undoes both.
    """
    planes = np.moveaxis(colours, -1, 0)
    dark, span = np.array([_contrast(plane) for plane in planes]).T
    if not span.any():  # A sparse scene: its few bright pixels are all there is to go by.
        black, white = np.array([display_range(plane) for plane in planes]).T
        return black, white
    span[span == 0] = span.max()  # A dead channel stays dark: its noise is not magnified.
    low, high = display_range((colours - dark) / span)
    return dark + max(low, -0.1) * span, dark + min(high, 1.15) * span


def _contrast(planes: np.ndarray) -> tuple[float, float]:
    """The 1st percentile, and the span from it to the 99th, which is 0 if it is only noise."""
    count, height, width = planes.shape
    known = np.isfinite(planes)
    if not known.any():
        return 0.0, 0.0
    planes = np.where(known, planes, np.median(planes[known]))
    noise = 0.0
    if min(height, width) >= 24:  # Medians of 3x3 blocks lose most noise, and lone pixels.
        noise = float(np.median(np.abs(np.diff(planes)))) / (0.6745 * math.sqrt(2))
        blocks = planes[:, : height // 3 * 3, : width // 3 * 3]
        planes = np.median(blocks.reshape(count, height // 3, 3, width // 3, 3), axis=(2, 4))
    dark, bright = map(float, np.percentile(planes, (1, 99)))
    # Noise alone spans about 1.9 of its standard deviations here.
    return dark, bright - dark if bright - dark > max(2.5 * noise, 1e-4 * abs(dark)) else 0.0
