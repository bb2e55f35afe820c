"""How the hot kernels are compiled, cached and spread over the cores."""

import os
from collections.abc import Callable, Sequence
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from camera.base import ahead
from camera.base.cores import usable_cores
from camera.base.files import probe_folder

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

T = TypeVar("T")

_threads = usable_cores()
_on_compile: Callable[[], None] | None = None


class _Kernel:
    """A function that loads numba when it is first called, so that importing it costs nothing."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        update_wrapper(self, function)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self._entry(*arguments, **named)

    @cached_property
    def _entry(self) -> Callable[..., Any]:
        from camera.base import jit

        folder = Path(self._function.__code__.co_filename).parent
        cached = not (os.name == "nt" and _cache_would_hang(folder))
        jit.let_kernels_call(_Kernel)
        ahead.wait_for(f"{self._function.__module__}.{self._function.__name__}")
        return jit.for_python(self._function, cached, _announce)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use and cache on disk if possible. It runs without the interpreter's lock.

    The cache notices edits only to a kernel's own file, so kernels call none in another file.

    Each mix of argument types is compiled anew, and a callee again in each caller. Plain loops
    over arrays that Python allocates compile several times faster than array expressions,
    assignments to slices and NumPy's functions.
    """
    return _Kernel(function)


@cache
def _cache_would_hang(source_folder: Path) -> bool:
    """numba tries its first folder with `tempfile`, which on Windows does not give up."""
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or source_folder / "__pycache__")
    try:
        probe_folder(folder)
    except OSError:
        return os.path.isdir(folder)
    return False


def limit_threads(count: int) -> None:
    """Keep this process's kernels to `count` threads, since other workers have the other cores."""
    global _threads
    _threads = count


@cache
def _pool(threads: int) -> "ThreadPoolExecutor":
    from concurrent.futures import ThreadPoolExecutor  # late, since it loads `logging`

    return ThreadPoolExecutor(threads, thread_name_prefix="kernel")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # threads do not survive a fork


def in_parallel(tasks: Sequence[Callable[[], T]]) -> list[T]:
    """Run the tasks on all cores, this thread included, and return their results in order.

    Callers split their work the same way on every machine, so results do not depend on the cores.
    """
    if len(tasks) == 1 or _threads == 1:
        return [task() for task in tasks]
    futures = [_pool(_threads - 1).submit(task) for task in tasks[1:]]
    results = {0: tasks[0]()}
    for index in range(len(tasks) - 1, 0, -1):
        if futures[index - 1].cancel():  # not started yet: quicker to do it here than to wait
            results[index] = tasks[index]()
    return [results[i] if i in results else futures[i - 1].result() for i in range(len(tasks))]


def on_compile(callback: Callable[[], None]) -> None:
    """Call back once, when a kernel that is not in the cache starts to compile."""
    global _on_compile
    _on_compile = callback


def _announce(cached: bool) -> None:
    global _on_compile
    if cached and _threads > 1:
        ahead.start()
    callback, _on_compile = _on_compile, None
    if callback:
        callback()
