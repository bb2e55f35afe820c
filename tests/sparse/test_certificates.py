import math
import re
from itertools import combinations

import numpy as np
import pytest
import pywt
from scipy import linalg, sparse

import camera
from camera.errors import CameraError
from camera.sparse import certificates, certify, recover, sensing

QUANTITIES = [
    "coherence",
    "frame_lower",
    "frame_upper",
    "spark",
    "delta_k",
    "delta_2k",
    "null_space_constant",
]


def value(bounds):
    assert bounds.exact and bounds.lower == bounds.upper
    return pytest.approx(bounds.upper, abs=1e-7)


def spikes_and_hadamard(rows):
    return np.hstack([np.eye(rows), linalg.hadamard(rows) / math.sqrt(rows)])


def brute_force(matrix, k):
    """The definitions, with no linear program: ρ peaks at a null vector of least support."""
    unit = matrix / np.linalg.norm(matrix, axis=0)
    columns = unit.shape[1]

    def delta(size):
        sets = combinations(range(columns), size)
        return max(np.linalg.norm(unit[:, s].T @ unit[:, s] - np.eye(size), 2) for s in sets)

    spark, rho = math.inf, 0.0
    for size in range(1, len(unit) + 2):
        for chosen in combinations(range(columns), size):
            null = linalg.null_space(unit[:, chosen], 1e-10)
            if null.shape[1] == 1:
                sizes = np.sort(np.abs(null[:, 0]))[::-1]
                rest = sizes[k:].sum()
                spark = min(spark, size)
                rho = max(rho, sizes[:k].sum() / rest if rest > 1e-9 else math.inf)
    singular = linalg.svdvals(matrix)
    coherence = np.abs(unit.T @ unit - np.eye(columns)).max()
    values = coherence, singular[-1] ** 2, singular[0] ** 2, spark, delta(k), delta(2 * k), rho
    return dict(zip(QUANTITIES, values, strict=True))


def test_identity():
    found = certify(np.eye(8), 2)
    assert value(found.coherence) == found.welch_bound == 0
    assert value(found.frame_lower) == 1 and value(found.frame_upper) == 1
    assert value(found.spark) == math.inf
    assert value(found.delta_2k) == 0 and value(found.null_space_constant) == 0
    assert (found.guaranteed_sparsity, found.l1_recovers) == (8, True)
    assert (found.guarantee.c0, found.guarantee.c1) == (2, 4)


def test_identity_beside_hadamard():
    # The fewest dependent columns are the 2 √M of a Dirac comb.
    found = certify(spikes_and_hadamard(16), 2)
    assert value(found.coherence) == 1 / 4 and found.guaranteed_sparsity == 2
    assert value(found.frame_lower) == 2 and value(found.frame_upper) == 2
    assert value(found.delta_k) == 1 / 4 and value(found.delta_2k) == 1 / 2
    assert found.spark.lower <= 8 == found.spark.upper
    assert found.l1_recovers and found.guarantee is None

    found = certify(spikes_and_hadamard(4), 1, exact=True)
    assert value(found.spark) == 4 and value(found.null_space_constant) == 1 / 2
    assert certify(spikes_and_hadamard(4), 2).l1_recovers is False


@pytest.mark.parametrize("rows", [2, 4, 6])
def test_vandermonde_has_full_spark(rows):
    matrix = np.vander(np.linspace(-1, 1, 11), rows, increasing=True).T
    assert value(certify(matrix, 1, exact=True).spark) == rows + 1


def test_equiangular_frame_meets_the_welch_bound():
    golden = (1 + math.sqrt(5)) / 2  # the six diagonals of an icosahedron
    matrix = np.array([np.roll([0, sign, golden], n) for n in range(3) for sign in (1, -1)]).T
    found = certify(matrix, 1, exact=True)
    assert value(found.coherence) == found.welch_bound == pytest.approx(1 / math.sqrt(5))
    assert value(found.frame_lower) == found.frame_upper.upper
    assert value(found.spark) == 4 and value(found.delta_2k) == 1 / math.sqrt(5)


def test_repeated_column():
    matrix = np.random.default_rng(0).standard_normal((6, 10))
    matrix[:, 7] = -3 * matrix[:, 2]
    found = certify(matrix, 1)
    assert value(found.coherence) == 1 and value(found.spark) == 2 and value(found.delta_2k) == 1
    assert value(found.null_space_constant) == 1
    assert (found.guaranteed_sparsity, found.l1_recovers, found.guarantee) == (0, False, None)


def test_zero_column():
    found = certify(np.eye(4, 5), 1)
    assert value(found.spark) == 1 and value(found.delta_k) == 1
    assert value(found.null_space_constant) == math.inf and found.l1_recovers is False


@pytest.mark.parametrize("seed", range(12))
def test_exact_values_and_bounds_agree_with_brute_force(seed, monkeypatch):
    random = np.random.default_rng(seed)
    rows, columns = [(5, 9), (7, 9), (8, 9), (10, 8)][seed % 4]
    matrix = random.standard_normal((rows, columns))
    if seed % 3 == 1:
        matrix = np.sign(matrix)
    elif seed % 3 == 2:
        matrix[:, 0] = matrix[:, 3:6] @ [1, -2, 0.5]
    matrix *= random.uniform(0.5, 2, columns)
    k = 1 + seed // 4
    truth = brute_force(matrix, k)

    exact = certify(matrix, k, exact=True)
    monkeypatch.setattr(certificates, "_QUICK_SECONDS", 0)
    searched = certify(matrix, k)
    monkeypatch.setattr(sensing, "MAX_DENSE_ENTRIES", 0)
    probed = certify(matrix, k)
    assert not probed.delta_2k.exact and probed.guarantee is None
    for name, true in truth.items():
        assert getattr(exact, name).exact
        for found in (exact, searched, probed):
            bounds = getattr(found, name)
            assert bounds.lower - 1e-6 <= true <= bounds.upper + 1e-6, name
    recovers = truth["null_space_constant"] < 1 - 1e-6
    assert exact.l1_recovers == recovers
    assert {searched.l1_recovers, probed.l1_recovers} <= {None, recovers}


def test_a_large_matrix_is_bounded_from_a_few_products(monkeypatch):
    patterns = camera.make_patterns("bernoulli", 12, count=64)
    monkeypatch.setattr(certificates, "_QUICK_SECONDS", 0)
    whole = certify(patterns, 1, basis="haar")
    monkeypatch.setattr(sensing, "MAX_DENSE_ENTRIES", 0)
    probed = certify(patterns, 1, basis="haar")
    for name in ("coherence", "frame_lower", "frame_upper"):
        bounds = getattr(probed, name)
        assert not bounds.exact
        assert bounds.lower - 1e-9 <= getattr(whole, name).upper <= bounds.upper + 1e-9


def test_fast_masks_of_any_size_are_accepted():
    assert certify(camera.make_patterns("random", 200)).spark.upper == 10_001


def test_the_basis_is_that_of_pywavelets():
    patterns = camera.make_patterns("gaussian", 4, count=6)
    masks = patterns.masks(0, 6).astype(float)
    rows = [pywt.coeffs_to_array(pywt.wavedec2(mask, "haar"))[0].ravel() for mask in masks]
    expected = certify(np.array(rows), 1)
    flat = masks.reshape(6, 16)
    for matrix in (patterns, flat, sparse.csr_array(flat)):
        found = certify(matrix, 1, basis="haar", size=4)
        for name in QUANTITIES:
            assert value(getattr(found, name)) == getattr(expected, name).upper


def test_the_constants_at_a_fifth():
    guarantee = certificates.candes_guarantee(0.2)
    assert (round(guarantee.c0, 1), round(guarantee.c1, 1)) == (4.2, 8.5)


@pytest.mark.parametrize("k", [1, 2])
def test_the_guarantee_holds_for_the_l1_decoder(k):
    matrix = np.hstack([np.eye(32), linalg.hadamard(32)[:, :16] / math.sqrt(32)])
    found = certify(matrix, k)
    assert value(found.delta_2k) == k / math.sqrt(32)
    random = np.random.default_rng(k)
    for tail in (0, 0.001, 0.05):
        for epsilon in (0, 0.001, 0.1):
            vector = tail * random.standard_normal(48)
            vector[random.choice(48, k, replace=False)] = random.choice([-5, 5], k)
            noise = random.standard_normal(32)
            values = matrix @ vector + epsilon * noise / np.linalg.norm(noise)
            error = np.linalg.norm(recover(matrix, values, epsilon=epsilon).vector - vector)
            sigma = np.sort(np.abs(vector))[:-k].sum()
            bound = found.guarantee.c0 * sigma / math.sqrt(k) + found.guarantee.c1 * epsilon
            assert error <= bound + 1e-4  # the solver's tolerance


def test_a_bound_on_delta_gives_no_guarantee():
    found = certify(spikes_and_hadamard(128), 2)
    assert not found.delta_2k.exact and found.delta_2k.lower < 0.2
    assert found.guarantee is None


@pytest.mark.parametrize("k", [1, 3, 14, 100])
def test_a_refusal_names_sizes_that_are_not_refused(k, monkeypatch):
    monkeypatch.setattr(certificates, "_EXACT_SECONDS", 0.2)
    random = np.random.default_rng(0)
    with pytest.raises(CameraError, match="too long") as refusal:
        certify(random.standard_normal((200, 400)), k, exact=True)
    advice = str(refusal.value).partition("long.")[2]
    rows, columns, sparsity, side, count, other = map(int, re.findall(r"\d+", advice))
    for shape, size in [((rows, columns), sparsity), ((count, side**2), other)]:
        found = certify(random.standard_normal(shape), size, exact=True)
        assert all(getattr(found, name).exact for name in QUANTITIES)


@pytest.mark.parametrize(
    ("matrix", "how", "message"),
    [
        (np.zeros((3, 4)), {}, "all zeros"),
        (1e-200 * np.eye(3), {}, "all zeros"),
        (np.full((3, 4), np.nan), {}, "NaN"),
        (1j * np.eye(3), {}, "complex"),
        (np.ones(4), {}, "2-D"),
        (np.ones((4, 1)), {}, "two columns"),
        (np.eye(4), {"sparsity": 0}, "from 1 to 4"),
        (np.eye(4), {"basis": "haar"}, "size"),
        (np.eye(4), {"basis": "haar", "size": 3}, "one pixel for each"),
    ],
)
def test_bad_input(matrix, how, message):
    with pytest.raises(CameraError, match=message):
        certify(matrix, **how)
