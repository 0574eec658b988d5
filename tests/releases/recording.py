"""Runs a job with one release's programs, and keeps what its center sent and its journal held."""

import functools
import json
import socket
import struct
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack, suppress

from harness import ROOT, flags
from kinds import NODES
from support import wait_until


@functools.cache
def messages():
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            ["protoc", f"-I{ROOT}/proto/fedmc/v1", f"--python_out={folder}", "center.proto"],
            check=True,
        )
        sys.path.insert(0, folder)
        return __import__("center_pb2")


def read_archive(path):
    """A binary file's fields by name, after its format and version. See docs/formats.md."""
    data, at, fields = path.read_bytes()[8:-8], 0, {}
    while at < len(data):
        name = data[at + 1 : at + 1 + data[at]].decode()
        at += 1 + len(name) + 8
        size = struct.unpack_from("<Q", data, at - 8)[0]
        if fields:
            fields[name], at = data[at : at + size], at + size
        else:
            fields["format"] = f"{name} {size}".encode()
    return fields


class Tap:
    """Relays one node's plaintext link, and keeps the center's messages as they were sent.

    The center waits for that node's answer, so its journal stands still while the tap reads it.
    """

    def __init__(self, port, center_folder):
        self.sent = []
        self.journal = {}  # by round, the fields of its entry
        self._folder, self._pages = center_folder, set()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self._thread = threading.Thread(target=self._relay, args=(port,), daemon=True)
        self._thread.start()

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._thread.join(30)
        self._listener.close()

    def _relay(self, port):
        with suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                with near, socket.create_connection(("127.0.0.1", port)) as far:
                    for end in (near, far):
                        end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    up = threading.Thread(target=self._copy, args=(near, far), daemon=True)
                    up.start()
                    with suppress(OSError):
                        self._listen(far.makefile("rb"), near)
                        near.shutdown(socket.SHUT_WR)
                    up.join()

    @staticmethod
    def _copy(source, sink):
        with suppress(OSError):
            while data := source.recv(1 << 20):
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_WR)

    def _listen(self, source, sink):
        """HTTP/2 frames of type 0 carry gRPC's messages, each after a flag and a length."""
        stream = b""
        while len(head := source.read(9)) == 9:
            body = source.read(int.from_bytes(head[:3], "big"))
            stream += body if head[3] == 0 else b""
            while len(stream) >= (end := 5 + int.from_bytes(stream[1:5], "big")):
                if end > 5:  # not a heartbeat
                    self.sent.append(stream[5:end])
                    self._read_journal()
                stream = stream[end:]
            sink.sendall(head + body)

    def _read_journal(self):
        for page in set(self._folder.glob("**/journal/*.bin")) - self._pages:
            self._pages.add(page)
            for name, value in read_archive(page).items():
                number, _, key = name.partition(".")
                if key:
                    self.journal.setdefault(int(number), {})[key] = value


class Daemons(ExitStack):
    """The processes of one run, which write out/center and out/nodes/NAME."""

    def __init__(self, programs, kind, parts, out):
        super().__init__()
        self.programs, self.kind, self.parts, self.out = programs, kind, parts, out
        self.processes = {}
        out.mkdir(parents=True, exist_ok=True)

    def start_center(self, **more):
        """Returns its address, and that of a new `tap`."""
        file = self.out / "address"
        file.unlink(missing_ok=True)
        options = {
            "listen": "127.0.0.1:0",
            "address_file": file,
            "nodes": ",".join(NODES),
            "rows": self.parts / "rows.txt",
            "out": self.out / "center",
            "checkpoint_interval": 0,
        }
        self._start("center", "fedmc-center", options | self.kind.options | more)
        wait_until(lambda: self._ended() or file.exists() and file.read_text().endswith("\n"))
        address = file.read_text().strip()
        self.tap = Tap(int(address.split(":")[1]), self.out / "center")
        self.callback(self.tap.close)
        return self.tap.address, address

    def start_node(self, name, center, **more):
        config = self.out / f"{name}.yaml"
        config.write_text(f"policy: {json.dumps({'min_peers': 1} | self.kind.policy)}\n")
        options = {
            "config": config,
            "name": name,
            "center": center,
            "data": self.parts / f"{name}.csv",
            "out": self.out / "nodes" / name,
            "ledger": self.out / f"{name}-ledger.jsonl",
            "threads": 1,
        }
        self._start(name, "fedmc-node", options | more)

    def finish(self):
        wait_until(self._ended)

    def __exit__(self, *error):
        for process in self.processes.values():
            process.kill()
            process.wait()
        return super().__exit__(*error)

    def _start(self, label, program, options):
        series = ["--series"] if self.kind.follows == "series" else []
        with open(self.out / f"{label}.log", "w") as log:
            command = [self.programs / program, *flags(options), *series]
            self.processes[label] = subprocess.Popen(command, stdout=log, stderr=log)

    def _ended(self):
        statuses = {label: process.poll() for label, process in self.processes.items()}
        for label, status in statuses.items():
            assert not status, (self.out / f"{label}.log").read_text()[-3000:]
        return None not in statuses.values()


def federate(programs, kind, parts, out, **more):
    """Returns the Tap of node1."""
    with Daemons(programs, kind, parts, out) as run:
        for name, address in zip(NODES, run.start_center(**more)):
            run.start_node(name, address)
        run.finish()
    return run.tap


def record(programs, kind, data, out):
    """Runs the job, after any run that it follows. Returns the Tap, and each party's folder."""
    more = {}
    if kind.follows == "series":
        federate(programs, kind, data / "earlier", out)
    elif kind.follows:
        federate(programs, kind, data / "earlier", out / "earlier")
        more = {"warm_start": out / "earlier" / "center"}
    tap = federate(programs, kind, data / "parts", out, **more)
    folders = {"center": out / "center"} | {name: out / "nodes" / name for name in NODES}
    if kind.follows == "series":
        folders = {party: (folder / "latest").resolve() for party, folder in folders.items()}
    return tap, folders
