import io

import numpy as np
import pandas as pd

from harness import call


def with_gaps(table, share=0.2, seed=0):
    return table.mask(np.random.default_rng(seed).random(table.shape) < share)


def printed(*arguments, **reading):
    """What the command line prints, read back exactly."""
    text = io.StringIO(call("fedmc", *arguments))
    return pd.read_csv(text, float_precision="round_trip", **reading)


def fitted_by_command(folder, frame, *flags, index=False):
    folder.mkdir(exist_ok=True)
    frame.to_csv(folder / "data.csv", index=index)
    call("fedmc", "run", folder / "data.csv", "--out", folder / "out", "--quiet", *flags)
    return folder / "out"


def error_in_spreads(filled, truth, gaps):
    errors = ((filled - truth) / truth.std()).to_numpy()[gaps.isna().to_numpy()]
    return np.sqrt(np.mean(errors**2))


def assert_same(ours, theirs):
    np.testing.assert_array_equal(np.asarray(ours), np.asarray(theirs))
