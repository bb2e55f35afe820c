"""A program written against a release keeps working: nothing that it could use has gone."""

import json
from pathlib import Path

import pytest

from tests.release import surface


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*.json")), ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def breaks(old, new):
    """Why a call that suited the `old` parameters may not suit the `new` ones."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            yield f"{name} has gone"
        elif kind != "KEYWORD_ONLY" and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default not in (None, now[name][2]):
            yield f"{name} has another default"
    known = {name for name, _, _ in old}
    for name, kind, default in new:
        if name not in known and default is None and not kind.startswith("VAR_"):
            yield f"{name} is new and required"


def test_python_names_and_arguments(released):
    now = surface.python_names()
    assert released["python"].keys() <= now.keys()
    for name, old in released["python"].items():
        assert list(breaks(old or [], now[name] or [])) == [], name


def test_each_kind_of_break_is_noticed():
    old = surface.parameters(lambda a, b=1, *, c=2: None)
    for new in (
        lambda a, *, c=2: None,
        lambda b=1, a=0, *, c=2: None,
        lambda a, b=1, *, c=3: None,
        lambda a, b=1, *, c=2, d: None,
    ):
        assert list(breaks(old, surface.parameters(new)))
    assert not list(breaks(old, surface.parameters(lambda a=0, b=1, d=3, *, c=2: None)))


def test_commands_and_options(released):
    now = surface.options()
    for command, old in released["options"].items():
        for spelling, option in old.items():
            assert now[command][spelling]["flag"] == option["flag"], (command, spelling)
        for spelling, option in now[command].items():
            assert not option["required"] or old[spelling]["required"], (command, spelling)


def test_json_keys(released, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    now = surface.json_keys(released["json"])
    for command, keys in released["json"].items():
        assert set(keys) - set(now[command]) == set(), command
