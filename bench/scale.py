#!/usr/bin/python3
"""Time and peak memory as the problem grows, and rounds over slow links. Needs 10 GB of disk."""

import argparse
import os
import shutil
import tempfile
import time
from pathlib import Path
from typing import Any, Optional

import numpy as np

from deployment import Deployment
from harness import EXACT, PAPER_SHAPE, call, generate, print_table, read_json, read_lines

NETFLIX_ROWS, NETFLIX_COLUMNS, NETFLIX_DENSITY = 17770, 480189, 0.01172


def most_threads(child: int) -> int:
    """Until it ends. It is left to be waited for."""
    most = 0
    while not os.waitid(os.P_PID, child, os.WEXITED | os.WNOHANG | os.WNOWAIT):
        most = max(most, len(os.listdir(f"/proc/{child}/task")))
        time.sleep(0.05)
    return most


def measure(
    work: Path, shape: dict[str, Any], nodes: int, delay: Optional[float] = None
) -> dict[str, float]:
    """Each node reads its own text file, as it would at its site."""
    shutil.rmtree(work, ignore_errors=True)
    problem = generate(work / "problem", **shape)
    call("fedmc", "split", problem / "train.csv", "--nodes", nodes, "--out", work / "parts")
    (problem / "train.csv").unlink()
    with Deployment(work, work / "parts", delay) as run:
        run.start_center(rank=shape["rank"], max_rounds=40, **EXACT)
        run.start_nodes()
        threads = most_threads(run.processes["center"].pid)
        peaks = {}
        for label, process in run.processes.items():
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = status
            peaks[label] = usage.ru_maxrss * 1024
        run.finish()
        rounds = read_lines(run.out("center") / "rounds.jsonl")
        return {
            "entries": sum(
                read_json(run.out(name) / "summary.json")["entries"] for name in run.names
            ),
            "round": float(
                np.median(np.diff([r["elapsed_seconds"] for r in rounds if r["phase"] == "fit"]))
            ),
            "rounds": len(rounds),
            "seconds": rounds[-1]["elapsed_seconds"],
            "rmse": rounds[-1]["train_rmse"],
            "threads": threads,
            "center": peaks.pop("center"),
            "nodes": sum(peaks.values()),
        }


def growth(work: Path) -> None:
    cases = [
        (
            {
                "rows": NETFLIX_ROWS,
                "columns": NETFLIX_COLUMNS // share,
                "p": NETFLIX_DENSITY,
                "rank": 20,
            },
            nodes,
        )
        for share, nodes in ((40, 2), (4, 2), (4, 16), (1, 2))
    ]
    cases.append(({"rows": 1_000_000, "columns": 1000, "p": 0.04, "rank": 5}, 2))
    rows: list[list[object]] = []
    for shape, nodes in cases:
        m = measure(work, shape, nodes)
        rows.append(
            [
                f"{shape['rows']:,} × {shape['columns']:,}, r = {shape['rank']}",
                nodes,
                m["entries"] / 1e6,
                m["round"],
                1e9 * m["round"] / m["entries"],
                m["nodes"] / m["entries"],
                round(m["center"] / 1e6),
                m["rounds"],
                m["rmse"],
            ]
        )
    print_table(
        [
            "Problem",
            "Nodes",
            "Million entries",
            "Round, s",
            "ns an entry",
            "Nodes' peak, bytes an entry",
            "Center's peak, MB",
            "Rounds",
            "Final RMSE",
        ],
        rows,
    )


def crowds(work: Path) -> None:
    rows: list[list[object]] = []
    for nodes in (256, 1000):
        m = measure(work, {"rows": 1000, "columns": 4000, "p": 0.1, "rank": 5}, nodes)
        rows.append([nodes, m["round"], m["rounds"], m["seconds"], m["rmse"]])
        rows[-1] += [round(m["center"] / 1e6), m["threads"]]
    titles = ["Nodes", "Round, s", "Rounds", "Fit, s", "Final RMSE", "Center's peak, MB"]
    print_table(titles + ["Its threads"], rows)


def latency(work: Path) -> None:
    rows: list[list[object]] = []
    for delay in (0, 0.05):
        m = measure(work, PAPER_SHAPE | {"rank": 10}, 2, delay)
        rows.append([round(1000 * delay), 1000 * m["round"], m["rounds"], m["seconds"]])
    print_table(["Delay each way, ms", "Round, ms", "Rounds", "Fit, s"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["growth", "latency", "crowds"])
    only = parser.parse_args().only
    with tempfile.TemporaryDirectory() as work:
        for part in (latency, crowds, growth):
            if only in (None, part.__name__):
                part(Path(work) / "case")


if __name__ == "__main__":
    main()
