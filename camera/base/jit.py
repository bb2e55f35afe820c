"""What `compiled` asks of numba. Importing this loads numba.

All use of numba's inner classes is here, and tests/base/test_compiled.py checks what it gains.
"""

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.core import compiler, event, types
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.typing.templates import AbstractTemplate

# Once glibc has freed a block this large, it keeps smaller ones for reuse. Until then it maps each
# work array afresh, and the page faults take a tenth of a solve.
np.empty(1 << 23, np.uint8)

_OPTIONS: dict[str, Any] = {
    # Sums may be reordered so that they vectorise, but NaN and infinity keep their meaning.
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,  # C never calls a kernel
}


def for_python(function: Callable[..., Any], cached: bool) -> Callable[..., Any]:
    """The kernel as Python calls it."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if cached:
        # RuntimeError says that no folder can hold the cache. A shared temporary one will not do,
        # since loading a cache runs whatever another user has put in it.
        with suppress(RuntimeError):
            dispatcher._cache = _QuickCache(function)
    return dispatcher


def for_kernels(function: Callable[..., Any]) -> types.Function:
    """The kernel's type as other kernels call it.

    numba would optimise a callee and make its machine code, and then do both again inside each
    caller, which doubles the wait. Here that happens only in the caller, whose cache holds it.
    """
    declared = inspect.signature(function)

    @cache
    def signature(arguments: tuple[types.Type, ...]) -> Any:
        target = cpu_target.target_context
        flags: Any = compiler.Flags()
        cpu_target.options.parse_as_flags(flags, {"nopython": True, **_OPTIONS})
        flags.no_compile = flags.no_cpython_wrapper = True
        part = _Part(target.codegen(), function.__qualname__)
        made = compiler.compile_extra(
            cpu_target.typing_context, target, function, arguments, None, flags, {}, part
        )
        target.insert_user_function(function, made.fndesc, [part])
        return made.signature.replace(pysig=declared)

    class Call(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, arguments: tuple[types.Type, ...], named: dict[str, Any]) -> Any:
            given = declared.bind(*arguments, **named).arguments
            if len(given) < len(declared.parameters):
                raise TypeError(f"A kernel must pass all of {function.__name__}'s arguments.")
            return signature(tuple(map(types.unliteral, given.values())))

    return types.Function(Call)


class _Part(JITCodeLibrary):
    """Code that is only ever linked into other code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _QuickCache(FunctionCache):
    """numba's cache, but loading from it does not set up the compiler, which imports SciPy.

    Machine code needs only the memory runtime. On a miss, the compiler sets itself up.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


class _Compiling(event.Listener):
    def __init__(self, callback: Callable[[bool], None]) -> None:
        self._callback = callback

    def on_start(self, started: Any) -> None:
        self._callback(isinstance(started.data["dispatcher"]._cache, _QuickCache))

    def on_end(self, _: object) -> None:
        pass


@cache
def report_compiling(callback: Callable[[bool], None]) -> None:
    """Call back whenever something starts to compile, and say if it is a kernel with a cache."""
    event.register("numba:compile", _Compiling(callback))
