"""Forbids every use of a socket but a connection to the test's own server."""

import sys
from contextlib import contextmanager
from functools import cache

_guards = []


def _audit(event, arguments):
    if _guards and event.startswith("socket."):
        allowed, seen = _guards[-1]
        if event == "socket.__new__" and allowed:
            return
        if event == "socket.connect" and arguments[1] in allowed:
            return
        seen.append(event)
        raise PermissionError(f"{event} is forbidden here")


@cache
def _install():
    sys.addaudithook(_audit)  # for good: a hook cannot be removed


@contextmanager
def only_sockets_to(*addresses):
    """Stops any other use before it happens, and fails even if a library swallows that error."""
    _install()
    seen = []
    _guards.append((addresses, seen))
    try:
        yield
    finally:
        _guards.pop()
        assert not seen, f"forbidden: {seen}"
