"""`spc emulate`: the board's firmware and a simulated scene, behind a serial port."""

from contextlib import suppress
from typing import Annotated

from typer import Argument, Option

from camera.cli import console, options
from camera.errors import check_choice

# Those on the trigger wires need a DMD, which only Python can attach.
_FAULTS = ("drop", "flip", "repeat", "late", "reset", "unplug", "boot-noise")


def run(
    image: Annotated[
        str | None, Argument(metavar="IMAGE", help="A picture file, or a bundled scene's name.")
    ] = None,
    size: options.Size = "32",
    display: Annotated[
        str | None,
        Option("--display", metavar="NAME", help="max7219 (default up to 32x32) or ssd1306."),
    ] = None,
    color: options.Color = False,
    noise: options.Noise = None,
    parts: Annotated[
        str,
        Option(
            "--parts",
            metavar="NAME",
            help="ideal, guide (a scanning display and a filtered OPT101) or unfiltered.",
        ),
    ] = "ideal",
    wiring: Annotated[
        int, Option("--wiring", metavar="NUMBER", help="How the MAX7219 modules are mounted.")
    ] = 0,
    faults: Annotated[
        str,
        Option(
            "--faults",
            metavar="KINDS",
            help=f"all, or any of: {','.join(_FAULTS)}.",
        ),
    ] = "",
    fault_rate: Annotated[
        float, Option("--fault-rate", metavar="SHARE", help="The share of bytes that are struck.")
    ] = 1e-4,
    seed: Annotated[
        int, Option("--seed", metavar="SEED", help="Fixes the noise and the faults.")
    ] = 0,
    paced: Annotated[
        bool, Option("--paced", help="Take real time over the line and the exposures.")
    ] = False,
) -> None:
    """Emulate the board on a serial port, whose name is printed first, until stopped."""
    from camera.patterns import parse_size
    from hardware.emulator import PARTS, EmulatedBench, Faults, PtyServer
    from hardware.support.signals import termination_as_interrupt

    height, width = parse_size("32" if size is None else size)
    kinds = _FAULTS if faults == "all" else faults.replace(",", " ").split()
    for kind in kinds:
        check_choice("fault", kind, _FAULTS)
    check_choice("parts", parts, ["ideal", *PARTS])
    bench = EmulatedBench(
        image,
        (height, width),
        display=display,
        noise="ideal" if noise is None else noise,
        seed=seed,
        color=color,
        faults=Faults(kinds, fault_rate, seed),
        parts=PARTS.get(parts),
        wiring=wiring,
    )
    # Being stopped is this command's normal end.
    with (
        suppress(KeyboardInterrupt),
        termination_as_interrupt(),
        PtyServer(bench, paced=paced) as server,
    ):
        print(server.port, flush=True)
        rig, first = f"serial:{server.port}", ""
        if bench.channels > 1:
            rig = "color.toml"
            more = "" if bench.channels == 3 else f" and channels = {bench.channels}"
            first = f'run spc rigs color, set port = "{server.port}"{more} in {rig}, then run '
        console.say(
            f"Stop with Ctrl-C. In another terminal: {first}"
            f"spc acquire --rig {rig} --size {width}x{height} -o run.spc"
        )
        server.wait()
