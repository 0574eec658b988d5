import os
from pathlib import Path

import pytest

from support import finished


@pytest.fixture(scope="session")
def earlier():
    """The folder of the earlier release's programs."""
    return Path(os.environ["FEDMC_EARLIER_BIN"]).resolve()


@pytest.fixture(scope="session")
def release(earlier):
    return finished([earlier / "fedmc", "--version"]).stdout.split()[1]
