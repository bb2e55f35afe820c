"""`l1` at 256x256 and 25 %: beside spgl1 at given epsilons, and beside a release with none given.

spgl1 keeps its defaults and gets this project's compiled masks. It is compared twice: with
PyWavelets, beside the whole of `camera.reconstruct`; and with the compiled wavelets too, beside our
solver alone. Epsilon and the misfit beyond it are shares of the measurements' length. Run it on an
idle machine.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pywt
from numpy.linalg import norm
from scipy.sparse.linalg import LinearOperator

import camera
from benchmarks.common import hardware_line, load_pictures, picture_parser, report
from benchmarks.peers import library
from camera.decoders.bases import DEFAULT_BASIS, make_basis
from camera.decoders.basis_pursuit import Product
from camera.decoders.orthogonal_pursuit import orthogonal_pursuit
from testkit.targets import targets

SHARES = (0.0, 0.01, 0.03)

# It uses only released names, and runs in a process of its own in each checkout.
_UNAIDED = """
import json, sys, time
import numpy as np
import camera, hardware

def measured(scene, noise):
    patterns = camera.make_patterns("random", scene.shape[::-1], ratio=0.25)
    run = camera.acquire(hardware.SimulatedRig(scene, noise), patterns)
    started = time.perf_counter()
    image = camera.reconstruct(run, "l1").image
    seconds = time.perf_counter() - started
    return seconds, -10 * np.log10(np.mean((image.clip(0, 1) - scene) ** 2, dtype=float))

scene = np.load(sys.argv[1])
measured(scene[::4, ::4], sys.argv[2])  # compiles the kernels
print(json.dumps(measured(scene, sys.argv[2])))
"""


def timed(solve: Callable[[], np.ndarray]) -> tuple[float, np.ndarray]:
    time.sleep(0.2)  # for BLAS's threads to stop spinning
    started = time.perf_counter()
    answer = solve()
    return time.perf_counter() - started, answer


def pywavelets(shape: tuple[int, int]) -> tuple[Product, Product]:
    """Synthesis and analysis in the default basis."""
    settings = DEFAULT_BASIS, "periodization"
    _, slices = pywt.coeffs_to_array(pywt.wavedec2(np.zeros(shape), *settings))
    return (
        lambda c: pywt.waverec2(
            pywt.array_to_coeffs(c.reshape(shape), slices, "wavedec2"), *settings
        ),
        lambda x: pywt.coeffs_to_array(pywt.wavedec2(x.reshape(shape), *settings))[0].ravel(),
    )


def beside_spgl1(scene: np.ndarray, share: float) -> tuple[list[float], list[float], list[float]]:
    """Ours and then theirs: the seconds of both comparisons, the objectives and the misfits."""
    patterns = camera.make_patterns("random", scene.shape[::-1], ratio=0.25)
    basis = replace(make_basis(DEFAULT_BASIS, patterns.shape), keeps_float32=True)
    values, gain = patterns.forward(scene), patterns.pixels**-0.5
    recording, epsilon = camera.Recording(patterns, "signed", values), share * float(norm(values))

    def products(synthesise: Product, analyse: Product) -> tuple[Product, Product]:
        return (
            lambda coefficients: gain * patterns.forward(synthesise(coefficients)),
            lambda residual: analyse(patterns.adjoint(gain * residual)),
        )

    def spgl1(pair: tuple[Product, Product]) -> np.ndarray:
        operator = LinearOperator((patterns.count, patterns.pixels), *pair, dtype=np.float64)
        return library("spgl1").spgl1(operator, gain * values, sigma=gain * epsilon)[0]

    compiled = products(basis.synthesise, basis.analyse)
    runs = [
        timed(lambda: camera.reconstruct(recording, "l1", epsilon=epsilon).image),
        timed(lambda: spgl1(products(*pywavelets(patterns.shape)))),
        timed(lambda: orthogonal_pursuit(*compiled, gain * values, gain * epsilon).coefficients),
        timed(lambda: spgl1(compiled)),
    ]
    pictures = runs[0][1].astype(np.float64), basis.synthesise(runs[1][1])
    return (
        [seconds for seconds, _ in runs],
        [float(norm(basis.analyse(x), 1)) for x in pictures],
        [float(norm(patterns.forward(x) - values) / norm(values)) - share for x in pictures],
    )


def unaided(checkout: Path, scene: np.ndarray, noise: str) -> list[float]:
    """The seconds and the PSNR of `l1` with epsilon left to it."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "scene.npy"), scene)
        command = [sys.executable, "-c", _UNAIDED, str(path), noise]
        environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
        return json.loads(subprocess.check_output(command, cwd=folder, env=environment))


def main() -> None:
    parser = picture_parser(__doc__)
    parser.add_argument("--release", type=Path, metavar="FOLDER", help="a checkout to compare with")
    parser.add_argument("--count", type=int, default=1, help="of photographs, and of targets")
    options = parser.parse_args()
    scenes = list(load_pictures(options).items())[: options.count]
    scenes += [(name, targets(256)[name]) for name in ("letters", "star", "bars")[: options.count]]
    print(hardware_line())
    beside_spgl1(scenes[0][1], 0.1)  # compiles the kernels
    for name, scene in scenes:
        for share in SHARES:
            seconds, sizes, misfits = beside_spgl1(scene, share)
            print(f"{name}, epsilon {share:g}:", ", ".join(f"{s:.2f} s" for s in seconds), end="")
            print("; misfits {:.0e} and {:.0e}".format(*misfits))
            for label, (ours, theirs) in ("whole", seconds[:2]), ("solver", seconds[2:]):
                report(f"  faster than spgl1, {label}", theirs / ours, "x", at_least=3, digits=1)
            report("  objective above spgl1's", 1e6 * (sizes[0] / sizes[1] - 1), "ppm", at_most=0)
        for noise in ("ideal", "noisy") if options.release else ():
            new = unaided(Path(__file__).parents[1], scene, noise)
            old = unaided(options.release, scene, noise)
            print(f"{name}, {noise}, no epsilon: {new[0]:.2f} s and {old[0]:.2f} s")
            report("  faster than the release", old[0] / new[0], "x", at_least=5, digits=1)
            report("  PSNR above the release's", new[1] - old[1], "dB", at_least=-0.05)


if __name__ == "__main__":
    main()
