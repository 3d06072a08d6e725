import pickle
from pathlib import Path

import numpy as np
import pytest

import hilbertfn as hf


def test_pickles_of_release_0_1_open():
    stored = pickle.loads((Path(__file__).parent / "data" / "release-0.1.pickle").read_bytes())
    H, x, result = stored["space"], stored["function"], stored["result"]
    assert hf.L2(0, 1) == H
    assert H.inner(x, np.sqrt(H.t)) == pytest.approx(2 / 7)
    assert (result.status, len(result.errors)) == ("converged", result.iterations + 1)
    assert H.norm(hf.solve(result.problem, result.iterates[0]).x - result.x) < 1e-5
