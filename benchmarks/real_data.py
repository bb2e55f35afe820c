"""Scores on readings from physical rigs, imported by the command that a user would type."""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.io import loadmat
from scipy.linalg import hadamard
from scipy.ndimage import gaussian_filter

import camera
from benchmarks.common import hardware_line, report, run_spc, shared_folder


def import_run(*arguments: object) -> camera.Recording:
    """The recording that `spc import` makes from these arguments."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "run.spc"
        run_spc("import", *arguments, "-o", path)
        return camera.load(path)


def unexplained_share(readings: np.ndarray, prediction: np.ndarray) -> float:
    """std(residual) / std(readings), after fitting the prediction, a constant and a trend."""
    scaled = (prediction - prediction.mean()) / (prediction.std() or 1)
    terms = np.column_stack([scaled, np.ones(len(readings)), np.linspace(-1, 1, len(readings))])
    residual = readings - terms @ np.linalg.lstsq(terms, readings)[0]
    return float(residual.std() / readings.std())


def rice_mug(folder: Path, method: str) -> None:
    """Rice University's camera: how well a picture predicts 570 readings that it has not seen."""
    readings_file, masks_file = folder / "Mug_64.mat", folder / "Phi_64.mat"
    recording = import_run(
        readings_file, "--masks", masks_file, "--size", 64, "--pixel-order", "column"
    )
    # Read apart from the importer, so that a fault in it cannot cancel out.
    unseen = slice(3600, 4170)
    readings = loadmat(readings_file)["y"].ravel()[unseen]
    frames = loadmat(masks_file)["Phi"][unseen].astype(np.float64)
    for count, target in {410: 0.14, 820: 0.08, 1640: 0.05}.items():
        picture = camera.reconstruct(recording, method, first=count).image
        score = unexplained_share(readings, frames @ picture.ravel(order="F"))
        report(f"rice-mug, first {count} readings", score, at_most=target, digits=4)


def detail_correlation(picture: np.ndarray, target: np.ndarray) -> float:
    """The correlation of two pictures, each less its own Gaussian blur of 3 pixels."""
    details = [(image - gaussian_filter(image, 3)).ravel() for image in (picture, target)]
    return float(np.corrcoef(details)[0, 1])


def ee16a(folder: Path, method: str) -> None:
    """Berkeley's teaching rig, whose scene is known, with and without a wandering baseline."""
    target = np.asarray(Image.open(folder / "target.png").convert("L"), np.float64)
    options = ["--patterns", "hadamard", "--order", "natural", "--scheme", "single", "--size", "32"]
    for name, least in {"drifting": 0.88, "steady": 0.82, "third": 0.8}.items():
        picture = camera.reconstruct(import_run(folder / f"{name}.npy", *options), method).image
        report(f"ee16a, {name}", detail_correlation(picture, target), at_least=least, digits=3)


def tablet_trace(folder: Path, method: str) -> None:
    """A tablet's light sensor: measurements cut by time, against those of the authors."""
    how = "--trace --period 10 --column 1 --patterns hadamard --order sequency --scheme pairs"
    recording = import_run(
        folder / "trace.csv", *how.split(), "--size", 32, "--pixel-order", "column"
    )
    ours = recording.readings[0::2] - recording.readings[1::2]
    theirs = loadmat(folder / "authors.mat")["meas"].ravel()
    report("tablet-trace, correlation", np.corrcoef(ours, theirs)[0, 1], at_least=0.93, digits=3)


def complex_field(folder: Path, method: str) -> None:
    """An interferometer: the picture against the plain inverse."""
    how = "--interference 3 --patterns hadamard --order natural --scheme signed --size 32"
    picture = camera.reconstruct(import_run(folder / "beam.csv", *how.split()), method).image
    steps = np.loadtxt(folder / "beam.csv", delimiter=",", skiprows=1)[:, 1:]
    plain = hadamard(1024) @ steps @ np.exp(-2j * np.pi * np.arange(3) / 3)
    match = abs(np.vdot(picture.ravel(), plain)) / np.linalg.norm(picture) / np.linalg.norm(plain)
    report("complex-field, correlation", match, at_least=0.98, digits=3)


# Each is the name of a folder of data, and the function that prints its scores.
DATA_SETS: dict[str, Callable[[Path, str], None]] = {
    "rice-mug": rice_mug,
    "ee16a": ee16a,
    "tablet-trace": tablet_trace,
    "complex-field": complex_field,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(DATA_SETS), default=list(DATA_SETS))
    parser.add_argument("--method", default="wavelet", help="the targets are the default's")
    options = parser.parse_args()
    print(hardware_line())
    for name in options.only:
        DATA_SETS[name](shared_folder(f"real/{name}"), options.method)


if __name__ == "__main__":
    main()
