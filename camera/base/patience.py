"""Waits for a file that another program holds, as virus scanners and sync clients do."""

import errno
import time
from collections.abc import Callable
from typing import TypeVar

_Returned = TypeVar("_Returned")

SECONDS = 20.0
_FIRST_PAUSE, _LONGEST_PAUSE = 0.01, 0.25

# Windows reports a held file as "access denied", as it does anything else that is in the way.
_REFUSALS = (errno.EACCES, errno.EPERM, errno.EBUSY, errno.EAGAIN, errno.EISDIR)


def is_refusal(error: BaseException | None) -> bool:
    return isinstance(error, OSError) and error.errno in _REFUSALS


def patiently(
    attempt: Callable[[], _Returned], may_pass: Callable[[Exception], bool] = is_refusal
) -> _Returned:
    """Try again while the failure is one that may pass. After `SECONDS`, raise the last one."""
    deadline, pause = time.monotonic() + SECONDS, _FIRST_PAUSE
    while True:
        is_last = time.monotonic() >= deadline
        try:
            return attempt()
        except Exception as error:
            if is_last or not may_pass(error):
                raise
        time.sleep(pause)
        pause = min(2 * pause, _LONGEST_PAUSE)
