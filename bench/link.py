"""A TCP relay on loopback that can delay its traffic, or swallow it as a cut cable would."""

import queue
import secrets
import socket
import threading
import time
from contextlib import suppress


def free_port() -> int:
    """Below the range that the kernel hands out, so that no other socket takes it by chance."""
    while True:
        port = 10_000 + secrets.randbelow(22_000)
        with socket.socket() as probe, suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port


class Link:
    def __init__(self, target_port: int, delay: float = 0) -> None:
        """`delay` is in seconds, each way."""
        self.target_port = target_port
        self.delay = delay
        self.cut = False
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self) -> None:
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                try:
                    far = socket.create_connection(("127.0.0.1", self.target_port))
                except OSError:
                    near.close()
                    continue
                for source, sink in ((near, far), (far, near)):
                    sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    in_flight: queue.Queue[tuple[float, bytes]] = queue.Queue()
                    threading.Thread(
                        target=self._read, args=(source, in_flight), daemon=True
                    ).start()
                    threading.Thread(
                        target=self._write, args=(sink, in_flight), daemon=True
                    ).start()

    def _read(self, source: socket.socket, in_flight: "queue.Queue[tuple[float, bytes]]") -> None:
        with suppress(OSError):
            while data := source.recv(1 << 20):
                in_flight.put((time.monotonic() + self.delay, data))
        in_flight.put((time.monotonic() + self.delay, b""))

    def _write(self, sink: socket.socket, in_flight: "queue.Queue[tuple[float, bytes]]") -> None:
        with suppress(OSError):
            while True:
                due, data = in_flight.get()
                time.sleep(max(due - time.monotonic(), 0))
                while self.cut:
                    time.sleep(0.05)
                if not data:
                    break
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
