"""A compressive single-pixel camera: patterns, acquisition, recordings and reconstruction."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from camera.acquisition import acquire as acquire
    from camera.acquisition.viewing import view as view
    from camera.comparing import compare as compare
    from camera.diagnosis.finding import Finding as Finding
    from camera.errors import CameraError as CameraError
    from camera.errors import CameraWarning as CameraWarning
    from camera.importing.importer import import_readings as import_readings
    from camera.locating import locate as locate
    from camera.measuring import measure as measure
    from camera.patterns import make_patterns as make_patterns
    from camera.reconstructing import Result as Result
    from camera.reconstructing import reconstruct as reconstruct
    from camera.recording import Recording as Recording
    from camera.recording import load as load
    from camera.simulating import simulate as simulate

# Names load on first use, so that `spc --help` does not wait for NumPy and numba.
_HOMES = {
    "CameraError": "camera.errors",
    "CameraWarning": "camera.errors",
    "Finding": "camera.diagnosis.finding",
    "Recording": "camera.recording",
    "Result": "camera.reconstructing",
    "acquire": "camera.acquisition",
    "compare": "camera.comparing",
    "import_readings": "camera.importing.importer",
    "locate": "camera.locating",
    "load": "camera.recording",
    "make_patterns": "camera.patterns",
    "measure": "camera.measuring",
    "reconstruct": "camera.reconstructing",
    "simulate": "camera.simulating",
    "view": "camera.acquisition.viewing",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'camera' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
