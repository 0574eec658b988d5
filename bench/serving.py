#!/usr/bin/python3
"""What a list with one click folded in costs, and how `fedmc serve` stands up to load.

The model is of a made-up shop with 100,000 users and 20,000 items, on one node."""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_matrix

from harness import BIN, BUILD, Array, call, fit, print_table, read_json
from served import Server

CLICKS_OF_A_USER = 20
TASTES = 200
TOP = 10
CHANGES = 5
LINKS = 1000  # the nearest users, whose items a list counts

Lister = Callable[[int, int], object]  # given a user and an item

WRK_SCRIPT = """
request = function()
  local body = '{"column": %%d, "entries": [{"row": %%d}]}'
  return wrk.format("POST", "/v1/recommend", nil, body:format(math.random(%d), math.random(%d)))
end
"""


def clicks(users: int, items: int) -> pd.DataFrame:
    """Each user likes two of some overlapping shelves, and popular items. Each item has a season,
    which gives the local stage something to learn. Ids count from 1."""
    random = np.random.default_rng(1)
    user = np.repeat(np.arange(users), CLICKS_OF_A_USER)
    shelf = random.integers(TASTES, size=(users, 2))[user, random.integers(2, size=len(user))]
    place = (items * random.random(len(user)) ** 6).astype(int)
    item = (np.where(random.random(len(user)) < 0.8, shelf * (items // TASTES), 0) + place) % items
    day = (365 * random.random(items)[item] + random.normal(0, 90, len(item))) % 365
    lines = {"item": item + 1, "user": user + 1, "timestamp": (86400 * (20_000 + day)).astype(int)}
    return pd.DataFrame(lines).drop_duplicates(["item", "user"])


def mixer(model: Path, pattern: Any) -> Callable[[Array, list[int]], Array]:
    """The steps of a local stage, for a matrix of items by users. Its numbers are arbitrary."""
    weights = read_json(model / "nodes/node1/summary.json")["local"]["list_weights"]
    kinds = sum(name.endswith("neighbours") for name in weights)
    if kinds == 0:
        raise SystemExit("the local stage has no neighbours, so it would cost too little")
    by_item, by_user = pattern.tocsr(), pattern.T.tocsr()
    boosts = np.ones(pattern.shape[0])

    def mixed(shared: Array, seen: list[int]) -> Array:
        lines = [shared.clip(0)]
        for _ in range(kinds):
            profile = np.ones(len(seen)) @ by_item[seen]
            linked = np.flatnonzero(profile)
            links = linked[np.argpartition(-profile[linked], min(LINKS, len(linked) - 1))[:LINKS]]
            lines.append(profile[links] @ by_user[links])
        scores: Array = boosts * sum(line / line.mean() for line in lines)
        return scores

    return mixed


def in_numpy(model: Path, entries: pd.DataFrame, local: str) -> Lister:
    """The steps of implicit ALS, with all that does not depend on the user made beforehand."""
    shutil.rmtree(model / "export", ignore_errors=True)
    call("fedmc", "export", model, "--format=npy", "--local=off", "--out", model / "export")
    u = np.ascontiguousarray(np.load(model / "export/row_factors.npy"))
    ids = pd.read_csv(model / "export/row_ids.csv").iloc[:, 0]
    place = {item: j for j, item in enumerate(ids)}
    history = entries["item"].map(place).groupby(entries["user"]).agg(list).to_dict()
    gram = 0.3 * u.T @ u + np.eye(u.shape[1])
    cells = (entries["item"].map(place), entries["user"])
    pattern = coo_matrix((np.random.default_rng(0).random(len(entries)), cells))
    mixed = mixer(model, pattern) if local != "off" else lambda shared, seen: shared

    def best(user: int, item: int) -> object:
        seen = [*history[user], place[item]]
        own = u[seen]
        b = np.linalg.solve(gram + own.T @ own, own.sum(axis=0))
        scores = mixed(np.asarray(u @ b, float), seen)
        scores[seen] = -np.inf
        top = np.argpartition(scores, -TOP)[-TOP:]
        return top[np.argsort(-scores[top])]

    return best


def over_http(server: Server) -> Lister:
    """On one connection, with the least that a client must do: encode, send, receive, decode."""
    connection = server.socket()
    replies = connection.makefile("rb")

    def best(user: int, item: int) -> object:
        body = json.dumps({"column": user, "top": TOP, "entries": [{"row": item}]}).encode()
        head = b"POST /v1/recommend HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n"
        connection.sendall(head % len(body) + body)
        lines = list(iter(replies.readline, b"\r\n"))
        length = next(line for line in lines if line.startswith(b"Content-Length:"))
        return json.loads(replies.read(int(length[15:])))["rows"]

    return best


def median_milliseconds(listers: list[Lister], pairs: list[list[int]]) -> list[float]:
    """The listers take turns, with a tenth of the pairs each time."""
    seconds: list[list[float]] = [[] for _ in listers]
    for turn in range(10):
        for lister, own in zip(listers, seconds):
            for user, item in pairs[turn::10]:
                start = time.perf_counter()
                lister(user, item)
                own.append(time.perf_counter() - start)
    return [1e3 * float(np.median(own)) for own in seconds]


def time_in_python(folder: Path, local: bool, count: int) -> None:
    """Runs in a process of its own, so that it can import another release's package."""
    import fedmc

    def best(user: int, item: int) -> object:
        return model.fold_in(pd.DataFrame({"item": [item], "user": [user]})).recommend(user, TOP)

    warnings.simplefilter("ignore")
    model = fedmc.load(folder)
    model = model if local else getattr(model, "shared", model)
    print(median_milliseconds([best], [[k, k] for k in range(1, count + 1)])[0])


def from_python(build: Path, model: Path, local: bool, count: int) -> float:
    code = f"from serving import *; time_in_python(Path({str(model)!r}), {local}, {count})"
    path = f"{build / 'python'}:{Path(__file__).parent}"
    printed = subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | {"PYTHONPATH": path}
    )
    return float(printed)


def compare(model: Path, entries: pd.DataFrame, earlier: float) -> None:
    random = np.random.default_rng(2)
    pairs = np.stack([random.choice(entries[side], 3000) for side in ("user", "item")], 1).tolist()
    lines: list[list[object]] = []
    for local in ("off", "auto"):
        reference = in_numpy(model, entries, local)
        with Server(model, local=local) as server:
            numpy, http = median_milliseconds([reference, over_http(server)], pairs)
        python = from_python(BUILD, model, local != "off", 300)
        lines.append([local, numpy, http, http / numpy, python, earlier, python / earlier])
    titles = ["local stage", "NumPy, ms", "HTTP, ms", "ratio", "Python, ms", "earlier, ms", "ratio"]
    print_table(titles, lines)


def under_load(model: Path, data: Path, shape: tuple[int, int], local: str, seconds: int) -> None:
    """The model changes by a rollback between the first run and a refresh of it."""
    series = model / "nodes/node1/refreshed"
    if not series.exists():
        call("fedmc", "refresh", model, "--data", data)
    runs = sorted(run.name for run in (series / "runs").iterdir())
    script = model / "wrk.lua"
    script.write_text(WRK_SCRIPT % shape)
    with Server(model, local=local) as server:
        load = ["wrk", "-t1", "-c8", f"-d{seconds}s", "--latency", "-s", str(script)]
        wrk = subprocess.Popen([*load, f"http://127.0.0.1:{server.port}"], stdout=subprocess.PIPE)
        megabytes = []
        for change in range(CHANGES + 1):
            time.sleep(seconds / (CHANGES + 1) - 0.2)
            megabytes.append(round(server.megabytes()))
            if change < CHANGES:
                other = next(run for run in runs if run != (series / "latest").resolve().name)
                call("fedmc", "rollback", series, "--to", other)
        report = wrk.communicate()[0].decode()
        loads = server.log.count("serving run")
        peak = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{server.process.pid}/status").read_text())
    print(f"\nWith --local {local}, {loads - 1} changes of model\n{report}", end="")
    print(f"MB before each change, and at the end: {megabytes}; peak {int(peak[0]) // 1000}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--users", type=int, default=100_000)
    parser.add_argument("--items", type=int, default=20_000)
    parser.add_argument("--rank", type=int, default=64)
    parser.add_argument("--seconds", type=int, default=60, help="of each load test; 0 for none")
    parser.add_argument("--earlier", type=Path, help="the build folder of release 1.1.0")
    parser.add_argument("--keep", type=Path, help="a folder for the models, to use them again")
    arguments = parser.parse_args()
    entries = clicks(arguments.users, arguments.items)
    job = {"nodes": 1, "rank": arguments.rank, "lambda": 0.01, "max_rounds": 15}
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        data, model, old = folder / "clicks.csv", folder / "model", folder / "earlier"
        if not model.exists():
            folder.mkdir(exist_ok=True)
            entries.to_csv(data, index=False)
            fit(data, model, BIN, local="on", **job)
        if arguments.earlier and not old.exists():
            entries.drop(columns="timestamp").to_csv(folder / "untimed.csv", index=False)
            fit(folder / "untimed.csv", old, arguments.earlier / "bin", **job)
        earlier = from_python(arguments.earlier, old, False, 10) if arguments.earlier else np.nan
        compare(model, entries, earlier)
        for local in ("off", "auto") if arguments.seconds else ():
            under_load(model, data, (arguments.users, arguments.items), local, arguments.seconds)


if __name__ == "__main__":
    main()
