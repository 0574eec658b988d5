"""A namespace of the tests' own, on the cluster that kubectl's configuration names."""

import json
import os
import subprocess
import time
import uuid

from harness import ROOT
from support import finished

CHART = ROOT / "deploy" / "helm" / "fedmc"
# A cluster may have to pull the image and to make volumes first.
PATIENCE = 600


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(1)


class Namespace:
    """It admits only pods that meet the `restricted` standard. Its pod `files` holds the claim
    `files` at /files, which stands for each party's own."""

    def __init__(self, image):
        self.image = image
        self.name = "fedmc-check-" + uuid.uuid4().hex[:8]
        finished(["kubectl", "create", "namespace", self.name])

    def prepare(self):
        self.kubectl(
            "label", "namespace", self.name, "pod-security.kubernetes.io/enforce=restricted"
        )
        eventually(lambda: self.kubectl("get", "serviceaccount/default", "--ignore-not-found"))
        for manifest in (self._claim(), self._pod()):
            self.kubectl("create", "-f", "-", input=json.dumps(manifest))
        self.wait("pod/files", "Ready")

    def remove(self):
        print(self.kubectl("get", "pods,jobs,pvc,events"))  # pytest shows it only after a failure
        finished(["kubectl", "delete", "namespace", self.name], timeout=PATIENCE)

    def kubectl(self, *arguments, **options):
        command = ["kubectl", "--namespace", self.name, *arguments]
        return finished(command, timeout=2 * PATIENCE, **options).stdout

    def wait(self, resource, condition):
        eventually(lambda: self.kubectl("get", resource, "--ignore-not-found"))
        self.kubectl("wait", resource, f"--for=condition={condition}", f"--timeout={PATIENCE}s")

    def helm(self, release, values):
        """Installs the chart, or changes some of a release's values."""
        command = ["helm", "upgrade", "--install", "--reuse-values", "--namespace", self.name]
        finished([*command, release, CHART, "--set", f"image={self.image},{values}"])

    def add_secret(self, name, folder):
        self.kubectl("create", "secret", "generic", name, f"--from-file={folder}")

    def put(self, file):
        """Into the claim."""
        script = 'cat >"$0.new" && mv "$0.new" "$0"'
        command = ["exec", "-i", "files", "--", "sh", "-c", script, f"/files/{file.name}"]
        self.kubectl(*command, input=file.read_text())

    def fedmc(self, pod, *arguments):
        return json.loads(self.kubectl("exec", pod, "--", "fedmc", *arguments, "--json"))

    def attempt(self, *arguments, **options):
        """What kubectl prints, which is nothing if a pod is not ready for the command."""
        command = ["kubectl", "--namespace", self.name, *arguments]
        return subprocess.run(command, capture_output=True, text=True, timeout=60, **options).stdout

    def _claim(self):
        spec = {
            "accessModes": [os.environ.get("FEDMC_ACCESS_MODE", "ReadWriteOnce")],
            "resources": {"requests": {"storage": "1Gi"}},
        }
        if "FEDMC_STORAGE_CLASS" in os.environ:
            spec["storageClassName"] = os.environ["FEDMC_STORAGE_CLASS"]
        return self._manifest("PersistentVolumeClaim", spec)

    def _pod(self):
        container = {
            "name": "files",
            "image": self.image,
            "command": ["sleep", "infinity"],
            "volumeMounts": [{"name": "files", "mountPath": "/files"}],
            "securityContext": {
                "allowPrivilegeEscalation": False,
                "capabilities": {"drop": ["ALL"]},
            },
        }
        spec = {
            "containers": [container],
            "terminationGracePeriodSeconds": 1,
            "volumes": [{"name": "files", "persistentVolumeClaim": {"claimName": "files"}}],
            "securityContext": {
                "runAsNonRoot": True,
                "runAsUser": 10001,
                "fsGroup": 10001,
                "seccompProfile": {"type": "RuntimeDefault"},
            },
        }
        return self._manifest("Pod", spec)

    @staticmethod
    def _manifest(kind, spec):
        return {"apiVersion": "v1", "kind": kind, "metadata": {"name": "files"}, "spec": spec}
