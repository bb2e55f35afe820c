"""One job, as a local worker or a cluster's worker does it."""

import os
import tempfile
import threading
from dataclasses import replace
from pathlib import Path

from camera.base.compiled import limit_threads
from camera.base.files import check_output
from camera.errors import CameraError
from camera.jobs.job import Job, Reply, Settings
from camera.output.facts import result_facts
from camera.output.pictures import check_balance, check_picture, has_colours
from camera.reconstructing import check_arguments, reconstruct
from camera.recording import load
from camera.recording.cutting import cut_into
from camera.recording.summary import run_facts

_drawing = threading.Lock()  # A cluster's worker runs jobs in threads, which Matplotlib forbids.


def work(job: Job, source: Path, folder: Path) -> Reply:
    """Make the job's files in an empty `folder`, from the recording at `source`."""
    try:
        _check_settings(job.settings, folder)
    except CameraError as error:
        return Reply(error=_explain(error, folder), ends_all=True)
    try:
        return _make(job, source, folder)
    except Exception as error:
        return Reply(error=_explain(error, folder))


def work_on_bytes(job: str, recording: bytes) -> tuple[str, dict[str, bytes]]:
    """`work` without a shared disk: the reply as JSON, and the files by name."""
    limit_threads(1)  # The cluster counts a job as one thread.
    with tempfile.TemporaryDirectory(prefix="spc-") as scratch:
        source, folder = Path(scratch, "run.spc"), Path(scratch, "made")
        source.write_bytes(recording)
        folder.mkdir()
        reply = work(Job.from_json(job), source, folder)
        return reply.to_json(), {path.name: path.read_bytes() for path in folder.iterdir()}


def _make(job: Job, source: Path, folder: Path) -> Reply:
    settings = job.settings
    picture, *reports = (folder / name for name in settings.names(job.stem))
    whole = load(source)
    recording = cut_into(whole, settings.how.get("pictures"))
    balance = settings.white_balance if has_colours(recording) else None
    check_picture(recording, picture, balance, settings.how.get("map"))
    result = reconstruct(replace(whole, path=Path(job.recording)), warn=False, **settings.how)
    result.save(picture, balance)
    for report in reports:
        with _drawing:
            result.plot(report, balance)
    facts = run_facts(recording, result.count) | result_facts(result)
    del facts["recording"]
    return Reply(facts, result.warnings)


def _check_settings(settings: Settings, folder: Path) -> None:
    check_arguments(settings.how)
    check_balance(settings.white_balance, Path(f"picture{settings.suffix}"))
    if settings.report is not None:
        from camera.output.report import REPORT_SUFFIXES

        check_output(folder / settings.report, REPORT_SUFFIXES)


def _explain(error: Exception, folder: Path) -> str:
    if isinstance(error, CameraError):
        return str(error).replace(f"{folder}{os.sep}", "")
    if isinstance(error, MemoryError):
        return "There is not enough memory. Reconstruct this recording alone."
    return f"{type(error).__name__}: {error}. Reconstruct this recording alone to learn more."
