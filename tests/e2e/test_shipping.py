"""The source tree as it is installed, and as a maintainer finds it."""

import os
import re

import pytest

from harness import ROOT, evaluate
from support import finished


@pytest.mark.release
@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")
def test_a_clone_builds_runs_the_demo_and_installs(small, tmp_path):
    clone, prefix = tmp_path / "clone", tmp_path / "prefix"
    finished(["git", "clone", "-q", ROOT.as_uri(), clone])
    environment = {key: value for key, value in os.environ.items() if key != "FEDMC_BUILD_DIR"}
    # With this option the compiler's cache, filled by CI's own build, serves the clone.
    finished(
        [
            clone / "scripts" / "build.sh",
            "-DFEDMC_WERROR=" + ("ON" if os.environ.get("CI") else "OFF"),
        ],
        env=environment,
        timeout=1500,
    )
    demo = finished([clone / "scripts" / "demo.sh"], env=environment).stdout
    assert float(re.search(r"relative error: +(\S+)", demo)[1]) < 0.01 and "rounds.jsonl" in demo
    finished(["cpack"], cwd=clone / "build")
    finished(["lintian", "--fail-on=error,warning", *clone.glob("build/fedmc_*.deb")])
    finished(["cmake", "--install", clone / "build", "--prefix", prefix])
    finished(["rm", "-rf", clone])

    environment["PATH"] = f"{prefix}/bin:/usr/bin:/bin"
    finished(["fedmc", "run", small / "train.csv", "--out=out"], cwd=tmp_path, env=environment)
    assert evaluate(tmp_path / "out", small / "test.csv")["relative_error"] < 0.15
    page = finished(["man", "--warnings", "-l", prefix / "share/man/man1/fedmc.1.gz"])
    assert "--fold-in" in page.stdout and not page.stderr
    completion = (
        'source "$0"; COMP_WORDS=(fedmc run --lam) COMP_CWORD=2; _fedmc; echo "${COMPREPLY[@]}"'
    )
    assert (
        finished(
            ["bash", "-c", completion, prefix / "share/bash-completion/completions/fedmc"]
        ).stdout
        == "--lambda\n"
    )
    units = sorted((prefix / "lib/systemd/system").iterdir())
    assert [unit.name for unit in units] == [
        "fedmc-center.service",
        "fedmc-node.service",
        "fedmc-retrain.service",
        "fedmc-retrain.timer",
        "fedmc-serve.service",
        "fedmc-stay.service",
    ]
    for unit in units:
        unit.write_text(unit.read_text().replace("ExecStart=", f"ExecStart={prefix}/bin/"))
    assert not finished(["systemd-analyze", "verify", "--man=no", *units]).stderr


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")
def test_a_clone_on_windows_has_the_same_bytes(tmp_path):
    for name, converts in (("linux", "false"), ("windows", "true")):
        finished(
            ["git", "clone", "-q", f"--config=core.autocrlf={converts}", ROOT, tmp_path / name]
        )
    finished(["diff", "-rq", "--exclude=.git", "linux", "windows"], cwd=tmp_path)
