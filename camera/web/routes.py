"""What the page may ask. Each action is a POST of its arguments, as a JSON object."""

import asyncio
import base64
import json
from collections.abc import AsyncIterator, Callable
from importlib.resources import files
from pathlib import Path

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route

from camera.base.arguments import checked
from camera.errors import CameraError, check_choice, explain
from camera.output.facts import Facts, json_value
from camera.patterns import FAMILIES
from camera.pipeline import METHODS
from camera.web.darkroom import Darkroom
from camera.web.folder import Folder
from camera.web.station import Station
from hardware.rig_name import parse_rig_name

_FILES = {
    "/": ("index.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
}
_LARGEST_REQUEST = 1 << 16  # bytes
_METER_PAUSE, _USUAL_PAUSE = 0.02, 0.2  # seconds between looks at the station


class Routes:
    def __init__(self, station: Station, folder: Folder, darkroom: Darkroom, token: str) -> None:
        self._station, self._folder, self._darkroom, self._token = station, folder, darkroom, token
        actions: list[Callable[..., Facts | None]] = [station.meter, station.check, station.take]
        actions += [station.resume, station.stop, self.choices, self.recordings, self.look]
        self._actions = {each.__name__: each for each in [*actions, self.pixel, self.download]}
        self.is_closing = False

    def application(self) -> Starlette:
        routes = [Route(path, self._file) for path in _FILES]
        routes += [Route("/events", self._events), Route("/picture", self._picture)]
        return Starlette(routes=[*routes, Route("/do/{action}", self._act, methods=["POST"])])

    @checked
    def choices(self) -> Facts:
        rig = self._station.rig
        name = parse_rig_name(rig)
        facts = {"patterns": list(FAMILIES), "methods": list(METHODS)}
        return facts | {
            "rig": rig if name.is_board else Path(rig).name,
            "is_simulated": name.is_simulated,
        }

    @checked
    def recordings(self) -> Facts:
        # Reading a file would take the interpreter from the run.
        return {"recordings": self._folder.listing(may_read=not self._station.being_written)}

    @checked
    def look(self, name: str, method: str = "wavelet", first: int | None = None) -> Facts:
        return self._darkroom.ask("look", self._finished(name), method, first)[0]

    @checked
    def pixel(
        self, name: str, x: int, y: int, method: str = "wavelet", first: int | None = None
    ) -> Facts:
        return self._darkroom.ask("pixel", self._finished(name), method, first, x=x, y=y)[0]

    @checked
    def download(
        self, name: str, ending: str, method: str = "wavelet", first: int | None = None
    ) -> Facts:
        path = self._finished(name)
        if ending == ".spc":
            facts, data = {"name": name}, path.read_bytes()
        else:
            facts, (array,) = self._darkroom.ask("download", path, method, first, ending=ending)
            data = array.tobytes()
        return facts | {"data": base64.b64encode(data).decode()}

    def _finished(self, name: str) -> Path:
        """A reader would hold up the writer of a run in progress."""
        path = self._folder.find(name)
        if path == self._station.being_written:
            raise CameraError("This run is still being taken. Watch it under Take, or stop it.")
        return path

    async def _act(self, request: Request) -> Response:
        try:
            action = request.path_params["action"]
            check_choice("action", action, self._actions)
            answer = await run_in_threadpool(_call, self._actions[action], await _body(request))
            return _json(answer or {})
        except Exception as error:
            if (sentence := explain(error)) is None:
                raise
            return _json({"error": sentence}, 400)

    async def _file(self, request: Request) -> Response:
        name, kind = _FILES[request.scope["path"]]
        text = (files("camera.web") / "static" / name).read_text("utf-8")
        return Response(text.replace("{{token}}", self._token), media_type=kind)

    async def _picture(self, request: Request) -> Response:
        png = self._station.picture
        return Response(png, 200 if png else 404, media_type="image/png")

    async def _events(self, request: Request) -> Response:
        async def changes() -> AsyncIterator[str]:
            told = None
            while not (self.is_closing or await request.is_disconnected()):
                state = self._station.state()
                if (text := json.dumps(json_value(state))) != told:
                    yield f"data: {text}\n\n"
                    told = text
                await asyncio.sleep(_METER_PAUSE if state["busy"] == "meter" else _USUAL_PAUSE)

        return StreamingResponse(changes(), media_type="text/event-stream")


async def _body(request: Request) -> bytes:
    body = b""
    async for part in request.stream():
        if len(body := body + part) > _LARGEST_REQUEST:
            raise CameraError(f"The request is over the limit of {_LARGEST_REQUEST:,} bytes.")
    return body


def _call(action: Callable[..., Facts | None], body: bytes) -> Facts | None:
    try:
        arguments = json.loads(body or "{}")
    except (ValueError, RecursionError):
        arguments = None
    if not isinstance(arguments, dict):
        raise CameraError("The request must be a JSON object.")
    return action(**arguments)


def _json(facts: Facts, status: int = 200) -> Response:
    """In ASCII, which can also hold a file name that is not valid text."""
    return Response(json.dumps(json_value(facts)), status, media_type="application/json")
