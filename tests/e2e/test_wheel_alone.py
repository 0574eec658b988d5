"""The wheel, in a container that has nothing but Python and the package's Python dependencies."""

import shutil

import pytest

from containers import DEBIAN, docker, image_from
from harness import ROOT
from support import finished

pytestmark = [
    pytest.mark.containers,
    pytest.mark.skipif(DEBIAN != "bookworm", reason="the wheel is for this system's Python"),
]
RECIPE = """RUN apt-get update -qq && apt-get install -y -qq --no-install-recommends \\
    python3-pandas python3-pip python3-sklearn
COPY *.whl /
RUN pip install --break-system-packages --no-index /*.whl
"""
USE = """
import fedmc, numpy, pandas, subprocess
table = pandas.DataFrame(numpy.outer(range(1, 41), [1, 2, 5]), dtype=float)
gappy = table.mask(numpy.eye(40, 3, dtype=bool))
print(numpy.abs(numpy.asarray(fedmc.Imputer().fit_transform(gappy)) - table.values).max())
subprocess.run("fedmc generate --example shops --out . >&2 && fedmc run shop?.csv --out out >&2",
               shell=True, check=True)
"""


def test_it_needs_no_other_library(base_image, tmp_path):
    wheel = finished([ROOT / "scripts/build-wheel.sh"], timeout=1500).stdout.split()[-1]
    shutil.copy(wheel, tmp_path)
    with image_from(base_image, RECIPE, tmp_path) as image:
        run = ["run", "--rm", "--network=none", "--workdir=/tmp", image]
        assert "grpc" not in docker(*run, "dpkg-query", "-W")
        assert float(docker(*run, "python3", "-c", USE)) < 0.1
