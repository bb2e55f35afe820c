"""The first stage, calibration: from raw readings to measurements, y = Φ x + baseline + noise."""

from camera.measurements.calibration import failures_of as failures_of
from camera.measurements.calibration import measure as measure
from camera.measurements.model import Measurements as Measurements
