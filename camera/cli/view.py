"""`spc view`: the viewfinder, for framing and focusing."""

import time
from collections import deque
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from camera.cli import console, options
from camera.cli.acquire import rig_inputs
from camera.cli.outputs import check_outputs
from camera.errors import CameraError

if TYPE_CHECKING:
    from camera.acquisition.viewing import View
    from camera.cli.characters import Canvas

_TICK_SECONDS = 0.02
_DELAYS_KEPT = 1000

Ratio = Annotated[
    float | None,
    Option(
        "--ratio",
        metavar="SHARE",
        parser=options.share,
        help="Masks for each picture, as a share of the pixels: 0.05 (the default) or 5%.",
    ),
]
Repeat = Annotated[
    int | None,
    Option("--repeat", metavar="COUNT", help="Stop after COUNT pictures, and not at Ctrl-C."),
]
Output = Annotated[
    Path | None,
    Option(
        "-o",
        "--output",
        metavar="FILE",
        help="Save the last picture, or with --repeat each one: .png, .gif, .npy, .tif or .mat.",
    ),
]


def run(
    rig: options.Rig,
    size: options.Size = None,
    ratio: Ratio = None,
    count: options.Count = None,
    repeat: Repeat = None,
    output: Output = None,
    seed: options.Seed = None,
    noise: options.Noise = None,
    color: options.Color = False,
    as_json: options.Json = False,
) -> None:
    """Show what a rig sees, as it changes, to frame and focus by."""
    check_outputs(picture=output, inputs=rig_inputs(rig))
    if output and output.suffix.lower() not in (".png", ".gif", ".npy", ".tif", ".tiff", ".mat"):
        raise CameraError("The viewfinder saves .png, .gif, .npy, .tif or .mat. Choose one.")

    import numpy as np

    from camera.acquisition.choosing import open_rig_for
    from camera.acquisition.viewing import view
    from camera.output.pictures import write_picture
    from hardware import SimulatedRig

    console.announce_compiling()
    every = bool(output and repeat)
    kept: deque[np.ndarray] = deque(maxlen=None if every else 1)
    made, began, ended = 0, 0.0, 0.0
    with ExitStack() as afterwards:  # The last drawing and the file wait until the rig is dark.
        with open_rig_for(rig, None, noise, seed, color) as opened:
            balance = "none" if isinstance(opened, SimulatedRig) else "auto"
            views = view(
                opened, size, ratio=ratio, count=count, seed=seed or 0, repeat=repeat, every=every
            )
            screen = _Screen(balance)

            def save() -> None:
                if output and kept:
                    is_series = every and repeat != 1
                    image = np.array(kept) if is_series else kept[0]
                    write_picture(image, output, series=is_series, white_balance=balance)

            afterwards.callback(save)  # even if the rig fails
            screen.open(afterwards)
            # Ctrl-C is this command's normal end.
            with closing(views), suppress(KeyboardInterrupt):
                for latest in views:
                    ended = time.perf_counter()
                    began = began or ended - 1 / latest.rate
                    kept.append(latest.image)
                    screen.latest, made = latest, made + 1
        if (last := screen.latest) is None:
            raise KeyboardInterrupt

    facts = {
        "pictures": made,
        "pictures_measured": last.index + 1,
        "pictures_per_second": made / (ended - began),
        "delay": float(np.median(screen.delays)) if screen.delays else last.delay,
        "signal": last.signal,
        "clipping": last.clipping,
        "sharpness": last.sharpness,
        "estimated_psnr": last.estimated_psnr,
        "output": output,
    }
    rows = {
        "Pictures": f"{made:,}, at {facts['pictures_per_second']:.3g} a second",
        "Sharpness": f"{last.sharpness:.1f}",
        "Saved": output,
    }
    console.finish(facts, rows, as_json)


class _Screen:
    """Draws the `latest` picture from a thread, so that a slow terminal holds up nothing."""

    def __init__(self, white_balance: str) -> None:
        self.latest: View | None = None
        self.delays: deque[float] = deque(maxlen=_DELAYS_KEPT)
        """Seconds from the last reading of each picture to its drawing."""
        self._balance = white_balance
        self._drawn: tuple[int, Canvas] | None = None
        self._lines: tuple[list[str], list[str]] = [], ["Waiting for the first picture"]

    def open(self, stack: ExitStack) -> None:
        from camera.cli.terminal import Terminal

        with suppress(OSError):  # stderr may be no file at all
            terminal = Terminal(self._content, _TICK_SECONDS)
            stack.enter_context(console.diverted(terminal.say))
            stack.callback(lambda: terminal.close(self.latest is not None))

    def _content(self, canvas: "Canvas") -> tuple[list[str], list[str]]:
        from camera.acquisition.meter import Signal
        from camera.cli.characters import as_characters
        from camera.output.display import for_display

        if (view := self.latest) and self._drawn != (view.index, canvas):
            picture = as_characters(for_display(view.image, white_balance=self._balance), canvas)
            is_new = self._drawn is None or self._drawn[0] != view.index
            if picture and is_new:
                self.delays.append(time.perf_counter() - view.measured_at)
            signal = Signal(view.signal, view.clipping).level_text
            status = [
                f"Sharpness {view.sharpness:.1f}, signal {signal}, {view.clipping:.1%} clipped",
                f"Picture {view.index + 1:,}, {view.rate:.3g} a second. Ctrl-C stops.",
            ]
            self._drawn, self._lines = (view.index, canvas), (picture, status)
        return self._lines
