"""The rig and the masks that a user's options stand for, in a new run or a resumed one."""

from typing import TYPE_CHECKING, Any

from camera.errors import CameraError, warn
from camera.patterns import Patterns, make_patterns, parse_size
from hardware import Rig, SimulatedRig, open_rig
from hardware.rig_name import parse_rig_name

if TYPE_CHECKING:
    from camera.recording import Recording

DEFAULT_SHAPE = (64, 64)


def open_rig_for(
    name: str,
    earlier: "Recording | None",
    noise: str | None = None,
    seed: int | None = None,
    color: bool = False,
) -> Rig:
    """`open_rig`, with a simulator's settings from the `earlier` run unless they are given."""
    stored = earlier.rig if earlier and parse_rig_name(name).is_simulated else {}
    if noise is None and (noise := stored.get("noise")) == "custom":
        optics = (f"{key}={value!r}" for key, value in stored["optics"].items())
        noise = ",".join(["ideal", *optics])
    seed = stored.get("seed", 0) if seed is None else seed
    return open_rig(name, noise, seed, color or bool(stored.get("color")))


def warn_of_unplayed_pictures(rig: Rig) -> None:
    if isinstance(rig, SimulatedRig) and rig.pictures > 1 and not rig.moves_meanwhile:
        warn(
            f"The scene has {rig.pictures} pictures, and this is the first. "
            f"--repeat {rig.pictures} plays them all."
        )


def choose_shape(rig: Rig | None, size: str | None = None) -> tuple[int, int]:
    return ((rig and rig.default_shape) or DEFAULT_SHAPE) if size is None else parse_size(size)


def choose_patterns(
    rig: Rig | None, earlier: "Recording | None" = None, has_target: bool = False, **given: Any
) -> Patterns:
    """Masks from `make_patterns` arguments. Those left as None come from the `earlier` run.

    A run that `has_target` and no ceiling may go on to every pixel.
    """
    given = {name: value for name, value in given.items() if value is not None}
    if has_target and "count" not in given and (earlier is None or earlier.complete):
        given.setdefault("ratio", 1)
    if earlier is None:
        height, width = choose_shape(rig)
        return make_patterns(**{"size": (width, height), **given})
    if not given:
        return earlier.patterns
    if not earlier.patterns.generated:
        raise CameraError("This recording holds its own masks. Leave out the pattern options.")
    stored = earlier.patterns.describe()
    stored["size"] = stored.pop("width"), stored.pop("height")
    if given.get("name", stored["name"]) != stored["name"]:  # the family is what to refuse
        stored = {key: stored[key] for key in ("size", "count")}
    # The old count may not fit another size, and it is the size that should be refused.
    if "ratio" in given or parse_size(given.get("size", stored["size"])) != earlier.patterns.shape:
        del stored["count"]
    return make_patterns(**{**stored, **given})
