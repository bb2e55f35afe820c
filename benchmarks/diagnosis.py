"""How often the diagnosis names a fault rightly, and how often it blames a good run."""

import argparse
import re
import time
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

import camera
import hardware
from benchmarks.common import hardware_line, report, shared_folder
from benchmarks.real_data import import_run
from camera.diagnosis.causes import cause_of
from camera.diagnosis.hypothesis import fit_of
from camera.errors import CameraWarning
from camera.patterns import restore_patterns, stored_patterns
from camera.patterns.hadamard import ORDERS
from camera.patterns.raster import SCAN_ORDERS
from testkit.targets import targets

Recording = camera.Recording
Random = np.random.Generator
PHOTOGRAPHS = ["camera", "chelsea", "coffee"]
PRESETS = ["ideal", "lab", "noisy"]


def pick(random: Random, choices: list):  # type: ignore[no-untyped-def]
    return choices[random.integers(len(choices))]


def mismatch(recording: Recording) -> str:
    """The mismatch warning, or an empty string."""
    findings = camera.reconstruct(recording).findings
    return next((finding.message for finding in findings if finding.bounds_estimate), "")


def with_readings(run: Recording, readings: np.ndarray) -> Recording:
    return Recording(run.patterns, run.scheme, readings[: len(run.readings)])


def good_run(seed: int) -> Recording:
    random = np.random.default_rng(seed)
    scene = pick(random, [*PHOTOGRAPHS * 2, "chart", "sparse", np.zeros((8, 8)), np.ones((8, 8))])
    if seed % 2:
        scene = pick(random, list(targets(128, seed).values()))
    name = pick(random, ["random"] * 3 + ["hadamard"] * 4 + ["bernoulli", "raster"])
    patterns = camera.make_patterns(
        name,
        pick(random, [16, 32, 32, "48x40", 64, 64] + ["96x64", 128] * (name != "bernoulli")),
        ratio=pick(random, [0.02, 0.05, 0.1, 0.25, 0.5, 1]),
        seed=seed,
        order=pick(random, {"hadamard": [*ORDERS], "raster": [*SCAN_ORDERS]}.get(name, [None])),
    )
    rig = hardware.SimulatedRig(scene, pick(random, PRESETS), seed)
    return camera.acquire(rig, patterns, scheme=pick(random, ["pairs", "single"]))


def photographed(
    random: Random, name: str, scheme: str | None = None, size: int | str = 64
) -> Recording:
    order = pick(random, list(ORDERS)) if name == "hadamard" else None
    ratio = 1 if order in ("natural", "sequency", "walsh") else pick(random, [0.1, 0.25, 0.5])
    seed = int(random.integers(1000))
    patterns = camera.make_patterns(name, size, ratio=ratio, seed=seed, order=order)
    rig = hardware.SimulatedRig(pick(random, PHOTOGRAPHS), pick(random, PRESETS), seed)
    return camera.acquire(rig, patterns, scheme=scheme or pick(random, ["pairs", "single"]))


# Each fault gives a spoiled recording and the option that mends it.
def shifted(random: Random, name: str) -> tuple[Recording, str]:
    run, shift = photographed(random, name), pick(random, [-5, -3, -2, -1, 1, 2, 3, 5])
    idle = np.full(max(0, shift), np.median(run.readings))
    return with_readings(run, np.append(idle, run.readings[max(0, -shift) :])), f"--shift {shift}"


def lost(random: Random, name: str) -> tuple[Recording, str]:
    run = photographed(random, name)
    place = int(random.integers(2, len(run.readings)))
    return with_readings(run, np.delete(run.readings, place)), f"--insert-at {place + 1}"


def doubled(random: Random, name: str) -> tuple[Recording, str]:
    run = photographed(random, name)
    place = int(random.integers(2, len(run.readings)))
    readings = np.insert(run.readings, place, run.readings[place - 1])
    return with_readings(run, readings), f"--drop-at {place + 1}"


def swapped(random: Random, name: str) -> tuple[Recording, str]:
    run = photographed(random, name, "pairs")
    return with_readings(run, run.readings.reshape(-1, 2)[:, ::-1].ravel()), "--swap-pairs"


def wrong_scheme(random: Random, name: str) -> tuple[Recording, str]:
    run = photographed(random, name)
    scheme = pick(random, [s for s in ("pairs", "single", "signed") if s != run.scheme])
    count = min(run.patterns.pixels, len(run.readings) // (2 if scheme == "pairs" else 1))
    patterns = restore_patterns(run.patterns.describe() | {"count": count})
    readings = run.readings[: count * (2 if scheme == "pairs" else 1)]
    return Recording(patterns, scheme, readings), f"--scheme {run.scheme}"


def wrong_order(random: Random, name: str) -> tuple[Recording, str]:
    run = photographed(random, "hadamard")
    given = run.patterns.describe()
    order = pick(random, [order for order in ORDERS if order != given["order"]])
    wrong = replace(run, patterns=restore_patterns(given | {"order": order}))
    return wrong, f"--order {given['order']}"


def wrong_width(random: Random, name: str) -> tuple[Recording, str]:
    if name == "hadamard":
        run = photographed(random, name, size="64x32")
        patterns = restore_patterns(run.patterns.describe() | {"width": 32, "height": 64})
        return replace(run, patterns=patterns), "--size 64x32"
    run = photographed(random, name, size="64x48")
    masks = run.patterns.masks(0, run.patterns.count).reshape(-1, 64, 48)
    return replace(run, patterns=stored_patterns(masks)), "--size 64x48"


def halves(random: Random, name: str) -> tuple[Recording, str]:
    run = photographed(random, name, "pairs")
    return with_readings(run, run.readings.reshape(-1, 2).T.ravel()), "--pair-order halves"


def planes(random: Random, name: str) -> tuple[Recording, str]:
    """Red, green and blue runs in a row, taken for one run of three times as many masks."""
    order = pick(random, ["zigzag", "cake"]) if name == "hadamard" else None
    seed, ratio = int(random.integers(1000)), pick(random, [0.1, 0.25])
    patterns = camera.make_patterns(name, 64, ratio=ratio, seed=seed, order=order)
    scene, noise = pick(random, ["chelsea", "coffee"]), pick(random, PRESETS)
    rig = hardware.SimulatedRig(scene, noise, seed, color=True)
    run = camera.acquire(rig, patterns, scheme=pick(random, ["pairs", "single"]))
    longer = restore_patterns(patterns.describe() | {"count": 3 * patterns.count})
    return Recording(longer, run.scheme, run.readings.T.ravel()), "--planes 3"


def wrong_scan(random: Random, name: str) -> tuple[Recording, str]:
    true, given = random.permutation(SCAN_ORDERS).tolist()
    rig = hardware.SimulatedRig(pick(random, PHOTOGRAPHS), pick(random, PRESETS[:2]))
    size = pick(random, [32, "48x40", 64])
    run = camera.acquire(rig, camera.make_patterns(name, size, order=true), scheme="single")
    return replace(run, patterns=camera.make_patterns(name, size, order=given)), f"--order {true}"


FAULTS: list[Callable[[Random, str], tuple[Recording, str]]] = [
    shifted,
    lost,
    doubled,
    swapped,
    wrong_scheme,
    wrong_order,
    wrong_width,
    halves,
    planes,
    wrong_scan,
]
ONLY = {wrong_order: ["hadamard"], wrong_scan: ["raster"]}


def names(warning: str, option: str, slack: int = 0) -> bool:
    """Whether the advice is `option`, with a place that is off by at most `slack` readings."""
    flag, _, value = option.partition(" ")
    found = re.search(rf"spc import {flag} ?([-\w]*)", warning)
    if found and flag.endswith("-at"):
        # Either copy of a doubled reading may be dropped.
        error = int(found[1]) - int(value)
        return -slack - (flag == "--drop-at") <= error <= slack
    return bool(found and found[1] == value)


def covers(warning: str, option: str) -> bool:
    """Whether the advice is right to within 8 readings, or its stated range holds the place."""
    span = re.search(r"any from (\d+) to (\d+)", warning)
    if names(warning, option, 8) or not span or "-at " not in option:
        return names(warning, option, 8)
    return names(warning, option, 10**9) and int(span[1]) <= int(option.split()[1]) <= int(span[2])


def false_alarms(runs: int) -> None:
    blamed = [(seed, warning) for seed in range(runs) if (warning := mismatch(good_run(seed)))]
    for seed, warning in blamed:
        print(f"  seed {seed}: {warning}")
    report(f"Mismatch warnings in {runs} good runs", len(blamed), at_most=runs // 250, digits=0)


def faults(runs: int) -> None:
    print(f"Of {runs} runs each: warned of, named in its range, to within 8 readings, exactly")
    for fault in FAULTS:
        for name in ONLY.get(fault, ["random", "hadamard"]):
            cases = [fault(np.random.default_rng(seed), name) for seed in range(runs)]
            found = [(mismatch(run), option) for run, option in cases]
            warned = sum(bool(warning) for warning, _ in found)
            near, exact = (sum(names(*case, slack) for case in found) for slack in (8, 0))
            counts = warned, sum(covers(*case) for case in found), near, exact
            print(f"  {fault.__name__:<14}{name:<10}", *(f"{n:>3}" for n in counts), flush=True)


def rice_mug() -> None:
    folder = shared_folder("real/rice-mug")
    masks = ["--masks", folder / "Phi_64.mat", "--size", 64, "--pixel-order", "column"]
    run = import_run(folder / "Mug_64.mat", *masks)
    good = camera.reconstruct(run).image
    for label, place in [("shifted by one", 0), ("without reading 2001", 2000)]:
        readings = np.delete(run.readings, place)
        started = time.perf_counter()
        warning = mismatch(with_readings(run, readings))
        print(f"rice-mug {label} ({time.perf_counter() - started:.1f} s): {warning}")
        if advice := re.search(r"--shift -1|--insert-at (\d+)", warning):
            mended = np.insert(readings, int(advice[1] or 1) - 1, np.nan)
            image = camera.reconstruct(with_readings(run, mended)).image
            match = np.corrcoef(image.ravel(), good.ravel())[0, 1]
            report("  mended, correlation with the good picture", match, at_least=0.99, digits=4)


def cost() -> None:
    run = camera.acquire(hardware.SimulatedRig(None, "lab"), camera.make_patterns("random", 256))
    bad = with_readings(run, np.append(np.delete(run.readings, [20000, 20001]), [np.nan] * 2))
    for label, recording, repeats, most in [("good", run, 30, 2), ("bad", bad, 1, None)]:
        fit = fit_of(recording)
        seconds = []
        for _ in range(repeats):
            started = time.perf_counter()
            cause_of(recording, recording, fit)
            seconds.append(time.perf_counter() - started)
        report(f"Diagnosis of a {label} 256x256 run", 1e3 * np.median(seconds), "ms", at_most=most)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--good", type=int, default=500, help="how many good runs")
    parser.add_argument("--faulty", type=int, default=20, help="how many runs of each fault")
    options = parser.parse_args()
    print(hardware_line())
    warnings.simplefilter("ignore", CameraWarning)  # blank scenes are measured on purpose
    false_alarms(options.good)
    faults(options.faulty)
    cost()
    rice_mug()


if __name__ == "__main__":
    main()
