"""The counts of a non-paralysable counter, which is blind for its dead time after each one.

Of n photons in a gate it counts m = n / (1 + n r), where r is the dead time over the gate.
"""

import numpy as np

from camera.errors import CameraError
from camera.recording.model import Recording
from hardware.units import format_quantity


def as_photons(counts: np.ndarray, dead_time: float, gate: float) -> np.ndarray:
    """n = m / (1 - m r), and NaN for a count that no light would give."""
    live = 1 - counts * dead_time / gate
    return np.asarray(counts / np.where(live > 0, live, np.nan))


def as_counts(photons: np.ndarray, dead_time: float, gate: float) -> np.ndarray:
    return photons / (1 + photons * dead_time / gate)


def check_counts(
    counts: np.ndarray,
    clipped: np.ndarray,
    dead_time: float,
    gate: float,
    what: str = "Reading",
    first: int = 0,
) -> None:
    """Refuse a count whose dead times fill the gate, unless it is left out as clipped."""
    table = counts if counts.ndim == 2 else counts[:, None]
    is_over = np.isfinite(table) & (table * dead_time / gate >= 1) & ~clipped[:, None]
    if is_over.any():
        frame, channel = np.argwhere(is_over)[0]
        where = f" of channel {channel + 1}" if table.shape[1] > 1 else ""
        raise CameraError(
            f"{what} {first + frame + 1:,}{where} is {table[frame, channel]:,.10g} counts, but a "
            f"counter with a dead time of {format_quantity(dead_time, 's')} stays below "
            f"{gate / dead_time:,.0f} in a gate of {format_quantity(gate, 's')}. Check the dead "
            "time and the gate, and that the readings are counts and not counts per second."
        )


def check_recorded_counts(recording: Recording) -> None:
    """The same for all readings and probes, if the recording states a dead time."""
    if recording.dead_time and recording.gate:
        times = recording.dead_time, recording.gate
        check_counts(recording.readings, recording.clipped, *times)
        for chunk in recording.probes:
            check_counts(chunk.readings, chunk.clipped, *times, "Probe reading")
