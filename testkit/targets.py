"""Test targets: what people put on a bench, drawn in 0..1 at any size.

They break what photographs never test. Their large coefficients are few, isolated and at any scale,
their grounds are exactly black or flat, and their finest detail can be most of the picture.
"""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

_FINE = 4  # samples across a pixel, for edges that do not follow the grid


def targets(size: int = 64, seed: int = 0) -> dict[str, np.ndarray]:
    """Square targets by name. Another `seed` moves, turns and rescales them."""
    random = np.random.default_rng(seed)
    y, x = (np.indices((size * _FINE,) * 2) + 0.5) / (size * _FINE) - 0.5
    turn = random.uniform(0, np.pi)
    y, x = y + random.uniform(-0.04, 0.04), x + random.uniform(-0.04, 0.04)
    radius, along = np.hypot(x, y), x * np.cos(turn) + y * np.sin(turn)
    row, column = np.indices((size, size))
    cell, pitch = max(1, size // 8), 5 + seed % 3

    def averaged(fine: np.ndarray) -> np.ndarray:
        return fine.reshape(size, _FINE, size, _FINE).mean(axis=(1, 3))

    points = np.zeros(size * size)
    points[random.choice(size * size, 12, replace=False)] = random.uniform(0.4, 1, 12)
    slits = np.isin(column, [size // 3 + seed % 4, size // 2, size // 2 + 1, 3 * size // 4])
    code = np.kron(random.random((16, 16)) < 0.5, np.ones((-(-size // 16),) * 2))[:size, :size]
    drawn = {
        "bars": _bars(size, seed),
        "letters": averaged(_text(size * _FINE, ("SPC", "AMW", "R2k")[seed % 3], 0.42)),
        "cut-out": averaged(_text(size * _FINE, "NFXG"[seed % 4], 0.9)),
        "star": averaged((np.sin(12 * (np.arctan2(y, x) + turn)) > 0) & (radius < 0.45)),
        "slits": slits & (abs(row - size / 2) < 0.4 * size),
        "chequer": (row // cell + column // cell) % 2,
        "fine chequer": ((row + seed) // pitch + (column + 1) // pitch) % 2,
        "grating": (column + seed) % (pitch + 1) < (pitch + 1) / 2,
        "sine grating": averaged(0.5 + 0.45 * np.sin(2 * np.pi * (5.3 + seed % 3) * along)),
        "rings": averaged(0.5 + 0.5 * np.cos(70 * radius**2 + turn)),
        "beam": averaged(np.exp(-(radius**2 + along**2) / 0.04)),
        "points": points.reshape(size, size),
        "faint mark": 0.9 - 0.05 * averaged(_text(size * _FINE, "+T"[seed % 2], 0.8)),
        "wedge": (column * 8 // size) / 7,
        "edge": averaged(0.1 + 0.8 * (x + 0.1 * y > 0)),
        "code": code,
    }
    return {name: np.asarray(scene, np.float64) for name, scene in drawn.items()}


def _bars(size: int, seed: int) -> np.ndarray:
    """Groups of three bars, upright and level, at four pitches."""
    scene = np.zeros((size, size))
    left = 1 + seed % 2
    for step in (4, 3, 2, 1):
        width = max(1, step * size // 64)
        group = np.tile(np.arange(5 * width) // width % 2 == 0, (5 * width, 1))
        for top, bars in [(size // 12, group), (size // 2 + 1, group.T)]:
            place = scene[top : top + 5 * width, left : left + 5 * width]
            place[:] = bars[: place.shape[0], : place.shape[1]]
        left += 5 * width + max(1, size // 24)
    return scene


def _text(size: int, words: str, height: float) -> np.ndarray:
    image = Image.new("L", (size, size))
    font, stroke = ImageFont.load_default(height * size), round(height * size / 40)
    ImageDraw.Draw(image).text((size / 2, size / 2), words, 255, font, "mm", stroke_width=stroke)
    return np.asarray(image) / 255
