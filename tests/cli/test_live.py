"""`spc acquire --live` and `--preview`."""

import errno
import os
import re
import signal
import sys
import threading
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import camera
from camera.acquisition import previewing
from camera.base import side_process
from camera.errors import warn
from camera.patterns import stored_patterns
from hardware import SimulatedRig

termios = pytest.importorskip("termios")

ACQUIRE = "acquire --rig sim: --size 32 --count 256 -o run.spc --json"


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


class Terminal:
    """A pty of 80x24, and a model of the few codes that the view may send."""

    def __init__(self):
        self.reader, self.device = os.openpty()
        termios.tcsetwinsize(self.device, (24, 80))
        self.data = b""
        self.thread = threading.Thread(target=self.read, daemon=True)
        self.thread.start()

    def read(self):
        with suppress(OSError):
            while data := os.read(self.reader, 1 << 16):
                self.data += data

    def lines(self):
        """All that stays, with what has scrolled away."""
        lines, row, column = [""], 0, 0
        codes = r"\x1b\[([0-9;]*)([mAKJ])|(.)"
        # A read may end in the middle of a code, whose rest is still on its way.
        text = re.sub(r"\x1b(\[[0-9;]*)?\Z", "", self.data.decode(errors="ignore"))
        for number, code, letter in re.findall(codes, text, re.DOTALL):
            assert letter != "\x1b", "an unknown code"
            if code == "A":
                row -= int(number)
                assert row >= max(0, len(lines) - 24)
            elif code in ("K", "J"):
                lines[row:] = [lines[row][:column], *(lines[row + 1 :] if code == "K" else [])]
            elif letter == "\r":
                column = 0
            elif letter:
                if letter == "\n" or column == 80:
                    row, column = row + 1, 0
                    lines += [""] * (row == len(lines))
                if letter != "\n":
                    lines[row] = lines[row][:column] + letter + lines[row][column + 1 :]
                    column += 1
        return lines


@contextmanager
def stderr_on(descriptor, encoding="utf-8"):
    with open(descriptor, "w", encoding=encoding) as file, pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stderr", file)
        yield


@pytest.fixture
def terminal(spc, monkeypatch):
    monkeypatch.setenv("TERM", "xterm-256color")
    for name in ("COLORTERM", "NO_COLOR", "FORCE_COLOR", "TTY_COMPATIBLE"):
        monkeypatch.delenv(name, raising=False)
    made = Terminal()

    def run(line, encoding="utf-8", status=0):
        with stderr_on(made.device, encoding):
            facts = spc(line, status=status).json
        made.thread.join()
        return facts

    made.run = run
    yield made
    os.close(made.reader)


@pytest.fixture
def at_mask(monkeypatch):
    """Things to do just before a mask's batch, by the mask's number."""
    actions, measure = {}, SimulatedRig.measure

    def acting(rig, batch):
        actions.get(batch.shown, lambda: None)()
        return measure(rig, batch)

    monkeypatch.setattr(SimulatedRig, "batch_size", 32)
    monkeypatch.setattr(SimulatedRig, "measure", acting)
    return actions


@pytest.fixture
def children(monkeypatch):
    started, start = [], side_process.subprocess.Popen

    def keeping(*arguments, **options):
        started.append(start(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(side_process.subprocess, "Popen", keeping)
    yield started
    assert all(child.poll() is not None for child in started)


def picture(path):
    with Image.open(path) as file:
        return np.asarray(file)


def test_the_picture_forms_below_a_warning(spc, terminal, at_mask, children):
    early = []

    def look():
        wait_for(lambda: "▀".encode() in terminal.data and Path("p.png").exists())
        wait_for(lambda: "64 of 256 masks" in "".join(terminal.lines()))
        early.append(picture("p.png"))
        warn("The lamp flickers. " * 20)

    at_mask[64] = look
    Path("camera.py").write_text("raise SystemExit")  # The user's files are not imported.
    facts = terminal.run(f"{ACQUIRE} --color --live --preview p.png")
    lines = terminal.lines()
    assert len(lines) <= 24 and len(facts["warnings"]) == 1
    assert "".join(lines[:5]) == f"Warning: {facts['warnings'][0]}"
    level = camera.load("run.spc").readings[-64:].mean()
    status = f"Estimated PSNR {facts['estimated_psnr']:.1f} dB, signal {level:.4g}"
    assert lines[5:] == ["▀" * 32] * 16 + ["256 of 256 masks", status, ""]

    spc("reconstruct run.spc -o final.png")
    spc("reconstruct run.spc -o early.png --first 32")
    spc("reconstruct run.spc -o later.png --first 64")
    np.testing.assert_array_equal(picture(facts["preview"]), picture("final.png"))
    gaps = [np.abs(early[0] - picture(f"{name}.png").astype(int)) for name in ("early", "later")]
    assert min(gap.mean() for gap in gaps) < 1
    assert not list(Path().glob(".spc*"))


@pytest.mark.parametrize(
    ("variables", "encoding", "expected"),
    [
        ({"COLORTERM": "truecolor"}, "utf-8", b"38;2;"),
        ({}, "utf-8", b"38;5;"),
        ({"TERM": "vt100"}, "utf-8", b"##"),
        ({"NO_COLOR": "1"}, "utf-8", b"##"),
        ({}, "latin-1", b"##"),
    ],
)
def test_the_terminal_chooses_the_colours(terminal, monkeypatch, variables, encoding, expected):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    terminal.run(f"{ACQUIRE} --live", encoding)
    assert expected in terminal.data
    assert terminal.data.isascii() == (expected == b"##")


def test_ctrl_c_leaves_the_terminal_in_order(terminal, at_mask, children):
    def interrupt():
        wait_for(lambda: b"64 of" in terminal.data)
        raise KeyboardInterrupt

    at_mask[64] = interrupt
    assert "--resume" in terminal.run(f"{ACQUIRE} --live", status=130)["error"]
    assert any(line.startswith("Stopped.") for line in terminal.lines())
    assert camera.load("run.spc").measured == 64 and children


def test_ctrl_s_holds_up_neither_the_run_nor_its_warnings(terminal, at_mask):
    at_mask[32] = lambda: termios.tcflow(terminal.device, termios.TCOOFF)
    at_mask[64] = lambda: (warn("One."), time.sleep(0.4), warn("Two."))
    at_mask[224] = lambda: termios.tcflow(terminal.device, termios.TCOON)
    assert terminal.run(f"{ACQUIRE} --live")["complete"]
    assert terminal.lines()[:2] == ["Warning: One.", "Warning: Two."]


def test_a_file_gets_plain_lines(spc):
    with stderr_on(os.open("log", os.O_CREAT | os.O_WRONLY)):
        spc(f"{ACQUIRE} --live --repeat 2")
    line = r"Picture 2 of 2, 256 of 256 masks; Estimated PSNR [0-9.]+ dB, signal [0-9.]+"
    assert re.fullmatch(line, Path("log").read_text().splitlines()[-1])


@pytest.mark.parametrize("fault", ["full", "closed"])
def test_a_pipe_that_takes_nothing_does_not_stop_the_run(spc, at_mask, monkeypatch, fault):
    monkeypatch.setattr("camera.cli.terminal._PATIENCE_SECONDS", 0.2)
    reader, writer = os.pipe()
    if fault == "closed":
        os.close(reader)
    else:
        os.set_blocking(writer, False)
        with suppress(BlockingIOError):
            while True:
                os.write(writer, b".")
        os.set_blocking(writer, True)
    at_mask[64] = lambda: (warn("One."), time.sleep(0.4), warn("Two."))
    with stderr_on(writer):
        facts = spc(f"{ACQUIRE} --live --preview p.png").json
        if fault == "full":
            os.close(reader)
            wait_for(lambda: "terminal" not in [thread.name for thread in threading.enumerate()])
    assert facts["complete"] and facts["preview"] == "p.png"
    assert facts["warnings"][:2] == ["One.", "Two."] and len(facts["warnings"]) <= 3


@pytest.mark.parametrize(("blow", "warnings"), [(signal.SIGKILL, 1), (signal.SIGSTOP, 0)])
def test_the_run_outlives_the_preview_s_process(spc, at_mask, children, blow, warnings):
    def strike():
        wait_for(lambda: children)
        children[0].send_signal(blow)
        if warnings:
            wait_for(lambda: "preview" not in [thread.name for thread in threading.enumerate()])

    at_mask[64] = strike
    facts = spc(f"{ACQUIRE} --preview p.png").json
    assert facts["complete"] and len(facts["warnings"]) == warnings
    assert picture("p.png").shape == (32, 32)


@pytest.mark.parametrize("places", ["replacing", "look_at", "Previewer look_at"])
def test_failures_give_one_warning(spc, monkeypatch, places):
    def fail(*_, **__):
        raise OSError(errno.ENOSPC, f"No space left at {time.monotonic()}")

    for place in places.split():
        home = "cli.live" if place == "replacing" else "acquisition.watching"
        monkeypatch.setattr(f"camera.{home}.{place}", fail)
    facts = spc(f"{ACQUIRE} --preview p.png").json
    assert facts["complete"] and facts["preview"] is None
    (warning,) = facts["warnings"]
    assert "No space" in warning


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--rig sim: -o run.spc --preview p.npy", ".png"),
        ("--rig sim: -o run.spc --preview none/p.png", "no folder"),
        ("--rig sim: -o run.png --preview run.png", "two outputs"),
        ("--rig sim:scenes/a.png -o run.spc --preview scenes/a.png", "also an input"),
        ("--rig sim:scenes -o run.spc --preview scenes/p.png", "pictures of the scene"),
    ],
)
def test_the_preview_s_path_is_checked_first(spc, options, cause):
    Path("scenes").mkdir()
    Image.new("L", (8, 8)).save("scenes/a.png")
    assert cause in spc(f"acquire {options}", status=1).err
    assert not list(Path().glob("run.*"))


@pytest.mark.parametrize(("done", "view"), [(7, (0, 7)), (15, (0, 10)), (30, (20, 30))])
def test_a_series_shows_its_latest_whole_picture(done, view):
    masks = camera.make_patterns(size=8, count=10)
    series = camera.Recording(masks, "single", np.arange(done), repeats=3)
    np.testing.assert_array_equal(previewing.in_view(series).readings, np.arange(*view))


def test_the_process_sees_what_this_one_would():
    masks = stored_patterns(np.random.default_rng(0).choice([-1, 1], (48, 8, 12)))
    recording = camera.acquire(SimulatedRig(None, "lab"), masks)
    with closing(previewing.Previewer()) as previewer:
        assert previewer.look_at(recording)[0] == previewing.look_at(recording)
