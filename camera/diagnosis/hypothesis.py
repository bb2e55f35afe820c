"""A hypothesis is a change to a recording, which would mend one fault."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from camera.diagnosis.finding import Change, changed
from camera.importing.readings import mended_order
from camera.measurements import measure
from camera.reconstruction.fit import Fit
from camera.reconstruction.repair import posed, repaired
from camera.recording import Recording


@dataclass(frozen=True)
class Hypothesis:
    run: Recording
    """One grey picture."""
    kind: str
    fault: str
    change: Change
    remark: str = ""
    slip: tuple[int, int] | None = None
    """The index of the first reading out of place, and how many are extra there (lost if < 0)."""
    span: tuple[int, int] | None = None
    """The first and the last index that the slip may have."""
    witnessed: bool = False
    """Whether the raw readings show it, so that a fit has only not to object."""
    certain: bool = False
    """Whether the raw readings leave no other explanation, so that no fit is asked."""
    doubtful: bool = False
    """Whether the raw readings give it no support, so that a fit has to be far better."""
    needs_original: bool = False
    """Whether the change is for the file that the recording was imported from."""

    @cached_property
    def mended(self) -> Recording:
        if self.slip is None:
            return changed(self.run, self.change)
        # Hundreds of slips are scored, so they take only this one of the importer's steps.
        how: Change = {"shift": 0, "insert_at": (), "drop_at": ()} | self.change
        order = mended_order(len(self.run.readings), **how)
        return with_readings(self.run, np.where(order < 0, np.nan, self.run.readings[order]))


def slipped(run: Recording, place: int, extra: int, **evidence: Any) -> Hypothesis:
    """`extra` readings too many from index `place` on. At 0 it is a shift."""
    number = abs(extra)
    change: Change
    if place == 0:
        places = f"{number} place{'s' * (number > 1)}"
        fault = f"they are shifted by {places}, and start too {'early' if extra > 0 else 'late'}"
        kind, change = "shift", {"shift": extra}
    else:
        what = {1: "a reading was", 2: "a pair was"}.get(number, f"{number} readings were")
        how = "doubled" if extra > 0 else "lost"
        kind, fault = f"{how}_reading", f"{what} {how} at reading {place + 1}"
        if extra > 0:
            change = {"drop_at": list(range(place + 1, place + 1 + extra))}
        else:
            change = {"insert_at": [place + 1] * number}
    return Hypothesis(run, kind, fault, change, slip=(place, extra), **evidence)


def with_readings(run: Recording, readings: np.ndarray) -> Recording:
    """A run of these readings, cut or filled with missing ones to make whole masks."""
    readings = readings[: run.patterns.count * run.frames_per_mask]
    filler = np.full(len(readings) % run.frames_per_mask, np.nan)
    return replace(run, readings=np.append(readings, filler), clipped=np.zeros(0, bool))


def fit_of(run: Recording, non_negative: bool | None = None) -> Fit:
    """The first three stages, cheaply: the default method's quick pass, with repairs."""
    return repaired(Fit.of([posed(measure(run), non_negative, True)]), non_negative, True)
