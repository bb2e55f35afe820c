"""Options that several commands share, each spelled and explained once."""

from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option


def share(text: str) -> float:
    """0.25 or 25%."""
    number = text.strip().removesuffix("%")
    try:
        return float(number) / (100 if number != text.strip() else 1)
    except ValueError:
        raise BadParameter(f"{text!r} is not a share. Give one such as 0.25 or 25%") from None


RecordingFile = Annotated[Path, Argument(metavar="RUN.spc", help="A recording.")]
RecordingOutput = Annotated[
    Path, Option("-o", "--output", metavar="RUN.spc", help="The recording to write.")
]
Rig = Annotated[
    str,
    Option("--rig", metavar="RIG", help="serial:PORT, a .toml rig file, sim:IMAGE, or sim: alone."),
]
Notes = Annotated[str, Option("--notes", metavar="TEXT", help="Text to keep in the recording.")]
Force = Annotated[bool, Option("--force", help="Replace the recording if it exists.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else, on stdout.")]

# Written out, since importing the library's lists would slow --help. A test holds them equal.
FAMILY_NAMES = "random, bernoulli, multilevel, hadamard, raster, gaussian, fourier"
METHOD_NAMES = "wavelet, nonlocal, tv, l1, linear, dgi, omp, cosamp, irls"

Scene = Annotated[
    str | None,
    Argument(metavar="IMAGE", help="The scene: a picture file or a bundled scene's name."),
]

# These default to None, so that --resume can tell what was given from what was left out.
Patterns = Annotated[
    str | None,
    Option(
        "--patterns",
        metavar="NAME",
        help=f"The family of masks (default random): {FAMILY_NAMES}.",
    ),
]
Order = Annotated[
    str | None,
    Option(
        "--order",
        metavar="NAME",
        help="For hadamard: zigzag (default), cake, natural, sequency, walsh. "
        "For raster: straight (default), serpentine.",
    ),
]
Steps = Annotated[
    int | None, Option("--steps", metavar="COUNT", help="For fourier: 3 (default) or 4 phases.")
]
Size = Annotated[
    str | None, Option("--size", metavar="SIZE", help="Width x height in pixels: 64, or 96x64.")
]
Ratio = Annotated[
    float | None,
    Option(
        "--ratio",
        metavar="SHARE",
        parser=share,
        help="Masks as a share of the pixels, as in 0.25 (the default; raster 1) or 25%.",
    ),
]
Count = Annotated[
    int | None, Option("--count", metavar="COUNT", help="The number of masks, in place of --ratio.")
]
Seed = Annotated[
    int | None,
    Option("--seed", metavar="SEED", help="Fixes the masks and the simulated noise (default 0)."),
]
Scheme = Annotated[
    str | None,
    Option(
        "--scheme",
        metavar="NAME",
        help="pairs (default) shows each mask and then its complement; single, the mask alone.",
    ),
]
Noise = Annotated[
    str | None,
    Option(
        "--noise",
        metavar="PRESET",
        help="Simulated noise: ideal (default), lab or noisy. Add changes as in lab,blur=1.",
    ),
]
Color = Annotated[
    bool,
    Option(
        "--color", "--colour", help="Simulate a red, a green and a blue detector in place of one."
    ),
]
Repeat = Annotated[
    int | None, Option("--repeat", metavar="COUNT", help="Record a series of COUNT pictures.")
]
FreshMasks = Annotated[
    bool,
    Option(
        "--fresh-masks",
        help="Give each picture of a series new random or multilevel masks, for a better video.",
    ),
]
Pictures = Annotated[
    int | None,
    Option("--pictures", metavar="COUNT", help="Cut a run of random masks into COUNT pictures."),
]
Probes = Annotated[
    int | None,
    Option(
        "--probes",
        metavar="COUNT",
        help="Also show COUNT random masks, which only measure the picture's error. By default up "
        "to 128 with ordered or multilevel masks, and none with others.",
    ),
]

PICTURE_HELP = (
    "The picture: .png or .gif to look at; .npy, .tif, .mat, .csv or .hdr (ENVI) for its values."
)
Method = Annotated[str, Option("--method", metavar="NAME", help=f"One of: {METHOD_NAMES}.")]
Basis = Annotated[
    str | None,
    Option(
        "--basis",
        metavar="NAME",
        help="For l1, omp, cosamp and irls: an orthogonal PyWavelets name, dct or pixel.",
    ),
]
Weight = Annotated[
    float | None,
    Option(
        "--weight",
        metavar="WEIGHT",
        help="For wavelet, nonlocal and tv: overrides the automatic weight. More is smoother; "
        "0.03 suits clean readings, and up to 0.5 noisy ones.",
    ),
]
NonNegative = Annotated[
    bool | None,
    Option(
        "--non-negative/--allow-negative",
        help="For wavelet, nonlocal and tv: keep the picture at or above zero, or let it go below. "
        "By default the readings decide.",
    ),
]
Epsilon = Annotated[
    float | None,
    Option(
        "--epsilon", metavar="NORM", help="For l1 and irls: the misfit allowed, in detector units."
    ),
]
Sparsity = Annotated[
    int | None,
    Option(
        "--sparsity",
        metavar="COUNT",
        help="For omp, cosamp and irls: the number of non-zero coefficients, if you know it.",
    ),
]
NoRepairs = Annotated[
    bool,
    Option("--no-repairs", help="Take the readings as they are: remove no spike, drift or wander."),
]
Independent = Annotated[
    bool,
    Option("--independent", help="Treat channels, and the pictures of a series, as unrelated."),
]
Dark = Annotated[
    Path | None, Option("--dark", metavar="RUN.spc", help="A recording with no light, to subtract.")
]
Flat = Annotated[
    Path | None,
    Option(
        "--flat",
        metavar="RUN.spc",
        help="A recording with no object. The picture becomes a transmittance or a reflectance.",
    ),
]
Blur = Annotated[
    float | None,
    Option(
        "--blur",
        metavar="SIGMA",
        help="Undo a Gaussian blur of this standard deviation, in pixels.",
    ),
]
Psf = Annotated[
    Path | None,
    Option("--psf", metavar="PICTURE", help="Undo the blur that this picture of a point shows."),
]
Map = Annotated[
    str | None,
    Option(
        "--map",
        metavar="NAME",
        help="In place of the picture: depth, lifetime or delay, from channels of time; or a "
        "complex field's amplitude or phase.",
    ),
]
Irf = Annotated[
    Path | None,
    Option(
        "--irf", metavar="FILE", help="The instrument's response, which gives the zero of time."
    ),
]
LaserPeriod = Annotated[
    str | None,
    Option("--laser-period", metavar="TIME", help="From one pulse to the next, as in 12.5ns."),
]
WhiteBalance = Annotated[
    str | None,
    Option(
        "--white-balance",
        metavar="GAINS",
        help="For a colour .png: auto, none, or gains such as 1.2,1,0.8. The default is auto, or "
        "none for a simulated rig.",
    ),
]
Report = Annotated[
    Path | None,
    Option("--report", metavar="FIGURE", help="Also draw a report: .png, .pdf or .svg."),
]
