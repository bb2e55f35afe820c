"""Finds one Ocean spectrometer on USB for seabreeze, and touches no other device.

seabreeze's own lists send a multicast, and open and reset every spectrometer. Even a handle that
was never opened resets its device when it is collected. So pyusb does the finding here.
"""

from typing import Any

from hardware.rig import RigError
from hardware.support.requirements import import_extra

SETUP_ADVICE = (
    "It needs libusb, and seabreeze_os_setup run once. On Windows, put libusb-1.0.dll in a folder "
    "on the PATH, and give the spectrometer the WinUSB driver, with that command or with Zadig."
)


def find_spectrometer(port: str | None) -> Any:
    """An unopened `SeaBreezeDevice` at `port`, or the only one. Closing it resets it."""
    seabreeze = import_extra("seabreeze.pyseabreeze", "spectrometer")
    usb = import_extra("usb.core", "spectrometer")
    models = seabreeze.transport.USBTransport.vendor_product_ids
    try:
        devices = list(usb.find(find_all=True))
    except (usb.NoBackendError, usb.USBError, NotImplementedError) as error:
        raise RigError(
            f"Cannot look for the spectrometer on USB ({error}). {SETUP_ADVICE}"
        ) from error
    found = {_port(each): each for each in devices if (each.idVendor, each.idProduct) in models}
    if not found:
        raise RigError(f"No Ocean spectrometer is on USB. Check its cable. {SETUP_ADVICE}")
    if port is None and len(found) == 1:
        (port,) = found
    if port not in found:
        choices = (
            f'"{at}" ({models[each.idVendor, each.idProduct]})' for at, each in found.items()
        )
        problem = f"No spectrometer is at {port!r}" if port else "There are several spectrometers"
        raise RigError(f"{problem}. Set port to one of: {', '.join(choices)}.")

    class Handle(seabreeze.transport.USBTransportHandle):  # type: ignore[name-defined]
        def __del__(self) -> None:
            """No reset: by now the device may be open again, here or in another program."""

    return seabreeze.SeaBreezeDevice(Handle(found[port]))


def _port(device: Any) -> str:
    """The bus and the chain of sockets, which outlast a reset. Not every system tells them."""
    return f"{device.bus}-{'.'.join(map(str, device.port_numbers or [device.address]))}"
