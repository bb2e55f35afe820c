"""What is particular to gaussian masks. test_patterns.py holds what every family promises."""

from contextlib import ExitStack

import numpy as np
import pytest
from scipy.stats import kstest

from camera import CameraError, acquire, load, make_patterns
from camera.cli import main
from hardware import SimulatedRig
from tests.hardware.test_contract import HEIGHT, REAL, SCENE, WIDTH, Lab
from tests.patterns.test_patterns import dense, plain_word

OPTIONS = "--patterns gaussian --size 12x8 --count 40 --seed 3"
PATTERNS = make_patterns("gaussian", "12x8", count=40, seed=3)


@pytest.fixture
def spc(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: main(line.split())


@pytest.mark.parametrize("seed", [0, 2**64 - 1])
def test_masks_follow_their_specification(seed):
    masks = dense(make_patterns("gaussian", "70x30", count=40, seed=seed)).ravel()
    for index in [*range(50), 2099, 2100, 65535, 65536, 83999]:
        total = sum(plain_word(seed, 4, index).to_bytes(8, "big"))
        assert masks[index] == (total - 1020) / 1024


def test_the_published_vectors():
    masks = 1024 * dense(make_patterns("gaussian", 4, count=2, seed=1))
    assert masks[:, :4].tolist() == [[-201, 231, 120, -66], [-128, 69, -187, -36]]


def test_entries_are_about_normal_and_independent():
    patterns = make_patterns("gaussian", 32, count=200)
    masks = dense(patterns) * 32 / patterns.row_norm
    assert masks.var() == pytest.approx(1, abs=0.01)
    assert kstest(masks.ravel(), "norm").statistic < 0.01
    assert np.abs(np.corrcoef(masks) - np.eye(200)).max() < 5 / 32


def test_adjoint_and_prefix_hold_across_blocks():
    long = make_patterns("gaussian", "41x30", count=150)
    rng = np.random.default_rng(0)
    x, y = rng.standard_normal(1230), rng.standard_normal(150)
    assert long.forward(x) @ y == pytest.approx(x @ long.adjoint(y), rel=1e-12)
    short = make_patterns("gaussian", "41x30", count=70)
    np.testing.assert_array_equal(dense(long)[:70], dense(short))
    np.testing.assert_allclose(long.first(70).forward(x), dense(short) @ x, atol=1e-12)


def test_a_matrix_too_large_to_hold_is_refused():
    with pytest.raises(CameraError, match="8.0 GiB"):
        make_patterns("gaussian", 256)


@pytest.mark.parametrize("name", [name for name in REAL if name.endswith("direct")])
def test_the_boards_display_refuses_them_and_no_file_is_touched(
    name, spc, tmp_path, monkeypatch, capsys
):
    (tmp_path / "old.spc").write_bytes(b"kept")
    with ExitStack() as stack:
        lab = Lab(name, SCENE, tmp_path, monkeypatch, stack)
        before = set(tmp_path.iterdir())
        line = f"acquire --rig rig.toml --patterns gaussian --size {WIDTH}x{HEIGHT}"
        for output in ("new.spc", "old.spc --force"):
            assert spc(f"{line} -o {output}") == 1
            assert "gaussian masks are grey" in capsys.readouterr().err
        assert lab.is_stopped_and_dark()
    assert set(tmp_path.iterdir()) == before
    assert (tmp_path / "old.spc").read_bytes() == b"kept"


def test_a_resumed_run_holds_the_light_under_its_written_frames(spc):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    rig = SimulatedRig(seed=3)
    rig.batch_size = 15
    with pytest.raises(KeyboardInterrupt):
        acquire(rig, PATTERNS, "run.spc", progress=interrupt)
    assert load("run.spc").measured == 15
    assert spc("acquire --rig sim: --resume -o run.spc") == 0
    assert spc(f"acquire --rig sim: {OPTIONS} -o whole.spc") == 0
    assert spc("patterns run.spc -o frames.npy") == spc("export run.spc -o run.npz") == 0

    frames, scene = np.load("frames.npy"), rig.scene((8, 12))
    assert 0 <= frames.min() < frames.max() <= 1
    with np.load("run.npz") as exported:
        np.testing.assert_allclose(exported["readings"], (frames * scene).sum(axis=(1, 2)))
        np.testing.assert_allclose(exported["readings"], load("whole.spc").readings)
        np.testing.assert_allclose(exported["measurements"], dense(PATTERNS) @ scene.ravel())


def test_simulate_reconstruct_and_sweep_give_the_picture(spc, tmp_path):
    assert spc("simulate --patterns gaussian --size 16 --ratio 0.5 --save run.spc -o a.npy") == 0
    assert spc("reconstruct run.spc -o b.npy") == 0
    assert spc("sweep --patterns gaussian --size 16 --ratios 0.5 -o sweep.csv") == 0
    np.testing.assert_allclose(np.load("a.npy"), np.load("b.npy"), atol=1e-5)
    psnr = -10 * np.log10(np.mean((np.load("a.npy") - SimulatedRig().scene((16, 16))) ** 2))
    assert psnr > 22
    row = (tmp_path / "sweep.csv").read_text().splitlines()[1].split(",")
    assert float(row[5]) == pytest.approx(psnr, abs=0.1)
    assert spc("reconstruct run.spc --method omp --basis pixel --sparsity 5 -o c.npy") == 0
    assert np.count_nonzero(np.abs(np.load("c.npy")) > 1e-5) == 5
