"""Time and peak memory of reading a long text trace, at two lengths to show how both grow."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import hardware_line, report

# A fresh process, so that its peak is the reader's alone. Linux and macOS only.
LOAD = """
import resource, sys, time
from camera.readers.arrays import load_table
start = time.process_time()
rows = len(load_table(sys.argv[1]).columns[0])
print(rows, time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""
PIECE = 100_000


def write_trace(path: Path, samples: int) -> None:
    """An oscilloscope's file: a preamble, then a time and a voltage on each line."""
    volts = [f"{value:.5f}" for value in np.random.default_rng(0).normal(size=PIECE)]
    with path.open("w", newline="\r\n") as file:
        file.write(f"Model,Scope\nRecord Length,{samples}\n\nTIME,CH1\n")
        for start in range(0, samples, PIECE):
            file.writelines(f"{start + i}e-6,{value}\n" for i, value in enumerate(volts))


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print(hardware_line())
    seconds = []
    for samples in (1_000_000, 10_000_000):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "trace.csv")
            write_trace(path, samples)
            output = subprocess.check_output([sys.executable, "-c", LOAD, path], text=True)
            size = path.stat().st_size / 1e6
        rows, elapsed, peak = map(float, output.split())
        if rows != samples:
            raise SystemExit(f"Read {rows:.0f} rows of {samples}.")
        seconds.append(elapsed)
        report(f"{samples:,} samples ({size:.0f} MB): processor time", elapsed, "s")
        megabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e6
        report(f"{samples:,} samples: peak memory", megabytes, "MB", at_most=1000, digits=0)
    report("Time for ten times the samples", seconds[1] / seconds[0], "x", at_most=12)


if __name__ == "__main__":
    main()
