"""Random kills in each kind of job, which must change no bit of any model."""

import os
import random
import shutil
import time

import numpy as np
import pytest

from deployment import Deployment
from harness import call, generate, read_json, read_lines
from support import JOB, kill, predictions, wait_until

KILLS = int(os.environ.get("FEDMC_SOAK_KILLS", 5))  # for each kind
SMALL = {"rows": 60, "columns": 90, "rank": 3, "p": 0.5, "noise": 0.2}
LONG = SMALL | {"rows": 1300}
# A kill that came after the end would find a finished run.
SPARED_ROUNDS = 6

# The problem, the center's options and the nodes'.
KINDS = {
    "values": (SMALL, {}, {}),
    "packed": (SMALL | {"rows": 3000, "columns": 45, "noise": 0.5}, {}, {}),
    "ranking": (SMALL | {"p": 0.3}, {"task": "ranking", "max_rank": 8}, {}),
    "table": (SMALL | {"rows": 12}, {"scale": "rows"}, {}),
    "time": (SMALL | {"rows": 150, "columns": 21, "p": 0.8}, {"time": "on"}, {}),
    # Large enough for their sums to be flattened, and for U to travel as its changes.
    "compact-ranking": (LONG | {"p": 0.1}, {"task": "ranking", "rank": 8, "lambda": 0.01}, {}),
    "compact-time": (LONG | {"columns": 12, "p": 0.8}, {"time": "on", "max_rounds": 70}, {}),
    "mixtures": (SMALL | {"rows": 6, "p": 0.8}, {"mixture": "on", "rank": 2, "lambda": 1}, {}),
    "private-ranking": (SMALL | {"columns": 600}, {"epsilon": 5, "task": "ranking"}, {}),
    "private": (SMALL | {"columns": 600}, {"epsilon": 5, "value_range": "-9,9"}, {}),
    "series": (SMALL, {"series": True}, {"stay": True}),
}


def make_parts(folder, kind):
    train = generate(folder, **KINDS[kind][0]) / "train.csv"
    rows, columns, values = np.loadtxt(train, delimiter=",", skiprows=1).T
    if kind.endswith("ranking"):
        values = np.abs(values)
    elif kind == "table":
        values *= 10 ** (rows % 4)
    elif kind.endswith("time"):
        values = 0.1 * values + np.sin(rows / 9 + columns)
    np.savetxt(train, np.c_[rows, columns, values], "%d,%d,%.17g")
    call("fedmc", "split", train, "--nodes", 3, "--out", folder / "parts")
    return folder / "parts"


class Replays:
    """One run, from its first rounds to its end, again and again. It has one id, and one noise."""

    def __init__(self, run, kind):
        self.run = run
        _, self.job, self.node_options = KINDS[kind]
        self.labels = ["center", *run.names]
        self.checkpoint_interval = 0
        for label in self.labels:
            self.start(label)
        wait_until(lambda: len(self.rounds()) >= 2)
        self.stop()
        for name in ("out", "kit"):
            shutil.copytree(run.folder / name, run.folder / "saved" / name, symlinks=True)

    def start(self, label):
        if label == "center":
            self.run.start_center(checkpoint_interval=self.checkpoint_interval, **JOB, **self.job)
        else:
            self.run.start_nodes(label, **self.node_options)

    def stop(self):
        for label in self.labels:
            kill(self.run, label)

    def rounds(self):
        # A walk of every folder would meet the journal's, which the center removes as it ends.
        pattern = "runs/*/rounds.jsonl" if "series" in self.job else "rounds.jsonl"
        logs = sorted(self.run.out("center").glob(pattern))
        return [line["round"] for log in logs for line in read_lines(log)]

    def begin(self, checkpoint_interval):
        self.checkpoint_interval = checkpoint_interval
        for name in ("out", "kit"):
            shutil.rmtree(self.run.folder / name)
            shutil.copytree(self.run.folder / "saved" / name, self.run.folder / name, symlinks=True)
        for label in self.labels:
            self.start(label)

    def outcome(self):
        run = self.run
        if "series" in self.job:
            assert run.wait("center") == 0, run.stderr("center")
            wait_until(lambda: all((run.out(name) / "latest").exists() for name in run.names))
            self.stop()
        else:
            run.finish()
        spent = [
            read_json(summary).get("total_epsilon")
            for name in run.names
            for summary in run.out(name).rglob("summary.json")
        ]
        return predictions(run), self.rounds(), spent


@pytest.mark.parametrize("kind", KINDS)
def test_random_kills_change_nothing(kind, tmp_path):
    chance = random.Random(1)
    with Deployment(tmp_path, make_parts(tmp_path / "problem", kind), delay=0.003) as run:
        replays = Replays(run, kind)
        replays.begin(0)
        expected = replays.outcome()
        last_round = len(expected[1]) - min(SPARED_ROUNDS, len(expected[1]) // 2)
        kills = 0
        while kills < KILLS:
            replays.begin(chance.choice([0, 0.03]))
            for _ in range(min(KILLS - kills, 15)):
                moment = time.monotonic() + chance.uniform(0, 0.25)
                wait_until(lambda: time.monotonic() > moment or len(replays.rounds()) > last_round)
                if len(replays.rounds()) > last_round:
                    break
                victim = chance.choice(["center", *replays.labels])
                kill(run, victim)
                kills += 1
                replays.start(victim)
            assert replays.outcome() == expected
