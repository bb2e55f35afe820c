"""This system's own shell: sh, or cmd on Windows."""

import json
import subprocess
import sys


def pasted(line: str) -> list[str]:
    """The words that a program receives when `line` is pasted after its name."""
    echo = f'"{sys.executable}" -S -c "import json, sys; print(json.dumps(sys.argv[1:]))"'
    done = subprocess.run(f"{echo} {line.strip()}", shell=True, capture_output=True, check=True)
    return json.loads(done.stdout)
