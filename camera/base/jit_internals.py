"""Quicker compiling and loading, through numba's inner classes. `jit` does without if this fails.

tests/base/test_compiled.py checks what it gains.
"""

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numba
from numba.core import compiler, event, types
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.typing.templates import AbstractTemplate

_NO_C_WRAPPER: dict[str, Any] = {"no_cfunc_wrapper": True}  # C never calls a kernel

_listeners: list["_Compiling"] = []


def for_python(
    function: Callable[..., Any], cached: bool, options: dict[str, Any]
) -> Callable[..., Any]:
    """The kernel as Python calls it."""
    dispatcher = numba.njit(nogil=True, **options, **_NO_C_WRAPPER)(function)
    if not hasattr(dispatcher, "_cache"):  # Setting it would succeed, and cache nothing.
        raise AttributeError("numba keeps a function's cache elsewhere.")
    if cached:
        # RuntimeError says that no folder can hold the cache. A shared temporary one will not do,
        # since loading a cache runs whatever another user has put in it.
        with suppress(RuntimeError):
            dispatcher._cache = _QuickCache(function)
    return dispatcher


def for_kernels(function: Callable[..., Any], options: dict[str, Any]) -> types.Function:
    """The kernel's type as other kernels call it.

    numba would optimise a callee and make its machine code, and then do both again inside each
    caller, which doubles the wait. Here that happens only in the caller, whose cache holds it.
    """
    declared = inspect.signature(function)

    @cache
    def signature(arguments: tuple[types.Type, ...]) -> Any:
        target = cpu_target.target_context
        flags: Any = compiler.Flags()
        cpu_target.options.parse_as_flags(flags, {"nopython": True, **options, **_NO_C_WRAPPER})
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
    listener = _Compiling(callback)
    event.register("numba:compile", listener)
    _listeners.append(listener)


def stop_reporting() -> None:
    """A listener that fails would fail plain `njit` too."""
    while _listeners:
        event.unregister("numba:compile", _listeners.pop())
