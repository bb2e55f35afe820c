"""The default method's PSNR, its estimate of its own error, and its choice of weight."""

import numpy as np

import camera
from benchmarks.common import capped_psnr as psnr
from benchmarks.common import hardware_line, picture_parser, report, scene_sets, simulate

# Mean PSNR in dB at each ratio, for Set11's nine pictures of 256x256.
TARGETS = {0.10: 27.3, 0.25: 33.0}
WEIGHT_FACTORS = 2 ** (np.arange(-6, 7) / 2)


def without_noise(pictures: dict[str, np.ndarray], ratio: float, target: float | None) -> None:
    print(f"\nNo noise, {ratio:.0%}\n{'':<24}{'PSNR':>8}{'estimated':>11}")
    scores, misses = [], []
    for name, scene in pictures.items():
        result = camera.reconstruct(simulate(scene, ratio))
        score = psnr(result.image, scene)
        # From the estimated error, so that both figures have a peak of 1.
        estimate = min(50, -20 * np.log10(result.estimated_rmse or 1e-9))
        print(f"{name:<24}{score:>8.2f}{estimate:>11.2f}")
        scores.append(score)
        misses.append(abs(estimate - score))
    report("Mean PSNR", float(np.mean(scores)), "dB", at_least=target)
    report("Error of the estimate, mean", float(np.mean(misses)), "dB", at_most=1)
    report("Error of the estimate, worst", float(np.max(misses)), "dB", at_most=1)


def with_noise(pictures: dict[str, np.ndarray], ratio: float, noise: str) -> None:
    print(f"\n{noise} noise, {ratio:.0%}\n{'':<24}{'PSNR':>8}{'best':>11}{'at weight x':>13}")
    scores, losses = [], []
    for name, scene in pictures.items():
        recording = simulate(scene, ratio, noise)
        result = camera.reconstruct(recording)
        assert result.weight is not None
        sweep = [
            psnr(camera.reconstruct(recording, weight=result.weight * factor).image, scene)
            for factor in WEIGHT_FACTORS
        ]
        score, best = psnr(result.image, scene), int(np.argmax(sweep))
        print(f"{name:<24}{score:>8.2f}{sweep[best]:>11.2f}{WEIGHT_FACTORS[best]:>13.2f}")
        scores.append(score)
        losses.append(sweep[best] - score)
    report("Mean PSNR", float(np.mean(scores)), "dB")
    report("Loss against the best weight, mean", float(np.mean(losses)), "dB", at_most=0.5)
    report("Loss against the best weight, worst", float(np.max(losses)), "dB", at_most=0.5)


def main() -> None:
    parser = picture_parser(__doc__)
    presets = ["ideal", "lab", "noisy"]
    parser.add_argument("--noise", nargs="+", choices=presets, default=presets)
    options = parser.parse_args()
    print(hardware_line())
    for kind, pictures in scene_sets(options, 64).items():
        print(f"\n{kind}, capped at 50 dB")
        is_set11 = kind == "photographs" and not (options.all or options.pictures)
        for noise in options.noise:
            for ratio, target in TARGETS.items():
                if noise == "ideal":
                    without_noise(pictures, ratio, target if is_set11 else None)
                else:
                    with_noise(pictures, ratio, noise)


if __name__ == "__main__":
    main()
