"""`spc check --card`, answered by a user who looks at the emulated display or the fake screen."""

import itertools
import queue
import tomllib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from camera.cli import card as command
from hardware.board import Board
from hardware.board.link import Link
from hardware.emulator.bench import EmulatedBench, VirtualPort
from hardware.emulator.core import find_compiler
from hardware.modulators.card import as_seen, letter_tile, make_card, nudged, upright
from hardware.modulators.layout import Layout
from hardware.rig_file import read_rig_file
from testkit.fakes.screen import FakeScreen

CARD = make_card((32, 32))
SCREEN_RIG = '[detector]\ntype = "line"\nport = "absent"\n[modulator]\ntype = "screen"\n'


def on_modules(pixels, wiring):
    """What modules wired so show of the registers, following docs/protocol.md."""
    rows = []
    for index, row in enumerate(np.vsplit(pixels, len(pixels) // 8)):
        tiles = [tile.T if wiring & 1 else tile for tile in np.hsplit(row, row.shape[1] // 8)]
        tiles = [np.fliplr(tile) if wiring & 2 else tile for tile in tiles]
        tiles = [np.flipud(tile) if wiring & 4 else tile for tile in tiles]
        row = np.hstack(tiles[::-1] if wiring & 8 else tiles)
        rows.append(np.rot90(row, 2) if wiring & 16 and index % 2 else row)
    return np.vstack(rows).astype(bool)


def which_look(seen, picture):
    return next(k for k in range(8) if np.array_equal(seen, as_seen(picture, k)))


def attend(monkeypatch, answers):
    monkeypatch.setattr(command, "_is_attended", lambda: True)
    monkeypatch.setattr(command, "_read_line", lambda: next(answers).encode())


@pytest.fixture
def bench(monkeypatch):
    if not find_compiler():
        pytest.skip("needs a C compiler")
    bench = EmulatedBench("camera", (32, 32), display="max7219")
    monkeypatch.setattr(
        Board, "_connect", lambda self, port, baud: Link(VirtualPort(bench), port, bench.clock)
    )
    return bench


@pytest.mark.parametrize("shape", [(8, 8), (8, 32), (16, 16), (32, 32), (64, 64), (45, 100)])
def test_no_flip_or_turn_leaves_the_card_the_same(shape):
    card = make_card(shape)
    assert card[[0, -1]].all() and card[:, [0, -1]].all()
    assert not any(np.array_equal(card, as_seen(card, look)) for look in range(1, 8))


def test_every_wrong_wiring_breaks_the_card():
    assert min((on_modules(CARD, wiring) != CARD).sum() for wiring in range(1, 32)) > 64


@pytest.mark.parametrize("wiring", [1, 6, 8, 11, 21, 28])
def test_three_answers_find_the_wiring(spc, monkeypatch, bench, wiring):
    def seen():
        return on_modules(bench.display.pixels(), wiring)

    def user():
        yield from ("what\n", "y\n" if np.array_equal(seen(), CARD) else "n\n")
        left, right = seen()[:8, :8], seen()[:8, -8:]
        yield "1\n" if left.sum() > right.sum() else "2\n"
        yield f"{which_look(max(left, right, key=np.sum), letter_tile()) + 1}\n"
        yield "y\n" if np.array_equal(seen()[8:16, :8], np.rot90(letter_tile(), 2)) else "n\n"
        yield "y\n" if np.array_equal(seen(), CARD) else "n\n"

    attend(monkeypatch, user())
    out = spc("check --card --rig serial:bench").out
    table = tomllib.loads(out[out.index("[detector]") :])["detector"]
    assert table == {"type": "board", "port": "bench", "wiring": wiring}
    assert not bench.display.pixels().any()


def test_one_answer_undoes_any_optics():
    frame = CARD[:24]
    turns = list(itertools.product([False, True], [False, True], [0, 90, 180, 270]))
    for optics, start in itertools.product(turns, turns):
        optics, start = Layout(None, *optics), Layout(None, *start)
        found = upright(start, which_look(optics.orient(start.orient(frame)), frame))
        assert np.array_equal(optics.orient(found.orient(frame)), frame)


def test_steps_follow_the_cards_own_axes_and_stop_at_the_edges():
    turned = Layout((100, 100, 64, 128), rotate=90, stretch=(1, 2))
    assert nudged(turned, (32, 32), (400, 300), right=3).region == (100, 112, 64, 128)
    assert nudged(turned, (32, 32), (400, 300), down=99).region == (0, 100, 64, 128)
    assert nudged(turned, (32, 32), (400, 300), grow=-9).region == (116, 132, 32, 64)
    assert nudged(turned, (32, 32), (400, 300), grow=99).region == (36, 0, 192, 384)


def test_the_printed_lines_give_the_picture_that_was_agreed(spc, monkeypatch):
    fake = FakeScreen(monkeypatch)
    Path("rig.toml").write_text(SCREEN_RIG)
    attend(monkeypatch, iter(["3\n", "0 0 9999 9\n", "100, 50, 320, 320\n", "rr-\n", "\n"]))
    result = spc("check --card --rig rig.toml --size 32")
    assert "outside" in result.err and not fake.is_open
    Path("rig.toml").write_text(SCREEN_RIG + result.out.partition("[modulator]")[2])
    layout = read_rig_file(Path("rig.toml")).modulator.arguments["layout"]
    assert layout == Layout((96, 66, 288, 288), flip_x=True)
    assert np.array_equal(fake.history[-2](), layout.render(CARD, fake.shape))


def test_the_picture_is_kept_lit_while_the_user_thinks(monkeypatch):
    typed = queue.Queue()
    monkeypatch.setattr(command, "_read_line", typed.get)
    typed_once_lit = SimpleNamespace(keep_lit=lambda: typed.put(b"Y\r\n"))
    assert command._ask(typed_once_lit, "Well?") == "y"


def test_the_end_of_the_input_agrees_to_nothing(spc, monkeypatch, bench):
    attend(monkeypatch, iter([""]))
    assert spc("check --card --rig serial:bench", status=130).out == ""
    assert not bench.display.pixels().any()


def test_without_a_terminal_nothing_is_asked(spc, monkeypatch, bench):
    seen = []
    monkeypatch.setattr(command, "_hold", lambda stage: seen.append(bench.display.pixels()))
    facts = spc("check --card --rig serial:bench --json").json
    assert (facts["confirmed"], facts["table"], facts["keys"]) == (False, "detector", {"wiring": 0})
    assert "shown only" in spc("check --card --rig serial:bench").out
    assert np.array_equal(seen, [CARD, CARD])


def test_the_simulator_only_draws_the_card(spc):
    result = spc("check --card --rig sim: --size 32")
    drawn = [[mark != " " for mark in line[::2]] for line in result.err.splitlines()]
    assert np.array_equal(drawn, CARD) and "simulator" in result.out
    assert "at least 8x8" in spc("check --card --rig sim: --size 4", status=1).err
    assert "Unknown rig" in spc("check --card --rig nonsense", status=1).err
