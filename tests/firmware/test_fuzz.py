import json
import shutil
import subprocess
import sys

import pytest

from firmware.harness import build_fuzzer


@pytest.mark.skipif(
    sys.platform == "win32" or not shutil.which("cc"), reason="needs a C compiler with sanitizers"
)
def test_core_survives_fuzzing_under_sanitizers(tmp_path):
    done = subprocess.run([build_fuzzer(tmp_path), "1", "100000"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    reached = json.loads(done.stdout)
    assert min(reached.values()) > 0, "every status code and state must be reached"
