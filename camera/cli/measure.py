"""`spc measure`: numbers with errors, from regions, lines and edges of a run's picture."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from camera.cli import console, options
from camera.cli.outputs import calibration_inputs, check_outputs


def run(
    path: options.RecordingFile,
    region: Annotated[
        list[str] | None,
        Option("--region", metavar="X,Y,W,H", help="A box's mean. X and Y are its top left pixel."),
    ] = None,
    circle: Annotated[
        list[str] | None, Option("--circle", metavar="X,Y,R", help="A circle's mean.")
    ] = None,
    line: Annotated[
        list[str] | None,
        Option("--line", metavar="X,Y,X,Y", help="The profile between two points."),
    ] = None,
    edge: Annotated[
        list[str] | None,
        Option("--edge", metavar="X,Y,W,H", help="The width and the MTF of the edge in a box."),
    ] = None,
    dark: options.Dark = None,
    flat: options.Flat = None,
    blur: options.Blur = None,
    psf: options.Psf = None,
    map_name: options.Map = None,
    irf: options.Irf = None,
    laser_period: options.LaserPeriod = None,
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
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE.csv", help="Also write every value.")
    ] = None,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Measure regions, lines and edges, each with its standard error.

    Give each as often as wanted. Pixels count from 0, with x from the left and y from the top.
    """
    inputs = path, *calibration_inputs(dark, flat, psf, irf)
    check_outputs(table=output, report=report, inputs=inputs)

    from camera.measuring import measure
    from camera.measuring.measured import measured_facts
    from camera.measuring.shapes import shapes_in
    from camera.output.measured_rows import measured_rows
    from camera.output.summaries import result_rows
    from camera.recording import load
    from camera.recording.sources import protect_sources
    from camera.recording.summary import run_rows

    typed = {"region": region, "circle": circle, "line": line, "edge": edge}
    given: dict[str, Any] = {kind: shapes_in(kind, texts or []) for kind, texts in typed.items()}
    for name, source in {"recording": path, "dark": dark, "flat": flat}.items():
        if source is not None:
            given[name] = load(source)
            protect_sources(given[name], output, report)
    console.announce_compiling()
    measured = measure(
        **given,
        method=method,
        blur=blur,
        psf=psf,
        map=map_name,
        irf=irf,
        laser_period=laser_period,
        first=first,
        weight=weight,
        basis=basis,
        epsilon=epsilon,
        sparsity=sparsity,
        non_negative=non_negative,
        independent=independent,
        repairs=not no_repairs,
        pictures=pictures,
        progress=console.shows_progress(),
    )
    for finding in measured.findings:
        console.say_remedy(finding.remedy)
    if output is not None:
        measured.save(output)
    if report is not None:
        measured.plot(report)
    facts = measured_facts(measured)
    rows = run_rows(facts) | result_rows(facts)
    facts |= {"output": output, "report": report}
    rows |= measured_rows(facts) | {"Table": output, "Figure": report}
    console.finish(facts, rows, as_json)
