"""`spc analyze`: certificates for masks, a picture's compressibility, and phase transitions."""

import os
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from camera.base.cores import ONE_BLAS_THREAD
from camera.cli import console, options
from camera.cli.findings import (
    NORMALISATION,
    SEARCH_NOTE,
    certificate_rows,
    compressibility_rows,
    phase_rows,
)
from camera.cli.outputs import check_outputs
from camera.errors import CameraError, warn
from camera.output.facts import Facts

_CERTIFYING = ("basis", "sparsity", "exact")
# What each subject is called, and the options that apply to it.
_SUBJECTS = {
    "patterns": (
        "pattern options",
        ("patterns", "order", "size", "ratio", "count", "seed", *_CERTIFYING),
    ),
    "recording": ("a recording", _CERTIFYING),
    "matrix": ("a matrix file", ("size", "pixel-order", *_CERTIFYING)),
    "picture": ("a picture", ("size", "basis", "output")),
    "phase": ("--phase", ("patterns", "method", "size", "trials", "seed", "output")),
}

Source = Annotated[
    str | None,
    Argument(
        metavar="SOURCE",
        help="A recording, a matrix file, a picture or a bundled scene's name. "
        "Without one, the masks of the pattern options.",
    ),
]
Basis = Annotated[
    str | None,
    Option(
        "--basis",
        metavar="NAME",
        help="An orthogonal PyWavelets name, dct or pixel (default db4; pixel for a matrix file).",
    ),
]
Sparsity = Annotated[
    int | None,
    Option("--sparsity", metavar="COUNT", help="The non-zero coefficients to certify (default 2)."),
]
Exact = Annotated[
    bool, Option("--exact", help="Give no bounds: take up to about a minute, or refuse at once.")
]
PixelOrder = Annotated[
    str | None,
    Option("--pixel-order", metavar="ORDER", help="Of a matrix file: row (default), or column."),
]
Phase = Annotated[
    bool,
    Option(
        "--phase", help="Measure a phase transition (default --patterns gaussian and --size 10)."
    ),
]
Decoder = Annotated[
    str | None,
    Option(
        "--method", metavar="NAME", help="For --phase: l1 (default), omp, cosamp, irls, lp, l0."
    ),
]
Seed = Annotated[
    int | None,
    Option(
        "--seed", metavar="SEED", help="Fixes the masks, and the trials of --phase (default 0)."
    ),
]
Trials = Annotated[
    int | None,
    Option("--trials", metavar="COUNT", help="For --phase: trials in each cell (default 5)."),
]
Figure = Annotated[
    Path | None,
    Option(
        "-o", "--output", metavar="FIGURE", help="For a picture or --phase: .png, .pdf or .svg."
    ),
]


def run(
    source: Source = None,
    patterns: options.Patterns = None,
    order: options.Order = None,
    size: options.Size = None,
    ratio: options.Ratio = None,
    count: options.Count = None,
    seed: Seed = None,
    pixel_order: PixelOrder = None,
    basis: Basis = None,
    sparsity: Sparsity = None,
    exact: Exact = False,
    phase: Phase = False,
    method: Decoder = None,
    trials: Trials = None,
    output: Figure = None,
    as_json: options.Json = False,
) -> None:
    """Certify masks, or measure a picture's sparsity or a phase transition."""
    if "numpy" not in sys.modules:
        # NumPy and SciPy each bring an OpenBLAS, whose idle threads spin. The searches go from one
        # to the other in small steps, so on few or busy cores threads slow them several times.
        os.environ.update({**ONE_BLAS_THREAD, **os.environ})
    if phase and source is not None:
        raise CameraError("--phase draws its own matrices. Give it or a source, not both.")
    subject = "phase" if phase else _subject(source)
    drawn = {"order": order, "size": size, "ratio": ratio, "count": count, "seed": seed}
    given = {"patterns": patterns, **drawn, "pixel-order": pixel_order, "basis": basis}
    given |= {"sparsity": sparsity, "exact": exact or None, "method": method, "trials": trials}
    _refuse_unused(subject, given | {"output": output})
    check_outputs(report=output, inputs=() if source is None else (Path(source),))

    if subject == "phase":
        facts = _phase(patterns or "gaussian", method or "l1", size, trials, seed, output)
        rows = phase_rows(facts)
    elif subject == "picture":
        facts = _picture(str(source), size, basis, output)
        rows = compressibility_rows(facts)
    elif subject == "matrix":
        facts = _matrix(str(source), size, pixel_order, basis, sparsity, exact)
        rows = certificate_rows(facts)
    else:
        facts = _masks(source, {"name": patterns, **drawn}, basis, sparsity, exact)
        rows = certificate_rows(facts)
    console.finish({"subject": subject, **facts}, rows, as_json)


def _subject(source: str | None) -> str:
    import sample_images
    from camera.readers.sources import split_source
    from camera.recording.manifest import PICTURE_INPUTS

    if source is None:
        return "patterns"
    path = split_source(source)[0]
    suffix = path.suffix.lower()
    if suffix == ".spc":
        return "recording"
    # A bare word that names no file may be a scene misspelt, and that error lists the scenes.
    scene = source in sample_images.NAMES or not (suffix or path.exists())
    return "picture" if scene or suffix in (*PICTURE_INPUTS, ".webp") else "matrix"


def _refuse_unused(subject: str, given: Facts) -> None:
    title, accepted = _SUBJECTS[subject]
    for name, value in given.items():
        if value is not None and name not in accepted:
            users = " or ".join(user for user, names in _SUBJECTS.values() if name in names)
            raise CameraError(f"--{name} is for {users}, not for {title}. Leave it out.")


def _masks(
    path: str | None, drawn: Facts, basis: str | None, sparsity: int | None, exact: bool
) -> Facts:
    from camera.decoders.bases import DEFAULT_BASIS
    from camera.measurements import measure
    from camera.patterns.frames import Frames
    from camera.recording import load

    console.announce_compiling()
    if path is None:
        from camera.acquisition.choosing import choose_patterns

        masks = choose_patterns(None, **drawn)
        masks = Frames(masks) if masks.local else masks  # as the decoders are given them
    else:
        data = measure(load(path))
        masks = data.patterns
        if lost := int((~data.usable).sum()):
            warn(
                f"The certificates are of all {masks.count:,} masks, though the readings of "
                f"{lost:,} are missing, clipped or spikes."
            )
    facts = {"source": path, "patterns": masks.name, "frames": isinstance(masks, Frames)}
    return facts | _certify(masks, masks.shape, basis or DEFAULT_BASIS, sparsity, exact)


def _matrix(
    source: str,
    size: str | None,
    pixel_order: str | None,
    basis: str | None,
    sparsity: int | None,
    exact: bool,
) -> Facts:
    from camera.importing.matrices import load_matrix
    from camera.patterns import parse_size

    if pixel_order is not None and size is None:
        raise CameraError("--pixel-order needs the picture's size. Give --size too.")
    shape = None if size is None else parse_size(size)
    matrix, shape = load_matrix(source, shape, pixel_order or "row")
    facts = {"source": source, "patterns": None, "frames": False}
    return facts | _certify(matrix, shape, basis or "pixel", sparsity, exact)


def _certify(
    matrix: Any, shape: tuple[int, int] | None, basis: str, sparsity: int | None, exact: bool
) -> Facts:
    from camera.sparse.certificates import certify

    size = None if shape is None else (shape[1], shape[0])
    found = certify(
        matrix, 2 if sparsity is None else sparsity, basis=basis, size=size, exact=exact
    )
    width, height = size or (None, None)
    facts = {"width": width, "height": height, "basis": basis.lower(), **asdict(found)}
    sampled = not (found.delta_k.exact and found.delta_2k.exact)
    return facts | {"normalisation": NORMALISATION, "note": SEARCH_NOTE if sampled else None}


def _picture(source: str, size: str | None, basis: str | None, output: Path | None) -> Facts:
    from camera.decoders.bases import DEFAULT_BASIS
    from camera.patterns import parse_size
    from camera.sparse.compressibility import compressibility, plot_compressibility
    from hardware.simulator.scenes import fit_scene, load_scene, natural_shape

    scene = load_scene(source)
    height, width = natural_shape(scene) if size is None else parse_size(size)
    found = compressibility(fit_scene(scene, (height, width)), basis or DEFAULT_BASIS)
    if output is not None:
        plot_compressibility(found, output)
    kept = [2**power for power in range((height * width).bit_length())]
    facts = {"source": source, "width": width, "height": height, "basis": found.basis}
    facts |= {"k": kept, "sigma_k": found.sigma_k[kept], "decay": found.decay}
    return facts | {"predictions": [asdict(each) for each in found.predictions], "output": output}


def _phase(
    ensemble: str,
    decoder: str,
    size: str | None,
    trials: int | None,
    seed: int | None,
    output: Path | None,
) -> Facts:
    from camera.patterns import parse_size
    from camera.sparse.phase import phase_diagram, plot_phase_diagram

    height, width = parse_size(10 if size is None else size)
    trials, seed = 5 if trials is None else trials, seed or 0
    console.announce_compiling()
    with console.progress("Trying") as progress:
        try:
            found = phase_diagram(
                ensemble, decoder, height * width, trials, seed=seed, progress=progress
            )
        except CameraError as error:
            if size is not None and "unknowns" in str(error):
                error.add_note(f"--size {size} is {width}x{height} unknowns.")
            raise
    if output is not None:
        plot_phase_diagram(found, output)
    return asdict(found) | {"seed": seed, "output": output}
