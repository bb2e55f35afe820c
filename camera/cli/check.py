"""`spc check`: test a rig before a long run."""

import time
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from camera.base.progress import clear_bar, redraw
from camera.cli import console, options
from camera.errors import CameraError

if TYPE_CHECKING:
    from camera.acquisition.checking import RigCheck
    from hardware import Rig


def run(
    rig: options.Rig,
    size: options.Size = None,
    color: options.Color = False,
    noise: options.Noise = None,
    seed: options.Seed = None,
    as_json: options.Json = False,
    card: Annotated[
        bool,
        Option("--card", help="Show a test card instead, to find the wiring, flip and region."),
    ] = False,
    meter: Annotated[
        bool,
        Option("--meter", help="Show the signal live instead, with every pixel on, until Ctrl-C."),
    ] = False,
) -> None:
    """Test a rig in a few seconds, and say what to change."""
    if card and meter:
        raise CameraError("Give either --card or --meter.")
    if card:
        from camera.cli.card import show_card

        show_card(rig, size, as_json)
        return
    from camera.acquisition.checking import check_rig
    from camera.acquisition.checking.summary import check_rows
    from camera.acquisition.choosing import choose_shape
    from hardware import open_rig

    with open_rig(rig, noise=noise, seed=seed or 0, color=color) as opened:
        height, width = choose_shape(opened, size)
        if meter:
            _show_meter(opened, (height, width), as_json)
            return
        check = check_rig(opened, (height, width))
    for sentence in check.problems.values():
        console.warn(sentence)
    delay_ms = 1000 * opened.delay if opened.delay else None
    checks = check.by_channel or (check,)
    facts = _facts(check) | {
        "channels": len(checks),
        "by_channel": [_facts(each) for each in checks],
        "ok": not check.problems,
        "width": width,
        "height": height,
        "delay_ms": delay_ms,
        "retakes": opened.retakes,
    }
    console.finish(facts, check_rows(check, opened, (height, width)), as_json)


def _show_meter(rig: "Rig", shape: tuple[int, int], as_json: bool) -> None:
    """Outside a terminal, nobody is there to watch or to stop it, so it reads for a moment."""
    import numpy as np

    from camera.acquisition.meter import meter

    signals, is_watched = meter(rig, np.ones(shape, bool)), console.shows_progress()
    signal, end = next(signals), time.monotonic() + 1
    with suppress(KeyboardInterrupt):
        while is_watched or time.monotonic() < end:
            signal = next(signals)
            if is_watched:
                redraw(f"Signal {signal.level_text}{'  CLIPPING' * bool(signal.clipped)}")
    clear_bar()
    rows = {"Signal": signal.level_text, "Clipping": "yes" if signal.clipped else "no"}
    console.finish({"signal": signal.level, "clipped": signal.clipped}, rows, as_json)


def _facts(check: "RigCheck") -> dict[str, Any]:
    facts = vars(check) | {"problems": list(check.problems)}
    del facts["by_channel"]
    return facts
