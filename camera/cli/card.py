"""`spc check --card`: show a test card, and ask how it looks until it is right."""

import json
import os
import queue
import re
import shutil
import sys
import threading
import time
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from camera.acquisition.card import BoardStage, ModulatorStage, Stage, open_stage
from camera.acquisition.choosing import DEFAULT_SHAPE
from camera.cli import console
from camera.cli.characters import Canvas, as_characters
from camera.cli.terminal import choose_palette
from camera.patterns import parse_size
from hardware.modulators import card as cards
from hardware.rig import RigError
from hardware.rig_name import parse_rig_name
from hardware.support.signals import termination_as_interrupt

_UNATTENDED_SECONDS = 10.0
_REPEAT_SECONDS = 0.25
_LOOKS = [str(number) for number in range(1, 9)]
_WIDEST_DRAWING = 64  # pixels


def show_card(rig: str, size: str | None, as_json: bool) -> None:
    shape = None if size is None else parse_size(size)
    with termination_as_interrupt(), ExitStack() as opened:
        stage = open_stage(rig)
        if stage:
            opened.callback(stage.close)
        shape = shape or (stage.shape if isinstance(stage, BoardStage) else DEFAULT_SHAPE)
        card = cards.make_card(shape)
        if stage:
            stage.show(card)
        if not as_json:
            _draw(card)
        confirmed = False
        if stage is None:
            verdict = "the simulator has no wiring, flip or region to set"
        elif as_json or not _is_attended():
            _hold(stage)
            verdict = "shown only: run this in a terminal, without --json, to adjust it"
        else:
            if isinstance(stage, BoardStage):
                confirmed = _find_wiring(stage, card)
            else:
                confirmed = _find_layout(stage, card)
            verdict = "the card looks right" if confirmed else "the card is not yet right"
    table, keys = _rig_keys(stage)
    facts = {"width": shape[1], "height": shape[0], "confirmed": confirmed}
    rows = {"Card": f"{shape[1]}x{shape[0]}", "Verdict": verdict}
    console.finish(facts | {"table": table, "keys": keys}, rows, as_json)
    if confirmed and keys:
        if (name := parse_rig_name(rig)).is_board:
            print("\nSave these lines as a .toml file, and give that as --rig:\n")
            keys = {"type": "board", "port": name.target} | keys
        else:
            print("\nSet these keys in the rig file's table of this name:\n")
        print(f"[{table}]")
        for key, value in keys.items():
            print(f"{key} = {json.dumps(value)}")


def _rig_keys(stage: Stage | None) -> tuple[str | None, dict[str, Any]]:
    if isinstance(stage, ModulatorStage):
        settings = stage.layout.settings()
        return "modulator", {key: value for key, value in settings.items() if value is not None}
    if stage and stage.wiring is not None:
        return "detector", {"wiring": stage.wiring}
    return None, {}


def _find_wiring(stage: BoardStage, card: np.ndarray) -> bool:
    """Whether the card ends up right."""
    question = "Does the display show this card, upright and with its lines unbroken?"
    if _agrees(stage, question):
        return True
    if stage.wiring is None:
        console.say(
            "This display has no wiring to set. Turn it if the card is upside down. If the card "
            "is shifted or scrambled, check the wires, and that the chip is an SSD1306."
        )
        return False
    if not stage.fills_modules:
        console.say(
            "The board cannot hold a picture of so many modules. Find the wiring with the first "
            "rows alone: unplug the rest, and lower modules_down."
        )
        return False
    stage.rewire(0)
    stage.show(cards.first_row(stage.shape))
    corner = "1"
    if stage.shape[1] > cards.TILE:
        corner = _choose(
            stage,
            "One module now shows an F, and the others in its row a dot. They must lie along the "
            "top: if not, turn the display until they do. Is the F at the left (1) or right (2)?",
            ["1", "2"],
        )
    _draw_looks()
    wiring = int(_choose(stage, "Which of these does the F look like?", _LOOKS)) - 1
    wiring |= cards.FROM_RIGHT if corner == "2" else 0
    stage.rewire(wiring)
    if stage.shape[0] > cards.TILE:
        stage.show(cards.all_letters(stage.shape))
        if _agrees(stage, "Every module now shows an F. Is the second row of them upside down?"):
            stage.rewire(wiring | cards.SNAKE)
    stage.show(card)
    _draw(card)
    if _agrees(stage, question):
        return True
    console.say(
        "Check modules_across and modules_down, that all modules are of one make, and that the "
        "chain runs along one row after another. Then try again."
    )
    return False


def _find_layout(stage: ModulatorStage, card: np.ndarray) -> bool:
    _draw_looks()
    console.say("Look at the card where it falls on the scene, or from where the scene is seen.")
    console.say("  1 to 8     say which of these the F looks like, and it is put upright")
    console.say("  l r u d    move it a cell left, right, up or down; rrr moves it three")
    console.say("  + -        make it larger or smaller")
    console.say("  X Y W H    set the region, in the device's pixels")
    while answer := _ask(
        stage, "Type one of those and Enter, or Enter alone if the card is right."
    ):
        layout = stage.layout
        try:
            if answer in _LOOKS:
                stage.layout = cards.upright(layout, int(answer) - 1)
            elif re.fullmatch(r"[lrud+\- ]+", answer):
                steps = (
                    answer.count(more) - answer.count(less) for more, less in ("rl", "du", "+-")
                )
                stage.layout = cards.nudged(layout, card.shape, stage.device_shape, *steps)
            elif re.fullmatch(r"\[?[0-9]{1,6}([ ,]+[0-9]{1,6}){3}\]?", answer):
                x, y, width, height = map(int, re.findall("[0-9]+", answer))
                stage.layout = replace(layout, region=(x, y, width, height))
            else:
                console.say("That is none of them, so nothing has changed.")
            stage.layout.place(card, stage.device_shape)
        except RigError as error:
            stage.layout = layout
            console.say(str(error))
        stage.show(card)
        keys = _rig_keys(stage)[1]
        console.say(", ".join(f"{key} = {json.dumps(value)}" for key, value in keys.items()))
    return True


def _is_attended() -> bool:
    return sys.stdin is not None and sys.stdin.isatty() and sys.stderr.isatty()


def _hold(stage: Stage) -> None:
    console.say(f"Showing the card for {_UNATTENDED_SECONDS:g} s.")
    end = time.monotonic() + _UNATTENDED_SECONDS
    while time.monotonic() < end:
        time.sleep(_REPEAT_SECONDS)
        stage.keep_lit()


def _agrees(stage: Stage, question: str) -> bool:
    return _choose(stage, f"{question} (y or n)", ["y", "n", "yes", "no"]).startswith("y")


def _choose(stage: Stage, question: str, choices: list[str]) -> str:
    while (answer := _ask(stage, question)) not in choices:
        question = f"Type one of {', '.join(choices)}, and Enter. Ctrl-C stops."
    return answer


def _ask(stage: Stage, question: str) -> str:
    """Wait for a line, and keep the picture lit meanwhile."""
    console.say(question)
    lines: queue.Queue[bytes] = queue.Queue()
    threading.Thread(target=lambda: lines.put(_read_line()), daemon=True).start()
    while True:
        with suppress(queue.Empty):
            line = lines.get(timeout=_REPEAT_SECONDS)
            break
        stage.keep_lit()
    if not line:  # The input has ended, which is no answer.
        raise KeyboardInterrupt
    return line.decode(errors="replace").strip().lower()


def _read_line() -> bytes:
    """Not through sys.stdin, whose lock a waiting thread would hold as Python exits."""
    try:
        return os.read(sys.stdin.fileno(), 4096)
    except OSError:
        return b""


def _draw(card: np.ndarray) -> None:
    palette = choose_palette(sys.stderr.encoding)
    height, width = card.shape
    # Without half blocks, a pixel takes two columns and a row.
    columns = min(width, _WIDEST_DRAWING) * (2 if palette == "plain" else 1)
    canvas = Canvas(min(columns, shutil.get_terminal_size().columns - 1), height, palette)
    print(*as_characters(card * np.uint8(255), canvas), sep="\n", file=sys.stderr)


def _draw_looks() -> None:
    letters = [cards.as_seen(cards.letter_tile(), look) for look in range(len(_LOOKS))]
    console.say("".join(f"{number:^9}" for number in _LOOKS))
    for rows in list(zip(*letters, strict=True))[1:-1]:
        console.say(" ".join("".join("#" if lit else " " for lit in row) for row in rows))
