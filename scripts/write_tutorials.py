#!/usr/bin/python3
"""Runs the tutorials, and renews the output and the pictures that they show.

A `text` block gets what the `sh` block before it prints. A picture images/NAME.png is the top of
the page NAME.html that the commands have written. Needs `scripts/build.sh --all` first."""

import os
import re
import socket
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BIN = Path(os.environ.get("FEDMC_BUILD_DIR", ROOT / "build")).resolve() / "bin"
TUTORIALS = ("ratings.md", "clinics.md", "sensors.md")
STEP = re.compile(r"^```sh\n(?P<commands>.*?)^```\n(?P<output>\n```text\n.*?^```\n)?", re.M | re.S)


def on_a_free_port(commands: str) -> str:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    return re.sub(r"hub\.example\.org:7070|127\.0\.0\.1:8080", address, commands)


def run_step(step: re.Match[str], folder: Path) -> str:
    printed = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", on_a_free_port(step["commands"])],
        cwd=folder,
        env=os.environ | {"PATH": f"{BIN}:{os.environ['PATH']}"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=True,
    ).stdout
    if step["output"] is None:
        return step[0]
    shown = "".join(line.rstrip() + "\n" for line in printed.splitlines())
    return f"```sh\n{step['commands']}```\n\n```text\n{shown}```\n"


def photograph(page: Path, picture: Path) -> None:
    offline = ["--host-resolver-rules=MAP * ~NOTFOUND", "--disable-background-networking"]
    window = ["--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=1100,900"]
    files = [f"--user-data-dir={page.parent}/profile", f"--screenshot={picture}", page.as_uri()]
    subprocess.run(["chromium", *offline, *window, *files], check=True, capture_output=True)


def main() -> None:
    for name in TUTORIALS:
        tutorial = ROOT / "docs" / name
        with tempfile.TemporaryDirectory() as work:
            text = STEP.sub(lambda step: run_step(step, Path(work)), tutorial.read_text())
            tutorial.write_text(text)
            for stem in re.findall(r"\]\(images/(\w+)\.png\)", text):
                photograph(Path(work, f"{stem}.html"), ROOT / "docs" / "images" / f"{stem}.png")


if __name__ == "__main__":
    main()
