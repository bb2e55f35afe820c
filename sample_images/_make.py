"""Makes the sample files again: `python -m sample_images._make`. Needs scikit-image."""

from importlib import import_module

import numpy as np
from PIL import Image, ImageOps

from sample_images import path

SIDE = 256


def photograph(name: str) -> Image.Image:
    pixels = getattr(import_module("skimage.data"), name)()
    return ImageOps.fit(Image.fromarray(pixels), (SIDE, SIDE), Image.Resampling.LANCZOS)


def chart() -> Image.Image:
    """Bars from 8 pixels wide down to 1, a Siemens star, a slanted square and grey steps."""
    canvas = np.full((SIDE, SIDE), 0.1)
    left = 12
    for width in (8, 6, 5, 4, 3, 2, 1):
        bars = np.where(np.arange(5 * width) // width % 2, 0.1, 0.9)
        columns = slice(left, left + len(bars))
        canvas[10 : 10 + len(bars), columns] = bars
        canvas[58 : 58 + len(bars), columns] = bars[:, None]
        left += len(bars) + 14
    canvas[228:248, 8:248] = np.repeat(np.linspace(0, 1, 12), 20)

    fine = 4  # samples a pixel each way, to smooth the edges that do not follow the grid
    canvas = np.kron(canvas, np.ones((fine, fine)))
    y, x = (np.indices(canvas.shape) + 0.5) / fine
    star = (x - 72) + 1j * (y - 163)
    canvas[(abs(star) < 56) & (np.sin(18 * np.angle(star)) > 0)] = 0.9
    square = ((x - 192) + 1j * (y - 158)) * np.exp(1j * np.radians(5))
    canvas[np.maximum(abs(square.real), abs(square.imag)) < 40] = 0.7
    return _to_image(canvas).reduce(fine)


def sparse() -> Image.Image:
    """Sixty points of light on black, each two pixels square."""
    generator = np.random.default_rng(0)
    cells = np.zeros((SIDE // 2, SIDE // 2))
    cells.flat[generator.choice(cells.size, 60, replace=False)] = generator.uniform(0.3, 1, 60)
    return _to_image(np.kron(cells, np.ones((2, 2))))


def wedge() -> Image.Image:
    """On the left, eight grey steps from the top down. On the right, an edge slanted by 5°."""
    fine = 4
    y, x = (np.indices((fine * SIDE, fine * SIDE)) + 0.5) / fine
    steps = 0.9 - 0.1 * (y // (SIDE / 8))
    is_bright = x - 0.75 * SIDE > (y - SIDE / 2) * np.tan(np.radians(5))
    canvas = np.where(x < SIDE / 2, steps, np.where(is_bright, 0.8, 0.05))
    return _to_image(canvas).reduce(fine)


def _to_image(canvas: np.ndarray) -> Image.Image:
    return Image.fromarray(np.rint(255 * canvas).astype(np.uint8))


if __name__ == "__main__":
    images = {name: photograph(name) for name in ("camera", "chelsea", "coffee")}
    images |= {"chart": chart(), "sparse": sparse(), "wedge": wedge()}
    images |= {name: Image.new("L", (SIDE, SIDE), name) for name in ("white", "black")}
    for name, image in images.items():
        image.save(path(name), optimize=True)
