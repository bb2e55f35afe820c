"""`spc reconstruct`: make the picture from a recording, or a folder of them from many."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from camera.cli import console, options
from camera.cli.bulk import FORMATS, is_bulk, run_bulk
from camera.cli.outputs import check_outputs
from camera.cli.summaries import result_rows, run_rows
from camera.errors import CameraError, check_choice
from camera.output.facts import Facts, result_facts, run_facts

if TYPE_CHECKING:
    import numpy as np

    from camera.recording import Recording


def run(
    paths: Annotated[list[Path], Argument(metavar="RUN.spc", help="One recording or more.")],
    output: Annotated[
        str | None,  # A Path would lose the slash that marks a folder.
        Option(
            "-o",
            "--output",
            metavar="OUT",
            help=f"{options.PICTURE_HELP} Or FOLDER/, for a bulk run with a picture for each "
            "recording, which skips those that are up to date. The default is RUN.png.",
        ),
    ] = None,
    method: options.Method = "wavelet",
    first: Annotated[
        int | None, Option("--first", metavar="COUNT", help="Use only the first COUNT masks.")
    ] = None,
    pictures: options.Pictures = None,
    weight: options.Weight = None,
    basis: options.Basis = None,
    epsilon: options.Epsilon = None,
    sparsity: options.Sparsity = None,
    non_negative: options.NonNegative = None,
    independent: options.Independent = False,
    no_repairs: options.NoRepairs = False,
    white_balance: options.WhiteBalance = None,
    report: options.Report = None,
    kind: Annotated[
        str | None,
        Option(
            "--format",
            metavar="NAME",
            help="For a bulk run: png (default), npy, tif, mat, csv or hdr.",
        ),
    ] = None,
    scheduler: Annotated[
        str | None,
        Option("--scheduler", metavar="ADDRESS", help="Run a bulk run on this Dask cluster."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Make the picture from each recording, finished or not."""
    from camera.jobs.job import Settings
    from camera.jobs.names import expand

    how = {
        "method": method,
        "first": first,
        "weight": weight,
        "basis": basis,
        "epsilon": epsilon,
        "sparsity": sparsity,
        "non_negative": non_negative,
        "independent": independent,
        "repairs": not no_repairs,
    } | ({} if pictures is None else {"pictures": pictures})
    paths = expand(paths)
    if output is None and len(paths) > 1:
        raise CameraError(
            "Several recordings need a folder for their pictures, as in -o pictures/."
        )
    if output is None:
        output = str(paths[0].parent / f"{paths[0].stem}.png")
    out = Path(output)
    if is_bulk(paths, output):
        _check_bulk(kind, report, scheduler)
        settings = Settings(
            how, f".{kind or 'png'}", white_balance, report.name if report else None
        )
        run_bulk(paths, out, settings, scheduler, as_json)
        return
    if not out.suffix:
        raise CameraError(
            f"{output!r} is neither a folder nor a picture's name. End it with a slash to make a "
            "folder, or with .png, .npy, .tif, .mat, .csv or .hdr."
        )
    if kind is not None or scheduler is not None:
        raise CameraError(
            "--format and --scheduler are for a bulk run. Give a folder, as in -o pictures/."
        )
    check_outputs(picture=out, report=report, inputs=(paths[0],))

    from camera.output.sources import protect_sources
    from camera.recording import load

    console.announce_compiling()
    recording = load(paths[0])
    protect_sources(recording, out, report)
    facts = make_picture(recording, how, out, report, white_balance=white_balance)
    console.finish(facts, run_rows(facts) | result_rows(facts), as_json)


def make_picture(
    recording: "Recording",
    how: dict[str, Any],
    output: Path,
    report: Path | None,
    truth: "np.ndarray | None" = None,
    white_balance: str | None = None,
) -> Facts:
    """Call `camera.reconstruct` with the arguments `how`, and write the picture and the report."""
    from camera.output.pictures import check_picture, write_result
    from camera.pipeline import cut_into, reconstruct

    how = dict(how)
    recording = cut_into(recording, how.pop("pictures", None))
    check_picture(recording, output, white_balance)
    with console.progress("Reconstructing") as progress:
        result = reconstruct(recording, progress=progress, **how)
    for sentence in result.warnings:
        console.warn(sentence)
    write_result(recording, result.image, output, white_balance)
    if report is not None:
        from camera.output.report import write_report

        write_report(recording, result, report, truth, white_balance)
    facts = run_facts(recording, result.count) | result_facts(result)
    if truth is not None:
        from camera.output.quality import psnr

        facts["psnr"] = psnr(result.image, truth)
        if recording.patterns.is_scan:
            _explain_offset(result.image, truth)
    return facts | {"output": output, "report": report}


def _check_bulk(kind: str | None, report: Path | None, scheduler: str | None) -> None:
    if kind is not None:
        check_choice("format", kind, FORMATS)
    if report is not None and str(report) != report.name:
        raise CameraError(
            "A bulk run puts each report beside its picture, so --report takes no folder. "
            "With --report report.pdf, run.spc gets run-report.pdf."
        )
    if scheduler is not None and not scheduler.strip():
        raise CameraError("--scheduler is empty. Give an address such as tcp://HOST:8786.")


def _explain_offset(image: "np.ndarray", truth: "np.ndarray") -> None:
    from camera.output.quality import psnr

    offset = float((image - truth).mean())
    with_offset, without = psnr(image, truth), psnr(image - offset, truth)
    if with_offset < min(without - 3, 60):
        console.warn(
            f"A raster scan cannot tell stray light from the scene, so every pixel is off by "
            f"{offset:.3g}. Apart from that offset, the true PSNR is {without:.1f} dB."
        )
