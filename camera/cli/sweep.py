"""`spc sweep`: how many masks a picture needs, and which."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import BadParameter, Option

from camera.cli import console, options
from camera.cli.acquire import rig_inputs
from camera.cli.outputs import check_outputs
from camera.errors import CameraError

if TYPE_CHECKING:
    from camera.sweep import Need, Point

_RATIOS = "0.02,0.05,0.1,0.25,0.5"
_FAMILIES = "random,multilevel,hadamard"
_METHODS = "wavelet"

Ratios = Annotated[
    list[str] | None,
    Option("--ratios", metavar="LIST", help=f"Masks as shares of the pixels (default {_RATIOS})."),
]
Families = Annotated[
    list[str] | None,
    Option(
        "--patterns",
        metavar="LIST",
        help=f"Families (default {_FAMILIES}): {options.FAMILY_NAMES}.",
    ),
]
Methods = Annotated[
    list[str] | None,
    Option(
        "--methods", metavar="LIST", help=f"Methods (default {_METHODS}): {options.METHOD_NAMES}."
    ),
]
Target = Annotated[
    str | None,
    Option("--target", metavar="PSNR", help="Say how many masks reach this quality, as in 30dB."),
]
Table = Annotated[
    Path | None, Option("-o", "--output", metavar="FILE.csv", help="Also write the table.")
]


def run(
    image: options.Scene = None,
    ratios: Ratios = None,
    patterns: Families = None,
    methods: Methods = None,
    target: Target = None,
    size: options.Size = None,
    noise: options.Noise = None,
    scheme: options.Scheme = None,
    seed: options.Seed = None,
    output: Table = None,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Find how many masks a picture needs, and which.

    Simulates each family, method and ratio. A LIST has commas, or repeats its option.
    """
    from camera.acquisition.stopping import parse_decibels

    check_outputs(table=output, report=report, inputs=rig_inputs(f"sim:{image or ''}"))
    shares = [parse_ratio(word) for word in words_of(ratios, _RATIOS)]
    decibels = None if target is None else parse_decibels(target)
    noise, scheme, seed = noise or "ideal", scheme or "pairs", seed or 0

    from camera.output.report import save_figure
    from camera.patterns import parse_size
    from camera.sweep import masks_needed, sweep, sweep_figure, write_points
    from hardware import SimulatedRig

    console.announce_compiling()
    with SimulatedRig(image or None, noise, seed) as rig, console.progress("Sweeping") as progress:
        if rig.pictures > 1:
            console.warn(f"The scene has {rig.pictures} pictures, and only the first is used.")
        height, width = rig.default_shape if size is None else parse_size(size)
        names = words_of(patterns, _FAMILIES), words_of(methods, _METHODS)
        points = sweep(
            rig, (width, height), shares, *names, scheme=scheme, seed=seed, progress=progress
        )
    needs = [] if decibels is None else masks_needed(points, decibels)
    setting = f"{width}x{height}, noise {noise}, scheme {scheme}"
    if output is not None:
        write_points(points, output)
    if report is not None:
        save_figure(sweep_figure(points, setting, decibels), report)

    facts = {"width": width, "height": height, "noise": noise, "scheme": scheme, "seed": seed}
    facts |= {"points": [vars(point) for point in points], "output": output, "report": report}
    facts |= {"target": decibels, "needs": [vars(need) for need in needs]}
    rows = {"Scene": setting, "Table": output, "Report": report}
    if decibels is not None:
        rows[f"For {decibels:g} dB"] = _describe(needs[0]) if needs else _shortfall(points)
        rows |= {f"Choice {rank}": _describe(need) for rank, need in enumerate(needs[1:], 2)}
    if not as_json:
        _print_table(points)
    console.finish(facts, rows, as_json)


def words_of(given: list[str] | None, default: str) -> list[str]:
    return " ".join(given or [default]).replace(",", " ").split()


def parse_ratio(word: str) -> float:
    try:
        return options.share(word)
    except BadParameter:
        raise CameraError(
            f"{word!r} is not a ratio. Give shares of the pixels, as in 0.05,0.1,0.25."
        ) from None


def _print_table(points: "list[Point]") -> None:
    line = "{:<12}{:<10}{:>7}{:>10}{:>10}{:>11}{:>10}".format
    print(line("Patterns", "Method", "Ratio", "Masks", "Frames", "PSNR (dB)", "Time (s)"))
    for point in points:
        amounts = f"{point.ratio:.1%}", point.masks, point.frames
        print(
            line(
                point.patterns, point.method, *amounts, f"{point.psnr:.1f}", f"{point.seconds:.2f}"
            )
        )
    print()


def _describe(need: "Need") -> str:
    bound, how = ("about", "interpolated") if need.interpolated else ("at most", "fewer may do")
    return (
        f"{bound} {need.masks} {need.patterns} masks with {need.method} "
        f"({need.ratio:.1%} of the pixels, {need.frames} frames; {how})"
    )


def _shortfall(points: "list[Point]") -> str:
    best = max(points, key=lambda point: point.psnr)
    return (
        f"not reached. The best is {best.psnr:.1f} dB, from {best.masks} {best.patterns} masks "
        f"with {best.method}. Try higher --ratios, other --methods or less noise."
    )
