from pathlib import Path

import numpy as np
import pytest
import scipy.io
from PIL import Image

import camera
from hardware import SimulatedRig
from testkit.shell import pasted

SETTINGS = "--patterns bernoulli --size 16x12 --ratio 0.5 --seed 5 --noise lab --scheme single"


@pytest.fixture
def scene(spc):
    levels = np.full((12, 16), 40, np.uint8)
    levels[2:6, 4:12] = 200
    Image.fromarray(levels).save("my scene.png")
    return levels / 255


@pytest.fixture
def interrupted(spc, monkeypatch):
    """Stop a run in its third batch with Ctrl-C, and give what was printed."""
    measure = SimulatedRig.measure

    def measure_until_stopped(rig, batch):
        if batch.start >= 32:
            raise KeyboardInterrupt
        return measure(rig, batch)

    with monkeypatch.context() as patch:
        patch.setattr(SimulatedRig, "batch_size", 16)
        patch.setattr(SimulatedRig, "measure", measure_until_stopped)
        return spc(f"acquire --rig sim: {SETTINGS} -o run.spc", status=130).err


def test_simulate_needs_no_file(spc):
    out = spc("simulate --size 32").out
    assert Image.open("simulated.png").size == (32, 32)
    for text in ("True PSNR", "Estimated PSNR", "256 random", "512 (pairs)"):
        assert text in out


def test_simulate_reports_the_psnr_of_what_it_wrote(spc, scene):
    line = "simulate --size 16x12 --count 96 -o a.npy --save a.spc --report r.png --json"
    facts = spc(line, "my scene.png").json
    error = np.mean((np.load("a.npy") - scene) ** 2)
    assert facts["psnr"] == pytest.approx(-10 * np.log10(error), abs=0.05)
    assert (facts["masks"], facts["frames"], facts["width"], facts["height"]) == (96, 192, 16, 12)
    assert Image.open("r.png").width > 1000
    spc("reconstruct a.spc -o b.npy")
    np.testing.assert_array_equal(np.load("a.npy"), np.load("b.npy"))


def test_a_perfect_picture_is_still_valid_json(spc):
    Image.new("L", (16, 16)).save("black.png")
    assert spc("simulate black.png --size 16 --json").json["psnr"] is None
    assert Path("black-simulated.png").exists()


def test_reconstruct_passes_its_options_on(spc):
    spc("acquire --rig sim: --size 16 --ratio 0.5 -o a.spc")
    facts = spc("reconstruct a.spc -o a.npy --method l1 --basis dct --first 40 --json").json
    expected = camera.reconstruct(camera.load("a.spc"), "l1", basis="dct", first=40)
    np.testing.assert_array_equal(np.load("a.npy"), expected.image)
    assert (facts["masks"], facts["planned_masks"]) == (40, 128)
    assert spc("reconstruct a.spc -o a.npy --weight 0.5 --json").json["weight"] == 0.5


def test_ctrl_c_gives_the_command_that_finishes_the_run(spc, interrupted):
    facts = spc("info run.spc --json").json
    assert (facts["masks"], facts["planned_masks"], facts["complete"]) == (32, 96, False)
    assert spc("reconstruct run.spc -o part.png --json").json["masks"] == 32
    spc("", *pasted(interrupted.split("Finish with: spc ")[1]))
    spc(f"acquire --rig sim: {SETTINGS} -o whole.spc")
    np.testing.assert_allclose(camera.load("run.spc").readings, camera.load("whole.spc").readings)


def test_resume_refuses_only_settings_that_differ(spc, interrupted):
    resume = "acquire --rig sim: --resume -o run.spc"
    others = "--patterns random,--size 16,--count 90,--ratio 0.4,--seed 0,--noise ideal"
    for other in [*others.split(","), "--scheme pairs", "--force"]:
        spc(f"{resume} {other}", status=1)
        assert camera.load("run.spc").measured == 32
    assert spc(f"{resume} {SETTINGS} --json").json["complete"]


def test_import_then_reconstruct(spc, scene):
    masks = np.random.default_rng(0).choice([-1, 1], (300, scene.size))
    scipy.io.savemat("lab.mat", {"Phi": masks, "y": masks[:290] @ scene.ravel("F")})
    how = "--size 16x12 --pixel-order column -o a.spc --json"
    assert "Phi (300x192), y (290)" in spc(f"import lab.mat --masks lab.mat {how}", status=1).err
    done = spc(f"import lab.mat:y --masks lab.mat:Phi {how}")
    assert done.json["scheme"] == "signed"
    assert "10 are left out" in done.json["warnings"][0]
    assert "10 are left out" in done.err
    spc("reconstruct a.spc --method linear -o a.npy")
    np.testing.assert_allclose(np.load("a.npy"), scene, atol=1e-2)


def test_notes_stay_text(spc):
    notes = "[bold]mug[/] \x1b[2J\u202e 50 µW"
    spc("acquire --rig sim: --size 8 -o a.spc --notes", notes)
    assert r"[bold]mug[/] \x1b[2J\u202e 50 µW" in spc("info a.spc").out
    assert spc("info a.spc --json").json["notes"] == notes


def test_a_recording_is_replaced_only_with_force(spc):
    spc("acquire --rig sim: --size 8 -o a.spc")
    before = Path("a.spc").read_bytes()
    Path("renamed.npy").write_bytes(before)
    for line in (
        "acquire --rig sim: -o a.spc",
        "simulate --save a.spc",
        "simulate -o a.spc",
        "simulate -o renamed.npy --force",
        "import y.npy --masks m.npy -o a.spc",
        "reconstruct a.spc -o a.spc",
        "reconstruct a.spc -o renamed.npy",
    ):
        spc(line, status=1)
        assert Path("a.spc").read_bytes() == Path("renamed.npy").read_bytes() == before
    spc("acquire --rig sim: --size 4 -o a.spc --force")
    assert camera.load("a.spc").patterns.shape == (4, 4)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("simulate --save a.spc -o a.jpg", ".png, .gif, .npy"),
        ("simulate --save a.spc -o absent/a.png", "no folder"),
        ("simulate --save a.spc --report a.txt", ".pdf"),
        ("simulate --save a.spc -o a.png --report a.png", "two outputs"),
        ("simulate --save a.spc --method magic", "wavelet"),
        ("simulate a.png -o a.png", "also an input"),
        ("simulate absent.png", "absent.png"),
        ("simulate --size big", "96x64"),
        ("simulate --ratio 25", "0.25"),
        ("simulate --noise loud", "lab"),
        ("acquire --rig sim: -o a.png", "not a picture"),
        ("acquire --rig sim: -o .", "folder"),
        ("acquire --rig sim: --resume -o a.spc", "a.spc"),
        ("info a.spc", "a.spc"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(spc, line, cause):
    assert cause in spc(f"{line} --json", status=1).json["error"]
    assert not list(Path().iterdir())
