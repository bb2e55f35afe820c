"""How much the page slows a paced emulated run, its viewfinder and meter, and a large folder.

Needs the test extra, and Chromium on the PATH.
"""

import shutil
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Page, expect

import camera
from benchmarks.common import hardware_line, report, run_spc
from hardware import SimulatedRig
from testkit.browser import chromium
from testkit.processes import running

_COUNT_CHANGES = """() => new Promise((done) => {
    let count = 0;
    new MutationObserver(() => count++).observe(document.querySelector("#history"),
                                                { childList: true });
    setTimeout(() => done(count / 5), 5000);
})"""
# Only a picture that is there, decoded, when the screen is next drawn.
_COUNT_PICTURES = """() => new Promise((done) => {
    const [seen, end, image] = [new Set(), performance.now() + 5000, document.images.viewfinder];
    const look = (now) => {
        if (image.complete) seen.add(image.src);
        now < end ? requestAnimationFrame(look) : done(seen.size / 5);
    };
    requestAnimationFrame(look);
})"""
_RECORDINGS = 2000


def run_seconds(path: Path) -> float:
    times = camera.load(path).times
    return times[-1][2] - times[0][1]


def meter_rate(page: Page) -> float:
    page.click("nav >> text=Align")
    page.click("#start-meter")
    expect(page.locator("#big-level")).to_be_visible(timeout=20_000)
    rate = page.evaluate(_COUNT_CHANGES)
    page.click("#stop-live")
    return rate


def viewfinder() -> None:
    with (
        tempfile.TemporaryDirectory() as name,
        running("serve", name) as (_, address),
        chromium() as browser,
    ):
        page = browser.new_page()
        page.goto(f"{address}#align")
        page.fill("#align-tab [data-setting=size]", "64")
        page.click("#start-view")
        expect(page.locator("#viewfinder")).to_be_visible(timeout=60_000)
        page.wait_for_timeout(3000)
        report("the viewfinder's pictures a second", page.evaluate(_COUNT_PICTURES), at_least=20)


def large_folder() -> None:
    with tempfile.TemporaryDirectory() as name:
        first = camera.acquire(SimulatedRig(), camera.make_patterns(size=64), Path(name, "0.spc"))
        for number in range(1, _RECORDINGS):
            shutil.copy(first.path, Path(name, f"{number}.spc"))
        with running("serve", name) as (_, address), chromium() as browser:
            for visit, most in ("first", None), ("again", 1):
                page, began = browser.new_page(), time.perf_counter()
                page.goto(f"{address}#look")
                page.wait_for_function(
                    "(all) => document.getElementById('recordings').textContent"
                    ".split('64x64').length > all",
                    arg=_RECORDINGS,
                    timeout=120_000,
                )
                seconds = time.perf_counter() - began
                report(f"2,000 recordings described, {visit}", seconds, "s", at_most=most)
                page.close()


def main() -> None:
    print(hardware_line())
    viewfinder()
    large_folder()
    for display, size, ratio in ("max7219", 32, 1), ("ssd1306", 64, 0.1):
        emulate = ("emulate", "--size", size, "--display", display, "--noise", "lab", "--paced")
        with (
            tempfile.TemporaryDirectory() as name,
            running(*emulate) as (_, port),
            running("serve", name, "--rig", f"serial:{port}") as (_, address),
            chromium() as browser,
        ):
            plain = Path(name, "plain.spc")
            masks = ("--patterns", "multilevel", "--ratio", ratio)
            run_spc("acquire", "--rig", f"serial:{port}", *masks, "-o", plain)
            run_spc("reconstruct", plain)  # so that no kernel is left to compile
            page = browser.new_page()
            page.goto(address)
            expect(page.locator("#start")).to_be_visible()
            page.fill("#ratio", str(100 * ratio))
            page.click("#start")
            expect(page.locator("#run-name")).to_contain_text("finished", timeout=200_000)
            alone, watched = run_seconds(plain), run_seconds(Path(name, "run-1.spc"))
            slower = 100 * (watched / alone - 1)
            report(f"{display}: the page slows a {alone:.0f} s run by", slower, "%", at_most=5)
            report(f"{display}: the meter's updates a second", meter_rate(page), at_least=10)


if __name__ == "__main__":
    main()
