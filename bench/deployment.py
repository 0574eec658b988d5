"""A center and nodes as separate processes on loopback, set up from a kit as users would."""

import json
import subprocess
from pathlib import Path
from typing import Any, Optional, TypeVar

from harness import BIN, call, flags
from link import Link, free_port

Self = TypeVar("Self", bound="Deployment")


class Deployment:
    def __init__(
        self, folder: Path, parts: Path, delay: Optional[float] = None, **init: Any
    ) -> None:
        """`parts` is the output of `fedmc split`. With a `delay`, each node has a Link."""
        self.folder = folder
        self.parts = parts
        self.names = sorted(file.stem for file in parts.glob("node*.csv"))
        self.port = free_port()
        self.kit = folder / "kit"
        call(
            "fedmc",
            "init",
            self.kit,
            f"--center=127.0.0.1:{self.port}",
            "--nodes",
            ",".join(self.names),
            *flags(init if "codebook" in init else {"rows": parts / "rows.txt"} | init),
        )
        self.links = {} if delay is None else {name: Link(self.port, delay) for name in self.names}
        # By label, the folder of a program that is not this build's.
        self.bins: dict[str, Path] = {}
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self._started: list[subprocess.Popen[bytes]] = []

    def __enter__(self: Self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._started:
            process.kill()
            process.wait()
        for link in self.links.values():
            link.close()

    def set_policy(self, *names: str, **keys: Any) -> None:
        """Of the named nodes, or of all. None takes a key out. The section is the file's last."""
        for name in names or self.names:
            path = self.kit / name / "node.yaml"
            lines = [
                line
                for line in path.read_text().splitlines()
                if line.split(":")[0].strip() not in keys
            ]
            lines += [f"  {key}: {json.dumps(v)}" for key, v in keys.items() if v is not None]
            path.write_text("\n".join(lines) + "\n")

    def use_policies_of_1_1(self) -> None:
        """Leaves only the keys that release 1.1.0 wrote."""
        self.set_policy(hold_changes=None, columns_per_factor=None, list_columns_per_factor=None)

    def use_first_policies(self) -> None:
        """The same for release 1.0.0."""
        self.use_policies_of_1_1()
        self.set_policy(min_row_columns=None, peers=None, require_peers=None)

    def out(self, label: str) -> Path:
        return self.folder / "out" / label

    def stderr(self, label: str) -> str:
        return (self.folder / f"{label}.log").read_text()

    def center_command(self, **options: Any) -> list[str]:
        defaults = {"config": self.kit / "center" / "center.yaml", "out": self.out("center")}
        return [str(self.bins.get("center", BIN) / "fedmc-center"), *flags(defaults | options)]

    def node_command(self, node: str, **options: Any) -> list[str]:
        defaults: dict[str, Any] = {
            "config": self.kit / node / "node.yaml",
            "threads": 1,
            "data": self.parts / f"{node}.csv",
            "out": self.out(node),
        }
        if self.links:
            defaults["center"] = self.links[node].address
        return [str(self.bins.get(node, BIN) / "fedmc-node"), *flags(defaults | options)]

    def start(self, label: str, command: list[str], **popen: Any) -> "subprocess.Popen[bytes]":
        with open(self.folder / f"{label}.log", "ab") as log:
            popen.setdefault("stderr", log)
            self.processes[label] = subprocess.Popen(command, **popen)
        self._started.append(self.processes[label])
        return self.processes[label]

    def start_center(self, **options: Any) -> None:
        self.start("center", self.center_command(**options))

    def start_nodes(self, *names: str, **options: Any) -> None:
        for name in names or self.names:
            self.start(name, self.node_command(name, **options))

    def wait(self, label: str, timeout: float = 120) -> int:
        return self.processes[label].wait(timeout)

    def finish(self, *nodes: str, timeout: float = 120) -> None:
        """Raises unless the center and the nodes all exit with 0."""
        for label in ["center", *(nodes or self.names)]:
            if self.wait(label, timeout) != 0:
                raise RuntimeError(f"{label} failed:\n{self.stderr(label)[-3000:]}")
