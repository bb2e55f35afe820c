"""The AVR binary with the guide's parts. benchmarks/starter_rigs.py takes whole pictures."""

from contextlib import closing

import numpy as np
import pytest

from hardware.board import Board
from hardware.simulator.scenes import fit_scene, load_scene
from testkit.starter_rigs import KEYS, card, prepare

MASKS = np.random.default_rng(0).random((6, 32, 32)) < 0.5


def read(board):
    return board.direct(np.packbits(MASKS.reshape(len(MASKS), -1), axis=1), (32, 32), paired=False)


@pytest.mark.parametrize("panel", list(KEYS))
def test_a_scanning_display_reads_as_a_steady_one(start_harness, panel):
    harness, scene = start_harness(panel), fit_scene(load_scene("camera"), (32, 32))
    expected = 600 * (MASKS * scene).sum((1, 2)) / scene.sum()
    with closing(Board(harness.port, **KEYS[panel])) as board:
        for rate in (0.85, 1.15):
            prepare(harness, scene, 600, rate)
            assert np.std(read(board).values - expected) < 0.25  # codes
        board.average_us = 1000
        assert np.std(read(board).values - expected) > 0.5


def test_a_dim_card_loses_no_reading(start_harness):
    harness = start_harness("fc16")
    prepare(harness, card(), 40, 1, "unfiltered")
    harness.command("range", 1.5 / 1023, 1, 1.5 / 1023)  # Many dark samples read 0.
    with closing(Board(harness.port, **KEYS["fc16"], brightness=64)) as board:
        assert not read(board).clipped.any()
