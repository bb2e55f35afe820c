"""The measurements as every solver sees them: scaled, with some rows in the fit and some out."""

from copy import copy
from typing import NamedTuple

import numpy as np

from camera.errors import CameraError
from camera.measurements import Measurements
from camera.measurements.baseline import Baseline
from camera.patterns import generator
from camera.reconstruction.blur import Blur

HELD_OUT = 400  # enough to know a mean square to 7 %, or 0.3 dB
MOST_FOLDS = 6
_CARRIES = 0.003  # a row with this share of the energy is too dear to hold out


def dot(a: np.ndarray, b: np.ndarray) -> float:
    """Long vectors go without BLAS, whose threads would compete with the kernels' own."""
    return float(a @ b if len(a) < 8192 else np.einsum("i,i->", a, b))


def spectrum(down: np.ndarray, across: np.ndarray) -> np.ndarray:
    """How a photograph's energy falls with a mask's sign changes. Fitted to seven of them."""
    distance = down + across + 4.0
    return 1 / (distance * np.sqrt((down + 2.0) * (across + 2.0) * distance))


class Constraint(NamedTuple):
    """The set in which a picture must lie."""

    floor: float

    def apply(self, picture: np.ndarray) -> np.ndarray:
        """Move the picture, in place, to the nearest one in the set."""
        return np.maximum(picture, self.floor, out=picture)


class Problem:
    """A u = y on the `active` rows, up to a baseline. A is Φ with rows of unit length.

    The loop knows it as an operator (`forward`, `adjoint`), weights (`precision`) and a
    `constraint`.

    The picture is x = level + scale · u. `level` is the flat picture that fits best, and `scale`
    makes u's standard deviation about 1, so no solver meets the detector's units. Both come off
    in float64, which leaves float32 its whole precision for the detail.
    """

    peers = 1
    blur: Blur | None = None

    def __init__(self, data: Measurements) -> None:
        if not data.usable.any():
            raise CameraError(
                "Every measurement is clipped or missing. Lower the light or the detector's gain."
            )
        self.data = data
        self.patterns = data.patterns
        self.shape = data.patterns.shape
        self.pixels = data.patterns.pixels
        self._weigh_masks()
        self._activate(data.usable)
        self.row_norm = data.patterns.row_norm or self._measured_row_norm()

        values = np.where(data.usable, data.values, 0.0) / self.row_norm
        self.flat_response = self.forward(np.ones(self.pixels))
        flat = self.masked(self.flat_response)
        self.sees_mean = dot(flat, flat) > 1e-3 * self.count
        if self.sees_mean:
            self.level = dot(flat, self.masked(values)) / dot(flat, flat)
        else:
            self.level = data.total_light / self.pixels
        detail = self.without_baseline(values - self.level * self.flat_response) * data.usable

        # Unordered masks are a fair sample of the picture's energy; ordered ones catch most of it.
        spread = np.sqrt(dot(detail, detail) / (self.count if self.energy is None else self.pixels))
        self.blank = spread <= 1e-13 * np.abs(values).max()
        self.scale = 1.0 if self.blank else float(spread)
        self.values = np.zeros_like(detail) if self.blank else detail / self.scale

    def _activate(self, active: np.ndarray) -> None:
        self.active = active
        self._kept = active.astype(np.float32)  # multiplies faster than bool
        self.count = int(active.sum())
        self.held = np.flatnonzero(self.data.usable & ~active)
        squares = self.weights**2
        self.held_weight = float(squares[self.held].sum())
        self.fitted_weights = squares * active / squares[active].sum()
        self.held_weights = self.weights[self.held]
        bends = self.data.bends
        self._baseline = None if bends is None else Baseline(active, bends, self.data.tilts)

    def _measured_row_norm(self) -> float:
        """The root mean square length of a mask, less what the baseline takes."""
        probe = generator.signs(0, self.pixels)
        response = self.masked(self.patterns.forward(probe - probe.mean()))
        return float(np.sqrt(dot(response, response) / self.count)) or 1.0

    def _weigh_masks(self) -> None:
        """`energy` is the mean square to expect of each mask, or None if all are alike.

        `weights` tame the coarse masks' residuals.
        """
        sequencies = self.patterns.sequencies
        self.energy = None if sequencies is None else spectrum(*sequencies.T)
        self.weights = np.ones(self.patterns.count, np.float32)
        if self.energy is not None:
            typical = np.median(self.energy[self.data.usable])
            self.weights = np.sqrt(np.minimum(1, typical / self.energy)).astype(np.float32)

    @property
    def parts(self) -> list["Problem"]:
        return [self]

    @property
    def unit(self) -> float:
        """Of the values, in detector units."""
        return self.row_norm * self.scale

    @property
    def known(self) -> int:
        """How many numbers the fit learns of the picture. The baseline takes the rest."""
        return self.count - (self._baseline.unknowns if self._baseline else 0)

    @property
    def noise_limit(self) -> float | None:
        """The most noise that there can be, by the pair sums or by other evidence."""
        if self.noise_bound is not None or self.data.noise_limit is None:
            return self.noise_bound
        return self.data.noise_limit / self.unit

    @property
    def constraint(self) -> Constraint | None:
        return Constraint(-self.level / self.scale) if self.data.non_negative else None

    def precision(self, sigma: float) -> np.ndarray | None:
        """Each row's weight in the fit, while the picture is uncertain by σ. None if all are 1."""
        if self.data.variances is None:
            return None
        doubt = sigma**2 + self.data.variances / self.unit**2
        return np.minimum(1, np.median(doubt) / doubt).astype(np.float32)

    @property
    def noise_bound(self) -> float | None:
        bound = 0.0 if self.blank else self.data.noise_bound
        return None if bound is None else bound / self.unit

    def forward(self, picture: np.ndarray) -> np.ndarray:
        """A u on every row, active or not."""
        values = self.patterns.forward(self.blur.apply(picture) if self.blur else picture)
        values *= 1 / self.row_norm
        return values

    def adjoint(self, values: np.ndarray) -> np.ndarray:
        """Of the masks alone. The loop goes back through a blur by `Blur.undo`."""
        return self.patterns.adjoint(values * (1 / self.row_norm))

    def without_baseline(self, values: np.ndarray) -> np.ndarray:
        return self._baseline.remove(values) if self._baseline else values

    def masked(self, values: np.ndarray) -> np.ndarray:
        """The orthogonal projection onto what the fit can see: active rows, less the baseline."""
        return self.without_baseline(values) * self._kept

    def residual(self, solution: np.ndarray) -> np.ndarray:
        """y - A u on every row, less the baseline of the active ones."""
        return self.without_baseline(self.values - self.forward(solution))

    def picture(self, solution: np.ndarray) -> np.ndarray:
        """x, in detector units per pixel, from u."""
        return (self.level + self.scale * solution.reshape(self.shape)).astype(np.float32)

    def folds(self, most: int = MOST_FOLDS) -> list["Problem"]:
        """Copies that each keep a different set of rows, their `held`, out of the fit.

        A long run needs one. A short run cannot spare enough rows at once, and takes turns.
        """
        return self.folds_of(HELD_OUT, most)

    def folds_of(self, enough: int, most: int) -> list["Problem"]:
        """Up to `most` folds, which together hold out `enough` rows."""
        # The choice ignores which rows are usable, so that fits of one run can be compared.
        # The first mask and the coarsest carry what no others can stand in for: they stay in.
        rows = np.arange(1, len(self.active))
        if self.energy is not None:
            rows = rows[self.energy[1:] <= np.quantile(self.energy, 0.85)]
        # Unless masks are like noise, a few rows can be the whole scene, as of a grating.
        spare = self.active.copy()
        if not (self.patterns.noise_like or self.data.direct):
            squares = self.values**2
            spare &= squares <= max(_CARRIES * squares.sum(), 9 * np.median(squares))
        usable = int(self.active[rows].sum())
        if usable < 3:
            return []
        if usable > 0.8 * len(rows):
            usable = len(rows)
        wanted = min(max(1, usable // 8), max(enough, usable // 32))
        size = wanted * len(rows) // usable
        # One row from each of `size` equal stretches, at a random place in it, so that the set
        # covers the whole run and falls in step with no period of the masks or the mains.
        stretch = len(rows) // size
        starts = np.arange(size) * len(rows) // size
        places = (generator.splitmix64(1, 0, size) % np.uint64(stretch)).astype(np.intp)
        folds = []
        for turn in range(min(most, stretch, -(-enough // wanted))):
            held = rows[starts + (places + turn) % stretch]
            if 0 < spare[held].sum() < self.count:
                folds.append(self.without(held[spare[held]]))
        return folds

    def behind(self, blur: Blur | None) -> "Problem":
        """The problem of the scene behind this blur."""
        if blur is self.blur:
            return self
        other = copy(self)
        other.blur = blur
        return other

    def without(self, rows: np.ndarray) -> "Problem":
        """A copy that keeps these rows out of the fit as well."""
        active = self.active.copy()
        active[rows] = False
        other = copy(self)
        other._activate(active)
        return other
