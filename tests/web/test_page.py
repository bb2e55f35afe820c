"""Align, Take and Look in Chromium."""

import re
import time

import numpy as np
import pytest
from PIL import Image

import camera
from hardware import SimulatedRig, open_rig
from testkit.processes import running

expect = pytest.importorskip("playwright.sync_api").expect


def board(folder, port, keys="settle_us=500\naverage_us=2000"):
    """A rig file whose port is a link, so that another emulator can be plugged in."""
    link = folder / "port"
    link.unlink(missing_ok=True)
    link.symlink_to(port)
    (folder / "rig.toml").write_text(f'[detector]\ntype="board"\nport="{link}"\n{keys}')
    return folder / "rig.toml"


def drag(page, *places):
    box = page.locator("#picture").bounding_box()
    for step, (x, y) in zip((page.mouse.down, page.mouse.up), places, strict=True):
        page.mouse.move(
            box["x"] + box["width"] * (x + 0.5) / 32, box["y"] + box["height"] * (y + 0.5) / 32
        )
        step()


def choose(page, shows, name):
    page.locator("#recordings button", has_text=re.compile(f"^{re.escape(name)}")).click()
    shows("#look-name", name)
    expect(page.locator("#look-screen")).not_to_have_class(re.compile("working"))


@pytest.mark.slow
def test_aligning_the_emulated_board(page, shows, fits, tmp_path):
    with (
        running("emulate", "camera", "--size", 32, "--paced") as (emulator, port),
        running("serve", tmp_path, "--rig", rig := board(tmp_path, port)) as (_, address),
    ):
        page.goto(f"{address}#align")
        shows("#align-hint", "Press Viewfinder")
        fits("align")
        page.click("#start-view")
        shows("#sharpness", re.compile(r"\d"))
        page.click("#start-meter")
        shows("#big-level", re.compile(r"\d"))
        white = int(page.inner_text("#big-level").replace(",", ""))
        light = SimulatedRig().scene((32, 32)).mean()
        assert white == pytest.approx(256 + (65535 - 256) * light / 1.25, rel=0.01)
        fits("meter")
        page.click("#show-card")
        expect(page.get_by_alt_text("The test card")).to_be_visible()
        assert int(page.inner_text("#level").replace(",", "")) < white / 2
        fits("card")
        page.click("nav >> text=Take")
        time.sleep(1)
        open_rig(rig).close()  # The port is free.

        page.click("nav >> text=Align")
        page.click("#check")
        shows("#verdict", "Ready")
        shows("#check-command", f"spc check --rig {rig}")
        fits("check")
        page.locator("#align-tab [data-setting=size]").fill("16")
        expect(page.locator("#verdict")).to_be_hidden()
        page.locator("#align-tab [data-setting=size]").fill("")
        page.click("#check")
        shows("#verdict", "Ready")
        emulator.kill()
        expect(page.locator("#verdict")).to_be_hidden()


def test_the_meter_shows_clipping_and_a_missing_board(page, fits, tmp_path):
    with (
        running("emulate") as (emulator, port),
        running("serve", tmp_path, "--rig", board(tmp_path, port, "full_scale=1000")) as (
            _,
            address,
        ),
    ):
        page.goto(f"{address}#align")
        page.click("#start-meter")
        expect(page.locator("#clipping")).to_be_visible()
        fits("clipping")
        emulator.kill()
        expect(page.locator("#live-report .error")).to_be_visible()
        expect(page.locator("#clipping")).to_be_hidden()
        fits("unplugged")


@pytest.mark.slow
def test_a_run_through_a_stop_a_pulled_plug_and_a_killed_server(page, shows, fits, tmp_path):
    emulate = "emulate", "camera", "--size", 32, "--paced"
    with (
        running(*emulate) as (emulator, port),
        running("serve", tmp_path, "--rig", board(tmp_path, port)) as (server, address),
    ):
        page.goto(f"{address}#look")
        shows("#look-hint", "Import a file")
        fits("no-recordings")
        page.click("nav >> text=Take")
        fits("new")
        page.fill("#ratio", "100")
        page.fill("#notes", "first light")
        page.dblclick("#start")
        shows("#progress", "remaining")
        expect(page.locator("#refusal")).to_be_hidden()
        page.reload()
        shows("#run-name", "run-1.spc, running")
        assert (page.input_value("#ratio"), page.input_value("#notes")) == ("100", "first light")
        page.click("#stop")
        shows("#run-name", "stopped")
        assert [path.name for path in tmp_path.glob("*.spc")] == ["run-1.spc"]
        expect(page.locator("#forming")).to_be_visible()
        page.fill("#size", "999")
        page.click("#start")
        expect(page.locator("#take-report .error")).to_be_visible()  # The board has no such size.
        shows("#run-name", "run-1.spc, stopped")
        fits("stopped")
        page.click("#open-run")
        shows("#findings", "of its 1,024 masks")
        fits("unfinished")
        page.click("#finish")
        shows("#run-name", "running")
        emulator.kill()
        shows("#run-name", "cut off")
        shows("#resume.main", "Resume")
        fits("cut-off")
        (tmp_path / "port").unlink()
        page.click("#resume")
        shows("#run-report .error", "no serial port")
        expect(page.locator("#take-report .error")).to_be_hidden()
        with running(*emulate) as (_, port):
            board(tmp_path, port)
            page.click("#resume")
            shows("#run-name", "running")
            fits("running")
            server.kill()
            shows("#run-name", "cut off")
            shows("#run-command", "--resume")
            expect(page.locator("#offline")).to_be_visible()
            fits("offline")


@pytest.mark.slow
def test_from_the_viewfinder_to_a_download(page, shows, fits, tmp_path):
    with running("serve", tmp_path) as (_, address):
        page.goto(address)
        page.fill("#size", "48")
        page.fill("#notes", "two  spaces")
        shows("#take-command", "--notes")
        assert "two  spaces" in page.inner_text("#take-command")
        page.check("#color")
        page.click("nav >> text=Align")
        page.click("#start-view")
        shows("#rate", re.compile(r"\d"))
        time.sleep(1)
        fits("viewfinder")
        page.fill("#align-size", "32")
        page.keyboard.press("Enter")
        expect(page.locator("#viewfinder")).to_have_js_property("naturalWidth", 32)
        page.fill("#align-size", "48")
        page.click("nav >> text=Take")
        page.fill("#until", "20")
        page.fill("#repeat", "1.5")
        page.keyboard.press("Enter")  # It must not start with the last good number.
        expect(page.locator("#refusal")).to_have_text("That must be a whole number, not 1.5.")
        page.fill("#repeat", "")
        page.click("#start")
        shows("#ending", "The target of 20 dB was reached")
        fits("finished")
        page.click("#open-run")
        shows("#look-rows", "wavelet")
        page.select_option("#method", "linear")
        shows("#look-command", "--method linear")
        with page.expect_download() as download:
            page.click("#downloads >> text=NPY")
            page.select_option("#method", "tv")
        assert download.value.suggested_filename == "run-1-linear.npy"
        expected = camera.reconstruct(tmp_path / "run-1.spc", "linear").image
        np.testing.assert_allclose(np.load(download.value.path()), expected, atol=1e-4)
        page.fill("#first", "30")
        shows("#look-command", "--first 30")


@pytest.mark.slow
def test_measuring(page, shows, fits, folder, server):
    page.goto(f"{server.address.geturl()}#look")
    choose(page, shows, "wedge.spc")
    page.click("#calibration summary")
    page.select_option("#flat", "flat.spc")
    shows("#colour-bar", "transmittance")
    shows("#scale", "µm")
    drag(page, (12, 20), (5, 9))
    given = {"flat": folder / "flat.spc", "region": (5, 9, 8, 12)}
    region = camera.measure(folder / "wedge.spc", **given).regions[0]
    shows("#numbers", "Region 1 (5,9,8,12)")
    mean, error = map(float, page.inner_text("#numbers dd >> nth=1").split("±"))
    assert error == pytest.approx(region.error, 0.3) and abs(mean - region.mean) < error / 2
    value = camera.reconstruct(folder / "wedge.spc", flat=given["flat"]).image[9, 5]
    assert float(page.inner_text("#pointer").split()[5]) == pytest.approx(value, 1e-3)
    fits("box")
    page.click("#tools >> text=Line")
    drag(page, (1, 16), (30, 16))
    shows("#plots", "Distance (µm)")
    page.check("#error-map")
    shows("#colour-bar", "standard error")
    shows("#plots", "Profile")
    fits("profile")

    choose(page, shows, "dyes.spc")
    assert not page.is_checked("#error-map") and page.locator("#marks > *").count() == 0
    page.click("#layers >> text=Lifetime")
    shows("#colour-bar", "(ns)")
    page.click("#tools >> text=Box")
    page.fill("#at", "7,7,4,4")
    page.press("#at", "Enter")
    shows("#plots", "Decay")
    fits("lifetime")

    choose(page, shows, "field.spc")
    shows("#colour-bar", "phase (rad)")
    fits("field")
    drag(page, (8, 8), (12, 12))
    shows("#numbers", "amplitude")


def test_the_keyboard_alone_reads_a_spectrum(page, shows, fits, server):
    def tab_to(selector):
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.locator(f"{selector}:focus").count():
                return
        raise AssertionError(selector)

    page.goto(server.address.geturl())
    tab_to("nav a[href='#look']")
    page.keyboard.press("Enter")
    tab_to("#search")
    page.keyboard.type("5 channels cube")
    shows("#count", "1 of")
    shows("#recordings", time.strftime("%Y-"))
    tab_to("#recordings button")
    page.keyboard.press("Enter")
    shows("#look-rows", "from 400 to 600 nm")
    tab_to("#stage")
    for key in "Shift+ArrowLeft", "Shift+ArrowDown", "ArrowDown", "+", "Enter", "Enter":
        page.keyboard.press(key)
    shows("#measure-report", "x 8, y 25")
    expect(page.locator("#marks rect:not(.cursor)")).to_have_attribute("x", "7.5")
    tab_to("#plots svg")
    page.keyboard.press("ArrowRight")
    shows("#plots output", "At 450:")
    assert float(page.inner_text("#plots output").split(":")[1]) == pytest.approx(0.5, abs=0.02)
    fits("cube")


def test_a_series_steps_and_a_fault_is_mended(page, shows, fits, server, marked, folder):
    page.goto(f"{server.address.geturl()}#look")
    choose(page, shows, "series.spc")
    page.click("#next")
    shows("#frame-text", "Picture 2 of 3")
    page.click("#play")
    shows("#frame-text", "Picture 1 of 3")
    page.click("#play")
    page.fill("#frame", "2")
    drag(page, (5, 5), (5, 5))
    shows("#plots", "brightness")
    shows("#frame-text", "Picture 3 of 3")
    fits("series")
    with page.expect_download(timeout=90_000) as download:
        page.click("#downloads >> text=PNG")
    assert Image.open(download.value.path()).n_frames == 3

    choose(page, shows, "shifted.spc")
    fits("finding")
    page.click("#findings >> text=Mend", strict=False)
    shows("#look-name", "shifted-mended.spc")
    shows("#after-caption", "After. Estimated PSNR")
    expect(page.locator("#before img")).to_be_visible()
    fits("mended")

    choose(page, shows, "broken.spc")
    expect(page.locator("#look-report .error")).to_be_visible()
    fits("broken")
    choose(page, shows, "empty.spc")
    shows("#finish", "Resume")
    fits("empty")
    choose(page, shows, marked)
    shows("#look-rows", camera.load(folder / marked).notes)
    assert page.locator("main dd b, h2 i, dd img, #recordings i").count() == 0
    assert page.title() == "Single-pixel camera"
