#!/usr/bin/python3
"""Each feature at a usual size and at ten times that, with a cap on every process's memory.

The data is that of `fedmc generate --example`. A step that fails ends the script."""

import argparse
import contextlib
import csv
import json
import os
import resource
import subprocess
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import openpyxl

from deployment import Deployment
from harness import BIN, call, print_table
from served import Server

SHOPS = "shop1.csv shop2.csv shop3.csv"
RATINGS = "ratings1.csv ratings2.csv ratings3.csv"
SITES = "north.csv south.csv west.csv"

# For each step, its seconds and the megabytes of its largest process.
Costs = dict[str, tuple[float, float]]


class Steps:
    """Runs steps in the present folder."""

    def __init__(self) -> None:
        self.costs: Costs = {}

    def await_all(self, name: str, processes: list["subprocess.Popen[bytes]"]) -> None:
        start = time.monotonic()
        peaks = []
        for process in processes:
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            peaks.append(usage.ru_maxrss * 1024 / 1e6)
        self.costs[name] = (time.monotonic() - start, max(peaks))

    def fedmc(self, name: str, arguments: str) -> None:
        with open("stderr", "wb") as log:
            command = [str(BIN / "fedmc"), *arguments.split()]
            process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=log)
        self.await_all(name, [process])
        if process.returncode != 0:
            raise RuntimeError(f"{name} failed:\n{Path('stderr').read_text()[-3000:]}")

    def night(self, name: str, series: Deployment) -> None:
        series.start_center(series=True)
        series.start_nodes(series=True)
        self.await_all(name, list(series.processes.values()))
        series.finish()


def nightly(steps: Steps) -> None:
    parts = Path("parts").resolve()
    parts.mkdir()
    for shop in "123":
        (parts / f"node{shop}.csv").write_text(Path(f"shop{shop}.csv").read_text())
    with Deployment(parts.parent, parts, rows="auto") as series:
        steps.night("a kit's first night, with `--rows auto`", series)
        for shop in "123":
            with (parts / f"node{shop}.csv").open("a") as file:
                file.write(Path(f"shop{shop}-later.csv").read_text().split("\n", 1)[1])
        steps.night("its second, with the checks and held changes", series)
    steps.fedmc("`exposure`", "exposure out/node1")
    steps.fedmc("`refresh`", "refresh out/node1 --data parts/node1.csv")
    steps.fedmc("`forget`", "forget out/node1 --column c1")


def serve(steps: Steps) -> None:
    start = time.monotonic()
    with Server(Path("lists/nodes/shop1")) as server:
        for customer in range(1, 1001):
            server.ask("recommend", column=f"c{customer}", entries=[{"row": "tea-1"}])
        steps.costs["`serve`, 1,000 lists"] = (time.monotonic() - start, server.megabytes())


def shops(steps: Steps) -> None:
    features = "--row-features products.csv"
    steps.fedmc("lists, with times and row features", f"run {SHOPS} {features} --out lists")
    steps.fedmc("`recommend --all`", "recommend lists --all")
    steps.fedmc("`gain`", "gain lists/nodes/shop2 --test shop2-later.csv")
    serve(steps)
    steps.fedmc("private lists", f"run {SHOPS} --task ranking --epsilon 3 --out noisy-lists")
    steps.fedmc("ratings, with times and row features", f"run {RATINGS} {features} --out stars")
    steps.fedmc("private ratings", f"run {RATINGS} --epsilon 3 --value-range 1,5 --out noisy")
    nightly(steps)


def write_other_formats(table: Path) -> None:
    with table.open() as file, open("records.jsonl", "w") as lines:
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        records = csv.DictReader(file)
        sheet.append(records.fieldnames)
        for record in records:
            sheet.append(list(record.values()))
            print(json.dumps(record), file=lines)
        book.save("records.xlsx")


def clinics(steps: Steps) -> None:
    steps.fedmc(
        "records, with a codebook", f"run {SITES} --transpose --codebook codebook.csv --out out"
    )
    steps.fedmc("`complete --draws 20`", "complete out/nodes/south --draws 20")
    steps.fedmc("`report`", "report out/nodes/south --out south.html")
    write_other_formats(Path("south.csv"))
    steps.fedmc("reading a workbook", "check records.xlsx --transpose")
    steps.fedmc("reading JSON Lines", "check records.jsonl --transpose")


def sensors(steps: Steps) -> None:
    steps.fedmc("sensors, with `--types auto`", "run site1.csv site2.csv --types auto --out out")
    steps.fedmc("`complete --interval`", "complete out/nodes/site1 --format long --interval 0.9")


# Each example's steps, and its usual --size.
EXAMPLES: dict[str, tuple[Callable[[Steps], None], int]] = {
    "shops": (shops, 10),
    "clinics": (clinics, 10),
    "sensors": (sensors, 13),
}


def measure(example: str, times: int) -> Costs:
    run_steps, size = EXAMPLES[example]
    steps = Steps()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        call("fedmc", "generate", "--example", example, "--size", size * times, "--out", ".")
        run_steps(steps)
    return steps.costs


def measure_apart(example: str, times: int) -> Costs:
    """In a process of its own, since a child's peak starts at its parent's."""
    with ProcessPoolExecutor(1) as apart:
        return apart.submit(measure, example, times).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=EXAMPLES)
    parser.add_argument("--cap", type=int, default=1000, help="in MB, as by `ulimit -d`")
    arguments = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_DATA, (arguments.cap * 10**6,) * 2)
    for example in arguments.only or EXAMPLES:
        usual, large = (measure_apart(example, times) for times in (1, 10))
        rows: list[list[object]] = []
        for name, (seconds, _) in usual.items():
            later, peak = large[name]
            rows.append([name, seconds, later, later / seconds, round(peak)])
        print_table(["Step", "Seconds", "At ten times", "Ratio", "Largest process, MB"], rows)


if __name__ == "__main__":
    main()
