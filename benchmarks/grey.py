"""Fourier runs, 64x64 at 25 %, through the drivers of a DLPC900 and a screen, beside true grey.

The devices are fakes. A reading is the scene's sum under the mirrors that they show.
"""

import time
import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

import camera
from benchmarks.common import capped_psnr, hardware_line, report
from benchmarks.dlpc900 import upload_ms
from hardware import SimulatedRig
from hardware.modulators.dlpc900 import Dlpc900
from hardware.modulators.dlpc900_rle import PLANES, encode_image
from hardware.modulators.grey import Dither
from hardware.modulators.layout import Layout
from hardware.modulators.screen import Screen
from hardware.rig import RigWarning
from testkit.fakes.dlpc900 import FakeDlpc900
from testkit.fakes.screen import FakeScreen
from testkit.targets import targets

SIZE, MIRRORS = 64, 8
SIDE = SIZE * MIRRORS
LAYOUT = Layout((0, 0, SIDE, SIDE))
PATTERNS = camera.make_patterns("fourier", SIZE, ratio=0.25)
PHOTOGRAPHS = ("camera", "chelsea", "coffee")


def frames(start: int = 0, stop: int = PATTERNS.count) -> np.ndarray:
    return (1 + PATTERNS.masks(start, stop)) / 2


def on_dlpc900() -> Iterator[np.ndarray]:
    with pytest.MonkeyPatch.context() as patch:
        fake = FakeDlpc900(patch)
        with closing(Dlpc900(LAYOUT)) as dmd:
            for start in range(0, PATTERNS.count, dmd.capacity):
                fake.history.clear()
                dmd.load(frames(start, start + dmd.capacity), triggered=False)
                dmd.start()
                yield from (draw()[:SIDE, :SIDE] for draw in fake.history)
        assert not fake.refusals


def on_screen(gamma: float | None = None) -> Iterator[np.ndarray]:
    with pytest.MonkeyPatch.context() as patch:
        fake = FakeScreen(patch, gamma)
        with closing(Screen(LAYOUT, gamma=gamma)) as screen:
            for frame in frames():
                fake.history.clear()
                screen.show(frame)
                yield fake.showing[:SIDE, :SIDE]


def with_fewer(mirrors: int) -> Iterator[np.ndarray]:
    with warnings.catch_warnings(action="ignore", category=RigWarning):
        for frame in frames():
            lit = Dither().render(Layout(), frame, (SIZE * mirrors,) * 2)
            yield enlarged(lit, MIRRORS // mirrors)


def enlarged(picture: np.ndarray, times: int = MIRRORS) -> np.ndarray:
    return picture.repeat(times, axis=0).repeat(times, axis=1)


def quality() -> None:
    # Photographs keep their detail within a pixel, which the mirrors sample unevenly.
    fine = {name: SimulatedRig(name).scene((SIDE, SIDE)) for name in PHOTOGRAPHS}
    fine |= {name: enlarged(scene) for name, scene in targets(SIZE).items()}
    matrix = np.array([scene.ravel() for scene in fine.values()], np.float32) / MIRRORS**2
    scenes = [each.reshape(SIZE, MIRRORS, SIZE, -1).mean(axis=(1, 3)) for each in fine.values()]
    runs = [camera.acquire(SimulatedRig(scene), PATTERNS, probes=0) for scene in scenes]

    def scores(runs: list[camera.Recording]) -> np.ndarray:
        pictures = [camera.reconstruct(run).image for run in runs]
        return np.array(list(map(capped_psnr, pictures, scenes)))

    true = scores(runs)
    for device, shown, limit in [
        ("DLPC900, 8x8", on_dlpc900(), 0.5),
        ("Screen, 8x8", on_screen(), 0.5),
        ("Screen, gamma 2.2", on_screen(2.2), None),
        ("Dithering alone, 4x4", with_fewer(4), None),
    ]:
        readings = np.array([matrix @ lit.astype(np.float32).ravel() for lit in shown], float)
        got = scores([replace(run, readings=y) for run, y in zip(runs, readings.T, strict=True)])
        losses, first = true - got, len(PHOTOGRAPHS)
        report(f"{device}: loss, worst photograph", losses[:first].max(), "dB", at_most=limit)
        report(f"{device}: loss, median target", np.median(losses[first:]), "dB", at_most=limit)
        for name, before, after in zip(fine, true, got, strict=True):
            if before - after > 0.5:
                print(f"    {name}: from {before:.1f} to {after:.1f} dB")


def pace() -> None:
    for size, side in [(64, 512), (64, 1024), (128, 1024)]:
        patterns = camera.make_patterns("fourier", size, ratio=0.25)
        layout, times, uploads = Layout((0, 0, side, side)), [], []
        for start in np.linspace(0, patterns.count - PLANES, 5, dtype=int):
            began = time.perf_counter()
            grey = (1 + patterns.masks(start, start + PLANES)) / 2
            image = encode_image(*Dither().place(layout, grey, (1080, 1920)))
            times.append(1000 * (time.perf_counter() - began))
            uploads.append(upload_ms(len(image)))
        label = f"24 frames of {size}x{size} on {side}x{side}"
        report(f"{label}: making", np.median(times), "ms", digits=0)
        report(f"{label}: upload, calculated", np.median(uploads), "ms", digits=0)
        report(f"{label}: least ratio", np.divide(uploads, times).min(), at_least=1, digits=0)


if __name__ == "__main__":
    print(hardware_line())
    pace()
    quality()
