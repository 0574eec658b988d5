"""Joining a real federation; and progress, interruption, threads and what is left behind."""

import gc
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import fedmc
import numpy as np
import pandas as pd
import pytest

from deployment import Deployment
from frames import assert_same, printed, with_gaps
from harness import BUILD, ROOT, read_lines
from support import edit, wait_until

pytestmark = pytest.mark.filterwarnings("ignore::fedmc.FedmcWarning")
ENDLESS = "method='factgd', rank=2, step=1e-9, tolerance=0, max_rounds=10**7"


@pytest.fixture
def parts(ratings, tmp_path):
    folder = tmp_path / "parts"
    folder.mkdir()
    for k in range(3):
        ratings[ratings["user"] % 3 == k].to_csv(folder / f"node{k + 1}.csv", index=False)
    (folder / "rows.txt").write_text("\n".join(sorted(set(ratings["item"]))))
    return folder


def run_with_python_as_node1(folder, parts, data, **options):
    with Deployment(folder, parts) as run:
        run.start_center()
        run.start_nodes("node2", "node3")
        model = fedmc.join(data, run.kit / "node1", **options)
        run.finish("node2", "node3")
    return model


def holds_values(folder, values):
    wanted = [form for v in values for form in (np.float64(v).tobytes(), b",%r," % float(v))]
    files = [path for path in folder.rglob("*") if path.is_file() and not path.is_symlink()]
    return any(form in path.read_bytes() for path in files for form in wanted)


def test_a_frame_joins_as_its_file_would_and_is_written_nowhere(
    ratings, parts, tmp_path, monkeypatch
):
    with Deployment(tmp_path / "files", parts) as run:
        run.start_center()
        run.start_nodes()
        run.finish()
    theirs = printed("complete", run.out("node1"), "--format=long", "--interval=0.9")
    own = ratings[ratings["user"] % 3 == 0]
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "temporary"))
    for name, options in {
        "temporary": {},
        "bare": {"out": tmp_path / "bare", "keep_entries": False},
        "usual": {"out": tmp_path / "usual"},
    }.items():
        model = run_with_python_as_node1(tmp_path / f"for-{name}", parts, own, **options)
        assert_same(model.complete(interval=0.9), theirs)
        assert holds_values(tmp_path / name, own["rating"][:20]) == (name == "usual")
        assert model.gain().loc["node1", "entries"] > 0
    assert_same(fedmc.load(tmp_path / "usual").complete(interval=0.9), theirs)
    assert_same(fedmc.load(tmp_path / "bare").predict(own), model.predict(own))


def test_a_series_with_the_configs_input_options(ratings, parts, tmp_path):
    own = ratings[ratings["user"] % 3 == 0].set_axis(["who", "what", "stars", "t"], axis=1)
    with Deployment(tmp_path, parts, rows="auto") as run:
        edit(run.kit / "node1" / "node.yaml", "policy:", "fields: [what, who, stars]\npolicy:")
        run.start_nodes("node2", "node3", stay=True)
        models = []
        for data in (own[50:], own):
            run.start_center(series=True)
            models.append(fedmc.join(data, run.kit / "node1", run.out("node1"), series=True))
            assert run.wait("center") == 0
    assert [model.summary["entries"] for model in models] == [len(own) - 50, len(own)]
    assert set(models[0].rows) == set(own["what"])
    assert_same(fedmc.load(run.out("node1")).predict(own), models[1].predict(own))


def test_an_absent_center_is_a_federation_error(ratings, parts, tmp_path):
    with Deployment(tmp_path, parts) as run, pytest.raises(
        fedmc.FederationError, match=str(run.port)
    ):
        fedmc.join(ratings, run.kit / "node1" / "node.yaml", connect_timeout=0.2)


def python(script, cwd, **popen):
    path = {"PYTHONPATH": str(BUILD / "python"), "TMPDIR": str(cwd)}
    return subprocess.Popen(
        [sys.executable, "-c", "import fedmc, numpy as np\n" + script],
        cwd=cwd,
        env=os.environ | path,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **popen,
    )


def descendants(pid):
    tasks = Path(f"/proc/{pid}/task").glob("*/children")
    children = [int(child) for task in tasks for child in task.read_text().split()]
    return children + [each for child in children for each in descendants(child)]


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rsplit(")")[-1].split()[0] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL], ids=lambda s: s.name)
def test_an_interrupted_fit_leaves_no_process(tmp_path, how):
    script = f"""
try:
    fedmc.fit(np.random.default_rng(0).normal(size=(50, 60)), 'out', {ENDLESS})
except KeyboardInterrupt:
    print('interrupted', flush=True)
    input()
"""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with python(script, tmp_path, **pipes) as process:
        try:
            # A long fit shows progress by itself, from whichever line is due by then.
            assert any(line.startswith("fedmc: round") for line in process.stderr)
            started = descendants(process.pid)
            assert len(started) == 4
            process.send_signal(how)
            if how == signal.SIGINT:
                assert process.stdout.readline() == "interrupted\n"
                assert not any(map(is_alive, started)) and process.poll() is None
            wait_until(lambda: not any(map(is_alive, started)))
            assert read_lines(tmp_path / "out/center/events.jsonl")[-1]["event"] == "stopped"
        finally:
            process.kill()


def test_a_fit_that_its_caller_stops_is_resumed(ratings, tmp_path):
    def stop(line):
        if line.startswith("round   9"):
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        fedmc.fit(ratings, tmp_path, progress=stop, checkpoint_interval=0)
    assert not any(
        b"fedmc" in Path(f"/proc/{pid}/comm").read_bytes() for pid in descendants(os.getpid())
    )
    resumed = fedmc.fit(ratings, tmp_path)
    assert "resumed" in set(resumed.events["event"])
    assert_same(resumed.complete(), fedmc.fit(ratings).complete())


def test_progress_can_be_every_line_or_none(ratings, capfd):
    rounds = len(fedmc.fit(ratings, progress=True).rounds)
    assert capfd.readouterr().err.count("fedmc: round ") == rounds
    fedmc.fit(ratings, progress=True, quiet=True).recommend(107)
    assert capfd.readouterr() == ("", "")


def test_a_long_query_lets_threads_run_and_can_be_interrupted(tmp_path):
    # The thread is released by the call's first sign of life, and acts only while it goes on.
    script = """
import os, signal, threading, scipy.sparse
from fedmc import _progress
some = np.random.default_rng(0).integers(60000, size=(2, 300000))
model = fedmc.fit(scipy.sparse.coo_matrix((some[0] % 5, some)), rank=32, lambda_=1, max_rounds=8)
begun = threading.Event()
_progress.Progress.say = lambda self, line: print(line, flush=True) or begun.set()
threading.Thread(target=lambda: begun.wait() and os.kill(os.getpid(), signal.SIGINT)).start()
try:
    model.recommend()
except KeyboardInterrupt:
    print('interrupted, and then', len(model.recommend(0)))
"""
    with python(script, tmp_path, stdout=subprocess.PIPE) as process:
        lines = process.communicate(timeout=120)[0].splitlines()
    assert lines[0].endswith(" of 60,000 lists") and lines[-1] == "interrupted, and then 10"
    assert not list(tmp_path.iterdir())


def test_threads_and_forked_children_share_a_model(hours, ratings):
    model = fedmc.fit(with_gaps(hours))
    asked = [hours.index + pd.Timedelta(minutes=m) for m in range(12)]
    alone = [model.predict(times, "s1", interval=0.9) for times in asked]
    with ThreadPoolExecutor(4) as pool:
        together = pool.map(lambda times: model.predict(times, "s1", interval=0.9), asked)
    pd.testing.assert_frame_equal(pd.concat(together), pd.concat(alone))

    model = fedmc.fit(ratings)
    lists = model.recommend()
    child = multiprocessing.get_context("fork").Process(
        target=lambda: sys.exit(not model.recommend().equals(lists))
    )
    child.start()
    timer = threading.Timer(60, child.kill)
    timer.start()
    child.join()
    timer.cancel()
    assert child.exitcode == 0 and model.folder.exists()


def test_a_model_outlasts_its_temporary_folder_by_pickle_or_save(ratings, tmp_path):
    model = fedmc.fit(ratings[100:])
    grown = model.fold_in(ratings[:100])
    expected = model.predict(ratings, interval=0.9), grown.predict(ratings)
    stored, folder = pickle.dumps([model, grown]), model.folder
    model.save(tmp_path / "saved")
    for refused in (lambda: model.save(tmp_path / "saved"), lambda: grown.save(tmp_path / "new")):
        with pytest.raises(fedmc.InputError):
            refused()
    del model, grown, refused
    gc.collect()
    assert not folder.exists()

    model, grown = pickle.loads(stored)
    assert_same(grown.predict(ratings), expected[1])
    for copy in (model, fedmc.load(tmp_path / "saved")):
        pd.testing.assert_frame_equal(copy.predict(ratings, interval=0.9), expected[0])
        warm = fedmc.fit(ratings, warm_start=copy)
        assert warm.summary["warm_start"] == copy.summary["run_id"]


@pytest.mark.parametrize(
    "stored", sorted(ROOT.glob("tests/fixtures/v*/python")), ids=lambda path: path.parent.name
)
def test_what_python_stored_opens(stored):
    expected = pd.read_csv(stored / "filled.csv", index_col=0)
    imputer, model = pickle.loads((stored / "imputer-and-model.pickle").read_bytes())
    table = pd.read_csv(stored.parent / "data.csv").pivot(index="column", columns="row")["value"]
    np.testing.assert_allclose(imputer.transform(table), expected, atol=1e-9)
    expected = pd.read_csv(stored / "completed.csv", index_col=0)
    for each in (model, fedmc.load(stored / "run")):
        filled = each.complete()
        assert str(filled.index.tz) == "Europe/Paris" and filled["note"].dtype == "category"
        np.testing.assert_allclose(filled.iloc[:, :-1], expected.iloc[:, :-1], atol=1e-9)
