"""How the hot kernels are compiled, cached and spread over the cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

from camera.base.cores import usable_cores
from camera.base.files import probe_folder

T = TypeVar("T")

# Sums may be reordered so that they vectorise, but NaN and infinity keep their meaning.
_FAST_MATH = {"contract", "reassoc", "nsz", "arcp"}

_threads = usable_cores()


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use and cache on disk if possible. It runs without the interpreter's lock.

    The cache notices edits only to a kernel's own file, so kernels call none in another file.
    """
    jit = partial(numba.njit, nogil=True, fastmath=_FAST_MATH, error_model="numpy")
    if os.name == "nt" and _cache_would_hang(Path(function.__code__.co_filename).parent):
        return jit()(function)
    try:
        return jit(cache=True)(function)
    except RuntimeError:
        # No folder can hold the cache. A shared temporary one will not do, since loading a cache
        # runs whatever another user has put in it.
        return jit()(function)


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
def _pool(threads: int) -> ThreadPoolExecutor:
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


class _FirstCompile(event.Listener):
    callback: Callable[[], None] | None = None

    def on_start(self, _: object) -> None:
        callback, self.callback = self.callback, None
        if callback:
            callback()

    def on_end(self, _: object) -> None:
        pass


_first_compile = _FirstCompile()
event.register("numba:compile", _first_compile)


def on_compile(callback: Callable[[], None]) -> None:
    """Call back once, when a kernel that is not in the cache starts to compile."""
    _first_compile.callback = callback
