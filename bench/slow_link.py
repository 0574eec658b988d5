#!/usr/bin/python3
"""A federation whose nodes share one slow link, in a network namespace of its own.

Both directions share the rate. It prints the run as JSON, with how many times a node was lost.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from deployment import Deployment
from harness import call, generate, read_json, read_lines


def shape_loopback(megabits: float, queue_ms: int) -> None:
    subprocess.run("ip link set lo mtu 1500 gso_max_size 1500 up".split(), check=True)
    limit = f"rate {megabits}mbit burst 16kb latency {queue_ms}ms"
    subprocess.run(f"tc qdisc add dev lo root tbf {limit}".split(), check=True)


def bound_windows(kilobytes: int) -> None:
    """What a connection cannot have under way then waits at its sender, and is not dropped."""
    for name, size in (("tcp_rmem", kilobytes << 10), ("tcp_wmem", 4 << 20)):
        Path("/proc/sys/net/ipv4", name).write_text(f"4096 {size} {size}")


def measure(asked: argparse.Namespace, folder: Path) -> dict[str, float]:
    problem = generate(folder / "data", rows=asked.rows, columns=400, rank=10, p=0.1)
    call("fedmc", "split", problem / "train.csv", "--nodes", asked.nodes, "--out", folder / "parts")
    links = {"keepalive": asked.keepalive} if asked.keepalive else {}
    with Deployment(folder, folder / "parts") as run:
        start = time.monotonic()
        run.start_center(rank=10, max_rounds=asked.rounds, **{"lambda": 0.01}, **links)
        run.start_nodes(**links)
        run.finish(timeout=3600)
        events = read_lines(run.out("center") / "events.jsonl")
        return {
            "rounds": read_json(run.out("center") / "summary.json")["rounds"],
            "seconds": round(time.monotonic() - start),
            "lost": sum(event["event"] == "lost" for event in events),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=8)
    parser.add_argument("--megabits", type=float, default=10)
    parser.add_argument("--queue-ms", type=int, default=500)
    parser.add_argument("--window-kb", type=int, help="each connection's receive buffer")
    parser.add_argument("--rows", type=int, default=30000)
    parser.add_argument("--rounds", type=int, default=12)
    parser.add_argument("--keepalive", type=int)
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    asked = parser.parse_args()
    if not asked.inside:
        os.execvp("unshare", ["unshare", "-rn", sys.executable, *sys.argv, "--inside"])
    if any(json.loads(subprocess.check_output(["ip", "-j", "link", "show", "up"]))):
        sys.exit("this is not a new network namespace")
    shape_loopback(asked.megabits, asked.queue_ms)
    if asked.window_kb:
        bound_windows(asked.window_kb)
    with tempfile.TemporaryDirectory() as folder:
        print(json.dumps(measure(asked, Path(folder))))


if __name__ == "__main__":
    main()
