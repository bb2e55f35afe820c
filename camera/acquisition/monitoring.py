"""Warnings during a run: clipping, no signal, and a change of light or scene before a resume."""

from collections.abc import Iterable

import numpy as np

from camera.errors import warn

_FEWEST_MASKS = 24  # to tell signal from noise
_LEAST_POWER = 3.0  # of the measurements, over that of their noise
_LIGHT_CHANGE = 0.02  # of the level
_SCENE_CHANGE = 0.1  # of the readings' spread
_FALSE_ALARMS = 1e-5  # the chance that noise alone passes for a change
_NEAR_BOTTOM = 0.01  # of the highest reading
_MOST_NAMED = 6  # channels in one sentence


class Monitor:
    """Looks at a run's readings as they come, and gives each of its warnings once."""

    def __init__(self, frames_per_mask: int, may_be_empty: bool = False) -> None:
        """`may_be_empty`: some channels rightly have no signal, as in a histogram of times."""
        self._may_be_empty = may_be_empty
        self._frames_per_mask = frames_per_mask
        self._first: list[np.ndarray] | None = []  # None once the signal has been judged
        self._clipped_low = 0
        self._warned_of_clipping = False

    def see(self, values: np.ndarray, clipped: np.ndarray) -> None:
        """Take the readings, (frames,) or (frames, channels), of some whole masks."""
        values = values.reshape(len(clipped), -1)
        if clipped.any() and not self._warned_of_clipping:
            self._judge_clipping(values, clipped)
        if self._first is not None:
            self._first.append(values)
            masks = np.concatenate(self._first).reshape(-1, self._frames_per_mask, values.shape[1])
            if len(masks) >= _FEWEST_MASKS:
                self._first = None
                if not self._warned_of_clipping:
                    _judge_signal(masks, self._may_be_empty)

    def _judge_clipping(self, values: np.ndarray, clipped: np.ndarray) -> None:
        top, bottom = clipped_ends(values, clipped)
        low = np.asarray(bottom.any(axis=1))
        # Each picture may hold one wholly dark complement, which rightly reads 0.
        self._clipped_low += int(low.sum()) - int(self._frames_per_mask == 2 and low[1::2].any())
        if top.any():
            counts, advice = top.sum(axis=0), "Dim the light or lower the gain"
        elif max(self._clipped_low, low.sum()) > 1:
            counts = bottom.sum(axis=0)
            counts -= counts.max() > 1  # The dark frame is at the bottom in every channel.
            advice = "They are at the bottom, with no signal: add light or raise the offset"
        else:
            return
        self._warned_of_clipping = True
        where = f" in {name_channels(np.flatnonzero(counts > 0))}" if len(counts) > 1 else ""
        warn(
            f"Readings are clipped{where} at an end of the detector's range, and the picture will "
            f"leave them out. {advice}, and start again."
        )


def name_channels(indices: Iterable[int]) -> str:
    """Such as "channels 1 and 3": people count from 1."""
    names = [str(index + 1) for index in indices]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1:,} more"]
    *others, last = names
    return f"channels {', '.join(others)} and {last}" if others else f"channel {last}"


def clipped_ends(values: np.ndarray, clipped: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which of the values (frames, channels) were clipped at the top, and which at the bottom.

    A reading has one flag, and its mean need not reach the end that a sample did. But the channels
    share a range: the flag is for those near 0, and failing any, for the highest. A meter's
    overload is NaN.
    """
    known = np.where(np.isfinite(values), values, -np.inf)
    highest = known.max(axis=1)
    near_zero = max(0, _NEAR_BOTTOM * highest.max())
    if not clipped.all() and (highest[clipped] > highest[~clipped].max()).all():
        near_zero = -np.inf  # Only the brightest frames are flagged, so a dim channel is innocent.
    overload = np.isnan(values)
    bottom = (values <= near_zero) & ~overload.any(axis=1, keepdims=True)
    explained = (bottom | overload).any(axis=1, keepdims=True)
    top = overload | (~explained & (known == highest[:, np.newaxis]))
    return top & clipped[:, np.newaxis], bottom & clipped[:, np.newaxis]


def _judge_signal(masks: np.ndarray, may_be_empty: bool) -> None:
    """`masks` are readings as (mask, frame, channel)."""
    channels = masks.shape[2]
    dead = [channel for channel in range(channels) if not _has_signal(masks[..., channel])]
    if may_be_empty and len(dead) < channels:
        return
    if 0 < len(dead) < channels:
        warn(
            f"There is no signal in {name_channels(dead)}: the readings there follow the masks "
            "little or not at all. Unless the scene lacks that colour, check the detector's "
            "wiring and filters with spc check."
        )
    elif dead and not _has_signal(masks.sum(axis=2)):  # Faint channels may add up to a picture.
        warn(
            "There is no signal: the readings follow the masks little or not at all. "
            "Check the lamp, the modulator and the detector with spc check."
        )


def _has_signal(masks: np.ndarray) -> bool:
    """A pair's sum holds the same noise as its difference, and no signal.

    Single frames give no measure of the noise, so they fail only by being all the same.
    """
    masks = masks[np.isfinite(masks).all(axis=1)]
    if len(masks) < 2 or np.ptp(masks) == 0:
        return False
    if masks.shape[1] == 1:
        return True
    noise_power = np.mean(np.diff(masks.sum(axis=1)) ** 2) / 2
    return bool(np.mean((masks[:, 0] - masks[:, 1]) ** 2) > _LEAST_POWER * noise_power)


def warn_of_change(stored: np.ndarray, again: np.ndarray, once_more: np.ndarray) -> None:
    """Compare stored readings with two new takes of their frames, whose difference is the noise.

    A change has to be both too large for that noise and large enough to matter.
    """
    from scipy.special import fdtri

    known = np.isfinite(stored + again + once_more)
    stored, again, once_more = stored[known], again[known], once_more[known]
    count = len(stored)
    if count < 2:
        return
    change = (again + once_more) / 2 - stored
    chance = 0.75 * np.mean((again - once_more) ** 2)  # the variance of `change` from noise alone
    level = max(abs(stored.mean()), stored.std())
    shift, spread = change.mean(), change.var(ddof=1)
    least_shift = np.sqrt(chance / count * fdtri(1, count, 1 - _FALSE_ALARMS))
    least_spread = chance * fdtri(count - 1, count, 1 - _FALSE_ALARMS)
    if abs(shift) > max(least_shift, _LIGHT_CHANGE * level):
        what = (
            "The light or the scene has changed since this run began: masks that read "
            f"{stored.mean():.4g} on average now read {stored.mean() + shift:.4g}."
        )
    elif spread > max(least_spread, _SCENE_CHANGE**2 * stored.var(), (1e-9 * level) ** 2):
        what = (
            "The scene has changed or moved since this run began: "
            "earlier masks no longer give the same readings."
        )
    else:
        return
    warn(f"{what} The picture will mix the two, so stop and restore it, or start a new recording.")
