"""Serves the page on this computer alone, until Ctrl-C."""

import secrets
import socket
import threading
from collections.abc import Callable
from pathlib import Path

import uvicorn

from camera.acquisition.previewing import rehearse
from camera.errors import CameraError, warn
from camera.output.facts import resume_advice
from camera.web.folder import Folder
from camera.web.guard import Guard
from camera.web.importing import Field
from camera.web.routes import Routes
from camera.web.station import Station
from camera.web.worker import Worker, in_background
from hardware import open_rig
from hardware.rig_name import parse_rig_name
from hardware.support.signals import termination_as_interrupt


def serve(
    path: Path, rig: str, port: int, fields: list[Field], announce: Callable[[str], None]
) -> None:
    """Port 0 takes any that is free. `announce` is given the page's address, with its token.

    `fields` are the options of an import.
    """
    folder, worker, token = Folder(path), Worker(), secrets.token_urlsafe(24)
    if not (parse_rig_name(rig).is_board or Path(rig).is_file()):
        open_rig(rig).close()  # Not a real device, which may be plugged in later.
    station = Station(rig)
    routes = Routes(station, folder, worker, fields, token)
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise CameraError(f"Port {port} is in use, or not allowed. Give another --port.") from error
    server = uvicorn.Server(
        uvicorn.Config(
            Guard(routes.application(), token),
            log_level="error",
            access_log=False,  # It would print the token.
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
    )
    thread = threading.Thread(target=server.run, args=([listener],), name="server", daemon=True)
    with listener, termination_as_interrupt():
        thread.start()
        try:
            announce(f"http://127.0.0.1:{listener.getsockname()[1]}/?token={token}")
            in_background(rehearse)
            in_background(routes.keep_fresh)
            station.work_forever()
        except KeyboardInterrupt:
            if (run := station.being_written) and run.exists():
                warn(resume_advice(rig, run))
            raise
        finally:
            routes.is_closing = server.should_exit = True
            worker.kill()
            thread.join(5)
