"""A kill in the middle of a save, and a file system that is really full."""

import errno
import signal
import subprocess
from pathlib import Path

import pytest

from support import JOB, assert_as_if_undisturbed, finished, reach_round, wait_until


def killed_at(call, number, file, command):
    """`command`, with a SIGKILL as it enters its `number`th system `call` on `file`."""
    inject = f"inject={call}:signal=KILL:when={number}"
    return ["strace", "-f", "-o", "/dev/null", "-P", str(file), "-e", inject, *command]


@pytest.mark.release
@pytest.mark.parametrize("call", ["write", "fsync", "/^rename"])
@pytest.mark.parametrize(
    "victim, name, number",
    [("center", "checkpoint.bin", 9), ("center", "summary.json", 1), ("node1", "model.bin", 1)],
)
def test_a_kill_inside_a_save(run, undisturbed, victim, name, number, call):
    run.links = {}
    commands = {node: run.node_command(node) for node in run.names}
    commands["center"] = run.center_command(checkpoint_interval=0, **JOB)
    partial = run.out(victim) / f"{name}.partial"
    for label, command in commands.items():
        run.start(label, killed_at(call, number, partial, command) if label == victim else command)
    assert run.wait(victim) == -signal.SIGKILL and partial.exists()
    run.start(victim, commands[victim])
    assert_as_if_undisturbed(run, undisturbed)
    assert not partial.exists()


class SmallDisk:
    """A tmpfs in a namespace of its own."""

    def __init__(self, folder):
        folder.mkdir()
        script = 'mount -t tmpfs -o size=4m tmpfs "$0" && echo mounted && exec cat'
        self.holder = subprocess.Popen(
            ["unshare", "-rm", "sh", "-c", script, folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self.mounted = self.holder.stdout.readline() == b"mounted\n"
        self.path = Path(f"/proc/{self.holder.pid}/root{folder}")

    def fill(self):
        with open(self.path / "ballast", "ab", buffering=0) as ballast:
            with pytest.raises(OSError) as full:
                while True:
                    ballast.write(bytes(1 << 16))
        assert full.value.errno == errno.ENOSPC

    def free(self):
        (self.path / "ballast").unlink()


@pytest.fixture
def disk(tmp_path):
    small = SmallDisk(tmp_path / "disk")
    with small.holder:
        if not small.mounted:
            pytest.skip("this user cannot make a mount namespace")
        yield small


@pytest.mark.parametrize("victim", ["center", "node1"])
def test_a_disk_that_fills_during_a_run(run, undisturbed, disk, victim):
    (disk.path / victim).mkdir()
    run.out(victim).parent.mkdir()
    run.out(victim).symlink_to(disk.path / victim)
    run.start_center(checkpoint_interval=0, **JOB)
    run.start_nodes()
    command = run.processes[victim].args
    reach_round(run, 5)

    def has_ended_on_a_full_disk():
        disk.fill()  # again, since a save frees the file that it replaces
        return run.processes[victim].poll() is not None

    wait_until(has_ended_on_a_full_disk)
    assert run.wait(victim) == 2 and "No space left on device" in run.stderr(victim)
    disk.fill()
    assert "No space left on device" in finished(command, 2).stderr
    disk.free()
    run.start(victim, command)
    assert_as_if_undisturbed(run, undisturbed)
