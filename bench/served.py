"""A `fedmc serve` on loopback, and a client of it. The end-to-end tests use it too."""

import http.client
import json
import socket
import ssl
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness import BIN, flags


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    text: str

    def json(self) -> Any:
        return json.loads(self.text)


class Server:
    """`options` are its flags. A client trusts `authority`, and gives `token`."""

    def __init__(
        self, model: Path, authority: Path | None = None, token: str = "", **options: Any
    ) -> None:
        self.authority, self.token = authority, token
        self._folder = tempfile.TemporaryDirectory()
        self._log, address = (Path(self._folder.name) / name for name in ("log", "address"))
        given = flags({"listen": "127.0.0.1:0", "address_file": address} | options)
        with self._log.open("wb") as log:
            self.process = subprocess.Popen([BIN / "fedmc", "serve", model, *given], stderr=log)
        while not (address.exists() and address.read_text().endswith("\n")):
            if self.process.poll() is not None:
                raise RuntimeError(f"the server exited with {self.process.returncode}: {self.log}")
            time.sleep(0.005)
        self.port = int(address.read_text().rsplit(":")[-1])

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()
        self._folder.cleanup()

    @property
    def log(self) -> str:
        return self._log.read_text()

    def connect(self) -> http.client.HTTPConnection:
        if self.authority is None:
            return http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        context = ssl.create_default_context(cafile=self.authority)
        return http.client.HTTPSConnection("127.0.0.1", self.port, timeout=60, context=context)

    def socket(self) -> socket.socket:
        connection = self.connect()
        connection.connect()
        opened: socket.socket = connection.sock
        return opened

    def request(self, path: str, body: Any = None, **headers: str) -> Reply:
        """A POST if there is a body, which is sent as JSON unless it is bytes."""
        content = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        usual = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        connection = self.connect()
        try:
            connection.request("GET" if body is None else "POST", path, content, usual | headers)
            reply = connection.getresponse()
            return Reply(reply.status, reply.headers, reply.read().decode())
        finally:
            connection.close()

    def ask(self, endpoint: str, **body: Any) -> Any:
        """Raises unless it is answered."""
        reply = self.request(f"/v1/{endpoint}", body)
        if reply.status != 200:
            raise RuntimeError(f"{reply.status}: {reply.text}")
        return reply.json()

    def run_id(self) -> str:
        return str(self.request("/healthz").json().get("run_id"))

    def megabytes(self) -> float:
        """Of resident memory."""
        pages = Path(f"/proc/{self.process.pid}/statm").read_text().split()[1]
        return int(pages) * 4096 / 1e6
