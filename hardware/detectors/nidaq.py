"""An NI card through nidaqmx: voltages, or a photon counter's pulses.

Everything is sampled on the card's own clock, a DMD's trigger too, and frames are cut afterwards.
So a lost or stray pulse shows, and cards that take no external clock can follow a DMD. A counter
is latched by that same clock, which makes its counts one more trace.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Literal

import numpy as np

from hardware.devices import Detector, StepLost
from hardware.rig import Readings, RigError
from hardware.support.requirements import import_extra, require_whole
from hardware.support.traces import Samples, trigger_edges

_RATE = 100_000  # samples a second for each channel, unless the card is slower
_SETTLE_US, _AVERAGE_US = 1000, 20_000  # The average holds whole cycles of a lamp's 100 Hz.
_LONGEST_US = 60_000_000
_MOST_SAMPLES = 1 << 26  # in one record, of all channels
_START_SECONDS = 1.0  # the longest that a started DMD may take over its first frame
_PIECE_SECONDS = 0.02
_CLOCK_ERROR = 0.02
_CLIPPED = 0.999  # of the range
_LOGIC_VOLTS = 5.0
_LEAST_SWING = 1.0  # volts, of a trigger

_OVERRUNS = {
    *(-200279, -200222, -200283, -200613, -200714),  # the computer's buffers
    *(-200010, -200361, -209829),  # the card's FIFO
    *(-200019, -201319),  # its converter
    *(-200141, -201314),  # its counter
}
_ADVICE = {
    -50103: "Close the other program that uses the card.",
    -200220: "Take the card's name, such as Dev1, from NI MAX.",
    -89120: "Check the name of the source, such as /Dev1/PFI8.",
    -200077: "Check range_v, wiring and rate. A counter needs an M or X Series card.",
    -200452: "Check wiring. A counter needs an M or X Series card.",
}


class Nidaq(Detector):
    """Reads the mean volts of each `input`, such as "Dev1/ai0" or "Dev1/ai0:2", or else the
    number of pulses that the `counter`, such as "Dev1/ctr0", gets from its `source`.

    `trigger` is the analog input that a DMD's trigger output is wired to, for `follow`. Each frame
    is left to settle for `settle_us`, then sampled for `average_us` at `rate` samples a second.
    Left out, the two fill a DMD's exposure, and are otherwise 1 and 20 ms.
    """

    def __init__(
        self,
        *,
        input: str | None = None,
        counter: str | None = None,
        source: str | None = None,
        trigger: str | None = None,
        range_v: tuple[float, float] = (-10.0, 10.0),
        wiring: Literal["default", "diff", "rse", "nrse"] = "default",
        rate: int | None = None,
        settle_us: int | None = None,
        average_us: int | None = None,
        wavelengths: tuple[float, ...] | None = None,
        times: tuple[float, ...] | tuple[str, ...] | str | None = None,
    ) -> None:
        if bool(input) == bool(counter) or (source and not counter):
            raise RigError('Give input = "Dev1/ai0", or else counter = "Dev1/ctr0" and its source.')
        if not range_v[0] < range_v[1]:
            raise RigError(f"range_v is {list(range_v)}. Give the lower end first.")
        for key, value in ("settle_us", settle_us), ("average_us", average_us), ("rate", rate):
            if value is not None:
                require_whole(key, value, int(key != "settle_us"), _LONGEST_US)
        self._library = import_extra("nidaqmx", "nidaq")
        self._readers = import_extra("nidaqmx.stream_readers", "nidaq")
        self._settle_us, self._average_us = settle_us, average_us
        self._has_trigger, self._wiring = bool(trigger), wiring
        self._counter: Any = None
        with ExitStack() as tasks, self._reporting():
            self._analog = tasks.enter_context(self._library.Task())
            if counter:
                card = counter.strip("/").split("/")[0]
                self._clock = f"/{card}/ai/SampleClock"
                self._counter = tasks.enter_context(self._library.Task())
                edges = self._counter.ci_channels.add_ci_count_edges_chan(counter)
                if source:
                    edges.ci_count_edges_term = source
                self._set_channels(1, wavelengths, times)
                trigger = trigger or f"{card}/ai0"  # only to make the clock run
            else:
                signal = self._add_input(input, range_v, wiring)
                self._range = signal.ai_min, signal.ai_max  # The card rounds them outwards.
                self._set_channels(self._analog.number_of_channels, wavelengths, times)
            if trigger:
                self._add_trigger(trigger)
            self._inputs = self._analog.number_of_channels
            self._rate = self._choose_rate(rate)
            self._tasks = tasks.pop_all()

    def settings(self) -> dict[str, Any]:
        volts = {} if self._counter else {"range_v": list(self._range), "wiring": self._wiring}
        times = {"settle_us": self._settle_us, "average_us": self._average_us}
        own = {"type": "nidaq", "unit": "counts" if self._counter else "V", "rate": self._rate}
        return own | volts | times | self._channel_settings()

    def read(self) -> Readings:
        settle_us = _SETTLE_US if self._settle_us is None else self._settle_us
        first, length = self._window(settle_us, self._average_us or _AVERAGE_US)
        with self._recording(first + length) as take:
            return self._cut(take(first + length), np.array([first]), length)

    def follow(
        self, count: int, start: Callable[[], None], *, period: float, exposure: float
    ) -> Readings:
        if not self._has_trigger:
            raise RigError(
                "To follow the DMD, wire its trigger output to an analog input and name that as "
                'trigger. Or set mode = "command".'
            )
        first, length = self._fleeting_window(period, exposure)
        step = period * self._rate
        quiet = math.ceil(3 * step)  # After a stray pulse the DMD would still have one to send.
        piece = max(quiet, round(_PIECE_SECONDS * self._rate))
        most = math.ceil(count * step * (1 + _CLOCK_ERROR) + _START_SECONDS * self._rate) + piece
        with self._recording(most) as take:
            record = take(quiet)
            start()
            record = np.hstack([record, take(math.ceil(count * step))])
            while True:
                record = np.hstack([record, take(piece)])
                has_pulses = np.ptp(record[-1]) >= _LEAST_SWING
                rises, falls = trigger_edges(record[-1] * has_pulses)
                has_ended = len(rises) >= count and rises[-1] + quiet < record.shape[1]
                if has_ended or record.shape[1] >= most:
                    break
        _check_pulses(rises, falls, count, step)
        return self._cut(record, rises + first, length)

    def close(self) -> None:
        with self._reporting():
            self._tasks.close()

    def _add_input(self, name: str | None, volts: tuple[float, float], wiring: str) -> Any:
        terminals = self._library.constants.TerminalConfiguration[wiring.upper()]
        return self._analog.ai_channels.add_ai_voltage_chan(
            name, terminal_config=terminals, min_val=volts[0], max_val=volts[1]
        )

    def _add_trigger(self, name: str) -> None:
        """Against ground, but a card that samples all inputs at once has only differential ones."""
        if len(self._library.utils.unflatten_channel_string(name)) > 1:
            raise RigError(f"The trigger {name!r} is several inputs. Name one.")
        offered = import_extra("nidaqmx.system", "nidaq").PhysicalChannel(name).ai_term_cfgs
        has_rse = self._library.constants.TerminalConfiguration.RSE in offered
        self._add_input(name, (-_LOGIC_VOLTS, _LOGIC_VOLTS), "rse" if has_rse else "default")

    def _choose_rate(self, wanted: int | None) -> float:
        timing = self._analog.timing
        fastest = timing.samp_clk_max_rate
        if wanted and wanted > fastest:
            raise RigError(
                f"rate is {wanted:,}, and with these inputs the card reaches {fastest:,.0f}. "
                "Lower it."
            )
        timing.cfg_samp_clk_timing(wanted or min(_RATE, fastest))
        return float(timing.samp_clk_rate)  # Cards round it.

    def _window(self, settle_us: float, average_us: float) -> tuple[int, int]:
        """A frame's first sample and how many follow. A count spans the interval before it."""
        first = math.ceil(settle_us * self._rate / 1e6) + bool(self._counter)
        return first, max(1, round(average_us * self._rate / 1e6))

    def _fleeting_window(self, period: float, exposure: float) -> tuple[int, int]:
        """An edge is seen up to a sample late, and the inputs take turns within one more."""
        usable = math.floor(exposure * self._rate * (1 - _CLOCK_ERROR)) - 1
        settle_us = min(exposure * 1e6 / 4, _SETTLE_US)
        first, length = self._window(
            settle_us if self._settle_us is None else self._settle_us, self._average_us or 0
        )
        first = max(first, 1)
        if first + length > usable or (period - exposure) * self._rate < 1.5:
            raise RigError(
                f"At {self._rate:,.0f} samples a second, a frame needs "
                f"{(first + length + 2) * 1e6 / self._rate:,.0f} us of light and "
                f"{2e6 / self._rate:,.0f} us of darkness. Raise rate, lengthen exposure_us and "
                "dark_us, or shorten settle_us and average_us."
            )
        return first, length if self._average_us else usable - first

    def _cut(self, record: np.ndarray, starts: np.ndarray, length: int) -> Readings:
        def means(trace: np.ndarray) -> np.ndarray:
            return Samples(trace).means(starts, np.array(length), (0, 1))

        signals = record[: self.channels]
        values = np.column_stack([means(trace) for trace in signals])
        if self._counter:
            return Readings(np.rint(values[:, 0] * length), np.zeros(len(starts), bool))
        low, high = self._range
        is_over = abs(signals - (low + high) / 2) >= _CLIPPED * (high - low) / 2
        clipped = means(is_over.any(axis=0).astype(float)) > 0.5 / length
        return Readings(values if self.channels > 1 else values[:, 0], clipped)

    @contextmanager
    def _recording(self, most: int) -> Iterator[Callable[[int], np.ndarray]]:
        """Start sampling. Gives a function that takes the next samples, a row for each trace.

        The counts come first, and the trigger last. The buffer holds twice `most`.
        """
        if most * self._inputs > _MOST_SAMPLES:
            raise RigError(f"These frames would take {most:,} samples at once. Lower rate.")
        total = np.zeros(1, np.uint32)

        def take(samples: int) -> np.ndarray:
            limits = {
                "number_of_samples_per_channel": samples,
                "timeout": samples / self._rate + _START_SECONDS,
            }
            volts = np.empty((self._inputs, samples))
            reader = self._readers.AnalogMultiChannelReader(self._analog.in_stream)
            reader.read_many_sample(volts, **limits)
            if not self._counter:
                return volts
            totals = np.empty(samples, np.uint32)
            reader = self._readers.CounterReader(self._counter.in_stream)
            reader.read_many_sample_uint32(totals, **limits)
            counts = np.diff(totals, prepend=total)  # In uint32 this survives the wrap.
            total[:] = totals[-1]
            return np.vstack([counts, volts])

        endless = self._library.constants.AcquisitionType.CONTINUOUS
        with self._reporting(), ExitStack() as running:
            # The counter first, so that it misses none of the clock's ticks.
            for task in filter(None, (self._counter, self._analog)):
                clock = self._clock if task is self._counter else ""
                task.timing.cfg_samp_clk_timing(
                    self._rate, clock, sample_mode=endless, samps_per_chan=max(2 * most, 1 << 16)
                )
                task.start()
                running.callback(task.stop)
            yield take

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        errors = self._library.errors
        try:
            yield
        except errors.DaqError as error:
            code, said = error.error_code, str(error).partition("\n")[0]
            if code in _OVERRUNS:
                raise StepLost(f"The card lost samples (error {code}). Lower rate.") from error
            advice = _ADVICE.get(code, "Check its cable, and the names in the rig file.")
            raise RigError(f"The NI card reports error {code}: {said} {advice}") from error
        except errors.Error as error:
            raise RigError(
                f"NI's DAQmx driver cannot be used ({error}). Install it, on Windows or Linux."
            ) from error


def _check_pulses(rises: np.ndarray, falls: np.ndarray, count: int, step: float) -> None:
    """A lost pulse and a stray one cancel in the count, so each must be in time and like the rest.

    `step` is the period, in samples.
    """
    problem = None
    if not len(rises) == len(falls) == count:
        problem = f"The card saw {len(rises):,} pulses for {count:,} frames."
    elif (abs(np.diff(rises) - step) > 1.5 + _CLOCK_ERROR * step).any():
        problem = "The DMD's pulses came unevenly."
    elif np.ptp(falls - rises) > 2 + _CLOCK_ERROR * step:
        problem = "The DMD's pulses differ in length."
    if problem:
        raise StepLost(
            f"{problem} Check the trigger wire and its ground. Use the output that is high "
            "throughout each exposure: TRIG_OUT_1 on a DLPC900."
        )
