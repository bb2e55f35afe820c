"""`spc compare`: a recording against its known picture."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from camera.cli import console, options
from camera.cli.outputs import check_outputs
from camera.cli.sweep import Table, parse_ratio, words_of
from camera.errors import CameraError

if TYPE_CHECKING:
    from camera.comparing import Score


def run(
    path: options.RecordingFile,
    truth: Annotated[
        str,
        Option(
            "--truth",
            metavar="PICTURE",
            help="A picture, a folder of them, an array's file or a bundled scene's name.",
        ),
    ],
    methods: Annotated[
        list[str] | None,
        Option(
            "--methods",
            "--method",
            metavar="LIST",
            help=f"Methods (default dgi,linear,tv,wavelet,nonlocal): {options.METHOD_NAMES}.",
        ),
    ] = None,
    ratios: Annotated[
        list[str] | None,
        Option(
            "--ratios",
            metavar="LIST",
            help="Masks as shares of the pixels. The default is 1/8, 1/4, 1/2 and all of the run.",
        ),
    ] = None,
    counts: Annotated[
        list[str] | None, Option("--counts", metavar="LIST", help="The same, as numbers of masks.")
    ] = None,
    fit: Annotated[
        bool | None,
        Option(
            "--fit/--no-fit",
            help="Fit each picture's gain and offset to the truth. By default they are fitted, "
            "unless the run was simulated from this truth.",
        ),
    ] = None,
    output: Table = None,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Score methods against a known picture, by PSNR and SSIM.

    Each is also given only the first masks of the run. A LIST has commas, or repeats its option.
    """
    from camera.comparing import compare, truth_file
    from camera.recording import load
    from camera.recording.sources import protect_sources
    from camera.recording.summary import run_facts, run_rows

    check_outputs(table=output, report=report, inputs=(path, truth_file(truth) or path))
    recording = load(path)
    protect_sources(recording, output, report)
    console.announce_compiling()
    found = compare(
        recording,
        truth,
        methods=words_of(methods, ""),
        ratios=[parse_ratio(word) for word in words_of(ratios, "")],
        counts=[_count(word) for word in words_of(counts, "")],
        fit=fit,
        progress=console.shows_progress(),
    )
    if output is not None:
        found.save(output)
    if report is not None:
        found.plot(report)

    facts = run_facts(recording, found.points[-1].masks)
    facts |= {"truth": truth, "fitted": found.fitted, "white": found.white, "notes": found.notes}
    facts |= {"points": [vars(point) for point in found.points], "output": output, "report": report}
    rows = {"Truth": truth, "Scores": " ".join(found.notes), "Table": output, "Report": report}
    if not as_json:
        _print_table(found.points)
    console.finish(facts, run_rows(facts) | rows, as_json)


def _count(word: str) -> int:
    if not word.isdecimal() or len(word) > 12:
        raise CameraError(f"{word!r} is not a count. Give numbers of masks, as in 100,200,400.")
    return int(word)


def _print_table(points: "list[Score]") -> None:
    print(f"{'Method':<10}{'Ratio':>7}{'Masks':>10}{'PSNR (dB)':>11}{'SSIM':>8}{'Time (s)':>10}")
    for p in points:
        print(
            f"{p.method:<10}{p.ratio:>7.1%}{p.masks:>10}{p.psnr:>11.2f}{p.ssim:>8.3f}{p.seconds:>10.2f}"
        )
    print()
