#!/usr/bin/python3
"""Prints docs/options.md from the descriptions that --help shows. Needs scripts/build.sh first."""

import json
import os
import subprocess
from collections import defaultdict
from pathlib import Path
from typing import Any

BIN = Path(os.environ.get("FEDMC_BUILD_DIR", Path(__file__).parent.parent / "build")) / "bin"
# Options that several commands share are listed once, under the title of the first of them.
SHARED = {"--layout": "Input", "--task": "The job", "--round-timeout": "The run"}
INTRODUCTION = """# Options

<!-- Made by `scripts/write_options.py > docs/options.md`. Edit the descriptions in the source. -->

A daemon's flags are also [keys of its YAML file](daemons.md#config-files), and keywords in \
[Python](python.md), with `_` for `-`. A name with no dashes and in lower case is only a key.
"""

Option = tuple[str, str, str]


def commands() -> dict[str, Any]:
    described: dict[str, Any] = {}
    for program in ("fedmc", "fedmc-center", "fedmc-node"):
        whole = json.loads(subprocess.check_output([BIN / program, "--print-options"]))
        parts = {f"{program} {command['name']}": command for command in whole["subcommands"]}
        described |= parts or {program: whole}
    return described


def table(options: list[Option]) -> str:
    def cell(text: str) -> str:
        return text.replace("|", "\\|")

    lines = [
        f"| `{cell(f'{name} {value}'.strip())}` | {cell(help)} |" for name, value, help in options
    ]
    return "\n".join(["| Option | Meaning |", "|---|---|", *lines]) + "\n"


def main() -> None:
    described = commands()
    users: dict[Option, list[str]] = defaultdict(list)
    for name, command in described.items():
        command["options"] = [tuple(option) for option in command["options"]]
        for option in command["options"]:
            users[option].append(name)
    # `fedmc run` has each group whole and in one piece, so one group ends where the next begins.
    groups: dict[str, list[Option]] = {}
    for option in described["fedmc run"]["options"]:
        if option[0] in SHARED:
            groups[SHARED[option[0]]] = []
        if groups:
            groups[list(groups)[-1]].append(option)

    sections = [INTRODUCTION]
    for title, options in groups.items():
        sections += [f"## {title}\n", table(options)]
    for name, command in described.items():
        whole = [t for t, options in groups.items() if all(name in users[o] for o in options)]
        own = [o for o in command["options"] if not any(o in groups[title] for title in whole)]
        links = [f"[{title.lower()}](#{title.lower().replace(' ', '-')})" for title in whole]
        also = f" It also takes the options of {', '.join(links)}." if links else ""
        sections += [f"## `{name}`\n", f"{command['summary'].rstrip('.')}.{also}\n", table(own)]
    print("\n".join(sections), end="")


if __name__ == "__main__":
    main()
