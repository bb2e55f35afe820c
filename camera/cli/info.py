"""`spc info`: describe a recording."""

import json

from camera.cli import console, options


def run(path: options.RecordingFile, as_json: options.Json = False) -> None:
    """Describe a recording."""
    import numpy as np

    from camera.recording import load
    from camera.recording.summary import run_facts, run_rows

    recording = load(path)
    is_present = np.isfinite(recording.readings)
    present = recording.readings[is_present]
    facts = run_facts(recording) | {
        "seed": recording.patterns.describe().get("seed"),
        "fingerprint": recording.patterns.fingerprint(),
        "rig": recording.rig,
        "target": recording.target,
        "notes": recording.notes,
        "created": recording.created,
        "measuring_seconds": recording.seconds,
        "missing": (~is_present).reshape(-1, recording.channels).any(axis=1).sum(),
        "clipped": recording.clipped.sum(),
        "lowest": present.min() if len(present) else None,
        "highest": present.max() if len(present) else None,
    }
    span = f"{facts['lowest']:.6g} to {facts['highest']:.6g}" if len(present) else "none"
    rows = run_rows(facts) | {
        "State": "complete" if recording.complete else "unfinished; see spc acquire --resume",
        "Readings": f"{span}, {facts['missing']} missing, {facts['clipped']} clipped",
        "Target": None if recording.target is None else f"{recording.target:g} dB",
        "Seed": facts["seed"],
        "Rig": json.dumps(recording.rig, ensure_ascii=False),
        "Created": recording.created,
        "Measured in": None if recording.seconds is None else f"{recording.seconds:.2f} s",
        "Notes": recording.notes,
    }
    console.finish(facts, rows, as_json)
