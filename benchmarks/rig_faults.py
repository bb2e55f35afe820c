"""Whether `spc check` names each modelled fault first, and whether its advice mends the picture."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import camera
from benchmarks.common import capped_psnr, report
from camera.acquisition.checking import check_rig
from hardware import Noise, Rig, SimulatedRig
from hardware.emulator import Parts
from hardware.rig import Batch, Readings
from hardware.roles import Conditioner, Roles
from hardware.simulator.optics import PRESETS
from testkit.board_faults import BOARD_FAULTS, SHAPE, board_rig
from testkit.targets import targets

LAB = PRESETS["lab"]


@dataclass(frozen=True)
class Bench:
    """A simulated rig with the things that a user can turn."""

    noise: Noise = LAB
    response: Callable[[np.ndarray], np.ndarray] = lambda light: light
    light: float = 1.0
    roles: Roles = Roles()


class BenchRig(Rig):
    keys = frozenset({"invert", "full_scale"})

    def __init__(self, bench: Bench, scene: np.ndarray, seed: int) -> None:
        self._bench, self._optics = bench, SimulatedRig(bench.light * scene, bench.noise, seed)
        self._conditioner = Conditioner(bench.roles, 1, self._raw)

    def _raw(self, batch: Batch) -> Readings:
        readings = self._optics.measure(batch)
        return Readings(self._bench.response(readings.values), readings.clipped)

    def measure(self, batch: Batch) -> Readings:
        return self._conditioner.measure(batch)

    def settings(self) -> dict:
        return {}


def optics(**changes: float) -> Bench:
    return Bench(replace(LAB, **changes))


def dimmed(bench: Bench, advice: str) -> Bench:
    share = re.search(r"to (\d+)% of what", advice)
    return replace(bench, light=bench.light * int(share[1]) / 100 if share else 1.0)


def inverted(bench: Bench, advice: str) -> Bench:
    return replace(bench, roles=Roles(invert="invert = true" in advice))


def referenced(bench: Bench, advice: str) -> Bench:
    return replace(bench, noise=replace(bench.noise, reference="reference channel" in advice))


# The name that is due, the rig, and how to follow the advice. None: it is done at the bench, by
# taking away the cause that the advice names.
FAULTS: dict[str, tuple[str, Bench, Callable[[Bench, str], Bench] | None]] = {
    "lamp off": ("signal", Bench(light=0), None),
    "too bright": ("clipping", Bench(light=6), dimmed),
    "amplifier's ceiling": (
        "ceiling",
        Bench(response=lambda x: np.minimum(x, 700), light=6, noise=replace(LAB, full_scale=9)),
        dimmed,
    ),
    "inverted": ("polarity", optics(inverted=True), inverted),
    "AC coupling": ("coupling", optics(coupling_time=5e-4), None),
    "slow amplifier": ("settling", optics(settling_time=2e-4), None),
    "photoresistor": ("linearity", Bench(response=lambda x: abs(x) ** 0.7), None),
    "daylight": ("dark", optics(ambient=0.6, full_scale=2), None),
    "dim light": ("noise", Bench(light=0.05, noise=replace(LAB, ambient=0)), None),
    "cold lamp": ("drift", optics(drift=0.2, drift_time=0.3), None),
    "noisy lamp": ("flicker", optics(lamp_noise=0.01), referenced),
    "mains ripple": ("flicker", optics(flicker=0.03), referenced),
    "defocus": ("focus", optics(blur=1), None),
}


def quality(bench: Bench, scene: np.ndarray) -> float:
    patterns = camera.make_patterns("random", SHAPE, ratio=0.5)
    image = camera.reconstruct(camera.acquire(BenchRig(bench, scene, 0), patterns)).image
    return capped_psnr(image / bench.light, scene)


def on_the_board() -> None:
    scene = SimulatedRig("camera").scene(SHAPE)

    def score(parts: Parts, keys: dict) -> float:
        with board_rig(parts, keys) as rig:
            run = camera.acquire(rig, camera.make_patterns("random", SHAPE, ratio=0.5))
        image = camera.reconstruct(run).image
        return capped_psnr(np.polyval(np.polyfit(image.ravel(), scene.ravel(), 1), image), scene)

    good = score(Parts(), {})
    for label, (name, parts, keys) in BOARD_FAULTS.items():
        with board_rig(parts, keys) as rig:
            problems = check_rig(rig, SHAPE, 0).problems
        report(f"{label}: named first", next(iter(problems), "") == name, at_least=1, digits=0)
        advised = {k: int(v) for k, v in re.findall(r"(\w+_us) = (\d+)", problems.get(name, ""))}
        report(f"  loss with {advised}", good - score(parts, keys | advised), "dB", at_most=2)


def main() -> None:
    on_the_board()
    scenes = [SimulatedRig(name).scene(SHAPE) for name in ("camera", "coffee", "chart")]
    scenes += [targets(32)[name] for name in ("star", "cut-out")]
    good = [quality(Bench(), scene) for scene in scenes]
    for label, (name, bench, follow) in FAULTS.items():
        named, losses = 0, []
        for seed, scene in enumerate(scenes):
            problems = check_rig(BenchRig(bench, scene, seed), SHAPE).problems
            named += next(iter(problems), None) == name
            if follow and name in problems:
                losses.append(good[seed] - quality(follow(bench, problems[name]), scene))
        report(f"{label}: named first, of {len(scenes)}", named, at_least=len(scenes), digits=0)
        if losses:
            report("  mean loss once the advice is followed", np.mean(losses), "dB", at_most=2)
    ready = [
        not check_rig(BenchRig(Bench(), scenes[seed % 5], seed), SHAPE, 3 * (seed % 2)).problems
        for seed in range(50)
    ]
    report("Good rigs called ready, of 50", sum(ready), at_least=50, digits=0)

    scenes = [SimulatedRig(name).scene((64, 64)) for name in ("camera", "coffee", "chelsea")]
    scenes += [targets(64)[name] for name in ("bars", "letters", "star")]
    patterns = camera.make_patterns("random", 64)

    def mean(noise: str) -> float:
        runs = [(camera.acquire(SimulatedRig(x, noise), patterns), x) for x in scenes]
        return float(np.mean([capped_psnr(camera.reconstruct(r).image, x) for r, x in runs]))

    for changes in ("lamp_noise=0.01", "lamp_noise=0.01,reference", "complement=0.8"):
        most = None if changes == "lamp_noise=0.01" else 1
        report(f"Loss with {changes}", mean("lab") - mean(f"lab,{changes}"), "dB", at_most=most)


if __name__ == "__main__":
    main()
