"""Runs the real programs and reads what they leave. The end-to-end tests use it too."""

import json
import os
import shutil
import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("FEDMC_BUILD_DIR", ROOT / "build")).resolve()
BIN = BUILD / "bin"
PAPER_SHAPE = {"rows": 5000, "columns": 10000, "p": 0.05}
EXACT: dict[str, Any] = {"lambda": 0, "no_biases": True}

Array = NDArray[np.float64]


def flags(options: dict[str, Any]) -> list[str]:
    """{"max_rounds": 5, "quiet": True} becomes ["--max-rounds=5", "--quiet"]."""
    return [
        "--" + name.replace("_", "-") + ("" if value is True else f"={value}")
        for name, value in options.items()
    ]


def call(program: str, *arguments: object) -> str:
    """Returns the program's stdout, and raises if it fails."""
    done = subprocess.run(
        [str(BIN / program), *map(str, arguments)],
        capture_output=True,
        text=True,
        check=False,
        timeout=3600,
    )
    if done.returncode != 0:
        raise RuntimeError(f"{program} exited with {done.returncode}:\n{done.stderr[-3000:]}")
    return done.stdout


def generate(out: Path, **options: Any) -> Path:
    shutil.rmtree(out, ignore_errors=True)
    call("fedmc", "generate", "--out", out, *flags(options))
    return out


def generate_dealt(out: Path, nodes: int, **options: Any) -> Path:
    """The same, with the nodes' files in parts/."""
    train = generate(out, **options) / "train.csv"
    call("fedmc", "split", train, "--nodes", nodes, "--out", out / "parts")
    return out


def read_json(path: Path) -> Any:
    return json.loads(path.read_text())


def read_lines(path: Path) -> list[Any]:
    """The whole lines of a JSON Lines file, which may be growing or absent."""
    text = path.read_text() if path.exists() else ""
    return [json.loads(line) for line in text.split("\n")[:-1]]


def fit(data: Path, out: Path, programs: Path = BIN, /, **options: Any) -> Any:
    """`fedmc run` into a fresh folder. Returns the summary. FEDMC_LOCAL may give its --local."""
    shutil.rmtree(out, ignore_errors=True)
    if programs == BIN and "FEDMC_LOCAL" in os.environ:
        options = {"local": os.environ["FEDMC_LOCAL"]} | options
    call(str(programs / "fedmc"), "run", data, "--out", out, "--quiet", *flags(options))
    return read_json(out / "center" / "summary.json")


def timed_fit(data: Path, out: Path, programs: Path = BIN, /, **options: Any) -> tuple[float, Any]:
    """The seconds from the text file to the saved model, and the summary."""
    shutil.rmtree(out, ignore_errors=True)
    start = time.perf_counter()
    summary = fit(data, out, programs, **options)
    return time.perf_counter() - start, summary


def megabytes_of_a_node(summary: Any) -> float:
    """What one sent and received in all rounds."""
    return float(summary["bytes_up"] + summary["bytes_down"]) / len(summary["nodes"]) / 1e6


def evaluate(model: Path, entries: Path, **options: Any) -> Any:
    return json.loads(call("fedmc", "evaluate", model, entries, "--json", *flags(options)))


def clip_to_range_of(train: Path) -> str:
    facts = json.loads(call("fedmc", "check", train, "--json"))
    return f"{facts['min']},{facts['max']}"


def true_basis(problem: Path, in_file_order: bool = True) -> Array:
    """U*, by default with its rows in the order of the catalogue that `fedmc run` makes."""
    basis: Array = np.load(problem / "true_u.npy")
    if not in_file_order:
        return basis
    ids = call("fedmc", "check", problem / "train.csv", "--list-rows").split()
    basis = basis[np.array(ids, dtype=int) - 1]
    return basis


def subspace_distance(u: Array, truth: Array) -> float:
    """The paper's SD_F."""
    basis = np.linalg.qr(u)[0]
    return float(np.linalg.norm(truth - basis @ (basis.T @ truth)))


def print_table(titles: list[str], rows: list[list[object]]) -> None:
    """As Markdown, with floats to three digits."""

    def line(cells: list[Any]) -> str:
        return (
            "| " + " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells) + " |"
        )

    print("\n".join(["", line(titles), "|" + "---|" * len(titles), *map(line, rows)]), flush=True)
