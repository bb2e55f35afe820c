"""Seeded runs on the emulated bench with faults injected: python -m benchmarks.faults

Each must give exactly the fault-free readings, at once or by resuming after a clear error.
"""

import argparse
import faulthandler
import tempfile
from collections import Counter
from pathlib import Path

from benchmarks.common import hardware_line, report
from hardware.emulator.faults import KINDS
from testkit.faulty_runs import faulty_run

_HANG_SECONDS = 60


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    print(hardware_line())
    outcomes = {}
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(options.first_seed, options.first_seed + options.runs):
            faulthandler.dump_traceback_later(_HANG_SECONDS, exit=True)
            outcomes[seed] = faulty_run(seed, Path(folder))
    faulthandler.cancel_dump_traceback_later()

    runs = list(outcomes.values())
    injected = sum((run.injected for run in runs), Counter())
    for kind in KINDS:
        report(f"Faults injected: {kind}", injected[kind], digits=0)
    report("Runs", len(runs), at_least=1000, digits=0)
    report("Runs with several channels", sum(run.channels > 1 for run in runs), digits=0)
    report("Batches taken again", sum(run.retakes for run in runs), digits=0)
    report(
        "Runs that stopped with an error and resumed", sum(bool(r.errors) for r in runs), digits=0
    )
    longest = max(run.longest_seconds for run in runs)
    report("Longest start to finish or error, on the bench's clock", longest, "s")
    wrong = [seed for seed, run in outcomes.items() if run.wrong]
    report("Runs with a wrong or missing reading", len(wrong), at_most=0, digits=0)
    if wrong:
        raise SystemExit(f"Seeds that failed: {wrong}")


if __name__ == "__main__":
    main()
