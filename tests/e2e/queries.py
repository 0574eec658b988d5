"""Asks a model a query that is stored as a command line."""

import subprocess
import tempfile
from pathlib import Path


def ask(programs, query, model, data):
    """Runs `fedmc` in `data`. Returns its status, what it printed, and the files that it wrote."""
    with tempfile.TemporaryDirectory() as scratch:
        places = {"MODEL": str(model), "OUT": f"{scratch}/out"}
        command = [programs / "fedmc", *(places.get(word, word) for word in query.split())]
        done = subprocess.run(command, cwd=data, capture_output=True, text=True, timeout=120)
        answer = {"status": str(done.returncode), "stdout": done.stdout, "stderr": done.stderr}
        answer |= {file.name: file.read_text() for file in sorted(Path(scratch).glob("out/*"))}
    for word, place in places.items():
        answer = {name: text.replace(place, word) for name, text in answer.items()}
    return answer
