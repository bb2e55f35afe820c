"""The fourth step of an import: fit the frames to the masks by their numbers.

The `plan` is every mask that may have been shown. If it is `open_ended`, the readings say how many.
"""

from dataclasses import dataclass

import numpy as np

from camera.errors import CameraError, Question, warn
from camera.importing.frames import Frames, is_nearly_whole
from camera.importing.inputs import Inputs
from camera.importing.layout import Taken
from camera.importing.masks import fit_masks
from camera.importing.options import Options
from camera.importing.plan import Plan, is_of_one_picture, most_masks
from camera.importing.questions import SCHEMES, Answers, one_column, whole_runs
from camera.importing.readings import evident_scheme, list_columns, repeats_itself, with_length
from camera.patterns import Patterns, restore_patterns
from camera.recording import Recording

_PAIRS_ABOVE = 1.5  # readings for each mask: nearer two than one
_FRAMES_PER_SPARE = 100  # One reading too many is let through for each so many frames.
_NEARLY_ALL = 0.95  # of a family's masks


@dataclass(frozen=True)
class Matched:
    values: np.ndarray
    """(frames, channels), with a row for each frame of the masks that were used."""
    patterns: Patterns
    scheme: str
    repeats: int

    @property
    def frames_per_picture(self) -> int:
        return self.patterns.count * _frames_per_mask(self.scheme)


def match_masks(
    frames: Frames, taken: Taken, plan: Plan, inputs: Inputs, options: Options
) -> Matched:
    values, added, repeats = frames.values, frames.added, inputs.repeats
    patterns, scheme, open_ended = plan.patterns, plan.scheme, plan.open_ended
    if patterns is None:
        stack = plan.stack(len(values) // repeats)
        patterns, scheme = fit_masks(stack, (len(values) - added) // repeats, scheme)
    if repeats == options.planes == 1 and inputs.earlier is None and not taken.is_pair:
        _ask_about_whole_runs(values, most_masks(patterns, open_ended), scheme, plan)
    if scheme is None:
        first = values[: len(values) // repeats]
        scheme = "pairs" if taken.is_pair else _infer_scheme(first, patterns, open_ended)
    if taken.is_pair and scheme != "pairs":
        assert inputs.table and taken.columns
        raise Question(
            "The readings are in two columns. Give --scheme pairs if these are for each mask and "
            "its complement, or else choose one with --column, from: "
            f"{list_columns(inputs.table, taken.columns)}.",
            {"A mask and its complement": {"scheme": "pairs"}}
            | one_column(inputs.table, taken.columns),
        )
    if options.swap_pairs and scheme != "pairs":
        raise CameraError(f"--swap-pairs is for pairs, and the scheme is {scheme}. Leave it out.")
    earlier = inputs.earlier
    if options.rows is not None and (earlier is None or earlier.complete):
        _check_rows(frames, patterns.count, scheme, repeats)
    if repeats > 1 or is_of_one_picture(patterns):
        if open_ended:
            count = _masks_per_picture(frames, patterns, scheme, inputs, options.planes)
            patterns = _with_count(patterns, count)
        return _match_series(frames, patterns, scheme, repeats, earlier, options.planes)
    if (
        earlier is not None
        and (earlier.repeats, options.planes) == (1, 1)
        and earlier.frames_per_mask == _frames_per_mask(scheme)
        and most_masks(earlier.patterns, open_ended) == most_masks(patterns, open_ended)
    ):
        return _match_as_before(values, patterns, scheme, open_ended, earlier)
    return _match_still(values, patterns, scheme, open_ended, added)


def _frames_per_mask(scheme: str) -> int:
    return 2 if scheme == "pairs" else 1


def _ask_about_whole_runs(values: np.ndarray, masks: int, scheme: str | None, plan: Plan) -> None:
    """If the readings are a whole number of times too many, or may be two runs and not pairs."""
    each, odd = divmod(len(values), masks)
    may_be_pairs = each == 2 and scheme is None
    if odd or each < 2 or (each == 2 and scheme == "pairs"):
        return
    if may_be_pairs and (evident_scheme(values) == "pairs" or not repeats_itself(values)):
        return
    answers: Answers = {}
    ways = []
    if scheme != "pairs":
        answers |= whole_runs(each)
        ways.append(f"--repeat {each} for a series or --planes {each} for colours in turn")
    if each == 2:
        answers["Each mask, and then its complement"] = {"scheme": "pairs"}
        ways.append("--scheme pairs if each mask was followed by its complement")
    elif each % 2 == 0 and (scheme == "pairs" or plan.scheme is None):
        paired = whole_runs(each // 2, scheme="pairs")
        answers |= {f"{label}, as pairs": options for label, options in paired.items()}
        ways.append(f"--scheme pairs with --repeat {each // 2} or --planes {each // 2}")
    if answers:
        problem = "and their halves are alike" if may_be_pairs else "which is too many"
        raise Question(
            f"There are {len(values)} readings for {masks} masks, {problem}. "
            f"Give {', or '.join(ways)}. Otherwise check the --size and the masks, or give "
            "--trace if it is a raw trace.",
            answers,
        )


def _check_rows(frames: Frames, rows: int, scheme: str, repeats: int) -> None:
    """The list says what was shown, so only a few readings may be lost or spare."""
    wanted, found = repeats * rows * _frames_per_mask(scheme), len(frames.values)
    if frames.given == wanted or abs(found - wanted) <= wanted // _FRAMES_PER_SPARE:
        return
    remedy = "Check the list, --scheme and --repeat."
    shown, odd = divmod(found, wanted // rows)
    if shown < rows and not odd:
        remedy += f" If only the list's start was shown, give --count {shown}."
    raise CameraError(
        f"There are {found:,} readings, but the {rows:,} masks of --rows need {wanted:,} as "
        f"{scheme}. {remedy}"
    )


def _with_count(plan: Patterns, count: int) -> Patterns:
    """So many masks of an open-ended plan."""
    if count > plan.count:
        return restore_patterns(plan.describe() | {"count": count})
    return plan if count == plan.count else plan.first(count)


def _infer_scheme(values: np.ndarray, plan: Patterns, open_ended: bool) -> str:
    if len(values) > _PAIRS_ABOVE * most_masks(plan, open_ended):
        return "pairs"
    if plan.is_scan:
        return "single"
    scheme = evident_scheme(values)
    if scheme is None and not open_ended and len(values) == plan.count:
        scheme = "single"
    if scheme is None:
        raise Question(
            "The readings do not tell how the masks were shown. Give --scheme pairs (each mask, "
            "then its complement), single (each mask as 0/1) or signed (differences already).",
            SCHEMES,
        )
    warn(f"The readings look like --scheme {scheme}, which is used. Give another if it is not.")
    return scheme


def _match_as_before(
    values: np.ndarray, plan: Patterns, scheme: str, open_ended: bool, earlier: Recording
) -> Matched:
    """A still whose readings fitted as many masks. Only mending has changed their number."""
    per_mask = earlier.frames_per_mask
    count = min(-(-len(values) // per_mask), most_masks(plan, open_ended))
    if earlier.complete:
        values = with_length(values, count * per_mask, np.nan)
    else:
        count = max(count, earlier.patterns.count)
    if open_ended:
        plan = _with_count(plan, count)
    elif count != plan.count:
        plan = plan.first(count)
    return Matched(values[: count * per_mask], plan, scheme, 1)


def _match_still(
    values: np.ndarray, plan: Patterns, scheme: str, open_ended: bool, added: int
) -> Matched:
    """Exactly one reading for each frame of the masks that were used.

    A few spare readings are let through, so that the diagnosis can say where they crept in.
    """
    per_mask = _frames_per_mask(scheme)
    most = most_masks(plan, open_ended)
    frames = per_mask * most
    counts = f"There are {len(values)} readings for {most} masks"
    if scheme == "pairs":
        counts += f" shown as pairs ({frames} frames)"
    spare = len(values) - frames
    if spare > added + frames // _FRAMES_PER_SPARE:
        if scheme != "pairs" and _PAIRS_ABOVE * frames < len(values) <= 2 * frames:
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
    if used < most and (not open_ended or used > _NEARLY_ALL * most):
        verb = "is" if most - used == 1 else "are"
        warn(f"{counts}. The first {used} masks are used, and {most - used} {verb} left out.")
    if open_ended:
        plan = _with_count(plan, used)
    elif used != plan.count:
        plan = plan.first(used)
    return Matched(values, plan, scheme, 1)


def _masks_per_picture(
    frames: Frames, plan: Patterns, scheme: str, inputs: Inputs, planes: int
) -> int:
    """Of an open-ended series: as its recording has them, or as its readings divide."""
    repeats, length = inputs.repeats, inputs.picture_length
    totals = [len(frames.values), frames.given] if length is None else [repeats * length // planes]
    for total in totals:
        count, odd = divmod(total, repeats * _frames_per_mask(scheme))
        if not odd and count <= plan.most_masks:
            return count
    raise CameraError(
        f"{totals[0]} readings do not make {repeats} equal pictures of up to "
        f"{plan.most_masks} masks as {scheme}. Give the masks of one picture with --count."
    )


def _match_series(
    frames: Frames,
    plan: Patterns,
    scheme: str,
    repeats: int,
    earlier: Recording | None,
    planes: int,
) -> Matched:
    """As `_match_still`, with the number of pictures that were begun. Each shows every mask."""
    values, added = frames.values, frames.added
    size = plan.count * _frames_per_mask(scheme)
    total = repeats * size
    if earlier is not None and not earlier.complete:
        planned = earlier.planned * earlier.frames_per_mask
        if (earlier.repeats, planned) == (repeats, total * planes):  # It stays unfinished.
            return Matched(values[:total], plan, scheme, repeats)
    spare = len(values) - total
    was_whole = frames.given == total or spare < 0 < frames.given - total
    if was_whole and is_nearly_whole(-spare, size):
        return Matched(with_length(values, total, np.nan), plan, scheme, repeats)
    counts = f"There are {len(values)} readings for {repeats} pictures of {size} frames"
    if spare > added + size // _FRAMES_PER_SPARE:
        raise CameraError(f"{counts}, which is too many. Check --repeat, the masks and --scheme.")
    if spare > 0:
        _warn_of_spare(counts, spare, has_advice=not added)
    begun = min(repeats, -(-len(values) // size))
    if spare < 0:
        warn(f"{counts}. The series is taken to have stopped early, in picture {begun}.")
    return Matched(values[:total], plan, scheme, begun)


def _warn_of_spare(counts: str, spare: int, has_advice: bool) -> None:
    which = "one is" if spare == 1 else f"{spare} are"
    advice = " If others are the spare ones, give --shift or --drop-at." * has_advice
    warn(f"{counts}. The last {which} left out.{advice}")
