"""Asks `spc serve` as the page does, over loopback."""

import http.client
import json
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any
from urllib.parse import urlencode, urlsplit

from testkit.processes import running


class Client:
    def __init__(self, process: subprocess.Popen, address: str) -> None:
        self.process, self.address = process, urlsplit(address)

    def request(
        self, path: str, body: str | bytes | None = None, query: str | None = None, **headers: str
    ) -> tuple[int, bytes]:
        query = self.address.query if query is None else query
        with closing(http.client.HTTPConnection(self.address.netloc, timeout=240)) as connection:
            connection.request("GET" if body is None else "POST", f"{path}?{query}", body, headers)
            response = connection.getresponse()
            is_stream = path == "/events" and response.status == 200
            return response.status, response.readline() if is_stream else response.read()

    def do(self, action: str, status: int = 200, /, **wishes: Any) -> dict:
        actual, body = self.request(f"/do/{action}", json.dumps(wishes))
        assert actual == status, body
        return json.loads(body)

    def wait(self, is_ready: Callable[[dict], object] = lambda state: True) -> dict:
        for _ in range(4800):
            state = json.loads(self.request("/events")[1].removeprefix(b"data: "))
            if is_ready(state):
                return state
            time.sleep(0.05)
        raise AssertionError(state)

    def idle(self) -> dict:
        return self.wait(lambda state: not state["rig"]["busy"])

    def looked(self, action: str, /, **wishes: Any) -> dict:
        """Look's state, once the work that an action began is done."""
        self.do(action, **wishes)
        parts = "picture", "measured"
        state = self.wait(lambda s: not any((s["look"][k] or {}).get("working") for k in parts))
        return state["look"]

    def tried(self) -> dict:
        return self.wait(lambda state: not state["import"]["working"])["import"]

    def send(self, batch: str, name: str, data: bytes) -> tuple[int, bytes]:
        return self.request(
            f"/upload/{batch}", data, f"{self.address.query}&{urlencode({'name': name})}"
        )

    def upload(self, role: str, files: dict[str, bytes]) -> dict:
        size = sum(map(len, files.values()))
        batch = self.do("begin_upload", role=role, files=len(files), size=size)["batch"]
        for name, data in files.items():
            assert self.send(batch, name, data)[0] == 200
        self.do("end_upload", batch=batch)
        return self.tried()


@contextmanager
def serving(*arguments: object) -> Iterator[Client]:
    with running("serve", *arguments) as started:
        yield Client(*started)
