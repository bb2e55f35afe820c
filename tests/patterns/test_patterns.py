import numpy as np
import pytest
from scipy.linalg import hadamard

from camera import CameraError, make_patterns
from camera.patterns import (
    FAMILIES,
    generator,
    parse_size,
    restore_patterns,
    shuffles,
    stored_patterns,
)

SIZES = ["1", "2x1", "3x1", "8", "16x8", "13x7", "33x9"]


def dense(patterns):
    return patterns.masks(0, patterns.count).reshape(patterns.count, -1).astype(float)


def check_products(patterns, scale=1):
    rng = np.random.default_rng(0)
    matrix = dense(patterns)
    finest = 1e-5 if patterns.steps else 1e-10  # Sinusoids are handed out rounded to float32.
    for dtype, tolerance in [(np.float32, 2e-3 * scale), (np.float64, finest * scale)]:
        x = rng.normal(size=patterns.pixels).astype(dtype)
        y = rng.normal(size=patterns.count).astype(dtype)
        assert patterns.forward(x).dtype == patterns.adjoint(y).dtype == dtype
        np.testing.assert_allclose(patterns.forward(x), matrix @ x, atol=tolerance)
        np.testing.assert_allclose(patterns.adjoint(y), y @ matrix, atol=tolerance)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("size", SIZES)
def test_products_equal_the_dense_matrix(name, size):
    patterns = make_patterns(name, size, ratio=0.6, seed=3)
    check_products(patterns)
    if patterns.orthogonal:
        gram = dense(patterns) @ dense(patterns).T
        np.testing.assert_array_equal(gram, patterns.pixels * np.eye(patterns.count))


@pytest.mark.parametrize("size", ["256x128", "600x500"])
def test_large_transforms_equal_their_masks(size):
    patterns = make_patterns("random", size, count=12)
    check_products(patterns, scale=10)


def test_threaded_packed_products_equal_the_dense_matrix():
    check_products(make_patterns("bernoulli", "67x61", count=1100))


@pytest.mark.parametrize("count", [1037, 200])
def test_a_prefix_multiplies_with_the_matrices_of_the_longer_run(count):
    longer = make_patterns("bernoulli", "67x61", count=1100)
    longer.adjoint(np.ones(1100, np.float32))
    check_products(longer.first(count))


def test_packed_products_without_shuffles(monkeypatch):
    monkeypatch.setattr(shuffles, "available", lambda: False)
    monkeypatch.delattr(shuffles, "product")
    check_products(make_patterns("bernoulli", "67x61", count=600))


@pytest.mark.parametrize("scale", [1e-25, -1, 1e25])
def test_packed_products_of_a_lone_pixel_at_any_scale(scale):
    patterns, picture = make_patterns("bernoulli", 64, count=600), np.zeros(4096, np.float32)
    picture[77] = scale
    np.testing.assert_allclose(patterns.forward(picture), scale * dense(patterns)[:, 77], rtol=1e-6)
    picture[5] = np.nan
    assert np.isnan(patterns.forward(picture)).all()


def test_stored_masks_keep_their_values():
    rng = np.random.default_rng(1)
    for masks in [rng.choice([-1, 1], (9, 5, 7)), rng.uniform(-1, 1, (9, 5, 7)).astype("f4")]:
        patterns = stored_patterns(masks)
        again = restore_patterns(patterns.describe(), patterns.rows)
        np.testing.assert_array_equal(again.masks(0, 9), masks)
        check_products(patterns)
        masks[5, 0, 0] *= -1
        assert stored_patterns(masks).fingerprint() != again.fingerprint()


@pytest.mark.parametrize("name", FAMILIES)
def test_a_prefix_is_the_smaller_run(name):
    long, short = (make_patterns(name, "13x7", count=count, seed=5) for count in (60, 17))
    long.forward(np.ones(91))
    np.testing.assert_array_equal(dense(long)[:17], dense(short))
    np.testing.assert_array_equal(long.masks(9, 14), short.masks(0, 17)[9:14])
    assert long.first(17).describe() == short.describe()
    assert restore_patterns(short.describe()).fingerprint() == short.fingerprint()
    check_products(long.first(17))


def test_splitmix64_gives_the_published_sequence():
    assert generator.splitmix64(1234567, 0, 3).tolist() == [
        6457827717110365317,
        3203168211198807973,
        9817491932198370423,
    ]


def plain_word(seed, stream, index):
    """The generator as docs/patterns.md states it, in Python's own integers."""

    def output(state, k):
        z = (state + (k + 1) * 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return z ^ z >> 31

    return output(output(seed, stream), index)


@pytest.mark.parametrize("seed", [0, 7, 2**64 - 1])
def test_masks_follow_their_specification(seed):
    columns = sorted(range(128), key=lambda i: plain_word(seed, 0, i))[:70]
    rows = [0, *sorted(range(1, 128), key=lambda i: plain_word(seed, 1, i - 1))][:20]
    made = dense(make_patterns("random", "10x7", count=20, seed=seed))
    np.testing.assert_array_equal(made, hadamard(128)[np.ix_(rows, columns)])

    keys = [
        ((plain_word(seed, 3, k) >> 40) + 2013266) * (k // 8 * 8 + k % 8 * 4) for k in range(32)
    ]
    grid = dense(make_patterns("hadamard", "8x4", ratio=1, order="sequency"))
    made = dense(make_patterns("multilevel", "8x4", ratio=1, seed=seed))
    np.testing.assert_array_equal(made, grid[sorted(range(32), key=keys.__getitem__)])

    bits = [
        [plain_word(seed, 2, 2 * k + p // 64) >> (63 - p % 64) & 1 for p in range(70)]
        for k in range(20)
    ]
    made = make_patterns("bernoulli", "10x7", count=20, seed=seed)
    np.testing.assert_array_equal(made.packed(0, 20), np.packbits(bits, axis=1))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("random", "ffff7915770ac32d"),
        ("multilevel", "fffff00f9999c3c3"),
        ("bernoulli", "a6c76d50aa7e0ee3"),
    ],
)
def test_pinned_vectors(name, expected):
    assert make_patterns(name, 4, count=4, seed=1).packed(0, 4).tobytes().hex() == expected


def test_sizes_are_width_by_height():
    assert parse_size("96x64") == parse_size((96, 64)) == parse_size(" 96 X 64") == (64, 96)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"name": "plaid"}, "Choose from: random"),
        ({"size": "0"}, "not a size"),
        ({"size": "8x"}, "not a size"),
        ({"size": 99999}, "limit"),
        ({"ratio": 25}, "ratio"),
        ({"ratio": float("nan")}, "ratio"),
        ({"ratio": 0.1, "count": 4}, "not both"),
        ({"count": 0}, "count"),
        ({"seed": -1}, "seed"),
        ({"name": "bernoulli", "size": 1024}, "GiB"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(CameraError, match=cause):
        make_patterns(**options)


def test_a_product_refuses_the_wrong_length():
    with pytest.raises(CameraError, match="64 values"):
        make_patterns(size=8).forward(np.zeros(63))
