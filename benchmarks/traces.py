"""Raw traces: how often a seeded synthetic one is cut rightly, and the cost of a long one."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import hardware_line, report, spc_command
from benchmarks.memory import peak_megabytes
from testkit.traces import frame_levels, is_cut_rightly, make_trace


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print(hardware_line())
    for by in ("trigger", "hint", "time alone"):
        right = sum(is_cut_rightly(seed, by) for seed in range(1000, 1200))
        report(f"Of 200 traces, cut rightly by {by}", right, digits=0)
    for fault in ("hum", "coupling", "both"):
        for by in ("trigger", "hint", "time alone"):
            right = sum(is_cut_rightly(seed, by, fault) for seed in range(1000, 1100))
            report(f"Of 100 traces with {fault}, cut rightly by {by}", right, digits=0)
    levels = frame_levels("random", "pairs", 512, 0)
    for samples in (10**6, 10**7):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "trace.npy"
            np.save(path, make_trace(levels[: samples // 20], 20.03, drift=0.001)[0])
            how = "--trace --patterns random --scheme pairs --size 512 -o run.spc"
            start = time.perf_counter()
            peak = peak_megabytes(spc_command("import", path, *how.split()))
            report(f"{samples:,} samples, whole process", time.perf_counter() - start, "s")
            report(f"{samples:,} samples, peak memory", peak, "MB", digits=0)


if __name__ == "__main__":
    main()
