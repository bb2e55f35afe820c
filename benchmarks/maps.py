"""Depth, lifetime and phase at 64x64, 25 % multilevel masks, 64 channels, 5,000 photons."""

import argparse
import resource
import time

import numpy as np

import camera
from benchmarks.common import hardware_line, report
from camera.analysis.maps import LIGHT_SPEED
from testkit.time_scenes import PERIOD, STEP, counted, dyes, echoes, field_run, vortex


def holds(label: str, off: np.ndarray, error: np.ndarray) -> None:
    report(
        f"  {label}: within two errors", 100 * np.mean(np.abs(off) <= 2 * error), "%", at_least=85
    )


def depth(seeds: range) -> None:
    for seed in seeds:
        cube, delay = echoes(seed=seed)
        for stray, least in (0, 95), (1, 85):
            run = counted(cube, stray=stray, seed=seed)
            found = camera.reconstruct(run, map="depth", error_map=not stray)
            off = found.image - LIGHT_SPEED * delay / 2
            channels = np.nan_to_num(np.abs(off) / (LIGHT_SPEED * STEP / 2), nan=np.inf)
            label = f"Scene {seed}, stray {stray}: depths within a channel"
            report(label, 100 * np.mean(channels <= 1), "%", at_least=least)
            if not stray:
                report("  median error, in channels", np.median(channels), at_most=0.2)
                holds("depth", off, found.error_map)


def lifetime(seeds: range) -> None:
    for seed in seeds:
        for width, stray in (0, 0), (0.3e-9, 0.1):
            cube, truth, response = dyes(width, seed)
            how = {"irf": response, "laser_period": PERIOD} if width else {}
            run, lit = counted(cube, stray=stray, seed=seed), np.isfinite(truth)
            found = camera.reconstruct(run, map="lifetime", error_map=True, **how)
            off = (found.image - truth)[lit]
            label = f"Scene {seed}, response {width * 1e9:g} ns: lifetimes within 15 %"
            report(label, 100 * np.mean(np.abs(off) <= 0.15 * truth[lit]), "%", at_least=85)
            worst = max(
                abs(np.nanmean(found.image[truth == t]) / t - 1) for t in np.unique(truth[lit])
            )
            report("  worst mean of a region", 100 * worst, "%", at_most=5)
            report("  dark pixels with a value", 100 * np.isfinite(found.image[~lit]).mean(), "%")
            holds("lifetime", off, found.error_map[lit])


def phase(seeds: range) -> None:
    for seed in seeds:
        field = vortex(charge=1 + seed % 2)
        run, lit = field_run(field, seed=seed), np.abs(field) > 0.2
        found = camera.reconstruct(run, map="phase", error_map=True)
        off = np.angle(np.exp(1j * found.image) / field)[lit]
        report(
            f"Vortex {seed}: phase error", np.sqrt(np.mean(off**2)), "rad", at_most=0.1, digits=3
        )
        holds("phase", off, found.error_map[lit])
        found = camera.reconstruct(run, map="amplitude", error_map=True)
        holds("amplitude", (found.image - np.abs(field))[lit], found.error_map[lit])


def speed(_: range) -> None:
    seconds = []
    for channels in (102, 102, 1024):
        run = counted(echoes(128, channels)[0].astype(np.float32), 20_000)
        started = time.perf_counter()
        camera.reconstruct(run, map="depth")
        seconds.append(time.perf_counter() - started)
    report("Depth from 128x128 with 1,024 channels", seconds[2], "s", at_most=15)
    report("  against 102 channels", seconds[2] / seconds[1], "x", at_most=12)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    report("  peak memory, with that of making the run", peak, "GB", at_most=1.5)


def main() -> None:
    parts = {"speed": speed, "depth": depth, "lifetime": lifetime, "phase": phase}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--scenes", type=int, default=3)
    options = parser.parse_args()
    print(hardware_line())
    for name in options.only:
        parts[name](range(options.scenes))


if __name__ == "__main__":
    main()
