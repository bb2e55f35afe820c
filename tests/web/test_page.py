"""The page in Chromium. With SCREENSHOTS set to a folder, each state is drawn there."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import camera
from hardware import SimulatedRig
from testkit.browser import chromium, find_chromium
from testkit.processes import running

pytestmark = pytest.mark.skipif(not find_chromium(), reason="needs chromium on the PATH")
expect.set_options(timeout=90_000)  # The kernels may have to be compiled.


@pytest.fixture
def page():
    troubles = []
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        page.on("pageerror", troubles.append)
        page.on("request", lambda r: r.url.startswith("http://127.0.0.1") or troubles.append(r))
        yield page
    assert not troubles


def shows(page, selector, text):
    expect(page.locator(selector)).to_contain_text(text)


def fits(page, state):
    """Nothing sticks out sideways, on a phone or a laptop."""
    for width in 390, 1280:
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"{state}-{width}.png"), full_page=True)


def test_from_aligning_the_emulated_board_to_a_download(page, tmp_path):
    rig = tmp_path / "rig.toml"
    with running("emulate", "camera", "--size", 32, "--paced") as (_, port):
        rig.write_text(f'[detector]\ntype="board"\nport="{port}"\nsettle_us=500\naverage_us=2000')
        with running("serve", tmp_path, "--rig", rig) as (server, address):
            page.goto(address)
            fits(page, "new")
            page.click("text=Align")
            page.click("#start-meter")
            shows(page, "#level", re.compile(r"\d"))
            white = int(page.inner_text("#level").replace(",", ""))
            light = SimulatedRig().scene((32, 32)).mean()
            assert white == pytest.approx(256 + (65535 - 256) * light / 1.25, rel=0.01)
            page.click("#show-card")
            expect(page.locator("#card")).to_be_visible()
            assert int(page.inner_text("#level").replace(",", "")) < white / 2
            fits(page, "card")
            page.click("#check")
            shows(page, "#check-rows", "ready")
            shows(page, "#check-report", f"spc check --rig {rig}")
            fits(page, "check")

            page.click("text=Take")
            page.fill("#ratio", "100")
            page.click("#start")
            shows(page, "#progress", "remaining")
            page.reload()
            shows(page, "#run-name", "run-1.spc, running")
            page.click("#stop")
            shows(page, "#run-name", "stopped")
            assert 0 < camera.load(tmp_path / "run-1.spc").measured < 1024
            expect(page.locator("#forming")).to_be_visible()
            fits(page, "stopped")
            page.click("#open-run")
            shows(page, "#look-report", "of its 1,024 masks")
            fits(page, "unfinished")
            page.click("#finish")
            shows(page, "#take-report", "--resume")
            fits(page, "running")
            shows(page, "#run-name", "finished")
            shows(page, "#quality", "dB")

            page.click("#open-run")
            shows(page, "#look-rows", "wavelet")
            page.select_option("#method", "linear")
            shows(page, "#look-command", "--method linear")
            with page.expect_download() as download:
                page.click("#downloads >> text=NPY")
            assert download.value.suggested_filename == "run-1.npy"
            picture, scene = np.load(download.value.path()), SimulatedRig().scene((32, 32))
            assert np.corrcoef(picture.ravel(), scene.ravel())[0, 1] > 0.999
            page.fill("#first", "300")
            shows(page, "#look-command", "--first 300")
            fits(page, "look")
            server.kill()
            expect(page.locator("#offline")).to_be_visible()
            fits(page, "offline")


def test_markup_stays_text_and_cubes_and_series_show(page, folder):
    with running("serve", folder) as (_, address):
        page.goto(f"{address}#look")
        shows(page, "#look-name", "<i>still.spc")
        shows(page, "#look-rows", camera.load(folder / "<i>still.spc").notes)
        assert page.locator("main b, main i, dd img").count() == 0
        assert page.title() == "Single-pixel camera"
        fits(page, "markup")
        page.click("#recordings >> text=cube.spc")
        shows(page, "#curve", "Click a pixel")
        box = page.locator("#picture").bounding_box()
        page.click("#picture", position={"x": box["width"] / 2 - 3, "y": box["height"] * 0.8})
        shows(page, "#curve", "x = 15, y = 25")
        shows(page, "#curve", "Wavelength")
        fits(page, "cube")
        page.click("#recordings >> text=series.spc")
        with page.expect_download(timeout=90_000) as download:
            page.click("#downloads >> text=PNG")
        assert Image.open(download.value.path()).n_frames == 3
        page.click("#recordings >> text=broken.spc")
        expect(page.locator("#look-report .error")).to_be_visible()
        fits(page, "broken")


def test_the_meter_shows_clipping_and_a_missing_board(page, tmp_path):
    rig = tmp_path / "rig.toml"
    with running("emulate") as (emulator, port):
        rig.write_text(f'[detector]\ntype = "board"\nport = "{port}"\nfull_scale = 1000')
        with running("serve", tmp_path, "--rig", rig) as (_, address):
            page.goto(f"{address}#align")
            page.click("#start-meter")
            expect(page.locator("#clipping")).to_be_visible()
            fits(page, "clipping")
            emulator.kill()
            expect(page.locator("#meter-report .error")).to_be_visible()
            fits(page, "unplugged")
