"""The start of a file of readings, for a person who has to say what is in it."""

from contextlib import suppress
from typing import Any

import numpy as np

from camera.errors import CameraError, silenced
from camera.importing.readings import load_columns
from camera.readers.sources import split_source
from hardware.support.text import decode_blocks

_ROWS, _COLUMNS, _CHARACTERS = 6, 10, 120


def first_rows(source: str) -> dict[str, Any]:
    """The first `lines`, if it is text; and the `names` and `cells` of its table, if it has one."""
    facts: dict[str, Any] = {}
    with suppress(OSError, UnicodeError), split_source(source)[0].open("rb") as file:
        lines = next(decode_blocks(file, 1 << 16), "").split("\n")[:_ROWS]
        facts["lines"] = [line[:_CHARACTERS] for line in lines]
    with suppress(CameraError), silenced():
        table = load_columns(source, allow_complex=True)
        columns = [column[:_ROWS] for column in table.columns[:_COLUMNS]]
        facts |= {
            "size": f"{len(table.columns[0]):,} × {len(table.columns):,}",
            "names": table.names[:_COLUMNS],
            "cells": [
                [f"{cell:.7g}" if np.isfinite(cell) else "" for cell in row]
                for row in zip(*columns, strict=True)
            ],
        }
        if not table.lines:
            facts.pop("lines", None)
    return facts
