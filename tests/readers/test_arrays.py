import numpy as np
import pytest
import scipy.io
import scipy.sparse

from camera import CameraError
from camera.readers.arrays import read_array

VALUES = np.arange(6.0).reshape(2, 3)


@pytest.mark.parametrize("how", [{}, {"do_compression": True}, {"format": "4"}])
def test_the_only_array_is_found_among_settings(tmp_path, how):
    scipy.io.savemat(tmp_path / "a.mat", {"y": VALUES, "gain": 3.0, "who": "me"}, **how)
    np.testing.assert_array_equal(read_array(tmp_path / "a.mat"), VALUES)


def test_sparse_matrices_and_struct_fields(tmp_path):
    path = tmp_path / "a.mat"
    scipy.io.savemat(path, {"Phi": scipy.sparse.csc_matrix(VALUES), "run": {"y": [1.0, 2.0]}})
    np.testing.assert_array_equal(read_array(f"{path}:Phi"), VALUES)
    np.testing.assert_array_equal(read_array(f"{path}:run.y"), [1, 2])


@pytest.mark.parametrize("suffix", ["", ":nothing"])
def test_ambiguity_names_the_choices(tmp_path, suffix):
    np.savez(tmp_path / "a.npz", y=VALUES[0], Phi=VALUES)
    with pytest.raises(CameraError, match=r"y \(3\), Phi \(2x3\)"):
        read_array(f"{tmp_path / 'a.npz'}{suffix}")


def test_byte_order_and_memory_order_do_not_matter(tmp_path):
    np.save(tmp_path / "a.npy", np.asfortranarray(VALUES.astype(">i2")))
    np.testing.assert_array_equal(read_array(tmp_path / "a.npy"), VALUES)


def test_objects_are_never_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([1.0, 2.0], dtype=object))
    with pytest.raises(CameraError, match="not objects"):
        read_array(tmp_path / "a.npy")
    np.savez(tmp_path / "a.npz", y=VALUES, settings={"gain": 1})
    np.testing.assert_array_equal(read_array(tmp_path / "a.npz"), VALUES)


@pytest.mark.parametrize("name", ["a.mat", "a.npy", "a.npz"])
def test_a_truncated_file_is_refused(tmp_path, name):
    scipy.io.savemat(tmp_path / "a.mat", {"y": VALUES})
    np.save(tmp_path / "a.npy", VALUES)
    np.savez(tmp_path / "a.npz", y=VALUES)
    whole = (tmp_path / name).read_bytes()
    for length in range(0, len(whole), 7):
        (tmp_path / name).write_bytes(whole[:length])
        with pytest.raises(CameraError):
            read_array(tmp_path / name)


def test_a_damaged_matlab_73_file_says_how_to_save(tmp_path):
    (tmp_path / "a.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(512))
    with pytest.raises(CameraError, match="-v7"):
        read_array(tmp_path / "a.mat")


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ([1j, 2], "complex"),
        (["a"], "not plain numbers"),
        ([], "empty"),
        ([[1], [1, 2]], "unequal"),
        ("absent.npy", "no file"),
    ],
)
def test_what_is_not_real_numbers_is_refused(source, cause):
    with pytest.raises(CameraError, match=cause):
        read_array(source)
