"""Sharing the cores between threads and processes. It imports nothing heavy."""

import os
import sys

# Environment variables, which BLAS reads when NumPy is imported.
ONE_BLAS_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# BLAS keeps its threads for large products, but they sleep as soon as they are idle. Left alone
# they spin for a tenth of a second, on the cores that the kernels need. OpenBLAS counts 2ⁿ cycles.
RESTING_BLAS_THREADS = {
    "OPENBLAS_THREAD_TIMEOUT": "16",
    "OMP_WAIT_POLICY": "PASSIVE",
    "KMP_BLOCKTIME": "0",
}


def usable_cores() -> int:
    """Those that this process may use, which on a shared computer are fewer than it has."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def child_environment() -> dict[str, str]:
    """For a Python process that imports from where this one does, and starts no BLAS threads."""
    return {**os.environ, **ONE_BLAS_THREAD, "PYTHONPATH": os.pathsep.join(sys.path)}
