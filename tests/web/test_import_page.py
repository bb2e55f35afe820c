"""From files to their picture in Chromium, starting with an empty folder."""

import numpy as np
import pytest
from PIL import Image

import camera
from hardware import SimulatedRig
from testkit.processes import running

expect = pytest.importorskip("playwright.sync_api").expect


@pytest.fixture
def folder(page, tmp_path):
    (folder := tmp_path / "page").mkdir()
    with running("serve", folder) as (_, address):
        page.goto(f"{address}#import")
        expect(page.locator("#import-tab")).to_be_visible()
        yield folder


def give(page, role, path):
    with page.expect_file_chooser() as chooser:
        page.click(f"#{role}-zone >> text={'Choose a folder' if path.is_dir() else 'Choose files'}")
    chooser.value.set_files(path)
    expect(page.locator(f"#{role}-zone .chosen")).to_have_text(path.name)


def answer(page, *labels):
    for label in labels:
        page.locator("#choices button", has_text=label).first.click(timeout=90_000)


def finished(page, shows, paste, folder):
    """The recording, which must be what the command beside it makes."""
    shows("#import-title", "Ready")
    page.click("#finish-import")
    shows("#look-rows", "wavelet")
    expect(page.locator("#picture")).to_be_visible()
    ours = camera.load(folder / page.inner_text("#look-name"))
    page.click("nav >> text=Import")
    shows("#import-command", "-2.spc")
    paste(page.inner_text("#import-command code"))
    theirs = camera.load(folder / f"{ours.path.stem}-2.spc")
    np.testing.assert_array_equal(ours.readings, theirs.readings)
    assert ours.patterns.fingerprint() == theirs.patterns.fingerprint()
    page.click("nav >> text=Look")
    return ours


def is_like(ours, readings, **options):
    expected = camera.import_readings(readings, **options)
    np.testing.assert_array_equal(ours.readings, expected.readings)
    assert (ours.scheme, ours.is_complex) == (expected.scheme, expected.is_complex)
    return ours.patterns.fingerprint() == expected.patterns.fingerprint()


@pytest.mark.slow
def test_a_spreadsheet_s_csv_with_a_folder_of_pictures(page, shows, fits, paste, folder, tmp_path):
    scene, frames = (
        SimulatedRig().scene((16, 16)),
        np.random.default_rng(0).random((300, 16, 16)) > 0.5,
    )
    (pictures := tmp_path / "my frames").mkdir()
    for number, frame in enumerate(frames):
        Image.fromarray(frame).save(pictures / f"frame{number}.png")
    rows = [
        f"{k};{y:.4f};{20 + k % 3}".replace(".", ",")
        for k, y in enumerate((frames * scene).sum((1, 2)))
    ]
    text = "\r\n".join(["Messung <b>vom</b> Montag", "Nr;Signal <i>;Temperatur", *rows])
    (tmp_path / "Messung ä.csv").write_bytes(text.encode("cp1252"))
    shows("#limit", "Up to 2 GiB")
    fits("import")
    give(page, "readings", tmp_path / "Messung ä.csv")
    shows("#import-title", "Which masks were shown?")
    shows("#preview", "Messung <b>vom</b> Montag")
    fits("import-masks")
    give(page, "masks", pictures)
    answer(page, "Only column 2 Signal <i>")
    shows("#preview th.taken", "Signal <i>")
    fits("import-ready")
    ours = finished(page, shows, paste, folder)
    assert np.corrcoef(camera.reconstruct(ours).image.ravel(), scene.ravel())[0, 1] > 0.999


def test_a_dropped_file_and_an_option_that_a_refusal_names(page, shows, fits, folder):
    readings = camera.acquire(SimulatedRig(), camera.make_patterns("random", 8, ratio=1)).readings
    script = """(text) => { const dropped = new DataTransfer();
        dropped.items.add(new File([text], "log.txt")); return dropped; }"""
    dropped = page.evaluate_handle(script, "\n".join(map(str, np.tile(readings, 3))))
    page.dispatch_event("#readings-zone", "drop", {"dataTransfer": dropped})
    answer(page, "random")
    shows("#import-title", "What size")
    page.click("#question >> text=--size")
    expect(page.locator("#option-size")).to_be_focused()
    page.keyboard.type("8\n")
    shows("#import-title", "more readings than masks")
    page.click("#question >> text=--repeat")
    expect(page.locator("#option-repeat")).to_be_focused()
    page.keyboard.type("5\n")
    shows("#import-report .error", "do not make 5 equal pictures")
    fits("import-refused")
    page.click("#import-report .error >> text=--count")
    expect(page.locator("#option-count")).to_be_focused()
    page.fill("#option-repeat", "3")
    page.keyboard.press("Enter")
    shows("#import-report", "for 3 pictures")
    page.focus("#option-notes")
    expect(page.locator("#finish-import")).to_be_in_viewport()
    page.reload()
    page.get_by_label("Take back --repeat 3").click()
    shows("#question", "too many")


@pytest.mark.slow
def test_the_mug(page, shows, fits, paste, folder, shared):
    readings, masks = (shared / "real" / "rice-mug" / name for name in ("Mug_64.mat", "Phi_64.mat"))
    give(page, "readings", readings)
    give(page, "masks", masks)
    answer(page, "64x64, flattened by columns")
    ours = finished(page, shows, paste, folder)
    assert is_like(ours, readings, masks=masks, size=64, pixel_order="column")
    fits("mug")


@pytest.mark.slow
def test_the_hadamard_run(page, shows, paste, folder, shared):
    give(page, "readings", readings := shared / "real" / "ee16a" / "drifting.npy")
    answer(page, "hadamard, in natural order", "32x32", "Each mask once")
    ours = finished(page, shows, paste, folder)
    assert is_like(ours, readings, patterns="hadamard", order="natural", scheme="single", size=32)


@pytest.mark.slow
def test_the_interferometer(page, shows, fits, paste, folder, shared):
    give(page, "readings", readings := shared / "real" / "complex-field" / "beam.csv")
    answer(page, "hadamard, in natural order", "32x32")
    for meaning in "Red, green and blue", "phases of an interferometer", "Only column":
        shows("#choices", meaning)
    fits("import-columns")
    answer(page, "interferometer")
    ours = finished(page, shows, paste, folder)
    given = {"patterns": "hadamard", "order": "natural", "scheme": "signed", "size": 32}
    assert is_like(ours, readings, interference=3, **given)
    fits("beam")
