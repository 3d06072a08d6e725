import gzip
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest

import hilbertfn as hf

DATA = Path(__file__).parent / "data"


def test_pickles_of_release_0_1_open():
    stored = pickle.loads((DATA / "release-0.1.pickle").read_bytes())
    H, x, result = stored["space"], stored["function"], stored["result"]
    assert hf.L2(0, 1) == H
    assert H.inner(x, np.sqrt(H.t)) == pytest.approx(2 / 7)
    assert (result.status, len(result.errors)) == ("converged", result.iterations + 1)
    assert H.norm(hf.solve(result.problem, result.iterates[0]).x - result.x) < 1e-5


with gzip.open(DATA / "release-0.1-kinds.pickle.gz") as stream:
    KINDS = pickle.load(stream)
behaviour = runpy.run_path(str(DATA / "write_pickles.py"))["behaviour"]


@pytest.mark.parametrize("k", range(len(KINDS) - 1))
def test_every_kind_of_release_0_1_opens_and_works(k):
    data, expected = KINDS[k]
    thing = pickle.loads(data)
    assert behaviour(thing) == pytest.approx(expected, rel=1e-9, abs=1e-12)
    assert behaviour(pickle.loads(pickle.dumps(thing))) == pytest.approx(expected, 1e-9, 1e-12)
