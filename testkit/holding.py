"""Another process that holds a file for a while, as a virus scanner or a sync client does."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_HOLDER = """
import os, sqlite3, sys, threading
way, path, seconds = sys.argv[1:]
existed = os.path.exists(path)

def wait():
    print("held", flush=True)
    listener = threading.Thread(target=os.read, args=(0, 1), daemon=True)
    listener.start()
    listener.join(float(seconds))

if way == "lock":
    database = sqlite3.connect(path, isolation_level=None)
    database.execute("BEGIN EXCLUSIVE")
    wait()
    database.close()
elif os.name == "nt":
    import _winapi
    sharing, open_always = int(way == "read"), 4  # 1 lets others read it, and 0 nothing
    handle = _winapi.CreateFile(path, _winapi.GENERIC_READ, sharing, 0, open_always, 0, 0)
    wait()
    _winapi.CloseHandle(handle)
else:
    if existed:
        os.unlink(path)
    os.mkdir(path)
    wait()
    os.rmdir(path)
os._exit(0)
"""


@contextmanager
def held(path: Path | str, seconds: float, way: str = "alone") -> Iterator[None]:
    """Hold it for so many seconds, or to the end of the block.

    The way `lock` takes SQLite's lock on a database. On Windows, `alone` opens the file and shares
    nothing, and `read` shares only reading. Other systems have no such handles, so there a folder
    takes the file's place, which is as real a refusal and needs no privilege.
    """
    command = [sys.executable, "-I", "-S", "-c", _HOLDER, way, str(path), str(seconds)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout and holder.stdout.readline().strip() == b"held"
        yield
    assert holder.returncode == 0
