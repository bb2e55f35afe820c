"""The 50 % line of l1 at N = 1,000, beside the Donoho-Tanner curve."""

import argparse
import os

from camera.base.cores import ONE_BLAS_THREAD

os.environ.update(ONE_BLAS_THREAD)  # Products this small gain nothing from threads.

import numpy as np

from benchmarks.common import hardware_line, report
from camera.sparse.donoho_tanner import transition
from camera.sparse.phase import half_point, success_rate

SIZE = 1000
# Values of k/M, from the curve. They reach past the target, so that a miss shows as one.
OFFSETS = np.array([-0.05, -0.025, 0, 0.025, 0.05])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=8, help="trials at each value of k/M")
    trials = parser.parse_args().trials
    print(hardware_line())
    for ensemble in ("gaussian", "bernoulli", "random"):
        for count in (100, 250, 500):
            theory = transition(count / SIZE)
            sparsities = [round(count * (theory + offset)) for offset in OFFSETS]
            shares = [success_rate(ensemble, "l1", SIZE, count, k, trials) for k in sparsities]
            measured = half_point(sparsities, shares) / count
            label = f"{ensemble}, M = {count}: k/M {measured:.3f}, curve {theory:.3f}, apart"
            report(label, abs(measured - theory), at_most=0.03, digits=3)


if __name__ == "__main__":
    main()
