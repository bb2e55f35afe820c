"""Other libraries' solvers, on the same masks as our own methods. Run alone, the PyLops baseline.

Each gets this project's compiled Hadamard transform, so that the comparison is fair, and each
imports its library only when called, so that no other's memory is charged to it.
"""

import importlib
from types import ModuleType
from typing import Any

import numpy as np

from benchmarks.common import hardware_line, load_pictures, picture_parser, report
from camera.base.quality import psnr
from camera.patterns import Patterns, make_patterns


def library(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise SystemExit(f'This benchmark needs {name}: pip install ".[benchmark]"') from None


def _row_scale(patterns: Patterns) -> float:
    """The factor that makes `random` masks orthonormal, so that 1 is the longest safe step."""
    return float(1 << (patterns.pixels - 1).bit_length()) ** -0.5


def _wavelet_problem(patterns: Patterns) -> tuple[Any, Any]:
    """The scaled masks as an operator on db4 coefficients at four levels, and their synthesis."""
    pylops, scale = library("pylops"), _row_scale(patterns)
    masks = pylops.FunctionOperator(
        lambda picture: scale * patterns.forward(picture),
        lambda values: scale * patterns.adjoint(values),
        patterns.count,
        patterns.pixels,
    )
    synthesis = pylops.signalprocessing.DWT2D(patterns.shape, wavelet="db4", level=4).H
    return masks @ synthesis, synthesis


def pylops_fista(patterns: Patterns, measurements: np.ndarray, weight: float = 0.03) -> np.ndarray:
    """The picture from measurements Φ x, by 300 steps of `fista` with db4 at four levels.

    The default weight is the best of three on Set11, for scenes in 0..1.
    """
    operator, synthesis = _wavelet_problem(patterns)
    coefficients, _, _ = library("pylops").optimization.sparsity.fista(
        operator, _row_scale(patterns) * measurements, niter=300, eps=weight, alpha=1.0
    )
    return (synthesis @ coefficients).reshape(patterns.shape)


def spgl1_pursuit(patterns: Patterns, measurements: np.ndarray, weight: float) -> np.ndarray:
    """Basis pursuit with the same wavelet. `weight` is the residual's share of the data's norm."""
    operator, synthesis = _wavelet_problem(patterns)
    data = _row_scale(patterns) * measurements
    coefficients, *_ = library("spgl1").spgl1(
        operator, data, sigma=weight * float(np.linalg.norm(data)), iter_lim=1000
    )
    return (synthesis @ coefficients).reshape(patterns.shape)


def deepinv_tv(patterns: Patterns, measurements: np.ndarray, weight: float) -> np.ndarray:
    """100 steps of deepinv's FISTA with its total-variation prior, on the CPU."""
    import deepinv
    import torch

    scale = _row_scale(patterns)

    def tensor(values: np.ndarray, *shape: int) -> Any:
        return torch.as_tensor(scale * values, dtype=torch.float32).reshape(1, 1, *shape)

    physics = deepinv.physics.LinearPhysics(
        A=lambda picture, **_: tensor(patterns.forward(picture.numpy().ravel()), -1),
        A_adjoint=lambda data, **_: tensor(patterns.adjoint(data.numpy().ravel()), *patterns.shape),
    )
    solver = deepinv.optim.optim_builder(
        "FISTA",
        prior=deepinv.optim.TVPrior(n_it_max=20),
        data_fidelity=deepinv.optim.L2(),
        params_algo={"stepsize": 1.0, "lambda": weight, "a": 3},
        max_iter=100,
    )
    with torch.no_grad():
        return solver(tensor(measurements, -1), physics).numpy().reshape(patterns.shape)


def main() -> None:
    pictures = load_pictures(picture_parser(__doc__).parse_args())
    print(f"{hardware_line()}, PyLops {library('pylops').__version__}")
    for ratio in (0.10, 0.25):
        scores = []
        for scene in pictures.values():
            patterns = make_patterns("random", scene.shape[::-1], ratio=ratio)
            scores.append(psnr(pylops_fista(patterns, patterns.forward(scene)), scene))
        report(f"PyLops at {ratio:.0%}, mean PSNR of {len(scores)}", float(np.mean(scores)), "dB")


if __name__ == "__main__":
    main()
