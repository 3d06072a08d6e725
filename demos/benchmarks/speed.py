"""Speed beside other tools: `python demos/benchmarks/speed.py [CASE ...]`."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

from applied import applied
from four_half_spaces import chebpy, numpy, odl, singular_start
from matrices import shrinking, sparse_recovery, suppy
from measure import Row, medians, report, within
from operators import bang_bang, boxes, functions, hammerstein, kernels, tolerance
from toolkit import toolkit
from volterra import box, volterra


def importing() -> Iterator[Row]:
    commands = ([sys.executable, "-c", f"import {m}"] for m in ("hilbertfn", "numpy, scipy.linalg"))
    times = medians(*(partial(subprocess.run, command, check=True) for command in commands))
    yield within("`import hilbertfn`, beside `numpy, scipy.linalg`", *times, 1.3)


if __name__ == "__main__":
    report(
        *(chebpy, odl, numpy, singular_start, volterra, box),
        *(kernels, boxes, hammerstein, functions, bang_bang, tolerance),
        *(shrinking, sparse_recovery, suppy, importing, toolkit, applied),
    )
