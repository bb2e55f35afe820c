import math

import numpy as np
import pytest
from PIL import Image
from scipy import integrate, optimize, special, stats

from camera.errors import CameraError
from camera.sparse import phase_diagram
from camera.sparse.donoho_tanner import masks_needed, transition
from camera.sparse.phase import half_point, plot_phase_diagram


@pytest.mark.parametrize(
    ("k_over_n", "m_over_n"),
    [(0.01, 0.0612), (0.05, 0.2039), (0.1, 0.3288), (0.2, 0.5111), (0.25, 0.5829)],
)
def test_curve_matches_published_values(k_over_n, m_over_n):
    # The minimax risk of soft thresholding, which is this curve (Donoho, Johnstone and Montanari).
    assert masks_needed(round(k_over_n * 10**6), 10**6) / 10**6 == pytest.approx(m_over_n, abs=1e-4)
    assert transition(m_over_n) == pytest.approx(k_over_n / m_over_n, abs=2e-4)


@pytest.mark.parametrize("ratio", [0.01, 0.1, 0.25, 0.5, 0.9])
def test_curve_is_the_statistical_dimension_of_the_descent_cone(ratio):
    share = ratio * transition(ratio)

    def dimension(t):
        excess = integrate.quad(lambda u: (u - t) ** 2 * stats.norm.pdf(u), t, 12)[0]
        return share * (1 + t**2) + 2 * (1 - share) * excess

    assert optimize.minimize_scalar(dimension, bounds=(0, 6)).fun == pytest.approx(ratio, rel=1e-6)


def test_ends_of_the_curve():
    assert transition(1) == 1
    assert (masks_needed(0, 50), masks_needed(50, 50)) == (0, 50)
    with pytest.raises(CameraError, match="M/N"):
        transition(0)


def test_half_point_of_a_logistic_curve_and_of_a_step():
    k = np.arange(10, 30, 2)
    assert half_point(k, special.expit((17.3 - k) / 2)) == pytest.approx(17.3, abs=0.01)
    assert half_point([1, 2, 3, 4, 5, 6], [1, 1, 1, 1, 0, 0]) == pytest.approx(4.5, abs=0.05)


@pytest.mark.parametrize("shares", [[1, 1, 1], [0, 0, 0], [1, 0.8, 0.6], [0, 0.4, 1]])
def test_no_half_point_is_made_up(shares):
    assert math.isnan(half_point([1, 2, 3], shares))


def test_measured_line_is_near_the_curve(tmp_path):
    calls = []
    result = phase_diagram(
        "bernoulli", "l1", 80, 4, ratios=(0.3, 0.6), progress=lambda *call: calls.append(call)
    )
    assert result.counts.tolist() == [24, 48]
    np.testing.assert_allclose(result.measured, result.theory, atol=0.08)
    assert (result.success[:, 0] == 1).all()
    assert np.isnan(result.success[:, -1]).all()
    assert calls[-1] == (24, 24)
    plot_phase_diagram(result, tmp_path / "phase.png")
    with Image.open(tmp_path / "phase.png") as figure:
        assert figure.width > 500


def test_exhaustive_search_beats_the_curve():
    result = phase_diagram("gaussian", "l0", 12, 2, ratios=(0.5,))
    assert (result.success[result.sparsities < 6] == 1).all()


def test_seed_fixes_the_diagram():
    first, again, other = (
        phase_diagram("gaussian", "omp", 40, 4, ratios=(0.4, 0.7), seed=seed).success
        for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other, equal_nan=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 10**9}, r"too long. Use at most \d+ unknowns"),
        ({"decoder": "l0"}, r"at most \d\d unknowns"),
        ({"trials": 10**6}, "Use fewer trials"),
        ({"trials": 0}, "at least 1"),
        ({"size": 3}, "too few"),
        ({"seed": -1}, "seed"),
        ({"ratios": (1.5,)}, "M/N"),
        ({"decoder": "magic"}, "omp"),
        ({"ensemble": "magic"}, "gaussian"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(CameraError, match=message):
        phase_diagram(**options)
