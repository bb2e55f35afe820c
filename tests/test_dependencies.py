"""The versions that pip may choose are ones that install and load."""

import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]


def allows(lines, name, version, **machine):
    return all(
        version in each.specifier
        for each in map(Requirement, lines)
        if each.name == name and (each.marker is None or each.marker.evaluate(machine))
    )


@pytest.mark.parametrize(
    ("system", "processor", "has_new_wheels"),
    [("darwin", "x86_64", False), ("darwin", "arm64", True), ("linux", "x86_64", True)],
)
def test_an_intel_mac_gets_a_numba_that_has_wheels(system, processor, has_new_wheels):
    machine = {"sys_platform": system, "platform_machine": processor}
    assert allows(PROJECT["dependencies"], "numba", "0.62.1", **machine)
    assert allows(PROJECT["dependencies"], "numba", "0.63.0", **machine) == has_new_wheels


def test_h5py_is_one_that_loads_with_numpy_2():
    assert not allows(PROJECT["optional-dependencies"]["hdf5"], "h5py", "3.10.0")
