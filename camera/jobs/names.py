"""Which recordings a bulk run holds, and what their pictures are called."""

import glob
import itertools
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from camera.jobs.job import Settings
from camera.jobs.ledger import Ledger


def expand(paths: Iterable[Path]) -> list[Path]:
    """Each file once, with wildcards expanded, which Windows shells leave to the program.

    A pattern that matches nothing stays, to be reported as a missing file.
    """
    found: dict[str, Path] = {}
    for path in paths:
        matches = [] if os.path.lexists(path) else sorted(glob.glob(str(path)))
        for match in matches or [str(path)]:
            found.setdefault(os.path.normcase(os.path.realpath(match)), Path(match))
    return list(found.values())


def choose_stems(digests: Mapping[str, str], settings: Settings, ledger: Ledger) -> dict[str, str]:
    """For each recording, given with its digest, a stem whose files are no other recording's.

    A recording keeps the stem that it had in an earlier run, also after a move to another folder.
    Case is ignored, as some disks do.
    """
    places = {recording: ledger.locate(recording) for recording in digests}
    ledger.follow_moves({places[recording]: digest for recording, digest in digests.items()})
    earlier = {entry.recording: Path(name).stem for name, entry in ledger.entries.items()}
    owners = {
        Path(name).stem.casefold(): entry.recording
        for entry in ledger.entries.values()
        for name in entry.files
    }
    namesakes = Counter(Path(recording).stem.casefold() for recording in digests)
    stems = {}
    for recording, place in places.items():
        known = [earlier[place]] if place in earlier else []
        shared = namesakes[Path(recording).stem.casefold()] > 1
        for stem in itertools.chain(known, _candidates(recording, shared)):
            claims = [Path(name).stem.casefold() for name in settings.names(stem)]
            if all(owners.get(claim, place) == place for claim in claims):
                owners |= dict.fromkeys(claims, place)
                stems[recording] = stem
                break
    return stems


def _candidates(recording: str, shared: bool) -> Iterator[str]:
    """run, unless that name is `shared`; then monday-run, monday-run-2 and so on."""
    path = Path(os.path.abspath(recording))
    if not shared:
        yield path.stem
    longer = f"{path.parent.name}-{path.stem}" if path.parent.name else path.stem
    yield longer
    yield from (f"{longer}-{number}" for number in itertools.count(2))
