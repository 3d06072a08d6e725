import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # or parallel workers fight for the cores

import matplotlib
import pytest
from hypothesis import settings

import hilbertfn as hf

matplotlib.use("Agg")
settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture
def H():
    return hf.L2(0, 1)


@pytest.fixture(autouse=True)
def _leave_no_trace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
