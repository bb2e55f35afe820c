"""The second stage: a window of pictures, by the components of their channels.

A grey still is a window of one picture with one component. The pictures of a video are solved
together, in a window that moves along it and ends at each cut.
"""

from dataclasses import dataclass, replace

import numpy as np

from camera.measurements.calibration import Calibrated, calibrate
from camera.pipeline.components import Components, components_of
from camera.pipeline.request import Request
from camera.pipeline.shots import SameScene
from camera.recording import Recording

_WINDOW = 24  # pictures
_MARGIN = 3  # at each end of a window, which the next window makes again with more neighbours


@dataclass(frozen=True)
class Window:
    series: Recording
    """All the pictures, with their `lag` undone."""
    lag: float
    pictures: list[Calibrated]
    components: Components
    lead: int
    """The pictures at its start that the last window has made."""
    overlap: int
    """The pictures at its end that the next window makes."""

    @property
    def own(self) -> range:
        """The places in it of the pictures that it makes."""
        return range(self.lead, len(self.pictures) - self.overlap)

    @property
    def stop(self) -> int:
        """The index in the series of the next picture to make."""
        return self.pictures[0].index + self.own.stop

    @property
    def strongest(self) -> np.ndarray:
        """The mixture of channels with the least noise, in which faults are looked for."""
        return self.components.analysis[:, 0]

    def again(self, series: Recording, lag: float, request: Request) -> "Window":
        """The same pictures, under another lag."""
        pictures = [calibrate(series, p.index, request.first, p.repairs) for p in self.pictures]
        return replace(self, series=series, lag=lag, pictures=pictures)


def pictures_to_make(series: Recording, request: Request) -> int:
    """All that are begun, but for a last one with fewer masks than were asked for."""
    whole, rest = divmod(series.measured, series.patterns.count)
    return max(1, whole + (rest >= (request.first or 1)))


def arrange(series: Recording, lag: float, left: range, lead: int, request: Request) -> Window:
    """The next window, for the pictures that are `left`, after so many `lead` ones."""
    is_video = series.patterns.is_fresh and request.method.takes_video and not request.independent
    start = left.start - lead
    pictures: list[Calibrated] = []
    is_same_scene = SameScene()
    for index in range(start, min(left.stop, start + (_WINDOW if is_video else 1))):
        picture = calibrate(series, index, request.first, request.repairs)
        is_known = not is_video or index < left.start
        if not (is_known or is_same_scene(picture.total) or index == left.start):
            break
        pictures.append(picture)
    goes_on = len(pictures) == _WINDOW and start + _WINDOW < left.stop
    components = components_of(pictures, request.independent)
    return Window(series, lag, pictures, components, lead, _MARGIN * goes_on)
