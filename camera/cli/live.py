"""`--live` and `--preview`: a run's picture as it forms, in the terminal or in a file."""

import io
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path

import numpy as np
from PIL import Image

from camera.acquisition import Run
from camera.acquisition.previewing import Look
from camera.acquisition.watching import Watcher
from camera.base.files import replacing
from camera.cli import console
from camera.cli.characters import Canvas, as_characters
from camera.cli.terminal import Terminal


# The terminal asks several times a second, and the rig needs the interpreter.
@lru_cache(maxsize=1)
def _drawn(png: bytes, canvas: Canvas) -> list[str]:
    return as_characters(np.asarray(Image.open(io.BytesIO(png))), canvas)


@contextmanager
def live_view(run: Run, draws: bool, file: Path | None) -> Iterator[Watcher]:
    def write(look: Look) -> None:
        if file:
            # Only the last picture is worth a wait.
            with replacing(file, skip_if_held=run.done < run.plan.planned) as opened:
                opened.write(look.png)

    def content(canvas: Canvas) -> tuple[list[str], list[str]]:
        look, quality = watcher.look, ", ".join(filter(None, [watcher.quality(), watcher.signal()]))
        return _drawn(look.png, canvas) if look else [], [watcher.progress(), quality]

    watcher, terminal, is_finished = Watcher(run, console.warn, write), None, False
    with ExitStack() as stack:
        if draws:
            with watcher.forgiving():
                terminal = Terminal(content)
                stack.enter_context(console.diverted(terminal.say))
                stack.callback(lambda: terminal.close(is_finished))
        with watcher:
            yield watcher
        is_finished = True
    if terminal and terminal.error:
        watcher.fail(terminal.error)
