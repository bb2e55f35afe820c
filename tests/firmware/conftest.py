from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from camera.output.sketch import write_sketch
from firmware import harness


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """The sketch as `spc firmware` writes it, compiled for an Uno, and the harness to run it."""
    if not harness.has_avr_toolchain():
        pytest.skip(f"needs a C compiler and the Debian packages {harness.PACKAGES}")
    folder = tmp_path_factory.mktemp("avr")
    sketch = write_sketch(folder / "my_camera").parent
    elf, log = harness.build_sketch(tmp_path_factory.mktemp("build"), sketch)
    return SimpleNamespace(elf=elf, log=log, program=harness.build_harness(folder))


@pytest.fixture
def start_harness(built):
    with ExitStack() as stack:
        yield lambda display="max7219": stack.enter_context(
            harness.AvrHarness(built.program, built.elf, display)
        )
