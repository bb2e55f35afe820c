"""Requests to the board and their answers: what to wait for, and what to send again."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress

from hardware.board.link import Link, Packet
from hardware.board.protocol import (
    Code,
    Kind,
    Reading,
    Setup,
    State,
    Status,
    parse_info,
    parse_readings,
    parse_status,
)
from hardware.devices import StepLost
from hardware.rig import RigError

_RESEND_SECONDS = 0.5
_SENDINGS = 10  # of one request; together they outlast a bootloader
_PATIENCE = 1.0  # seconds, beyond the time that an answer should take
_ATTEMPTS = 6  # at one READ or MASK

_RESET = "The board restarted. Check its power supply: a display needs its own."
_DAMAGED = "Readings were lost on the serial line. Try a shorter USB cable, without a hub."
_ENDINGS: dict[int, str] = {
    State.OVERRUN: "A trigger came before the last reading was done. Check the trigger wire and "
    "its ground, or lengthen the exposure.",
    State.MISTIMED: "The triggers were unevenly spaced. Check the trigger wire and its ground; "
    "if the DMD itself is uneven, raise jitter_us.",
    State.NOT_STEPPED: "The DMD did not answer each pulse with one of its own. Check both trigger "
    "wires; if its trigger output cannot be wired to the board, set verify = false.",
}


class Session:
    """Owns a link to a board that has said hello. Every wait is bounded."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._setup: Setup | None = None
        self._channels = 1  # as last configured; READINGS do not say
        try:
            self.info = parse_info(self._ask(link.request(Kind.HELLO)).payload)
        except BaseException:
            link.close()
            raise

    def configure(self, setup: Setup, *, again: bool = False) -> None:
        """Apply `setup` unless it is in force. `again` also ends any run, and outlives a reset."""
        if setup == self._setup and not again:
            return
        self._setup = None
        for _ in range(_ATTEMPTS):
            request = self._link.request(Kind.CONFIGURE, setup.pack())
            if self._status(self._ask(request)).run == request.sequence:
                self._setup, self._channels = setup, setup.channels
                return
            self._link.renumber()  # The number looked stale beside an earlier client's.
        raise RigError("The board will not take its settings. Press its reset button.")

    def distrust(self) -> None:
        """A run was abandoned, so the next one must begin by configuring the board."""
        self._setup = None

    def measure_each(
        self, setup: Setup, kind: Kind, payloads: Sequence[bytes], frames: int, seconds: float
    ) -> list[Reading]:
        """Send READs or MASKs that each give `frames` readings, in about `seconds`.

        A request's number says whose readings come back, so one that is lost is simply made again
        under a new number. The board holds a second MASK while it measures the first.
        """
        window = 2 if kind == Kind.MASK else 1
        results: list[list[Reading]] = [[] for _ in payloads]
        attempts = [0] * len(payloads)
        unsent = deque(range(len(payloads)))
        waiting: dict[int, int] = {}  # the payload's index by sequence number, oldest first
        trouble = _DAMAGED
        self.configure(setup)
        while unsent or waiting:
            while unsent and len(waiting) < window:
                index = unsent.popleft()
                results[index].clear()
                attempts[index] += 1
                if attempts[index] > _ATTEMPTS:
                    raise StepLost(trouble)
                request = self._link.request(kind, payloads[index])
                self._link.send(request)
                waiting[request.sequence] = index
            try:
                wanted = {run: len(results[index]) for run, index in waiting.items()}
                sequence, first, readings = self._next_readings(wanted, seconds)
            except StepLost as lost:
                trouble = str(lost)
                unsent.extendleft(reversed(waiting.values()))
                waiting.clear()
                self.configure(setup, again=True)
                continue
            # The board answers in order, so anything older than this answer has been lost.
            while (oldest := next(iter(waiting))) != sequence:
                unsent.appendleft(waiting.pop(oldest))
            held = results[waiting[sequence]]
            if first != len(held) or first + len(readings) > frames:
                unsent.appendleft(waiting.pop(sequence))
                continue
            held += readings
            if len(held) == frames:
                del waiting[sequence]
        return [reading for result in results for reading in result]

    def begin(self, kind: Kind, payload: bytes) -> Packet:
        """Start a LEAD or FOLLOW run. Returns its first answer, for `collect`."""
        answer = self._ask(self._link.request(kind, payload))
        if answer.kind == Kind.STATUS:
            status = self._status(answer)
            if status.run != answer.sequence:
                raise StepLost(_RESET if status.code == Code.UNCONFIGURED else _DAMAGED)
        return answer

    def collect(self, answer: Packet, count: int, period: float) -> list[Reading]:
        """Every reading of the run that `answer` began, in order, or `StepLost`."""
        run = answer.sequence
        has_readings = answer.kind == Kind.READINGS
        first, more = parse_readings(answer.payload, self._channels) if has_readings else (0, [])
        taken: list[Reading] = []
        while True:
            if first > len(taken):
                raise StepLost(_DAMAGED)
            taken += more[len(taken) - first :]
            if len(taken) >= count:
                return taken
            try:
                _, first, more = self._next_readings({run: len(taken)}, 2 * period)
            except StepLost as lost:
                raise StepLost(self._explain(run, count) or str(lost)) from None

    def wait(self, seconds: float) -> None:
        """Let time pass on the link's clock, and drop whatever arrives."""
        for _ in self._link.packets(seconds):
            pass

    def query(self, after: float = 0.0) -> Status:
        """The state of the latest run, `after` so many seconds."""
        self.wait(after)
        return self._status(self._ask(self._link.request(Kind.QUERY)))

    def confirm(self, run: int, triggers: int | None, after: float) -> None:
        """Raise `StepLost` unless `run` is complete, with just so many trigger edges."""
        status = self.query(after)
        if status.run != run or status.state != State.COMPLETE:
            raise StepLost(_ENDINGS.get(status.state, _RESET))
        if triggers is not None and status.triggers != triggers:
            raise StepLost(
                f"The board counted {status.triggers:,} triggers for {triggers:,} frames. "
                "Check the trigger wire and its ground."
            )

    def close(self) -> None:
        """End any run and darken the display, if the board can still be reached."""
        try:
            with suppress(RigError):
                self._ask(self._link.request(Kind.STOP), sendings=2)
        finally:
            self._link.close()

    def _explain(self, run: int, count: int) -> str | None:
        """Why a run's readings stopped, if the board knows."""
        status = self.query()
        if status.run != run:
            return _RESET
        if status.state == State.RUNNING and status.taken == status.triggers:
            return (
                f"The board saw {status.triggers:,} of {count:,} triggers. Check the wire from "
                "the DMD's trigger output to the board, and that they share a ground."
            )
        return _ENDINGS.get(status.state)

    def _next_readings(
        self, runs: dict[int, int], seconds: float
    ) -> tuple[int, int, list[Reading]]:
        """(run, first index, readings) of the next packet with news.

        `runs` gives the number of readings that are already in hand, for each run that is awaited.
        """
        for packet in self._answers(seconds + _PATIENCE):
            if packet.kind == Kind.READINGS and packet.sequence in runs:
                first, readings = parse_readings(packet.payload, self._channels)
                if first + len(readings) > runs[packet.sequence]:
                    return packet.sequence, first, readings
            elif _is_reset(packet):
                raise StepLost(_RESET)
            elif packet.kind == Kind.STATUS and packet.sequence in runs:
                status = self._status(packet)
                if status.code == Code.UNCONFIGURED:
                    raise StepLost(_RESET)
                if status.code != Code.REPEATED and status.state != State.RUNNING:
                    break
        raise StepLost(_DAMAGED)

    def _ask(self, request: Packet, sendings: int = _SENDINGS) -> Packet:
        """The first answer to a request, which is sent again under the same number if need be."""
        heard = self._link.bytes_received
        for _ in range(sendings):
            self._link.send(request)
            for packet in self._answers(_RESEND_SECONDS):
                if packet.sequence == request.sequence:
                    return packet
                if _is_reset(packet):
                    break
        name = self._link.name
        if request.kind != Kind.HELLO:
            raise RigError(
                f"The board on {name!r} has stopped answering. Check its USB cable and power."
            )
        what = "Nothing" if self._link.bytes_received == heard else "Something other than the board"
        raise RigError(
            f"{what} answers on {name!r}. Check the port and the baud rate, and upload the sketch "
            "that `spc firmware` writes."
        )

    def _answers(self, seconds: float) -> Iterator[Packet]:
        """Leaves out our own requests, which a port that echoes would bring back."""
        return (packet for packet in self._link.packets(seconds) if packet.kind >= Kind.INFO)

    @staticmethod
    def _status(packet: Packet) -> Status:
        status = parse_status(packet.payload)
        if status.code in (Code.BAD_VALUE, Code.UNKNOWN, Code.WRONG_VERSION):
            raise RigError(
                f"The board refused a request ({Code(status.code).name.lower().replace('_', ' ')})."
                " Check the rig's settings, and upload the sketch that `spc firmware` writes."
            )
        return status


def _is_reset(packet: Packet) -> bool:
    return packet.kind == Kind.STATUS and packet.payload[:1] == bytes([Code.JUST_RESET])
