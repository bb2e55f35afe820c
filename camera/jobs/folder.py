"""A bulk run: skip what is finished, hand out the rest, and keep what comes back."""

import hashlib
import os
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

from camera.base.files import check_output, check_writable, replacing
from camera.errors import CameraError
from camera.jobs.job import Finished, Job, Settings
from camera.jobs.ledger import LEDGER_NAME, Entry, Ledger, recording_digest
from camera.jobs.local import run_locally
from camera.jobs.names import choose_stems


@dataclass(frozen=True)
class Outcome:
    recording: str
    status: Literal["made", "skipped", "failed"]
    output: Path | None = None
    report: Path | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None


def fill_folder(
    recordings: Sequence[Path],
    folder: Path,
    settings: Settings,
    scheduler: str | None = None,
    compiling: Callable[[], None] = lambda: None,
) -> Generator[Outcome, None, None]:
    """Yield each recording's outcome as soon as it is known. Close the generator to stop.

    Only a fault that is no one recording's, such as a bad option or a lost cluster, is raised.
    """
    folder.mkdir(parents=True, exist_ok=True)
    check_writable(folder / LEDGER_NAME)
    ledger = Ledger(folder)
    made_with = asdict(settings) | {"version": version("single-pixel-camera")}
    if not settings.references:
        del made_with["references"]  # as in ledgers of releases that had none

    def outcome(job: Job, status: Literal["made", "skipped"], entry: Entry) -> Outcome:
        picture, report, *_ = *(folder / name for name in settings.names(job.stem)), None
        return Outcome(job.recording, status, picture, report, entry.facts, entry.warnings)

    digests = {}
    for recording in map(str, recordings):
        try:
            digests[recording] = recording_digest(recording)
        except CameraError as error:
            yield Outcome(recording, "failed", error=str(error))
    try:
        jobs = []
        for recording, stem in choose_stems(digests, settings, ledger).items():
            job, picture = Job(recording, stem, settings), stem + settings.suffix
            entry = ledger.entries.get(picture)
            wanted = digests[recording], made_with
            is_current = entry and (entry.digest, entry.settings) == wanted
            if entry and is_current and ledger.is_intact(entry, settings.files(stem)):
                yield outcome(job, "skipped", entry)
            else:
                jobs.append(job)
        if not jobs:
            return
        with closing(_run(jobs, scheduler, compiling)) as finished:
            for job, reply, files in finished:
                if reply.ends_all:
                    raise CameraError(reply.error)
                digest = digests[job.recording]
                if fault := reply.error or _keep(files, job, digest, folder, ledger):
                    yield Outcome(job.recording, "failed", error=fault)
                    continue
                picture = job.stem + settings.suffix
                # A report that is not asked for this time is still ours to replace later.
                written = dict(ledger.entries[picture].files) if picture in ledger.entries else {}
                written |= {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
                place = ledger.locate(job.recording)
                entry = Entry(place, digest, made_with, written, reply.facts, reply.warnings)
                ledger.add(picture, entry)
                yield outcome(job, "made", entry)
    finally:
        ledger.save()


def _run(
    jobs: list[Job], scheduler: str | None, compiling: Callable[[], None]
) -> Generator[Finished, None, None]:
    if scheduler is None:
        return run_locally(jobs, compiling)
    from camera.jobs.cluster import run_on_cluster

    return run_on_cluster(jobs, scheduler)


def _keep(
    files: dict[str, bytes], job: Job, digest: str, folder: Path, ledger: Ledger
) -> str | None:
    """Write a job's files, renaming none before all are whole. Returns the fault, if any."""
    names = job.settings.names(job.stem)
    if not set(names) <= set(files) <= {*names, f"{job.stem}.img"}:  # ENVI's values
        return "The worker sent other files than it was asked for. Check its installation."
    try:
        for name in files:
            check_output(folder / name, [Path(name).suffix.lower()])
        due = [name for name in files if _is_due(folder / name, files[name], job, digest, ledger)]
        with ExitStack() as stack:
            for name in due:
                file = stack.enter_context(replacing(folder / name))
                file.write(files[name])
                file.flush()
    except (CameraError, OSError) as error:
        return str(error)
    return None


def _is_due(path: Path, data: bytes, job: Job, digest: str, ledger: Ledger) -> bool:
    """Whether `data` has yet to be written. Refuses a file in the way that is not ours."""
    if not os.path.lexists(path):
        return True
    maker = ledger.maker(path.name)
    # Equal bytes are our own work, of which a killed run or a lost ledger has left no record.
    is_there = path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data
    if maker is None and not is_there:
        raise CameraError(
            f"{path} is in the way: no bulk run is known to have made it, or it has been changed "
            "since. Move or delete it, or choose another folder."
        )
    if maker is None or maker.digest != digest:
        # The recording may have been simulated from this very file. Only this case loads NumPy.
        from camera.recording import load
        from camera.recording.sources import protect_scene

        protect_scene(load(job.recording), path)
    return not is_there
