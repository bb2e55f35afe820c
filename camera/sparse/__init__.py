"""Sparse recovery on plain vectors and matrices."""

from camera.sparse.certificates import certify
from camera.sparse.compressibility import compressibility
from camera.sparse.decoders import Recovery, recover
from camera.sparse.ensembles import sensing_matrix
from camera.sparse.phase import phase_diagram
from camera.sparse.small import prony

__all__ = [
    "Recovery",
    "certify",
    "compressibility",
    "phase_diagram",
    "prony",
    "recover",
    "sensing_matrix",
]
