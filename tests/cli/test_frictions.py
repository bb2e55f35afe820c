from pathlib import Path

import numpy as np
from scipy.io import loadmat


def test_spellings_and_the_default_picture(spc):
    facts = spc(
        "acquire --rig sim: --size 16 --colour --patterns Hadamard --order CAKE --ratio 25% "
        "--noise Lab --scheme Single -o run.spc --json"
    ).json
    assert (facts["masks"], facts["channels"], facts["order"]) == (64, 3, "cake")
    assert spc("reconstruct run.spc --method LINEAR --json").json["output"] == "run.png"
    assert Path("run.png").read_bytes().startswith(b"\x89PNG")
    assert "one grey picture" in spc("reconstruct run.spc -o a.csv", status=1).err
    assert "25%" in spc("simulate --ratio half", status=2).err


def test_mat_and_csv_hold_the_same_values(spc):
    for name in ("a.npy", "a.mat", "a.csv"):
        spc(f"simulate --size 12x8 --method linear -o {name}")
    np.testing.assert_array_equal(loadmat("a.mat")["image"], np.load("a.npy"))
    np.testing.assert_array_equal(np.loadtxt("a.csv", np.float32, delimiter=","), np.load("a.npy"))


def test_an_import_says_and_draws_what_it_took(spc):
    light = np.random.default_rng(0).random(40)
    Path("log.csv").write_text("t,$X$ (V)\n" + "".join(f"{k},{x}\n" for k, x in enumerate(light)))
    line = "import log.csv --patterns random --size 8 --scheme pairs --force -o run.spc"
    said = [
        "40 readings from column '$X$ (V)', lines 2 to 41, as pairs.",
        "Passed over column 1 ('t').",
    ]
    assert spc(f"{line} --json").json["read_as"] == said
    assert " ".join(said) in spc(f"{line} --report taken.svg").out
    assert Path("taken.svg").stat().st_size > 5000
