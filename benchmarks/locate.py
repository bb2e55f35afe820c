"""What `locate` finds, and what it claims wrongly, under every family of masks."""

import argparse
import json
from pathlib import Path

import numpy as np
from scipy.ndimage import shift

import camera
from benchmarks.common import hardware_line, load_pictures, report, shrunk
from hardware import SimulatedRig
from testkit.sightings import FAMILIES, trials

SIZE = 128
ABSENT = ("empty", "other", "blob", "similar")


def photographs(size: int) -> list[np.ndarray]:
    return list(shrunk(load_pictures(argparse.Namespace(all=True, pictures=None)), size).values())


def few_random_masks() -> None:
    """A photograph of 24x24 in 128x128, from 32 masks under `lab` noise."""
    random, pictures = np.random.default_rng(0), photographs(SIZE)
    placed = claimed = mistaken = 0
    for trial in range(100):
        tops = random.integers(20, 80, (2, 2))
        patch, other = (
            pictures[(trial + k) % len(pictures)][y : y + 24, x : x + 24]
            for k, (y, x) in enumerate(tops)
        )
        place = random.uniform(0, SIZE - 25, 2)
        patterns = camera.make_patterns("random", SIZE, count=32, seed=trial)
        found = []
        for shown in (patch, 0 * patch, other):
            scene = shift(np.pad(shown, (0, SIZE - 24)), place, order=1, mode="grid-constant")
            run = camera.acquire(SimulatedRig(scene, "lab", trial), patterns)
            found += camera.locate(run, patch)
        placed += found[0].found and np.hypot(*(place - (found[0].top, found[0].left))) <= 0.5
        claimed, mistaken = claimed + found[1].found, mistaken + found[2].found
    report("Placed to half a pixel, of 100", placed, at_least=95, digits=0)
    report("Claimed in an empty scene, of 100", claimed, at_most=2, digits=0)
    report("Claimed of another object of its size, of 100", mistaken, at_most=2, digits=0)


def sweep(family: str, count: int, seed: int, earlier: list[int] | None) -> list[int]:
    """The trials in which the object was found to a pixel. `earlier` is another version's."""
    right, misplaced = [], 0
    claims: dict[str, list[bool]] = {kind: [] for kind in ABSENT}
    # Odd and even seeds share no photograph.
    for number, trial in enumerate(trials(family, count, seed, photographs(64)[seed % 2 :: 2])):
        seen = {kind: camera.locate(run, trial.template)[0] for kind, run in trial.runs.items()}
        if (present := seen.get("present")) and present.found:
            misplaced += trial.is_misplaced(present)
            if trial.miss(present) <= 1:
                right.append(number)
        for kind in seen.keys() & ABSENT:
            claims[kind].append(seen[kind].found)
    report(f"{family}: found to a pixel, of {count}", len(right), digits=0)
    if earlier:
        kept = len(set(earlier) & set(right)) / len(earlier)
        report(f"  of the {len(earlier)} found earlier", 100 * kept, "%", at_least=90, digits=1)
    report("  misplaced", 100 * misplaced / count, "%", at_most=1, digits=1)
    kinds = ", ".join(f"{kind} {sum(each)}/{len(each)}" for kind, each in claims.items())
    share = sum(map(sum, claims.values())) / sum(map(len, claims.values()))
    report("  claimed when absent", 100 * share, "%", at_most=1, digits=1)
    print(f"    {kinds}")
    return right


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = ["few", *FAMILIES]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--trials", type=int, default=100, help="for each family")
    parser.add_argument("--seed", type=int, default=1, help="the thresholds were chosen on 0")
    parser.add_argument("--save", type=Path, metavar="FILE", help="list the trials found rightly")
    parser.add_argument("--against", type=Path, metavar="FILE", help="another version's list")
    options = parser.parse_args()
    print(hardware_line())
    earlier = json.loads(options.against.read_text()) if options.against else {}
    right = {}
    for name in options.only:
        if name == "few":
            few_random_masks()
            continue
        try:
            right[name] = sweep(name, options.trials, options.seed, earlier.get(name))
        except camera.CameraError as error:
            print(f"{name}: refused. {error}")
    if options.save:
        options.save.write_text(json.dumps(right))


if __name__ == "__main__":
    main()
