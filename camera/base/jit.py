"""What `compiled` asks of numba. Importing this loads numba.

`jit_internals` shortens compiling and loading, through classes that any release of numba may
change. At their first failure, this process goes over to plain `njit`, which starts more slowly.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from traceback import walk_tb
from typing import Any

import numba
import numpy as np
from numba.extending import typeof_impl

try:
    from camera.base import jit_internals

    _uses_internals = True
except Exception:
    _uses_internals = False

# Once glibc has freed a block this large, it keeps smaller ones for reuse. Until then it maps each
# work array afresh, and the page faults take a tenth of a solve.
np.empty(1 << 23, np.uint8)

Function = Callable[..., Any]

_OPTIONS: dict[str, Any] = {
    # Sums may be reordered so that they vectorise, but NaN and infinity keep their meaning.
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "error_model": "numpy",
}


def for_python(function: Function, cached: bool, on_compile: Callable[[bool], None]) -> Function:
    """The kernel as Python calls it. `on_compile` is as for `jit_internals.report_compiling`."""

    @cache
    def quick() -> Function:
        jit_internals.report_compiling(on_compile)
        return jit_internals.for_python(function, cached, _OPTIONS)

    def call(*arguments: Any, **named: Any) -> Any:
        if _uses_internals:
            try:
                return quick()(*arguments, **named)
            except Exception as error:
                if _is_from_machine_code(error):  # It may have written to its arguments already.
                    raise
                _give_up_internals()
        return _plain(function, cached)(*arguments, **named)

    return call


@cache
def let_kernels_call(wrapper: type) -> None:
    """Make each instance of `wrapper` stand for its `__wrapped__` function in other kernels."""
    typeof_impl.register(wrapper)(lambda kernel, _: _callee(kernel.__wrapped__, _uses_internals))


@cache
def _callee(function: Function, uses_internals: bool) -> Any:
    if uses_internals:
        return jit_internals.for_kernels(function, _OPTIONS)
    return numba.typeof(_plain(function, False))  # The caller's cache holds it.


@cache
def _plain(function: Function, cached: bool) -> Function:
    if cached:
        with suppress(RuntimeError):  # No folder can hold the cache.
            return numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
    return numba.njit(nogil=True, **_OPTIONS)(function)


def _is_from_machine_code(error: Exception) -> bool:
    """The compiler leaves its modules' frames in a traceback. Machine code has no module."""
    _, *below = (frame for frame, _ in walk_tb(error.__traceback__))
    return not any("__name__" in frame.f_globals for frame in below)


def _give_up_internals() -> None:
    global _uses_internals
    _uses_internals = False
    with suppress(Exception):
        jit_internals.stop_reporting()
