"""Draw the README's picture: the default scene, and three methods on one recording of it."""

import argparse
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

import camera
from benchmarks.common import simulate
from camera.base.quality import psnr
from hardware.simulator.scenes import load_scene

RATIO = 0.10
LABELS = {"linear": "least norm", "wavelet": "wavelet", "nonlocal": "nonlocal"}
GAP, CAPTION, DPI = 6, 28, 100  # in pixels, so that no panel is resampled


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(__file__).resolve().parents[1] / "docs" / "methods.png"
    parser.add_argument("-o", "--output", type=Path, default=default)
    output = parser.parse_args().output

    scene = load_scene("camera")
    recording = simulate(scene, RATIO)
    panels = {"scene": scene}
    for method, label in LABELS.items():
        picture = camera.reconstruct(recording, method).image
        panels[f"{label}, {RATIO * 100:.0f} %: {psnr(picture, scene):.1f} dB"] = picture

    side = len(scene)
    width, height = len(panels) * (side + GAP) + GAP, side + GAP + CAPTION
    figure = Figure(figsize=(width / DPI, height / DPI), dpi=DPI)
    for index, (label, picture) in enumerate(panels.items()):
        left = GAP + index * (side + GAP)
        figure.figimage(picture, left, GAP, cmap="gray", vmin=0, vmax=1)
        figure.text((left + side / 2) / width, 1 - 0.7 * CAPTION / height, label, ha="center")
        print(label)
    canvas = FigureCanvasAgg(figure)
    pixels, size = canvas.print_to_buffer()
    Image.frombytes("RGBA", size, pixels).convert("L").save(output, optimize=True)


if __name__ == "__main__":
    main()
