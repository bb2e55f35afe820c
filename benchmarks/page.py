"""How much the page slows a paced emulated run, and how often its meter moves.

Needs the test extra, and Chromium on the PATH.
"""

import tempfile
from pathlib import Path

from playwright.sync_api import Page, expect

import camera
from benchmarks.common import hardware_line, report, run_spc
from testkit.browser import chromium
from testkit.processes import running

_COUNT_CHANGES = """() => new Promise((done) => {
    let count = 0;
    new MutationObserver(() => count++).observe(document.querySelector("#history polyline"),
                                                { attributes: true });
    setTimeout(() => done(count / 5), 5000);
})"""


def run_seconds(path: Path) -> float:
    times = camera.load(path).times
    return times[-1][2] - times[0][1]


def meter_rate(page: Page) -> float:
    page.click("text=Align")
    page.click("#start-meter")
    expect(page.locator("#level")).not_to_have_text("–", timeout=20_000)
    rate = page.evaluate(_COUNT_CHANGES)
    page.click("#stop-meter")
    return rate


def main() -> None:
    print(hardware_line())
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
            page.fill("#ratio", str(100 * ratio))
            page.click("#start")
            expect(page.locator("#run-name")).to_contain_text("finished", timeout=200_000)
            alone, watched = run_seconds(plain), run_seconds(Path(name, "run-1.spc"))
            slower = 100 * (watched / alone - 1)
            report(f"{display}: the page slows a {alone:.0f} s run by", slower, "%", at_most=5)
            report(f"{display}: the meter's updates a second", meter_rate(page), at_least=10)


if __name__ == "__main__":
    main()
