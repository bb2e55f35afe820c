import re
import subprocess
from pathlib import Path

from firmware import core_sources
from firmware.harness import ARDUINO, STRICT, memory_use


def test_sketch_builds_with_no_warning_from_our_code(built):
    assert "Sketch uses" in built.log
    warnings = [line for line in built.log.splitlines() if "warning" in line.lower()]
    assert [line for line in warnings if not line.startswith(str(ARDUINO))] == []


def test_core_is_strict_c99_and_the_binary_has_no_heap(built):
    flags = ["-mmcu=atmega328p", "-std=c99", "-pedantic", "-Wconversion", *STRICT]
    subprocess.run(["avr-gcc", *flags, "-fsyntax-only", *core_sources()], check=True)
    symbols = subprocess.check_output(["avr-nm", built.elf], text=True).split()
    assert "main" in symbols and "malloc" not in symbols


def test_memory_use_is_as_documented_and_below_the_ides_warning(built):
    flash, ram = memory_use(built.elf)
    assert ram <= 0.75 * 2048
    page = (Path(__file__).parents[2] / "docs/firmware.md").read_text(encoding="utf-8")
    for label, used in [("Flash", flash), ("Static RAM", ram)]:
        stated = int(re.search(rf"\| {label} \| ([\d,]+)", page)[1].replace(",", ""))
        assert abs(used - stated) < 0.05 * stated  # compilers differ a little
