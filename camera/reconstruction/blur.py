"""The optics' blur H, between the scene and the masks."""

import numpy as np

from camera.errors import CameraError

# Of |H|². The loop's steps add up, and a smaller one amplifies what unused masks alias.
_RIDGE = 0.3
_TAIL = 4  # standard deviations of a Gaussian


class Blur:
    """A convolution. Beyond the picture's edges, the scene is taken to be mirrored."""

    def __init__(self, kernel: np.ndarray, shape: tuple[int, int]) -> None:
        """`kernel` has odd sides, and adds up to 1."""
        from scipy.fft import next_fast_len, rfft2

        self._shape = shape
        self._margins = [len_ + 4 for len_ in kernel.shape]
        size = [next_fast_len(n + 2 * m, True) for n, m in zip(shape, self._margins, strict=True)]
        self._pads = [(m, s - n - m) for n, m, s in zip(shape, self._margins, size, strict=True)]
        padded = np.zeros(size)
        padded[: kernel.shape[0], : kernel.shape[1]] = kernel
        centred = np.roll(padded, [-(side // 2) for side in kernel.shape], (0, 1))
        self._response = rfft2(centred).astype(np.complex64)
        self._inverse = (1 + _RIDGE) * self._response.conj() / (abs(self._response) ** 2 + _RIDGE)

    @staticmethod
    def gaussian(sigma: float, shape: tuple[int, int]) -> "Blur":
        """`sigma` is in pixels."""
        if not 0 < sigma <= max(shape) / 4:
            raise CameraError(
                f"The blur is a standard deviation in pixels, above 0 and at most a quarter of the "
                f"picture's side. It cannot be {sigma:g}."
            )
        reach = int(_TAIL * sigma + 0.5)
        line = np.exp(-((np.arange(-reach, reach + 1) / sigma) ** 2) / 2)
        return Blur(np.outer(line, line) / line.sum() ** 2, shape)

    @staticmethod
    def of_point(picture: np.ndarray, shape: tuple[int, int]) -> "Blur":
        """From the picture of a point, at the run's own scale. Its ground comes off."""
        if picture.ndim != 2 or not picture.size or not np.isfinite(picture).all():
            raise CameraError("The PSF must be one grey picture of finite numbers.")
        spot = picture.astype(np.float64)
        if min(spot.shape) > 8:  # A small one is a kernel, with no ground around it.
            rim = np.concatenate([spot[0], spot[-1], spot[:, 0], spot[:, -1]])
            spot = spot - np.median(rim)
            spot[spot < 3 * np.median(np.abs(rim - np.median(rim))) / 0.6745] = 0
        if not spot.sum() > 0:
            raise CameraError(
                "The PSF is empty. Give a picture of a bright point on a dark ground."
            )
        centre = [round(np.sum(at * spot) / spot.sum()) for at in np.indices(spot.shape)]
        reach = np.minimum(np.abs(np.argwhere(spot) - centre).max(axis=0), shape)
        padded = np.pad(spot, [(each, each) for each in reach])
        kernel = padded[centre[0] :, centre[1] :][: 2 * reach[0] + 1, : 2 * reach[1] + 1]
        return Blur(kernel / kernel.sum(), shape)

    def apply(self, pictures: np.ndarray) -> np.ndarray:
        """H x, of one picture or a stack, flat or not."""
        return self._filtered(pictures, self._response)

    def undo(self, pictures: np.ndarray) -> np.ndarray:
        """H* x / (|H|² + ridge): the change of the scene that makes this change of its image."""
        return self._filtered(pictures, self._inverse)

    def _filtered(self, pictures: np.ndarray, response: np.ndarray) -> np.ndarray:
        from scipy.fft import irfft2, rfft2

        padded = np.pad(pictures.reshape(-1, *self._shape), [(0, 0), *self._pads], "symmetric")
        whole = irfft2(rfft2(padded) * response, padded.shape[1:])
        (top, left), (height, width) = self._margins, self._shape
        return np.array(whole[:, top : top + height, left : left + width]).reshape(pictures.shape)
