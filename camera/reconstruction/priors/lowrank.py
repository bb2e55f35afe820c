"""Low-rank shrinkage of groups of patches, sixteen groups at a time and with no eigenvectors.

A group is a matrix M with one centred patch in each column. Each principal component, with
eigenvalue λ of C = M Mᵀ, is scaled by u², where u = λ / (λ + τ). As a matrix u is
I - τ (C + τ I)⁻¹, so a Cholesky factor and a few products do what would take an eigensolver.
"""

from typing import Any

import numpy as np

from camera.base.compiled import kernel
from camera.reconstruction.priors.lanes import LANES, load, spread, store

# A work matrix is an array (rows, columns + 1, LANES). The spare column keeps its rows from all
# falling into the same cache sets. Both of its sides divide by four.


@kernel
def shrink_groups(
    picture: np.ndarray,
    groups: np.ndarray,
    side: int,
    tau: float,
    removed: np.ndarray,
    cover: np.ndarray,
) -> None:
    """Add to `removed` what the shrinkage takes from each patch, and count the patches in `cover`.

    `groups` holds flat top-left corners.
    """
    size, members = side * side, groups.shape[1]
    flat, out = picture.reshape(-1), removed.reshape(-1)
    corners = np.zeros(picture.size, np.float32)
    offsets = np.empty(size, np.uintp)
    for pixel in range(size):
        offsets[pixel] = pixel // side * picture.shape[1] + pixel % side
    patches = np.zeros((members, size + 1, LANES), np.float32)
    result = np.empty_like(patches)
    first = np.zeros((size, size + 1, LANES), np.float32)
    second, third = np.zeros_like(first), np.zeros_like(first)

    for start in range(0, len(groups), LANES):
        lanes = min(LANES, len(groups) - start)
        for member in range(members):
            for lane in range(lanes):
                corner = np.uintp(groups[start + lane, member])
                for pixel in range(size):
                    patches[member, pixel, lane] = flat[corner + offsets[pixel]]
        _centre(patches)
        _product(patches, patches, first, True, True)
        _resolvent(first, tau, second, third)  # r = 1 - u
        _product(third, third, first, False, True)
        for at in range(0, first.size, LANES):  # 1 - u² = 2 r - r²
            store(first, at, spread(2.0) * load(third, at) - load(first, at))
        _product(patches, first, result, False, False)
        for member in range(members):
            for lane in range(lanes):
                corner = np.uintp(groups[start + lane, member])
                corners[corner] += 1
                for pixel in range(size):
                    out[corner + offsets[pixel]] += result[member, pixel, lane]
    for offset in offsets:
        covered = cover.reshape(-1)[offset:]
        for at in range(len(covered)):
            covered[at] += corners[at]


@kernel
def _at(matrix: np.ndarray, row: int, column: int) -> int:
    return (row * matrix.shape[1] + column) * LANES


@kernel
def _centre(patches: np.ndarray) -> None:
    for pixel in range(patches.shape[1] - 1):
        total = spread(0.0)
        for member in range(len(patches)):
            total += load(patches, _at(patches, member, pixel))
        mean = total / spread(len(patches))
        for member in range(len(patches)):
            at = _at(patches, member, pixel)
            store(patches, at, load(patches, at) - mean)


@kernel
def _resolvent(gram: np.ndarray, tau: float, work: np.ndarray, out: np.ndarray) -> None:
    """out = τ (gram + τ I)⁻¹, by gram + τ I = L D Lᵀ. `gram` is overwritten."""
    size = len(gram)
    trace = spread(0.0)
    for i in range(size):
        trace += load(gram, _at(gram, i, i))
    shift = spread(tau) + spread(1e-6) * trace  # keeps the factor within float32's precision
    one, zero = spread(1.0), spread(0.0)

    # gram's lower triangle becomes L D, with 1 / D on the diagonal; out's becomes L.
    for j in range(size):
        for i in range(j, size):
            total = load(gram, _at(gram, i, j))
            for k in range(j):
                total -= load(gram, _at(gram, i, k)) * load(out, _at(out, j, k))
            if i == j:
                store(gram, _at(gram, j, j), one / (total + shift))
            else:
                store(gram, _at(gram, i, j), total)
                store(out, _at(out, i, j), total * load(gram, _at(gram, j, j)))
    # work = L⁻ᵀ.
    for j in range(size):
        for i in range(j + 1):
            store(work, _at(work, j, i), one if i == j else zero)
    for i in range(size):
        for j in range(i):
            total = zero
            for k in range(j, i):
                total -= load(out, _at(out, i, k)) * load(work, _at(work, j, k))
            store(work, _at(work, j, i), total)
    for k in range(size):
        factor = shift * load(gram, _at(gram, k, k))
        for i in range(size):
            store(gram, _at(gram, i, k), factor * load(work, _at(work, i, k)))
    _product(gram, work, out, False, True)


@kernel
def _product(
    a: np.ndarray, b: np.ndarray, out: np.ndarray, transposed: bool, symmetric: bool
) -> None:
    """out = a bᵀ, or aᵀ b if `transposed`, in blocks of 4x4 that stay in registers."""
    pitch = a.shape[1] * LANES
    across, along = (LANES, pitch) if transposed else (pitch, LANES)
    inner = len(a) if transposed else a.shape[1] - 1
    zero = spread(0.0)
    for i in range(0, len(out), 4):
        for j in range(0, i + 4 if symmetric else out.shape[1] - 1, 4):
            row0 = row1 = row2 = row3 = (zero, zero, zero, zero)
            for k in range(inner):
                left, right = i * across + k * along, j * across + k * along
                four = (
                    load(b, right),
                    load(b, right + across),
                    load(b, right + 2 * across),
                    load(b, right + 3 * across),
                )
                row0 = _multiply_add(row0, load(a, left), four)
                row1 = _multiply_add(row1, load(a, left + across), four)
                row2 = _multiply_add(row2, load(a, left + 2 * across), four)
                row3 = _multiply_add(row3, load(a, left + 3 * across), four)
            block = (row0, row1, row2, row3)
            for down in range(4):
                for over in range(4):
                    store(out, _at(out, i + down, j + over), block[down][over])
                    if symmetric:
                        store(out, _at(out, j + over, i + down), block[down][over])


@kernel
def _multiply_add(sums: Any, factor: Any, four: Any) -> Any:
    return (
        sums[0] + factor * four[0],
        sums[1] + factor * four[1],
        sums[2] + factor * four[2],
        sums[3] + factor * four[3],
    )
