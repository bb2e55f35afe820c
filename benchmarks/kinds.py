"""The table of faults by kinds, on other scenes and masks than its test has."""

import argparse
from dataclasses import replace

import camera
from benchmarks.common import capped_psnr, hardware_line, report
from testkit.kinds import CELLS, FAULTS, KINDS, MOST_LOSS, clean

_CAP = 40  # dB


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", nargs="+", default=["chelsea", "letters"])
    parser.add_argument("--families", nargs="+", default=["random", "multilevel"])
    options = parser.parse_args()
    print(hardware_line())
    for family in options.families:
        cells = [cell for cell in CELLS if family == "random" or cell[0] not in ("cut", "fourier")]
        for scene in options.scenes:
            met = 0
            for name, scheme, fault in cells:
                run, truth, good = clean(name, scheme, scene, family)
                run = replace(run, readings=fault(run.readings))
                result = camera.reconstruct(run, **KINDS[name].how)
                named = [each for each in result.findings if each.remedy]
                if named:
                    result = camera.reconstruct(named[0].apply(run), **KINDS[name].how)
                before, after = (capped_psnr(each.image, truth, _CAP) for each in (good, result))
                if after > before - MOST_LOSS and all(f.kind in FAULTS[fault] for f in named):
                    met += 1
                else:
                    said = " ".join(named[0].remedy[3:-2][:4]) if named else "no remedy"
                    cell = f"{name}, {scheme}, {fault.__name__}"
                    print(f"  {cell}: {before:.1f} to {after:.1f} dB, {said}")
            report(f"{family}, {scene}: mended, of {len(cells)}", met, digits=0)


if __name__ == "__main__":
    main()
