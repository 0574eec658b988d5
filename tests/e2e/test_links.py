"""Slow links, and names and addresses of every kind. test_failures.py has the dead links."""

import json
import os
import socket
import subprocess
import sys
import urllib.request

import pytest

from harness import BIN, ROOT
from link import free_port
from support import finished, wait_until


@pytest.fixture
def namespaces():
    if subprocess.run(["unshare", "-rn", "tc", "qdisc"], capture_output=True).returncode != 0:
        pytest.skip("there are no network namespaces")


@pytest.mark.release
def test_a_name_that_only_the_systems_resolver_knows_connects(namespaces, small, tmp_path):
    """The name is in no hosts file and no DNS, but nss_wrapper gives it to getaddrinfo."""
    (tmp_path / "names").write_text("127.0.0.1 hub.local\n")
    script = """
        ip link set lo up
        fedmc init kit --center hub.local:7070 --nodes a --rows "$0/parts/rows.txt"
        fedmc-center --config kit/center/center.yaml --out center --join-timeout 20 &
        LD_PRELOAD=libnss_wrapper.so NSS_WRAPPER_HOSTS=names \\
            fedmc-node --config kit/a/node.yaml --data "$0/train.csv" --out a --connect-timeout 20
        wait $!"""
    environment = os.environ | {"PATH": f"{BIN}:{os.environ['PATH']}"}
    finished(["unshare", "-rn", "bash", "-ec", script, small], cwd=tmp_path, env=environment)
    assert (tmp_path / "a" / "model.bin").exists()


def test_a_link_that_moves_data_for_many_keepalives_is_alive(namespaces):
    options = "--nodes=2 --megabits=1 --rows=8000 --rounds=4 --keepalive=1"
    # The queue holds every window. Dropped packets could, by chance, stall TCP for 3 keepalives.
    options += " --window-kb=24 --queue-ms=2000"
    done = finished([sys.executable, ROOT / "bench/slow_link.py", *options.split()], timeout=300)
    assert json.loads(done.stdout)["lost"] == 0


def test_metrics_are_served_over_ipv6(run):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("loopback has no IPv6 address")
    address = f"[::1]:{free_port()}"
    run.start_center(metrics=address)
    wait_until(lambda: "listening" in run.stderr("center"))
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    assert b"fedmc_" in direct.open(f"http://{address}/metrics").read()
