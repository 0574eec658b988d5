"""Calls the C API of an already-built cmfrec 3.5 (double precision, 32-bit indices)."""

import ctypes
import os
import time
from pathlib import Path
from typing import Any

import numpy as np

from harness import Array


def best_openblas_environment() -> dict[str, str]:
    """OpenBLAS takes a processor that is newer than itself for an old one, so name its kernels."""
    features = Path("/proc/cpuinfo").read_text().split()
    environment = {k: v for k, v in os.environ.items() if not k.startswith("OPENBLAS_")}
    if "avx2" in features:
        environment["OPENBLAS_CORETYPE"] = "SkylakeX" if "avx512dq" in features else "Haswell"
    return environment


class Entries:
    """A `row,column,value` file, with its ids numbered as in `known`; unknown ones become -1."""

    def __init__(self, path: Path, known: "Entries | None" = None) -> None:
        self.ids: tuple[dict[str, int], dict[str, int]] = known.ids if known else ({}, {})
        fields = [line.split(",") for line in path.read_text().splitlines()[1:]]
        self.rows, self.columns = (
            np.array(
                [ids.get(f[i], -1) if known else ids.setdefault(f[i], len(ids)) for f in fields],
                dtype=np.int32,
            )
            for i, ids in enumerate(self.ids)
        )
        self.values = np.array([float(f[2]) for f in fields])


class Cmfrec:
    def __init__(self, library: Path) -> None:
        self._fit = ctypes.CDLL(str(library)).fit_collective_explicit_als

    def fit(
        self,
        train: Entries,
        test: Entries,
        rank: int,
        ridge: float,
        iterations: int,
        biases: bool,
        cholesky: bool,
        threads: int,
    ) -> tuple[float, Array]:
        """Returns the seconds of the fit, and the predictions for `test`."""
        n, q = map(len, train.ids)
        # The spare last row stays zero, and serves the unknown ids.
        a, b = np.zeros((n + 1, rank)), np.zeros((q + 1, rank))
        a_bias, b_bias, mean = np.zeros(n + 1), np.zeros(q + 1), np.zeros(1)
        scale = float(train.values.std()) if biases else 1.0
        values, scaling = train.values / scale, np.ones(2)

        def at(array: Any) -> ctypes.c_void_p:
            return ctypes.c_void_p(array.ctypes.data)

        no, yes, on = ctypes.c_bool(False), ctypes.c_bool(True), ctypes.c_bool(biases)
        real, size = ctypes.c_double, ctypes.c_size_t
        start = time.perf_counter()
        status = self._fit(
            at(a_bias),
            at(b_bias),
            at(a),
            at(b),
            None,
            None,
            None,
            None,
            no,
            yes,
            1,
            at(mean),
            None,
            None,
            n,
            q,
            rank,
            at(train.rows),
            at(train.columns),
            at(values),
            size(len(values)),
            None,
            None,
            on,
            on,
            on,
            real(ridge),
            None,
            real(0),
            None,
            no,
            no,
            no,
            at(scaling),
            at(scaling[1:]),
            None,
            0,
            0,
            None,
            0,
            0,
            None,
            None,
            None,
            size(0),
            None,
            None,
            None,
            size(0),
            no,
            no,
            no,
            0,
            0,
            0,
            *[real(1)] * 4,
            iterations,
            threads,
            no,
            no,
            ctypes.c_bool(not cholesky),
            3,
            no,
            yes,
            no,
            100,
            no,
            no,
            no,
            yes,
            *[None] * 9,
        )
        seconds = time.perf_counter() - start
        if status != 0:
            raise RuntimeError(f"cmfrec returned {status}")
        products = (a[test.rows] * b[test.columns]).sum(axis=1)
        return seconds, scale * (mean[0] + a_bias[test.rows] + b_bias[test.columns] + products)
