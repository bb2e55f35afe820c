import numpy as np
import pytest
from scipy.io import savemat

from camera import CameraError, import_readings
from camera.errors import CameraWarning

pytestmark = pytest.mark.filterwarnings("error::camera.errors.CameraWarning")

MASKS = {"patterns": "hadamard", "size": 8, "scheme": "signed"}
Z = np.random.default_rng(0).normal(size=(64, 2)) @ [1, 1j]


def field(run):
    assert run.is_complex
    return run.readings @ [1, 1j]


def steps(count):
    return 10 + (Z[:, None] * np.exp(2j * np.pi * np.arange(count) / count)).real


def table(path, header, values):
    np.savetxt(path, np.c_[np.arange(len(values)), values], "%.12g", ",", header=header)
    return path


@pytest.mark.parametrize("count", [3, 4])
def test_interference(tmp_path, count):
    light = steps(count)
    path = table(tmp_path / "a.csv", ",".join(["Measurement", *"abcd"[:count]]), light)
    for source in light, light.T, light.ravel(), path:
        assert field(import_readings(source, interference=count, **MASKS)) == pytest.approx(Z)
    with pytest.raises(CameraError, match=f"--interference {count}"):
        import_readings(path, **MASKS)
    colours = import_readings(path, channels="all", **MASKS)
    assert f"--interference {count}" in " ".join(colours.source.read_as)
    assert field(import_readings(colours, interference=count)) == pytest.approx(Z)


def test_steps_in_turn_are_mended_and_clipped_one_by_one():
    light = steps(3)
    light[7, 1] = 20
    run = import_readings(np.r_[5, light.ravel()], interference=3, shift=1, full_scale=20, **MASKS)
    assert np.flatnonzero(run.clipped).tolist() == [7]
    assert field(run)[~run.clipped] == pytest.approx(np.delete(Z, 7))


def _hdf5(path, values):
    with pytest.importorskip("h5py").File(path, "w") as file:
        file["z"] = values


SAVERS = {
    "a.npy": np.save,
    "a.mat": lambda path, z: savemat(path, {"z": z}),
    "a.h5": _hdf5,
    "parts.h5": lambda path, z: _hdf5(path, z.view([("real", float), ("imag", float)])),
    "records.npy": lambda path, z: np.save(path, np.rec.fromarrays([range(64), z], names="n,z")),
    "grid.npy": lambda path, z: np.save(path, z.reshape(8, 8)),
    "numpy.txt": np.savetxt,
    "matlab.csv": lambda path, z: path.write_text(
        "n,z\n" + "".join(f"{n},{v.real}{v.imag:+}i\n" for n, v in enumerate(z))
    ),
}


@pytest.mark.parametrize("name", SAVERS)
def test_complex_files(tmp_path, name):
    SAVERS[name](tmp_path / name, Z)
    assert field(import_readings(tmp_path / name, **MASKS)) == pytest.approx(Z)
    with pytest.raises(CameraError, match="complex"):
        import_readings(np.ones((64, 64)), wavelengths=tmp_path / name, **MASKS)
    with pytest.raises(CameraError, match="complex"):
        import_readings(Z, masks=tmp_path / name, size=8)


def test_a_lock_in(tmp_path):
    turned = Z.real * (1 - 1j)  # One falls as the other rises, as in a pair.
    path = table(tmp_path / "a.csv", "n,X (V),Y (V)", np.c_[turned.real, turned.imag])
    assert field(import_readings(path, complex="X,Y", **MASKS)) == pytest.approx(turned)
    with pytest.raises(CameraError, match="--complex 2,3"):
        import_readings(path, patterns="hadamard", size=8)
    assert "--complex 2,3" in " ".join(import_readings(path, column="X", **MASKS).source.read_as)


def test_mending_keeps_a_field():
    run = import_readings(Z, **MASKS | {"scheme": "single"})
    assert field(import_readings(run, shift=-1))[1:] == pytest.approx(Z[:-1])
    assert field(import_readings(run, invert=True)) == pytest.approx(-Z)
    with pytest.warns(CameraWarning, match="one part"):
        assert not import_readings(run, channels="1").is_complex


@pytest.mark.parametrize(
    ("readings", "options", "message"),
    [
        (Z, {"trace": True}, "complex"),
        (Z, {"times": "1:2ns"}, "cannot have channels"),
        (Z, {"steady_light": True}, "a field"),
        (Z, {"interference": 3}, "real readings"),
        (np.c_[Z, Z, Z], {}, "3 complex columns"),
        (steps(3), {"interference": 4}, "4 columns"),
        (steps(3), {"interference": 5}, "3 or 4"),
        (steps(3), {"complex": "1"}, "two columns"),
    ],
)
def test_refusals(readings, options, message):
    with pytest.raises(CameraError, match=message):
        import_readings(readings, **options, **MASKS)


@pytest.mark.parametrize("suffix", [".csv", ".npz", ".mat", ".h5"])
def test_exports_come_back_whole(tmp_path, suffix):
    import_readings(Z, **MASKS).export(tmp_path / f"a{suffix}")
    assert np.array_equal(field(import_readings(tmp_path / f"a{suffix}")), Z)
    if suffix == ".npz":
        assert np.array_equal(np.load(tmp_path / "a.npz")["readings"], Z)
