"""`--data-command`, with a real PostgreSQL and with commands that fail."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from deployment import Deployment
from harness import BUILD, read_json
from link import free_port
from support import fedmc, finished, wait_until
from test_series import events_of, latest, night

PASSWORD = "hunter2-Zx81"


class Postgres:
    """A server of its own on loopback. It refuses to run as root, so it then gets a copy."""

    def __init__(self, installed, folder):
        self.port = free_port()
        user = {"user": "nobody", "cwd": folder} if os.geteuid() == 0 else {}
        for part in ("usr/lib/postgresql", "usr/share/postgresql"):
            shutil.copytree(
                installed / part, folder / part, ignore=shutil.ignore_patterns("bitcode", "man")
            )
        self.bin = max(folder.glob("usr/lib/postgresql/*/bin"))
        (folder / "password").write_text(PASSWORD)
        folder.chmod(0o777)
        data = ["-D", folder / "data"]
        login = ["-U", "shop", "--auth=scram-sha-256", f"--pwfile={folder}/password", "--locale=C"]
        finished([self.bin / "initdb", *data, *login, "--no-sync"], **user)
        where = ["-p", str(self.port), "-h", "127.0.0.1", "-k", "", "-F"]
        self.process = subprocess.Popen([self.bin / "postgres", *data, *where], **user)
        self.url = f"postgresql://shop:{PASSWORD}@127.0.0.1:{self.port}/postgres"

    def is_ready(self):
        assert self.process.poll() is None
        return subprocess.run([self.bin / "pg_isready", "-q", "-d", self.url]).returncode == 0

    def run(self, *statements):
        commands = (f"--command={statement}" for statement in statements)
        finished([self.bin / "psql", "-X", "-v", "ON_ERROR_STOP=1", self.url, *commands])


@pytest.fixture
def postgres():
    places = [
        root
        for root in (BUILD / "tools", Path("/"))
        if any(root.glob("usr/lib/postgresql/*/bin/initdb"))
    ]
    if not places:
        pytest.skip("PostgreSQL is not there; scripts/test.sh unpacks it")
    with tempfile.TemporaryDirectory() as folder:
        server = Postgres(places[0], Path(folder))
        try:
            wait_until(server.is_ready)
            yield server
        finally:
            server.process.terminate()
            server.process.wait()


def test_a_node_reads_from_postgresql_through_a_series(postgres, shops, tmp_path):
    def load():
        postgres.run(
            "TRUNCATE ratings", f"\\copy ratings FROM '{shops.parts}/node1.csv' CSV HEADER"
        )

    def summary():
        return read_json(latest(run, "node1") / "summary.json")

    postgres.run(
        "CREATE TABLE ratings (item text, customer text, rating float)",
        "CREATE VIEW export AS SELECT * FROM ratings",
    )
    load()
    query = "COPY (SELECT * FROM export) TO STDOUT CSV HEADER"
    command = f"{postgres.bin}/psql -X {postgres.url} -c '{query}'"
    with Deployment(tmp_path, shops.parts, rows="auto") as run:
        run.start_nodes("node1", stay=True, data="", data_command=command)
        run.start_nodes("node2", "node3", stay=True)
        night(run)
        shops.grow(0)
        load()
        night(run)
        assert summary()["entries"] == len(shops.ratings["node1"])
        assert shops.error("node1", run.out("node1"), "item-new-0") < 0.2

        # All but the last lines arrive, which no check of the size would notice.
        last = len(shops.ratings["node1"]) - 5
        late_fault = f"rating + 0 / ({last} - row_number() OVER ()) AS rating"
        postgres.run(
            f"CREATE OR REPLACE VIEW export AS SELECT item, customer, {late_fault} FROM ratings"
        )
        night(run)
        assert summary()["data"]["source"] == "last_good"
        assert "exited with status 1" in summary()["data"]["fault"]
        assert "division by zero" in summary()["data"]["fault"]

        postgres.run("CREATE OR REPLACE VIEW export AS SELECT * FROM ratings")
        shops.grow(1)
        load()
        fedmc("refresh", run.out("node1"), "--data-command", command)
        assert summary()["entries"] == len(shops.ratings["node1"])
        night(run)
        assert summary()["data"]["source"] == "file"
        logs = [run.stderr("node1"), events_of(run, "node1"), events_of(run, "center")]
        assert not any("hunter2" in log for log in logs) and "division" not in logs[2]


FAILURES = [
    ("cat DATA; exit 3", "exited with status 3, after printing"),
    ("(cat DATA; false) | cat", "exited with status 1"),
    ("false; cat DATA", "exited with status 1, after printing 0 bytes"),
    ("cat DATA; kill -9 $$", "was ended by signal 9"),
    ("cat DATA; sleep 600 | cat", "did not end within the 2 s"),
    ("true", "the output of --data-command"),
    ("echo row,column,value; echo 1,2,3; echo 2,3,oops", "the output of --data-command: line 3"),
    (f"no-such-client -p{PASSWORD}", "exited with status 127"),
    (f"tail --password={PASSWORD}", "unrecognized option"),
    (f"if then '{PASSWORD}'", "syntax error"),
    ('ls "/$DB_LOGIN"', "No such file"),
]


def test_a_command_that_fails_is_a_bad_file_and_its_secrets_stay_out(fits, tmp_path):
    task, out = fits("plain ridge", tmp_path)
    data = task.save(task.today, tmp_path / "today.csv")
    before = fedmc("complete", out).stdout
    for command, cause in FAILURES:
        given = ["--data-command", command.replace("DATA", str(data)), "--data-timeout=2"]
        said = fedmc(
            "refresh", out, *given, status=2, env=os.environ | {"DB_LOGIN": PASSWORD}
        ).stderr
        logs = "".join(file.read_text() for file in out.rglob("*.json*"))
        assert cause in said and not any(part in said + logs for part in PASSWORD.split("-"))
    assert fedmc("complete", out).stdout == before
    both = fedmc("refresh", out, "--data-command=true", "--data", data, status=2)
    assert "either --data or --data-command" in both.stderr
    unquoted = fedmc("refresh", out, "--data-command", "psql", PASSWORD, status=2).stderr
    assert "in quotes" in unquoted and PASSWORD not in unquoted
    fedmc("refresh", out, "--data-command", f"gzip < {data}")
    assert "user-u159" in fedmc("complete", out).stdout


def test_the_command_gets_only_the_nodes_own_environment(run, tmp_path):
    seen = tmp_path / "seen"
    command = f'(env; echo "$# $(cat)"; ls /proc/$$/fd) > {seen}; cat {run.parts}/node1.csv'
    own = {"PATH": os.environ["PATH"], "OWN": "yes"}
    own |= {name: value for name, value in os.environ.items() if name.endswith("SAN_OPTIONS")}
    run.start("node1", run.node_command("node1", data="", data_command=command), env=own)
    run.start_nodes("node2", "node3")
    run.start_center(rank=3, **{"lambda": 1})
    run.finish()
    names = [line.split("=")[0].strip() for line in seen.read_text().splitlines()]
    assert sorted(names) == sorted([*own, "PWD", "SHLVL", "_", "0", "0", "1", "2"])
