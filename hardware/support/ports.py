"""Opens serial ports, and explains why one will not open."""

import errno
import os
import sys

import serial
from serial.tools import list_ports

from hardware.rig import RigError

if sys.platform == "win32":
    _REFUSED_FRAMING = ()  # There it is an OSError.
else:
    from termios import error as _REFUSED_FRAMING

_WRITE_TIMEOUT = 5.0  # seconds; without one, a write to a stuck adapter never returns
_MOST_LISTED = 8
_PARITIES = {"none": serial.PARITY_NONE, "even": serial.PARITY_EVEN, "odd": serial.PARITY_ODD}
_BUSY = (errno.EBUSY, errno.EAGAIN)


def open_port(
    url: str,
    baud: int,
    *,
    timeout: float = 1.0,
    data_bits: int = 8,
    parity: str = "none",
    stop_bits: int = 1,
) -> serial.Serial:
    """Open a device (`COM3`, `/dev/ttyACM0`) or a pyserial URL, for this program alone.

    A read waits at most `timeout` seconds. Reads and writes raise `OSError` once the port is gone.
    """
    if not url:
        raise RigError(f"No serial port is named. {_suggestion()}")
    if not 0 < baud < 2**31:
        raise RigError(f"{baud} is not a baud rate. Give the device's own, such as 115200.")
    if parity not in _PARITIES:
        raise RigError(f"parity is {parity!r}. Choose from: {', '.join(_PARITIES)}.")
    try:
        return serial.serial_for_url(
            url,
            baudrate=baud,
            bytesize=data_bits,
            parity=_PARITIES[parity],
            stopbits=stop_bits,
            timeout=timeout,
            write_timeout=_WRITE_TIMEOUT,
            exclusive=True,
        )
    except _REFUSED_FRAMING as error:
        raise RigError(
            f"The port {url!r} refuses these settings ({error.args[-1]}). "
            "Check baud, data_bits, parity and stop_bits, or try another adapter."
        ) from error
    # Some of pyserial's URL handlers fail with KeyError or TypeError on a malformed URL.
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise RigError(_explain(url, error)) from error


def is_present(port: str) -> bool:
    if os.name == "nt":  # There, asking for the file would open the port.
        return port.upper() in (each.device for each in list_ports.comports())
    return os.path.exists(port)


def _explain(url: str, error: Exception) -> str:
    """Other ports are suggested only where this one may be the wrong one."""
    code = getattr(error, "errno", None)
    # On Windows, pyserial keeps only the text of the cause, and "denied" means "in use".
    if code in _BUSY or (os.name == "nt" and "PermissionError" in str(error)):
        return f"The port {url!r} is in use: close the Serial Monitor or other program that has it."
    if code == errno.EACCES:
        return (
            f"You may not use the port {url!r}: join the group that owns it (dialout or uucp), "
            "then log in again."
        )
    if code == errno.ENOENT or "FileNotFoundError" in str(error):
        return f"There is no serial port {url!r}. {_suggestion()}"
    return f"Cannot open {url!r} as a serial port ({error}). {_suggestion()}"


def _suggestion() -> str:
    """The likely ports: those on USB if there are any, since PCs list many that lead nowhere."""
    ports = sorted(list_ports.comports())
    likely = [port for port in ports if port.vid is not None] or ports
    if not likely:
        return "This computer shows no serial ports: check the USB cable and its driver."
    names = [
        port.device if port.description == "n/a" else f"{port.device} ({port.description})"
        for port in likely[:_MOST_LISTED]
    ]
    return f"Likely ports: {', '.join(names)}."
