"""The wavelet shrinkage of a large picture, in strips that overlap, on all cores."""

from functools import partial

import numpy as np

from camera.base.compiled import in_parallel, kernel
from camera.reconstruction.priors.wavelet import LEVELS, Shrinker, frame_filters

_WORTH_THREADS = 2**16  # pixels
_LOWEST = 96  # rows of a strip, below which its margins cost too much
_MOST_STRIPS = 4


class ParallelShrinker:
    """Each strip has margins as wide as the filters reach, so the result is that of the whole."""

    def __init__(self, wavelet: str, shape: tuple[int, int]) -> None:
        height, width = shape
        count = min(height // _LOWEST, _MOST_STRIPS) // 2 * 2
        count = count if count and height * width >= _WORTH_THREADS else 1
        reach = (len(frame_filters(wavelet)[0]) - 1) * (2**LEVELS - 1) + 1
        self._margin = margin = reach if count > 1 else 0
        edges = [height * strip // count for strip in range(count + 1)]
        self._strips = [
            (top, end, Shrinker(wavelet, (end - top + 2 * margin, width)))
            for top, end in zip(edges, edges[1:], strict=False)
        ]

    def subtract(
        self, picture: np.ndarray, thresholds: np.ndarray, share: float, result: np.ndarray
    ) -> None:
        """Take from `result` a `share` of what the shrinkage removes from the picture."""
        work = partial(self._subtract, picture, thresholds, np.float32(share), result)
        in_parallel([partial(work, *strip) for strip in self._strips])

    def _subtract(
        self,
        picture: np.ndarray,
        thresholds: np.ndarray,
        share: np.float32,
        result: np.ndarray,
        top: int,
        end: int,
        shrinker: Shrinker,
    ) -> None:
        margin = self._margin
        if margin:
            picture = picture.take(np.arange(top - margin, end + margin), axis=0, mode="wrap")
        removed = shrinker.removed(picture, thresholds)[margin : margin + end - top]
        _subtract_share(result[top:end].ravel(), share, removed.ravel())


@kernel
def _subtract_share(result: np.ndarray, share: np.float32, removed: np.ndarray) -> None:
    for i in range(len(result)):
        result[i] -= share * removed[i]
