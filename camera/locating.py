"""Where a known object is. Its place has two unknowns, so it needs far fewer masks than a picture.

The measurements to expect at every whole place come from correlating each mask with the template.
The best places are refined between pixels, and the best of those has to beat two rivals: chance,
and any other object of the same outline.
"""

from dataclasses import dataclass, replace
from os import PathLike

import numpy as np
from scipy.fft import irfft2, next_fast_len, rfft2
from scipy.special import betainc

from camera import pipeline
from camera.base.arguments import checked
from camera.errors import CameraError
from camera.measurements import measure
from camera.pipeline.request import Request
from camera.reconstruction.problem import Problem
from camera.recording import Recording, load
from camera.recording.cutting import cut_into
from camera.recording.model import picture_of
from hardware.simulator.scenes import as_scene, load_series

FEWEST_MASKS = 8

_SEARCHED_MASKS = 128
_CANDIDATES = 4
_FINE = np.linspace(-1, 1, 41)  # pixels, about a candidate
_CHANCE = 0.002  # of a sighting in noise alone
_DETAIL = 8.0  # standard errors by which the template must beat a blank of its outline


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
    """The standard error of the place, in pixels."""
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
    empty = None if background is None else _Background(background)
    parts = [picture_of(series, index) for index in range(max(1, series.begun))]
    if parts[1:] and parts[-1].measured < FEWEST_MASKS:
        parts.pop()
    return [_Finder(part, patch, empty).best() for part in parts]


def _grey(picture: Recording) -> Recording:
    readings = picture.readings.reshape(len(picture.clipped), -1).mean(axis=1)
    return replace(picture, readings=readings, wavelengths=None, probes=())


class _Background:
    def __init__(self, run: Recording) -> None:
        self._run = _grey(picture_of(run, 0))
        self.picture = pipeline.run(self._run, Request(diagnoses=False)).image.astype(np.float64)

    def values(self, picture: Recording, problem: Problem) -> np.ndarray:
        """Its measurements under the picture's masks: as read, if those are its own."""
        count, own = problem.patterns.count, self._run
        is_alike = own.scheme == picture.scheme and own.measured >= count
        if (
            is_alike
            and own.patterns.first(count).fingerprint()
            == picture.patterns.first(count).fingerprint()
        ):
            data = measure(own, count)
            return np.where(data.usable, data.values, np.nan)
        return problem.patterns.forward(self.picture)


class _Finder:
    def __init__(self, picture: Recording, patch: np.ndarray, empty: _Background | None) -> None:
        picture = _grey(picture)
        data = measure(picture)
        if empty is not None:
            values = data.values - empty.values(picture, Problem(data))
            data = replace(data, values=values, usable=data.usable & np.isfinite(values))
        if data.usable.sum() < FEWEST_MASKS:
            raise CameraError(
                f"Locating needs at least {FEWEST_MASKS} sound masks in each picture."
            )
        self._problem = problem = Problem(replace(data, tilts=False))
        self._patch, self._behind = patch, None if empty is None else empty.picture
        self._flat = problem.masked(problem.flat_response) * problem.sees_mean
        self._values = self._seen(problem.values * problem.scale)
        self._freedom = problem.known - problem.sees_mean

    def _seen(self, values: np.ndarray) -> np.ndarray:
        """Without what an even glow or the baseline could give."""
        values, flat = self._problem.masked(values), self._flat
        return np.asarray(values - flat * (flat @ values) / (flat @ flat or 1))

    def best(self) -> Sighting:
        tried = [self._refined(*place) for place in self._candidates()]
        return max(tried, key=lambda each: (each.found, each.match))

    def _candidates(self) -> list[tuple[int, int]]:
        """The (top, left) of the highest peaks. The template's middle lies within the picture."""
        problem, patch = self._problem, self._patch
        rows = np.flatnonzero(problem.active)[problem.patterns.starts_all_on :][:_SEARCHED_MASKS]
        size = [next_fast_len(a + b, True) for a, b in zip(problem.shape, patch.shape, strict=True)]
        # Over a background the object also hides light, so only its detail is sure to show.
        hides = self._behind is not None and patch.std() > 0.1 * patch.mean()
        spectra = rfft2(np.stack([patch, np.ones(patch.shape)][: 1 + hides]), size).conj()
        values = self._values[rows] - self._values[rows].mean()
        products, sums, gram = np.zeros((3, len(spectra), len(spectra), *size))
        for row, value in zip(rows.tolist(), values, strict=True):
            expected = irfft2(rfft2(problem.patterns.masks(row, row + 1), size) * spectra, size)
            products[0] += value * expected
            sums[0] += expected
            gram += expected[:, None] * expected
        gram -= sums[0, :, None] * sums[0] / len(rows)
        floor = 1e-9 * gram[0, 0].max() + 1e-300
        own, energy, rest = products[0, 0], gram[0, 0], 0.0
        if hides:
            share = gram[0, 1] / (gram[1, 1] + floor)
            own, energy = own - share * products[0, 1], energy - share * gram[0, 1]
            rest = products[0, 1] ** 2 / (gram[1, 1] + floor)
        half = np.array(patch.shape) // 2
        scores = np.maximum(own, 0) ** 2 / (np.abs(energy) + floor) + rest
        scores = np.roll(scores, half, (0, 1))[: problem.shape[0], : problem.shape[1]]
        places = []
        for _ in range(_CANDIDATES):
            y, x = divmod(int(scores.argmax()), scores.shape[1])
            scores[max(0, y - 1) : y + 2, max(0, x - 1) : x + 2] = -1
            places.append((y - half[0], x - half[1]))
        return places

    def _expected(
        self, patch: np.ndarray, top: int, left: int, lit: np.ndarray | None
    ) -> np.ndarray:
        """(3, 3, masks): the measurements of a patch at a place, and one pixel to each side."""
        (height, width), pad = self._problem.shape, max(patch.shape) + 1
        found = []
        for y, x in np.ndindex(3, 3):
            scene = np.zeros((height + 2 * pad, width + 2 * pad))
            scene[pad + top + y - 1 :, pad + left + x - 1 :][: len(patch), : patch.shape[1]] = patch
            scene = scene[pad:-pad, pad:-pad]
            found.append(self._seen(self._problem.forward(scene if lit is None else scene * lit)))
        return np.reshape(found, (3, 3, -1))

    def _refined(self, top: int, left: int) -> Sighting:
        patch, values, blank = self._patch, self._values, np.ones(self._patch.shape)
        terms = [self._expected(patch, top, left, None)]
        if self._behind is not None:
            terms.append(self._expected(blank, top, left, self._behind))
        # Between pixels, the measurements are those of the neighbours mixed linearly.
        tents = np.maximum(0, 1 - np.abs(_FINE[:, None] - (-1, 0, 1)))
        mixtures = np.einsum("ai,bj->abij", tents, tents).reshape(-1, 9)
        table = np.reshape(terms, (len(terms), 9, -1))
        gram = np.einsum(
            "sa,pqab,sb->spq", mixtures, np.einsum("pam,qbm->pqab", table, table), mixtures
        )
        products = mixtures @ (table @ values).T
        gram += 1e-12 * (gram.max() or 1) * np.eye(len(terms))
        factors = np.linalg.solve(gram, products[..., None])[..., 0]
        explained = np.sum(factors * products, axis=1) * (factors[:, 0] > 0)
        best = int(explained.argmax())
        mixture, brightness = mixtures[best], float(factors[best, 0])
        down, across = _FINE[list(divmod(best, len(_FINE)))]

        energy = float(values @ values)
        match = min(1.0, float(explained[best]) / energy) if energy else 0.0
        spare = max(1, self._freedom - len(terms) - 2)
        # Every pixel is a place at which noise could have matched, and so are those between.
        chance = min(
            1.0, 2 * self._problem.pixels * float(betainc(spare / 2, len(terms) / 2, 1 - match))
        )
        noise = np.sqrt(energy * (1 - match) / spare)
        slopes = terms[0][2, 1] - terms[0][0, 1], terms[0][1, 2] - terms[0][1, 0]
        steepness = min(float(np.linalg.norm(slope)) / 2 for slope in slopes) * brightness
        error = float(np.hypot(noise / steepness, 0.015)) if steepness > 0 else np.inf

        found = chance < _CHANCE
        if found and patch.std() > 0.1 * patch.mean():
            rivals = [self._expected(blank, top, left, None), *terms[1:]]
            blanks = np.array([mixture @ each.reshape(9, -1) for each in rivals]).T
            rest = values - blanks @ np.linalg.lstsq(blanks, values)[0]
            found = rest @ rest - energy * (1 - match) > (_DETAIL * noise) ** 2
        top_left = top + down, left + across
        y, x = np.add(top_left, (np.array(patch.shape) - 1) / 2).tolist()
        corner = float(top_left[1]), float(top_left[0])
        return Sighting(bool(found), x, y, *corner, error, brightness, match, chance)
