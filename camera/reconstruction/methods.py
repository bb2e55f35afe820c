"""The methods by name."""

from functools import partial

from camera.errors import check_choice
from camera.reconstruction.classical import solve_greedy, solve_irls
from camera.reconstruction.dgi import differential_ghost
from camera.reconstruction.l1 import solve_l1
from camera.reconstruction.linear import least_norm
from camera.reconstruction.method import Denoiser, Method
from camera.reconstruction.priors.nonlocal_prior import solve_nonlocal
from camera.reconstruction.priors.plug_in import solve_with_denoiser
from camera.reconstruction.priors.tv import solve_tv

DEFAULT = Method("wavelet", lambda _, start, __: start, iterates=True, takes_video=True)
METHODS = {
    method.name: method
    for method in (
        DEFAULT,
        Method("nonlocal", solve_nonlocal, iterates=True, takes_video=True),
        Method("tv", solve_tv, iterates=True),
        Method("l1", solve_l1, frozenset({"basis", "epsilon"})),
        Method("linear", least_norm, is_linear=True),
        Method("dgi", differential_ghost, is_linear=True),
        Method("omp", partial(solve_greedy, "omp"), frozenset({"basis", "sparsity"})),
        Method("cosamp", partial(solve_greedy, "cosamp"), frozenset({"basis", "sparsity"})),
        Method("irls", solve_irls, frozenset({"basis", "epsilon", "sparsity"})),
    )
}


def look_up(method: str | Denoiser) -> Method:
    if callable(method):
        return Method("denoiser", partial(solve_with_denoiser, method), iterates=True)
    check_choice("method", method, METHODS)
    return METHODS[method]
