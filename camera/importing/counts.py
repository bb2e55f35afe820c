"""Fit imported readings to the masks by their numbers.

The `plan` is every mask that may have been shown. If it is `open_ended`, the readings say how many.
"""

import numpy as np

from camera.errors import CameraError, warn
from camera.importing.readings import evident_scheme
from camera.patterns import Patterns, restore_patterns


def most_masks(plan: Patterns, open_ended: bool) -> int:
    return plan.most_masks if open_ended else plan.count


def infer_scheme(values: np.ndarray, plan: Patterns, open_ended: bool) -> str:
    if len(values) > 1.5 * most_masks(plan, open_ended):
        return "pairs"
    if plan.is_scan:
        return "single"
    scheme = evident_scheme(values)
    if scheme is None and not open_ended and len(values) == plan.count:
        scheme = "single"
    if scheme is None:
        raise CameraError(
            "The readings do not tell how the masks were shown. Give --scheme pairs (each mask, "
            "then its complement), single (each mask as 0/1) or signed (differences already)."
        )
    warn(f"The readings look like --scheme {scheme}, which is used. Give another if it is not.")
    return scheme


def match_counts(
    values: np.ndarray, plan: Patterns, scheme: str, open_ended: bool, added: int
) -> tuple[np.ndarray, Patterns]:
    """Exactly one reading for each frame of the masks that were used.

    A few spare readings are let through, so that the diagnosis can say where they crept in.
    """
    per_mask = 2 if scheme == "pairs" else 1
    most = most_masks(plan, open_ended)
    frames = per_mask * most
    counts = f"There are {len(values)} readings for {most} masks"
    if scheme == "pairs":
        counts += f" shown as pairs ({frames} frames)"
    spare = len(values) - frames
    if spare > added + frames // 100:
        if scheme != "pairs" and 1.5 * frames < len(values) <= 2 * frames:
            remedy = "If each mask was followed by its complement, give --scheme pairs."
        elif len(values) > 2 * frames:
            remedy = (
                "Check the --size and the masks, or give --repeat if this is a series, --planes "
                "for colours one after another, or --trace if it is a raw trace."
            )
        else:
            remedy = "Check the --size and the masks, or leave some out with --shift or --drop-at."
        raise CameraError(f"{counts}, which is too many. {remedy}")
    if spare > 0:
        _warn_of_spare(counts, spare, has_advice=not added)
        values = values[:frames]
    if len(values) % per_mask:
        warn("The last mask has no reading for its complement, which is marked as missing.")
        values = np.pad(values, ((0, 1), (0, 0)), constant_values=np.nan)
    used = len(values) // per_mask
    # Any share of a family is a run, but a few short of the whole set suggests lost readings.
    if used < most and (not open_ended or used > 0.95 * most):
        warn(f"{counts}. The first {used} masks are used, and {most - used} are left out.")
    if open_ended:
        return values, restore_patterns(plan.describe() | {"count": used})
    return values, plan if used == plan.count else plan.first(used)


def match_series(
    values: np.ndarray, plan: Patterns, scheme: str, open_ended: bool, added: int, repeats: int
) -> tuple[np.ndarray, Patterns, int]:
    """As `match_counts`, with the number of pictures that were begun. Each shows every mask."""
    per_mask = 2 if scheme == "pairs" else 1
    if open_ended:
        count, odd = divmod(len(values), repeats * per_mask)
        if odd or count > plan.most_masks:
            raise CameraError(
                f"{len(values)} readings do not make {repeats} equal pictures of up to "
                f"{plan.most_masks} masks as {scheme}. Give the masks of one picture with --count."
            )
        plan = restore_patterns(plan.describe() | {"count": count})
    frames = per_mask * plan.count
    counts = f"There are {len(values)} readings for {repeats} pictures of {frames} frames"
    spare = len(values) - repeats * frames
    if spare > added + frames // 100:
        raise CameraError(f"{counts}, which is too many. Check --repeat, the masks and --scheme.")
    if spare > 0:
        _warn_of_spare(counts, spare, has_advice=not added)
    begun = min(repeats, -(-len(values) // frames))
    if spare < 0:
        warn(f"{counts}. The series is taken to have stopped early, in picture {begun}.")
    return values[: repeats * frames], plan, begun


def _warn_of_spare(counts: str, spare: int, has_advice: bool) -> None:
    which = "one is" if spare == 1 else f"{spare} are"
    advice = " If others are the spare ones, give --shift or --drop-at." * has_advice
    warn(f"{counts}. The last {which} left out.{advice}")
