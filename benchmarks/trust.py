"""Good runs, drawn at random: how many are blamed, overrated, or below the plain inverse."""

import argparse

from benchmarks.common import hardware_line, report
from testkit.bench_runs import scored


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--start", type=int, default=0, help="the first seed")
    options = parser.parse_args()
    print(hardware_line())
    scores = []
    for seed in range(options.start, options.start + options.runs):
        scores.append(score := scored(seed))
        if score.blame or score.overestimates or score.is_below_plain:
            figures = f"{score.true:.1f} dB, estimate {score.estimate:.1f}, plain {score.plain:.1f}"
            print(f"  {score.label}: {figures}. {score.blame or ''}", flush=True)
    for label, flags, most in [
        ("Blamed", [bool(each.blame) for each in scores], 0.5),
        ("Estimate over 3 dB too high", [each.overestimates for each in scores], 0.5),
        ("Over 1 dB below the plain inverse", [each.is_below_plain for each in scores], 0.5),
        ("Estimate called a bound", [each.is_bound for each in scores], None),
    ]:
        report(label, 100 * sum(flags) / len(flags), "%", at_most=most)


if __name__ == "__main__":
    main()
