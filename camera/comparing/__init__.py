"""A recording against its known picture: PSNR and SSIM by method and by number of masks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from camera.base.arguments import checked
from camera.base.files import check_output
from camera.base.progress import Progress, progress_bar
from camera.base.quality import psnr, ssim
from camera.comparing.truth import TruthSource, in_units_of, read_truth
from camera.errors import CameraError, warn
from camera.output.provenance import provenance_of
from camera.output.report import save_figure
from camera.reconstructing import check_arguments, reconstruct
from camera.recording import Recording, load
from camera.recording.sources import protect_sources
from camera.sweep import Point, load_kernels, write_points

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHODS = ("dgi", "linear", "tv", "wavelet", "nonlocal")
_SHARES_OF_THE_RUN = (8, 4, 2, 1)


@dataclass(frozen=True)
class Score(Point):
    """A point whose PSNR has the truth's white as its peak."""

    ssim: float


@dataclass(frozen=True)
class Comparison:
    points: list[Score]
    """For each method, in the order of rising masks."""
    fitted: bool
    """Whether each picture was first given the gain and offset that suit the truth best."""
    white: float
    notes: list[str]
    """Sentences that say what was done to the truth and to the pictures."""
    images: list[np.ndarray] = field(repr=False)
    """For each point, the picture as it was scored. Of a series, the last whole one."""
    truth: np.ndarray = field(repr=False)
    """At their size."""
    recording: Recording = field(repr=False)
    truth_path: Path | None = None

    def save(self, path: str | PathLike[str]) -> None:
        """Write the points as .csv."""
        check_output(Path(path), (".csv",))
        self._protect(Path(path))
        write_points(self.points, Path(path))

    def plot(self, path: str | PathLike[str] | None = None) -> "Figure":
        """The pictures in a grid and the curves, also saved as .png, .pdf or .svg if asked."""
        from camera.comparing.figure import comparison_figure

        figure = comparison_figure(self)
        if path is not None:
            self._protect(Path(path))
            options: dict[str, object] = {
                "truth": self.truth_path.name if self.truth_path else "an array",
                "fit": self.fitted,
            }
            options |= {"methods": list(dict.fromkeys(point.method for point in self.points))}
            options |= {"counts": sorted({point.masks for point in self.points})}
            save_figure(figure, Path(path), provenance_of(self.recording, options))
        return figure

    def _protect(self, path: Path) -> None:
        protect_sources(self.recording, path)
        truth = self.truth_path
        if truth and truth.exists():
            if path.exists() and path.samefile(truth):
                raise CameraError(f"{path} is the truth. Choose another name for the output.")
            if path.suffix.lower() == ".png" and path.parent.resolve() == truth.resolve():
                raise CameraError(f"{path} would be part of the truth. Write it to another folder.")


@checked
def compare(
    recording: Recording | str | PathLike[str],
    truth: TruthSource,
    *,
    methods: Sequence[str] | None = None,
    ratios: Sequence[float] | None = None,
    counts: Sequence[int] | None = None,
    fit: bool | None = None,
    progress: Progress | bool | None = None,
) -> Comparison:
    """Score each of the `methods` against the `truth`, from the first so many masks of a run.

    `truth` is a picture, a folder of them, a bundled scene's name, or an array or its file. A
    larger one of the same proportions is reduced. The masks are given as `counts`, or as `ratios`
    to the pixels; by default they are an eighth, a quarter, half and all of the run.

    With `fit`, each channel gets the gain and offset that suit the truth best. That is the default,
    unless the recording was simulated from this very truth.
    """
    recording = recording if isinstance(recording, Recording) else load(recording)
    names = list(dict.fromkeys([methods] if isinstance(methods, str) else methods or _METHODS))
    for name in names:
        check_arguments({"method": name}, recording.patterns.pixels)
    prefixes = _prefixes(recording, ratios, counts)
    known = read_truth(truth, recording)
    fitted = not known.is_scene if fit is None else bool(fit)
    if fitted and (known.pictures == known.pictures[0, 0, 0]).all():
        raise CameraError("The truth is flat, so any picture would fit it. Give --no-fit.")

    patterns, points, images = recording.patterns, [], []
    last = max(1, recording.measured // patterns.count) - 1  # the last picture that is whole
    with progress_bar("Comparing", progress) as report:
        report(0, len(names) * len(prefixes))
        load_kernels(names)
        for name, count in product(names, prefixes):
            result = reconstruct(recording, name, first=count, warn=False)
            pictures = result.image.reshape(-1, *known.pictures.shape[1:])[: last + 1]
            truths = known.pictures[: len(pictures)]
            if recording.is_complex and not np.iscomplexobj(truths):
                pictures = np.abs(pictures)
            for finding in result.findings if count == prefixes[-1] else ():
                if not finding.is_repair and finding.kind != "mostly_noise":  # as the scores show
                    warn(finding.message)
            if fitted:
                pictures, gains = in_units_of(truths, pictures)
                if count == prefixes[-1] and np.isrealobj(gains) and np.median(gains) < 0:
                    warn(
                        "The fitted gain is negative: the picture is inverted, or not the truth's."
                    )
            point = Score(
                patterns=patterns.name,
                method=name,
                ratio=patterns.share(result.count),
                masks=result.count,
                frames=result.count * recording.frames_per_mask,
                psnr=psnr(pictures, truths, known.white),
                seconds=result.seconds,
                ssim=float(
                    np.mean(
                        [
                            ssim(_parts(one), _parts(other), known.white)
                            for one, other in zip(pictures, truths, strict=True)
                        ]
                    )
                ),
            )
            points.append(point)
            images.append(_plain(pictures[last]))
            report(len(points), len(names) * len(prefixes))
    notes = [*known.notes, _on_units(fitted, known.is_scene, known.pictures.shape[-1])]
    shown, path = _plain(known.pictures[last]), truth_file(truth)
    return Comparison(points, fitted, known.white, notes, images, shown, recording, path)


def truth_file(truth: TruthSource) -> Path | None:
    """Without the :NAME of an array in it."""
    if not isinstance(truth, str | PathLike):
        return None
    path = Path(truth).absolute()
    return path if path.exists() else path.with_name(path.name.partition(":")[0] or path.name)


def _prefixes(
    recording: Recording, ratios: Sequence[float] | None, counts: Sequence[int] | None
) -> list[int]:
    patterns = recording.patterns
    most, step = min(patterns.count, recording.measured), patterns.steps or 1
    if not most:
        raise CameraError("The recording has no readings yet. Acquire some first.")
    asked: list[float] = [*(() if counts is None else counts)]
    asked += [ratio / patterns.share(1) for ratio in (() if ratios is None else ratios)]
    for count in asked:
        if not 0.5 < count < most + 0.5:
            raise CameraError(
                f"The run has {most:,} masks, a ratio of {patterns.share(most):.3g}, and "
                f"{count:,.0f} were asked for. Give from 1 to that many."
            )
    wanted = [round(count) for count in asked] or [most // part for part in _SHARES_OF_THE_RUN]
    return sorted({min(most, max(step, count // step * step)) for count in wanted})


def _plain(cube: np.ndarray) -> np.ndarray:
    kind = np.complex64 if np.iscomplexobj(cube) else np.float32
    return np.array(cube[..., 0] if cube.shape[-1] == 1 else cube, kind)


def _parts(cube: np.ndarray) -> np.ndarray:
    return np.dstack([cube.real, cube.imag]) if np.iscomplexobj(cube) else cube


def _on_units(fitted: bool, is_scene: bool, channels: int) -> str:
    if fitted:
        each = " for each channel" * (channels > 1)
        return f"A gain and an offset were fitted to the truth{each}, before each score."
    reason = "is the simulated scene" if is_scene else "is taken to be in the picture's units"
    return f"The truth {reason}, so no gain or offset was fitted."
