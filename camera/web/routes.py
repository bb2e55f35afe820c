"""What the page may ask. An action is a POST of its arguments, as a JSON object.

The page is drawn from the state, which comes as events: first whole, then each part that changes.
"""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from functools import partial
from importlib.resources import files

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route

from camera.base.arguments import checked
from camera.errors import CameraError, check_choice, explain
from camera.output.facts import Facts, json_value
from camera.patterns import FAMILIES
from camera.pipeline import METHODS
from camera.web import uploads
from camera.web.aligning import Aligning
from camera.web.folder import Folder
from camera.web.importing import ROLES, Field, Importing
from camera.web.looking import Looking
from camera.web.station import Station
from camera.web.taking import Taking
from camera.web.wording import for_the_page
from camera.web.worker import Worker

_KINDS = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_LARGEST_REQUEST = 1 << 16  # bytes
_LIVE_PAUSE, _USUAL_PAUSE = 0.015, 0.1  # seconds between looks at the state
_REFRESH_PAUSE, _REFRESH_IN_A_RUN = 0.5, 5.0  # seconds between looks at the files


class Routes:
    def __init__(
        self, station: Station, folder: Folder, worker: Worker, fields: list[Field], token: str
    ) -> None:
        self._station, self._folder, self._token = station, folder, token
        take = self._taking = Taking(station, folder)
        align = self._aligning = Aligning(station, take)
        look = self._looking = Looking(station, take, folder, worker)
        bring = self._importing = Importing(fields, folder, worker, look)
        uses = {role: partial(bring.use_file, role) for role in ROLES}
        up = self._uploads = uploads.Uploads(folder.path, {**uses, "irf": look.use_response})
        actions: list[Callable[..., Facts | None]] = [
            *(self.choices, station.stop, take.settings, take.take, take.resume),
            *(align.view, align.meter, align.check, align.leave),
            *(look.open, look.wish, look.mark, look.mend, look.download),
            *(look.forget_before, look.forget_response),
            *(bring.option, bring.answer, bring.finish_import),
            *(bring.forget_file, bring.correct, bring.start_over),
            *(up.begin_upload, up.end_upload, up.cancel_upload),
        ]
        self._actions = {each.__name__: each for each in actions}
        self._acted = 0
        self.is_closing = False
        folder.refresh(may_read=False)

    def application(self) -> Starlette:
        return Starlette(
            routes=[
                Route("/", self._file),
                Route("/static/{token}/{name}", self._file),  # A module's imports keep the path.
                Route("/events", self._events),
                Route("/plane/{serial:int}/{picture:int}", self._plane),
                Route("/upload/{batch}", self._upload, methods=["POST"]),
                Route("/do/{action}", self._act, methods=["POST"]),
            ]
        )

    @checked
    def choices(self) -> Facts:
        fields = self._importing.fields.values()
        return {
            "patterns": list(FAMILIES),
            "methods": list(METHODS),
            "fields": [
                {"name": f.name, "help": f.help, "is_flag": not f.parse, "is_file": f.name in ROLES}
                for f in fields
            ],
            "most_bytes": uploads.MOST_BYTES,
            "most_files": uploads.MOST_FILES,
        }

    def keep_fresh(self) -> None:
        """Follow the files and the rig's ports, while a page is open and until the server ends."""
        due = 0.0
        while not self.is_closing:
            is_running = bool(self._station.being_written)
            if self._station.is_watched:
                try:
                    self._looking.refresh()
                    if not is_running or time.monotonic() > due:
                        # Reading a file would take the interpreter from the run.
                        self._folder.refresh(may_read=not is_running)
                        self._taking.refresh()
                        self._aligning.refresh()
                        due = time.monotonic() + _REFRESH_IN_A_RUN
                except OSError:  # A network drive may be gone for a moment.
                    pass
            time.sleep(_REFRESH_PAUSE)

    def _state(self) -> Facts:
        self._station.last_seen = time.monotonic()
        return {
            "rig": self._station.state(),
            "align": json_value(self._aligning.state()),
            "take": self._taking.state(),
            "look": self._looking.state(),
            "import": self._importing.state(),
            "recordings": self._folder.listing,
        }

    async def _act(self, request: Request) -> Response:
        async def act() -> Facts | None:
            action = request.path_params["action"]
            check_choice("action", action, self._actions)
            answer = await run_in_threadpool(_call, self._actions[action], await _body(request))
            self._acted += 1
            return answer

        return await _answering(act())

    async def _upload(self, request: Request) -> Response:
        name, modified = (request.query_params.get(key, "") for key in ("name", "modified"))
        seconds = int(modified[:15]) / 1000 if modified.isdecimal() else time.time()
        batch = request.path_params["batch"]
        return await _answering(self._uploads.receive(batch, name, seconds, request.stream()))

    async def _file(self, request: Request) -> Response:
        name = request.path_params.get("name", "index.html")
        for file in (files("camera.web") / "static").iterdir():
            if file.name == name:
                text = file.read_text("utf-8").replace("{{token}}", self._token)
                return Response(text, media_type=_KINDS[name.rpartition(".")[2]])
        return Response(status_code=404)

    async def _plane(self, request: Request) -> Response:
        data = self._looking.plane(**request.path_params)
        return Response(data, 200 if data else 404, media_type="application/octet-stream")

    async def _events(self, request: Request) -> Response:
        async def changes() -> AsyncIterator[str]:
            told: Facts = {}
            while not (self.is_closing or await request.is_disconnected()):
                acted, state = self._acted, await run_in_threadpool(self._state)
                if changed := {k: v for k, v in state.items() if k not in told or told[k] != v}:
                    yield f"data: {json.dumps(changed)}\n\n"
                    told = state
                due = time.monotonic() + (0 if state["align"]["live"] else _USUAL_PAUSE)
                await asyncio.sleep(_LIVE_PAUSE)
                while acted == self._acted and time.monotonic() < due:
                    await asyncio.sleep(_LIVE_PAUSE)

        return StreamingResponse(changes(), media_type="text/event-stream")


async def _answering(work: Awaitable[Facts | None]) -> Response:
    """In ASCII, which can also hold a file name that is not valid text."""
    try:
        facts, status = await work or {}, 200
    except ClientDisconnect:
        facts, status = {}, 400
    except Exception as error:
        if (sentence := explain(error)) is None:
            raise
        facts, status = {"error": for_the_page(sentence)}, 400
    return Response(json.dumps(json_value(facts)), status, media_type="application/json")


async def _body(request: Request) -> bytes:
    body = b""
    async for part in request.stream():
        if len(body := body + part) > _LARGEST_REQUEST:
            raise CameraError(f"The request is over the limit of {_LARGEST_REQUEST:,} bytes.")
    return body


def _call(action: Callable[..., Facts | None], body: bytes) -> Facts | None:
    try:
        arguments = json.loads(
            body or "{}", parse_int=_number, parse_float=_number, parse_constant=_number
        )
    except CameraError:
        raise
    except (ValueError, RecursionError):
        arguments = None
    if not isinstance(arguments, dict) or "self" in arguments:
        raise CameraError("The request must be a JSON object.")
    return action(**arguments)


def _number(text: str) -> float:
    if not abs(number := float(text)) < 1e15:
        raise CameraError(f"The number {text[:20]} is too large, or is no number.")
    return int(number) if number.is_integer() else number
