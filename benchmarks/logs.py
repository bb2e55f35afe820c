"""Imports seeded files in the layouts of loggers, meters and oscilloscopes, and counts misreads.

A refusal is good only if it names an option that then gives the right readings.
"""

import argparse
import tempfile
from collections import Counter
from pathlib import Path

from benchmarks.common import report
from testkit.logs import outcome


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=2000)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    counts: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(options.first_seed, options.first_seed + options.files):
            found = outcome(seed, Path(folder, "log.txt"))
            counts[found] += 1
            if found in ("misread", "refused"):
                print(f"  seed {seed}: {found}")
    report("Read rightly at once", counts["right"], digits=0)
    report("Read rightly with the option that the refusal named", counts["asked"], digits=0)
    report("Refused with no option that works", counts["refused"], at_most=0, digits=0)
    report("Misread", counts["misread"], at_most=0, digits=0)


if __name__ == "__main__":
    main()
