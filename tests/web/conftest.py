import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import camera
from camera.cli import main
from hardware import SimulatedRig
from testkit.page_client import serving
from testkit.shell import pasted
from testkit.time_scenes import counted, dyes, field_run, vortex

MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>'
MARKED = "&lt;i&gt;still.spc" if os.name == "nt" else "<i>still.spc"


@pytest.fixture(scope="session")
def marked():
    """The name of a recording that has markup in its name and in its notes."""
    return MARKED


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Recordings of each kind, and two files that a request must not reach."""
    folder = tmp_path_factory.mktemp("bench") / "my runs"
    folder.mkdir()
    patterns = camera.make_patterns("random", 32, ratio=0.5)
    camera.acquire(SimulatedRig(), patterns, folder.parent / "outside.spc")
    if os.name != "nt":  # There, a link takes an administrator.
        (folder / "link.spc").symlink_to(folder.parent / "outside.spc")
    (folder / "broken.spc").write_text("no recording")
    camera.acquire(
        SimulatedRig("coffee", "lab", color=True), patterns, folder / "series.spc", repeats=3
    )
    cube = np.tri(32)[..., None] * np.linspace(0.2, 1, 5) + 0.1
    readings = camera.acquire(SimulatedRig(cube), patterns).readings
    bands = (400, 450, 500, 550, 600)
    camera.Recording(patterns, "pairs", readings, wavelengths=bands).save(folder / "cube.spc")
    counted(dyes()[0][::2, ::2]).save(folder / "dyes.spc")
    field_run(vortex(32), 0.05).save(folder / "field.spc")
    for name, scene in ("flat", "white"), ("dark", "black"), ("wedge", "wedge"):
        camera.acquire(
            SimulatedRig(scene, "lab"), patterns, folder / f"{name}.spc", pixel_size="20um"
        )
    run = camera.acquire(SimulatedRig(None, "lab"), patterns)
    replace(run, readings=run.readings[:0], clipped=run.clipped[:0], times=()).save(
        folder / "empty.spc"
    )
    replace(run, readings=np.roll(run.readings, 4)).save(folder / "shifted.spc")
    camera.acquire(SimulatedRig(), patterns, folder / MARKED, notes=MARKUP)
    return folder


@pytest.fixture(scope="module")
def server(folder):
    with serving(folder) as client:
        yield client


@pytest.fixture
def paste(tmp_path_factory, monkeypatch, capsys):
    """Runs a command that the page shows, in a folder of its own, and gives what it prints."""
    monkeypatch.chdir(tmp_path_factory.mktemp("terminal"))

    def run(command):
        words = pasted(command)
        capsys.readouterr()
        assert words[0] == "spc" and main(words[1:]) == 0, capsys.readouterr().err
        return capsys.readouterr().out

    return run


@pytest.fixture(scope="session")
def browser():
    from testkit.browser import chromium, find_chromium

    if not find_chromium():
        pytest.skip("needs chromium on the PATH")
    with chromium() as started:
        yield started


@pytest.fixture
def page(browser):
    from playwright.sync_api import expect

    expect.set_options(timeout=120_000)  # The kernels may have to be compiled.
    troubles, page = [], browser.new_page(viewport={"width": 1280, "height": 800})
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("request", lambda r: r.url.startswith("http://127.0.0.1") or troubles.append(r))
    yield page
    page.close()
    assert not troubles


@pytest.fixture
def shows(page):
    from playwright.sync_api import expect

    return lambda selector, text: expect(page.locator(selector)).to_contain_text(
        text, use_inner_text=True
    )


@pytest.fixture
def fits(page):
    """Nothing sticks out on a phone or a laptop, and every control has a name.

    With SCREENSHOTS set to a folder, the state is drawn there.
    """

    def check(state):
        for width in 390, 1280:
            page.set_viewport_size({"width": width, "height": 800})
            page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            if folder := os.environ.get("SCREENSHOTS"):
                page.screenshot(path=Path(folder, f"{state}-{width}.png"), full_page=True)
        tree = page.context.new_cdp_session(page).send("Accessibility.getFullAXTree")["nodes"]
        controls = {"button", "textbox", "combobox", "slider", "checkbox", "spinbutton", "image"}
        controls |= {"link", "searchbox", "progressbar", "application"}
        nameless = [
            node["role"]["value"]
            for node in tree
            if not node["ignored"]
            and node["role"]["value"] in controls
            and not node["name"]["value"]
        ]
        assert not nameless

    return check
