"""An Ocean spectrometer on USB, through seabreeze. Each band of its spectrum is a channel."""

import struct
import warnings
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from hardware.detectors import ocean_models
from hardware.detectors.ocean_usb import SETUP_ADVICE, find_spectrometer
from hardware.devices import Detector, StepLost
from hardware.rig import Readings, RigError, RigWarning
from hardware.support.requirements import import_extra, require_whole

_MOST_DISCARDED = 1000
_OLD_SPECTRA = 2  # that may still come with the old integration time
_SATURATED = 0.999  # of the range. Counts are rescaled, so the top is not exact.
_AIM, _NEAR_AIM = 0.8, 0.06  # of the range, for the brightest pixel
_LONGEST_PROPOSAL_US = 1_000_000
_TRIALS = 12
# seabreeze parses a short or misplaced reply unchecked, and so meets it with any of these.
_BAD_REPLIES = ValueError, TypeError, AssertionError, struct.error
_USB_FAULTS = OSError, NotImplementedError  # The second is libusb's, if Windows lacks the driver.


class Spectrometer(Detector):
    """Reads counts. Each channel is the mean of `binning` neighbouring pixels within `range_nm`.

    The sensor exposes all the time, so `discard` spectra are dropped before each reading.
    `correct` applies what the model has of two corrections: c = counts - the covered pixels' mean,
    then c / p(c) with its stored polynomial p. A band with a pixel that was saturated before that
    is NaN. `port` chooses among several spectrometers.
    """

    def __init__(
        self,
        *,
        integration_us: int = 100_000,
        range_nm: tuple[float, float] | None = None,
        binning: int = 1,
        discard: int = 1,
        correct: bool = True,
        port: str | None = None,
    ) -> None:
        require_whole("discard", discard, 0, _MOST_DISCARDED)
        self._integration_us, self._discard = integration_us, discard
        self._device = find_spectrometer(port)
        ocean_models.extend_protocol(self._device)
        library = import_extra("seabreeze.pyseabreeze", "spectrometer")
        self._in_use = library.transport.USBTransportDeviceInUse
        own_faults = library.SeaBreezeError, library.transport.USBTransportError
        self._faults = own_faults + _USB_FAULTS + _BAD_REPLIES
        self._is_ours = self._is_in_step = False
        try:
            self._open()
            sensor = self._device.f.spectrometer
            self._least_us, beyond_us = sensor.get_integration_time_micros_limits()
            self._most_us = beyond_us - 1
            require_whole("integration_us", integration_us, self._least_us, self._most_us)
            self._top = sensor.get_maximum_intensity()
            lengths = sensor.get_wavelengths()
            self._pixels = len(lengths)
            self._choose_bands(lengths, range_nm, binning)
            self._covered = ocean_models.covered_pixels(self._device) if correct else []
            self._response = self._stored_response() if correct else []
            if correct:
                self._warn_of_missing_corrections()
        except BaseException as error:
            self.close()
            if isinstance(error, self._faults):
                raise RigError(
                    f"Cannot open the spectrometer ({error}). Check its cable, and close other "
                    f"programs that use it. {SETUP_ADVICE}"
                ) from error
            raise

    def settings(self) -> dict[str, Any]:
        return {
            "type": "spectrometer",
            "model": self._device.model,
            "serial": self._device.serial_number,
            "integration_us": self._integration_us,
            "binning": self._bands.shape[1],
            "discard": self._discard,
            "dark_corrected": bool(self._covered),
            "linearity_corrected": bool(self._response),
        } | self._channel_settings()

    def read(self) -> Readings:
        spectrum = self._fresh_spectrum(self._integration_us)
        counts = spectrum[self._bands]
        is_saturated = (counts >= _SATURATED * self._top).any(axis=1)
        if self._covered:
            counts = counts - spectrum[self._covered].mean()
        if self._response:
            counts = counts / polyval(counts, self._response)
        values = np.where(is_saturated, np.nan, counts.mean(axis=1))
        flag = is_saturated.any(keepdims=True)
        return Readings(values[np.newaxis] if self.channels > 1 else values, flag)

    def best_integration(self) -> int | None:
        """Found by trial, to two digits. None if even the least time saturates."""
        time, best = self._integration_us, None
        longest = min(self._most_us, max(time, _LONGEST_PROPOSAL_US))
        for _ in range(_TRIALS):
            fill = self._fresh_spectrum(time)[self._bands].max() / self._top
            if fill < _SATURATED:
                best = time
            wanted = time / 4 if fill >= _SATURATED else time * _AIM / max(fill, 0.01)
            following = int(np.clip(float(f"{wanted:.2g}"), self._least_us, longest))
            if abs(fill - _AIM) < _NEAR_AIM or following == time:
                break
            time = following
        return best

    def close(self) -> None:
        was_ours, self._is_ours = self._is_ours, False
        if was_ours:  # Closing resets the device, so never one that another program holds.
            self._device.close()

    def _open(self) -> None:
        self._is_ours, self._set_us = True, 0
        try:
            self._device.open()
        except self._in_use as error:
            self._is_ours = False
            raise RigError("The spectrometer is in use. Close the program that has it.") from error

    def _fresh_spectrum(self, integration_us: int) -> np.ndarray:
        """Raw counts. A spectrum that was asked for and not taken would answer the next request,
        so the device is reset after any failure, and at first, in case a program left one behind.
        """
        was_in_step, self._is_in_step = self._is_in_step, False
        try:
            if not was_in_step:
                self.close()
                self._open()
            sensor, stale = self._device.f.spectrometer, self._discard
            if integration_us != self._set_us:
                sensor.set_integration_time_micros(integration_us)
                self._set_us, stale = integration_us, stale + _OLD_SPECTRA
            ocean_models.clear_buffer(self._device)
            for _ in range(stale + 1):
                spectrum: np.ndarray = sensor.get_intensities()
                if len(spectrum) != self._pixels:  # the reply to something else
                    raise ValueError(f"{len(spectrum):,} pixels came, not {self._pixels:,}")
        except self._faults as error:
            raise StepLost(
                f"The spectrometer gave no whole spectrum ({error}). Check its cable."
            ) from error
        self._is_in_step = True
        return spectrum

    def _choose_bands(
        self, lengths: np.ndarray, range_nm: tuple[float, float] | None, binning: int
    ) -> None:
        """Pixels that do not fill a last band are left out."""
        low, high = range_nm or (-np.inf, np.inf)
        optical = ocean_models.optical_pixels(self._device, len(lengths))
        seen = lengths[optical]
        pixels = optical[(low <= seen) & (seen <= high)]
        if not len(pixels):
            raise RigError(
                f"range_nm = [{low:g}, {high:g}] holds no pixel. This spectrometer covers "
                f"{seen.min():.1f} to {seen.max():.1f} nm. Give the lower end first."
            )
        require_whole("binning", binning, 1, len(pixels))
        self._bands = pixels[: len(pixels) // binning * binning].reshape(-1, binning)
        self._set_channels(len(self._bands), tuple(lengths[self._bands].mean(axis=1).round(4)))

    def _stored_response(self) -> list[float]:
        """The coefficients of p, from the constant up, or none if the device has none."""
        feature, stored = self._device.f.nonlinearity_coefficients, []
        if feature is not None:
            with suppress(*self._faults):  # never calibrated
                stored = list(feature.get_nonlinearity_coefficients())
        if not any(stored):
            return []
        response = polyval(np.linspace(0, 0.9 * self._top, 64), stored)
        if not ((response > 0.5) & (response < 2)).all():
            raise RigError(
                "The spectrometer's stored nonlinearity would change counts by over a factor of "
                "two, so it is probably damaged. Set correct = false."
            )
        return stored

    def _warn_of_missing_corrections(self) -> None:
        known = {"dark level": self._covered, "nonlinearity": self._response}
        if missing := [name for name, values in known.items() if not values]:
            warnings.warn(
                f"seabreeze does not give this {self._device.model}'s {' or '.join(missing)} for "
                "correct = true to use. Pairs cancel a dark level, but not a nonlinearity, which "
                "is greatest near saturation.",
                RigWarning,
                stacklevel=3,
            )
