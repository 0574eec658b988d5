import csv
import io
import subprocess
import time

from deployment import Deployment
from harness import BIN, call, read_lines

# Self-tuning, the method with the most state to lose.
JOB = {"seed": 7}


def fedmc(*arguments, status=0, program="fedmc", **options):
    """Runs a program, and checks its exit status."""
    return finished([BIN / program, *arguments], status, **options)


def finished(command, status=0, timeout=120, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=timeout, **options
    )
    assert done.returncode == status, done.stdout[-2000:] + done.stderr[-4000:]
    return done


def parse_csv(text):
    return list(csv.reader(io.StringIO(text, newline="")))


def wait_until(condition, timeout=60):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.005)


def rounds(run):
    return read_lines(run.out("center") / "rounds.jsonl")


def events(run, kind, label="center"):
    return [
        event for event in read_lines(run.out(label) / "events.jsonl") if event["event"] == kind
    ]


def reach_round(run, number):
    wait_until(lambda: len(rounds(run)) >= number)


def start_and_reach_round(run, number, **options):
    run.start_center(**(JOB | options))
    run.start_nodes()
    reach_round(run, number)


def kill(run, label):
    run.processes[label].kill()
    run.wait(label)


def predictions(run):
    return [call("fedmc", "complete", run.out(name)) for name in run.names]


def run_undisturbed(folder, problem):
    """A run of JOB in which nothing goes wrong."""
    with Deployment(folder, problem / "parts") as run:
        run.start_center(**JOB)
        run.start_nodes()
        run.finish()
        run.predictions = predictions(run)
        return run


def assert_as_if_undisturbed(run, undisturbed):
    run.finish()
    assert predictions(run) == undisturbed.predictions
    assert [line["round"] for line in rounds(run)] == [
        line["round"] for line in rounds(undisturbed)
    ]


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))
