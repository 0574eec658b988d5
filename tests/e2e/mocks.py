"""A node and a center written against the .proto file alone, which tests make misbehave."""

import queue
import struct
from concurrent.futures import ThreadPoolExecutor

import grpc

WIDE_BYTES = 272
SCALARS = 14
NODES_SCALAR, PEAK_SCALAR, NON_FINITE_SCALAR = 9, 10, 13


def channel(run, name):
    kit = run.kit / name
    credentials = grpc.ssl_channel_credentials(
        *((kit / file).read_bytes() for file in ("ca.crt", "node.key", "node.crt"))
    )
    return grpc.secure_channel(
        f"127.0.0.1:{run.port}", credentials, [("grpc.enable_http_proxy", 0)]
    )


def scalars(values):
    """`values` maps a scalar's position to a whole number."""
    return b"".join(
        (values.get(i, 0) << 1074).to_bytes(WIDE_BYTES, "little") for i in range(SCALARS)
    )


class MockNode:
    """Takes part in an unmasked run as a node that has no entries."""

    def __init__(self, pb, run, name, version=1, certificate_of=None):
        self.pb = pb
        self.outbox = queue.Queue()
        self.channel = channel(run, certificate_of or name)
        join = self.channel.stream_stream(
            "/fedmc.v1.Center/Join", pb.NodeMessage.SerializeToString, pb.CenterMessage.FromString
        )
        self.inbox = join(iter(self.outbox.get, None), wait_for_ready=True, timeout=300)
        self.send(hello=pb.Hello(protocol_version=version, name=name, instance=b"mock"))

    def send(self, **kind):
        self.outbox.put(self.pb.NodeMessage(**kind))

    def join(self):
        payload, self.rows = next(self.inbox).payload, 0
        while payload:
            payload, self.rows = payload[4 + struct.unpack_from("<I", payload)[0] :], self.rows + 1
        self.send(ready=self.pb.Ready(data_fingerprint=bytes(32)))
        return self

    def zeros(self, request):
        width = request.model.rank + request.model.offsets
        columns = {request.CENSUS: 2, request.POWER: request.probe_columns}.get(request.ask, width)
        words = self.rows * columns + 2 * width * width * request.second_moments
        return self.pb.Answer(
            attempt=request.attempt,
            words=bytes(8 * words),
            scalars=scalars({NODES_SCALAR: 1}),
            compute_seconds=0,
        )

    def serve(self, before_answer=lambda answer: None, after_answer=lambda answer: None):
        for message in self.inbox:
            if message.HasField("finish"):
                self.send(saved=self.pb.Saved())
            elif message.HasField("round"):
                answer = self.zeros(message.round)
                before_answer(answer)
                self.send(answer=answer)
                after_answer(answer)
        self.outbox.put(None)

    def verdict(self):
        """The status with which the center ends the stream."""
        try:
            for _ in self.inbox:
                pass
        except grpc.RpcError:
            pass
        self.outbox.put(None)
        return self.inbox


class MockCenter:
    """Holds the kit's center certificate. A test reads from and writes to each node by name.
    The nodes start with the policies of release 1.0.0."""

    def __init__(self, pb, run):
        run.use_first_policies()
        self.pb = pb
        self.standing_job = None
        self.replaced = []
        self.heard = {name: queue.Queue() for name in run.names}
        self.to_say = {name: queue.Queue() for name in run.names}
        self.catalogue = b"".join(
            struct.pack("<I", len(row)) + row
            for row in (run.parts / "rows.txt").read_bytes().split()
        )
        kit = run.kit / "center"
        self.threads = ThreadPoolExecutor(64)
        self.server = grpc.server(self.threads)
        handler = grpc.stream_stream_rpc_method_handler(
            self._join, pb.NodeMessage.FromString, pb.CenterMessage.SerializeToString
        )
        self.server.add_generic_rpc_handlers(
            [grpc.method_handlers_generic_handler("fedmc.v1.Center", {"Join": handler})]
        )
        pair = [((kit / "center.key").read_bytes(), (kit / "center.crt").read_bytes())]
        self.server.add_secure_port(
            f"127.0.0.1:{run.port}",
            grpc.ssl_server_credentials(pair, (kit / "ca.crt").read_bytes(), True),
        )

    def __enter__(self):
        self.server.start()
        return self

    def __exit__(self, *_):
        for outbox in [*self.to_say.values(), *self.replaced]:
            outbox.put(None)
        self.server.stop(0)

    def _join(self, messages, _context):
        name = next(messages).hello.name
        if self.standing_job:
            self.replaced.append(self.to_say[name])
            self.to_say[name] = queue.Queue()
            self.say(name, self.catalogue, **self.standing_job)
        heard, to_say = self.heard[name], self.to_say[name]

        def listen():
            # A stream that is cut raises. Its thread must end too, or Python would never exit.
            try:
                for message in messages:
                    heard.put(message)
            finally:
                to_say.put(None)

        self.threads.submit(listen)
        yield from iter(to_say.get, None)

    def forget(self, name):
        """Call it when the node has gone, and before it comes back."""
        self.to_say[name].put(None)
        self.heard[name], self.to_say[name] = queue.Queue(), queue.Queue()

    def say(self, name, payload=b"", **kind):
        self.to_say[name].put(
            self.pb.CenterMessage(payload=payload, payload_bytes=len(payload), **kind)
        )

    def ask(self, name, payload=b"", **kind):
        self.say(name, payload, **kind)
        return self.heard[name].get(timeout=30)

    def _job(self, masked=True, features=(), **terms):
        usual = {"run_id": "mock", "method": "accelerated", "max_rank": 1, "max_rounds": 10}
        job = self.pb.Job(masked=masked, **(usual | terms))
        return {"job": job, "release": {"features": features}}

    def offer_job(self, name, masked=True, **terms):
        """Returns the node's reply."""
        return self.ask(name, self.catalogue, **self._job(masked, **terms))

    def stand_by(self, **terms):
        """Offers that job on every connection, as the nodes of a series need."""
        self.standing_job = self._job(**terms)

    def census(self, attempt=1, **changes):
        return self.pb.Round(
            **(
                {
                    "attempt": attempt,
                    "round": 1,
                    "ask": "CENSUS",
                    "model": {"scale": 1},
                    "parts": 1,
                    "unit_exponents": [0, 0, 0],
                }
                | changes
            )
        )
