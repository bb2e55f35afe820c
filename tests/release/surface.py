"""What outside programs can rely on: names, arguments, options and JSON keys.

To pin a release, run this in its checkout: `python tests/release/surface.py tests/release/X.json`.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import typer

import camera
import camera.sparse
import hardware
from camera.cli import application, main

# In order: the later ones read what the earlier ones wrote.
COMMANDS = [
    "simulate --size 16 --save run.spc",
    "sweep --size 16 --ratios 0.25,0.5 --patterns random --target 10dB",
    "acquire --rig sim: --size 16 --until 10dB -o until.spc",
    "reconstruct run.spc -o run.png",
    "reconstruct run.spc -o pictures/",
    "reconstruct absent.spc -o absent.png",
    "reconstruct run.spc --pictures 2 -o cut.npy",
    "locate run.spc --template spot.npy -o track.csv",
    "info run.spc",
    "export run.spc -o run.npz",
    "import run.npz -o again.spc",
    "import trace.npy --trace --patterns raster --size 8 --scheme single -o trace.spc",
    "patterns --size 8 -o frames.npy",
    "check --rig sim: --size 16 --color",
    "analyze --patterns random --size 4 --count 8",
    "analyze camera --size 16",
    "rigs",
    "rigs oled -o rig.toml",
    "firmware sketch",
]


def parameters(function):
    """[name, kind, default] of each, with the default as text and None if it is required."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def python_names():
    """Each public name, with its parameters if it can be called."""
    things = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (camera, camera.sparse, hardware)
        for name in module.__all__
    }
    things["patterns"] = type(camera.make_patterns("random", 4)).__mro__[-3]  # their base class
    things["batch"] = hardware.rig.Batch  # what a user's own rig is given, and returns
    things["readings"] = hardware.rig.Readings
    names = {}
    for name, thing in things.items():
        names[name] = None
        if not (inspect.isclass(thing) and issubclass(thing, Exception)):
            names[name] = [each for each in parameters(thing) if not each[0].startswith("_")]
        if inspect.isclass(thing) and not issubclass(thing, Exception):
            fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else []
            for member in {*dir(thing), *(field.name for field in fields)}:
                value = getattr(thing, member, None)
                if not member.startswith("_"):
                    is_method = inspect.isfunction(value)
                    names[f"{name}.{member}"] = parameters(value) if is_method else None
    return names


def options():
    """For each command, every spelling of an option and whether it is a flag or is required."""
    return {
        name: {
            spelling: {"flag": bool(getattr(each, "is_flag", False)), "required": each.required}
            for each in command.params
            for spelling in (*each.opts, *each.secondary_opts)
        }
        for name, command in typer.main.get_command(application()).commands.items()
    }


def key_paths(value, path=""):
    if isinstance(value, list):
        return {found for each in value for found in key_paths(each, f"{path}[]")}
    if isinstance(value, dict):
        return {path}.union(*(key_paths(each, f"{path}.{key}") for key, each in value.items()))
    return {path}


def json_keys(commands):
    """Runs the commands in the working folder."""
    pulses = np.outer(1 + np.random.default_rng(0).random(64), np.arange(20) < 14)
    np.save("trace.npy", np.pad(pulses.ravel(), 50))
    np.save("spot.npy", np.ones((3, 3)))
    keys = {}
    for command in commands:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            main([*command.split(), "--json"])
        keys[command] = sorted(key_paths(json.loads(printed.getvalue())) - {""})
    return keys


if __name__ == "__main__":
    target = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        parts = {"python": python_names(), "options": options(), "json": json_keys(COMMANDS)}
    sections = (
        f'"{title}": {{\n'
        + ",\n".join(f"{json.dumps(name)}: {json.dumps(value)}" for name, value in part.items())
        + "\n}"
        for title, part in (parts | {"python": dict(sorted(parts["python"].items()))}).items()
    )
    target.write_text("{" + ",\n".join(sections) + "}\n")
