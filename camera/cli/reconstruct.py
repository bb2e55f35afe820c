"""`spc reconstruct`: make the picture from a recording, or a folder of them from many."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from camera.cli import console, options
from camera.cli.bulk import FORMATS, is_bulk, run_bulk
from camera.cli.outputs import calibration_inputs, check_outputs
from camera.errors import CameraError, check_choice
from camera.output.facts import result_facts
from camera.output.summaries import result_rows

if TYPE_CHECKING:
    from camera.reconstructing import Result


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
    dark: options.Dark = None,
    flat: options.Flat = None,
    blur: options.Blur = None,
    psf: options.Psf = None,
    map_name: options.Map = None,
    irf: options.Irf = None,
    laser_period: options.LaserPeriod = None,
    error_map: Annotated[
        Path | None,
        Option("--error-map", metavar="FILE", help="Also save one standard error for each value."),
    ] = None,
    white_balance: options.WhiteBalance = None,
    report: options.Report = None,
    kind: Annotated[
        str | None,
        Option(
            "--format",
            metavar="NAME",
            help="For a bulk run: png (default), gif, npy, tif, mat, csv or hdr.",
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
    from camera.jobs.ledger import recording_digest
    from camera.jobs.names import expand

    how: dict[str, Any] = {
        "method": method,
        "first": first,
        "weight": weight,
        "basis": basis,
        "epsilon": epsilon,
        "sparsity": sparsity,
        "non_negative": non_negative,
        "independent": independent,
        "repairs": not no_repairs,
    }
    later: dict[str, Any] = {
        "pictures": pictures,
        "blur": blur,
        "dark": dark,
        "flat": flat,
        "psf": psf,
    }
    later |= {"map": map_name, "irf": irf, "laser_period": laser_period}
    # Only if given, so that a bulk run's older pictures stay up to date.
    how |= {k: str(v) if isinstance(v, Path) else v for k, v in later.items() if v is not None}
    references = calibration_inputs(dark, flat, psf, irf)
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
        if error_map or (references and scheduler):
            raise CameraError(
                "--error-map is for one recording at a time, and a cluster cannot be sent a "
                "--dark, --flat, --psf or --irf. Leave it out."
            )
        for file in filter(None, (psf, irf)):
            if os.path.realpath(file.parent) == os.path.realpath(out):
                raise CameraError(f"{file} is an input. Choose another folder for the pictures.")
        settings = Settings(
            how,
            f".{kind or 'png'}",
            white_balance,
            report.name if report else None,
            [recording_digest(str(each)) for each in references],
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
    check_outputs(picture=out, report=report, error_map=error_map, inputs=(paths[0], *references))

    from camera.output.methods import save_error_map
    from camera.output.pictures import check_picture
    from camera.reconstructing import reconstruct
    from camera.recording import load
    from camera.recording.cutting import cut_into
    from camera.recording.sources import protect_sources

    console.announce_compiling()
    recording = load(paths[0])
    how |= {name: load(how[name]) for name in ("dark", "flat") if name in how}
    for source in filter(None, (recording, how.get("dark"), how.get("flat"))):
        protect_sources(source, out, report, error_map)
    if error_map:
        check_picture(cut_into(recording, pictures), error_map, None, map_name, is_real=True)
    check_picture(cut_into(recording, pictures), out, white_balance, map_name)
    result = reconstruct(
        recording, error_map=bool(error_map), progress=console.shows_progress(), **how
    )
    if error_map:
        save_error_map(result, error_map)
    finish(result, out, report, white_balance, as_json)


def finish(
    result: "Result", output: Path, report: Path | None, white_balance: str | None, as_json: bool
) -> None:
    """Write the picture and the report, and print the facts."""
    from camera.recording.summary import run_facts, run_rows

    assert result.recording
    for finding in result.findings:
        console.say_remedy(finding.remedy)
    result.save(output, white_balance)
    if report is not None:
        result.plot(report, white_balance)
    facts = run_facts(result.recording, result.count) | result_facts(result)
    facts |= {} if result.truth is None else {"psnr": result.psnr}
    facts |= {"output": output, "report": report}
    console.finish(facts, run_rows(facts) | result_rows(facts), as_json)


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
