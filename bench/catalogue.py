#!/usr/bin/python3
"""What `--rows auto` costs for three parties, half of whose distinct ids are shared."""

import sys
import tempfile
from datetime import datetime
from pathlib import Path

from deployment import Deployment
from harness import print_table, read_lines


def write_parties(parts: Path, ids: int) -> None:
    parts.mkdir()
    for party in range(3):
        held = (j for j in range(ids) if j % 6 in (party, 3 + party, 3 + (party + 1) % 3))
        lines = (f"sku-{j:08},user{party}-{j % 97},{j % 5}\n" for j in held)
        (parts / f"node{party}.csv").write_text("row,column,value\n" + "".join(lines))


def measure(ids: int, folder: Path) -> list[object]:
    write_parties(folder / "parts", ids)
    with Deployment(folder, folder / "parts", rows="auto") as run:
        run.use_first_policies()
        run.start_center(rank=1, max_rounds=5, **{"lambda": 1})
        run.start_nodes()
        run.finish(timeout=600)
    shared = set((run.out("center") / "rows.txt").read_text().split())
    if shared != {f"sku-{j:08}" for j in range(ids) if j % 6 >= 3}:
        sys.exit("the catalogue is wrong")
    events = read_lines(run.out("center") / "events.jsonl")
    end = [event["event"] for event in events].index("catalogue")
    joined, agreed = (datetime.fromisoformat(event["time"]) for event in events[end - 1 : end + 1])
    sums = [line for line in read_lines(run.out("node0") / "rounds.jsonl") if line["round"] == 0]
    traffic = sum(line["bytes_up"] + line["bytes_down"] for line in sums)
    return [ids, len(shared), (agreed - joined).total_seconds(), traffic / 1e6]


def main() -> None:
    rows = []
    for ids in (10_000, 100_000, 1_000_000, 2_000_000):
        with tempfile.TemporaryDirectory() as folder:
            rows.append(measure(ids, Path(folder)))
    print_table(["Distinct ids", "Shared", "Seconds", "MB a node"], rows)


if __name__ == "__main__":
    main()
