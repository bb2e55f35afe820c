"""Where a known object is. Its place has two unknowns, so it needs far fewer masks than a picture.

`view` says what any scene would measure, `places` finds the best place and its error, and `rivals`
asks whether something else could have given the same measurements.
"""

from dataclasses import dataclass
from os import PathLike

import numpy as np

from camera.base.arguments import checked
from camera.errors import CameraError
from camera.locating.places import best_place
from camera.locating.rivals import is_template
from camera.locating.view import FEWEST_MASKS, Background, View
from camera.recording import Recording, load
from camera.recording.cutting import cut_into
from camera.recording.model import picture_of
from hardware.simulator.scenes import as_scene, load_series

_CHANCE = 0.002  # of a sighting in noise alone
_WIDEST_ERROR = 1.0  # pixels, beyond which the masks have not placed the object


@dataclass(frozen=True)
class Sighting:
    """The best place for the template in one picture. It means little unless it is `found`."""

    found: bool
    x: float
    y: float
    """Of the template's middle, in pixels across and down from the middle of the first pixel."""
    left: float
    top: float
    """The same of the template's first pixel."""
    error: float
    """The standard error of the place, in pixels. Three of them cover all places that fit."""
    brightness: float
    """What a white pixel of the template adds to a reading."""
    match: float
    """The share of the measurements' energy that the object explains."""
    chance: float
    """The probability that noise alone would match as well somewhere."""


@checked
def locate(
    recording: Recording | str | PathLike[str],
    template: str | PathLike[str] | np.ndarray,
    background: Recording | str | PathLike[str] | None = None,
    *,
    pictures: int | None = None,
) -> list[Sighting]:
    """Find the `template`, a picture at the run's own scale, in each picture of a run.

    `background` is a run of the empty scene, best with the same masks. Without it the rest of the
    scene must be plain. `pictures` cuts a run of random masks into so many first.
    """
    recording = recording if isinstance(recording, Recording) else load(recording)
    background = load(background) if isinstance(background, str | PathLike) else background
    shape = recording.patterns.shape
    given = load_series(template)[0] if isinstance(template, str | PathLike) else as_scene(template)
    patch = given.mean(axis=2) if given.ndim == 3 else given
    if patch.shape[0] > shape[0] or patch.shape[1] > shape[1]:
        raise CameraError(
            f"The template is {patch.shape[1]}x{patch.shape[0]}, and the picture only "
            f"{shape[1]}x{shape[0]}. Give the object alone, at the size that it has in the picture."
        )
    if not patch.any():
        raise CameraError("The template is black. Give a picture of the object's light.")
    if background is not None and background.patterns.shape != shape:
        raise CameraError("The background has another size. Record it as the run was recorded.")
    series = cut_into(recording, pictures)
    empty = None if background is None else Background(background)
    parts = [picture_of(series, index) for index in range(max(1, series.begun))]
    if parts[1:] and parts[-1].measured < FEWEST_MASKS:
        parts.pop()
    return [_sighting(View(part, empty), patch) for part in parts]


def _sighting(view: View, patch: np.ndarray) -> Sighting:
    peak = float(np.abs(patch).max())
    place = best_place(view, patch / peak)
    found = (
        place.chance < _CHANCE
        and place.error <= _WIDEST_ERROR
        and is_template(view, patch / peak, place)
    )
    top, left = place.top, place.left
    y, x = top + (patch.shape[0] - 1) / 2, left + (patch.shape[1] - 1) / 2
    brightness = place.brightness / peak
    return Sighting(found, x, y, left, top, place.error, brightness, place.match, place.chance)
