"""A center behind nginx, which routes by the name in the TLS handshake."""

import socket

import pytest

from deployment import Deployment
from harness import BUILD
from link import free_port
from pki import Holder
from support import edit, fedmc, finished, wait_until

NGINX = BUILD / "tools/usr/sbin/nginx"
CONFIG = """
load_module {modules}/ngx_stream_module.so;
daemon off;
master_process off;
pid nginx.pid;
events {{}}
stream {{
  map $ssl_preread_server_name $behind {{
    localhost 127.0.0.1:{center};
    default 127.0.0.1:{other};
  }}
  server {{ listen 127.0.0.1:{front}; ssl_preread on; proxy_pass $behind; }}
  server {{
    listen 127.0.0.1:{other} ssl;
    ssl_certificate site.crt;
    ssl_certificate_key site.key;
    return other;
  }}
}}
"""


def is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture
def run(small, tmp_path):
    if not NGINX.exists():
        pytest.skip("scripts/test.sh has not fetched nginx")
    with Deployment(tmp_path, small / "parts") as deployment:
        deployment.front = free_port()
        ports = {"center": deployment.port, "front": deployment.front, "other": free_port()}
        Holder("another site", "center").install(tmp_path, "site")
        modules = BUILD / "tools/usr/lib/nginx/modules"
        (tmp_path / "nginx.conf").write_text(CONFIG.format(modules=modules, **ports))
        deployment.start("nginx", [NGINX, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"])
        wait_until(lambda: is_open(deployment.front))
        for name in deployment.names:
            config = deployment.kit / name / "node.yaml"
            edit(config, f"127.0.0.1:{deployment.port}", f"localhost:{deployment.front}")
        yield deployment


def night(run):
    def in_use():
        return {(run.out(name) / "latest").resolve() for name in run.names}

    before = in_use()
    finished(run.center_command(series=True, join_timeout=20))
    wait_until(lambda: not in_use() & before)


def test_staying_nodes_outlast_a_center_that_is_down(run):
    run.start_nodes(stay=True)
    for name in run.names:
        wait_until(lambda: "waiting" in run.stderr(name) or run.processes[name].poll() is not None)
        assert run.processes[name].poll() is None, run.stderr(name)
    down = fedmc("status", "--config", run.kit / "node1/node.yaml", status=3)
    assert "certificate is refused" not in down.stderr
    night(run)

    # By its address, the proxy shows another site. A node that has met the center waits for it.
    config = run.kit / "node1/node.yaml"
    edit(config, "localhost:", "127.0.0.1:")
    wait_until(lambda: "another CA" in run.stderr("node1"))
    edit(config, "127.0.0.1:", "localhost:")
    night(run)
