"""How well `measure` reads a known blur from an edge, and which boxes it refuses."""

import argparse

import numpy as np

import camera
from benchmarks.common import hardware_line, report
from testkit.edges import BOX, NOT_EDGES, edge_scene, not_an_edge, recorded

FAMILIES = ("random", "multilevel")


def known_blur(family: str, noise: str, blur: float, method: str, trials: int) -> None:
    """An edge at any angle, set into a photograph or a chart, or alone."""
    edges = []
    for seed in range(trials):
        scene = edge_scene(seed, (None, "camera", "chart")[seed % 3])
        run = recorded(scene, family, f"{noise},blur={blur}", seed)
        edges += camera.measure(run, method, edge=BOX, warn=False).edges
    name = f"{family}, {noise}, blur {blur:g}"
    found = [edge for edge in edges if edge.found]
    report(f"{name}: found, of {trials}", len(found), digits=0)
    spread = np.hypot(blur, 12**-0.5)
    truths = {"sigma": blur, "width": 2.563 * spread, "mtf50": 0.1874 / spread}
    for figure, truth in truths.items() if found else ():
        value, error = np.array([(vars(e)[figure], vars(e)[f"{figure}_error"]) for e in found]).T
        miss = 100 * (value / truth - 1)
        held = np.mean(abs(value - truth) < 2 * error)
        target = 15 if noise == "lab" else None
        label = f"  {figure}: bias {miss.mean():+.1f} %, {held:.0%} within two errors, worst"
        report(label, abs(miss).max(), "%", at_most=target, digits=1)


def false_edges(method: str, trials: int) -> None:
    for kind in NOT_EDGES:
        claimed = 0
        for seed in range(trials):
            noise = ("lab,blur=1", "noisy,blur=1")[seed // 2 % 2]
            run = recorded(not_an_edge(kind, seed), FAMILIES[seed % 2], noise, seed)
            claimed += camera.measure(run, method, edge=BOX, warn=False).edges[0].found
        report(f"Given a number, of {trials}: {kind}", claimed, at_most=0, digits=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=24)
    parser.add_argument("--method", default="wavelet")
    options = parser.parse_args()
    print(hardware_line())
    for noise, blur in (("lab", 1), ("lab", 2), ("noisy", 1)):
        for family in FAMILIES:
            known_blur(family, noise, blur, options.method, options.trials)
    false_edges(options.method, options.trials // 3)


if __name__ == "__main__":
    main()
