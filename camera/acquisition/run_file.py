"""Keeps a run's recording on the disk as it grows."""

from pathlib import Path

import numpy as np

from camera.recording import storage
from camera.recording.model import (
    Recording,
    extend,
    header_of,
    load,
    store,
)


class RunFile:
    """The run's recording on the disk, if it has one. A new one is made with its first chunk."""

    def __init__(self, path: Path | None, force: bool) -> None:
        self._path, self._force = path, force
        self._writer: storage.Writer | None = None
        self._described: Recording | None = None

    def resume(self) -> Recording:
        """What the file holds so far."""
        assert self._path
        # The writer comes first, so that it notices whatever another run adds from here on.
        self._writer = storage.Writer(self._path)
        self._described = load(self._path)
        return self._described

    def describe(self, plan: Recording) -> None:
        def facts(run: Recording | None) -> object:
            return run and (run.notes, run.target, run.repeats, run.patterns.count, run.pixel_size)

        if self._writer and facts(plan) != facts(self._described):
            self._writer.set_header(header_of(plan))
            self._described = plan

    def replace(self, recording: Recording, changed: np.ndarray) -> None:
        assert self._writer and self._path
        parts = [
            (chunk, slice(chunk.first_frame, chunk.first_frame + len(chunk.clipped)))
            for chunk in storage.read(self._path)[0].chunks
        ]
        self._writer.replace(
            [
                chunk._replace(readings=recording.readings[at], clipped=recording.clipped[at])
                for chunk, at in parts
                if changed[at].any()
            ]
        )

    def add_probes(self, probes: storage.Chunk) -> None:
        if self._writer:
            self._writer.add_probes(probes)

    def append(self, plan: Recording, chunk: storage.Chunk) -> None:
        if self._writer:
            self._writer.append(chunk)
        elif self._path:
            self._writer = store(extend(plan, [chunk]), self._path, self._force)
            self._described = plan

    def close(self) -> None:
        if self._writer:
            self._writer.close()
