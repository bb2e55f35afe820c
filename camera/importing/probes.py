"""The probes of a recording that is imported again."""

import numpy as np

from camera.importing.channels import Bands, pick_bands
from camera.importing.matching import Matched
from camera.importing.narrowing import Bins
from camera.importing.options import Options
from camera.recording import Recording
from camera.recording.storage import Chunk


def kept_probes(
    earlier: Recording | None, matched: Matched, bins: Bins | None, options: Options
) -> list[Chunk]:
    """Those that still belong to the run, with readings as (frames, channels)."""
    if (
        earlier is None
        or options.reference is not None
        or options.planes > 1
        or options.interference
    ):
        return []
    if (earlier.patterns.shape, earlier.repeats) != (matched.patterns.shape, matched.repeats):
        return []

    def chosen(readings: np.ndarray) -> np.ndarray:
        bands = Bands(readings.reshape(-1, earlier.channels), None)
        readings = pick_bands(bands, options.chosen_channels).readings
        return readings if bins is None else bins.added(readings)

    return [chunk._replace(readings=chosen(chunk.readings)) for chunk in earlier.probes]
