"""Input beyond a limit is refused before it takes much memory or time."""

import subprocess
import sys

import numpy as np
import pytest

import hilbertfn as hf
from hilbertfn.core import ResolutionError, clock
from hilbertfn.kernels import forecast, grading
from hilbertfn.piecewise.mesh import Mesh
from hilbertfn.piecewise.panel import ORDER

PROGRAM = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30,) * 2)
import numpy as np
import hilbertfn as hf

H, G, S = hf.L2(0, 1), hf.Grid(10**6), hf.Sobolev(0, 1)
V, many = hf.Volterra(H), np.linspace(0, 1, 10**6)
for line in {lines!r}:
    try:
        eval(line)
        print("accepted")
    except ValueError as error:
        print(error)
"""
REFUSALS = {
    "V.svd(2000)": "limit for this operator is 300",
    "(V.adjoint @ V).eigs(10**6)": "limit for this operator is 300",
    "hf.Volterra(G).svd(400)": "limit for this operator is",
    "hf.bases.fourier(H, 10**4)": "limit for this family",
    "hf.Fredholm(G, np.minimum)": "limit is 144,000,000 entries",
    "hf.Volterra(G, np.add)": "limit is 144,000,000 entries",
    "hf.Abel(G, 0.5)": "limit is 144,000,000 entries",
    "hf.Sampling(S, many)": "at most 16,000 points",
    "hf.Fredholm(H, lambda t, s: np.cos(1e6 * t * s))": "limit of 256 panels",
    "hf.Convolution(H, lambda u: np.cos(1e8 * u))": "size limit",
    "hf.Fredholm(H, lambda t, s: np.cos(1e8 * (t - s)))": "limit of 256 panels",
}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_refusals_under_a_cap_of_three_gigabytes():
    program = PROGRAM.format(lines=list(REFUSALS))
    messages = subprocess.check_output([sys.executable, "-c", program], text=True).splitlines()
    for (line, expected), message in zip(REFUSALS.items(), messages, strict=True):
        assert expected in message, line


H = hf.L2(0, 1)


@pytest.mark.parametrize(
    "job",
    [
        lambda A: A(H.t),
        lambda A: A.svd(3),
        lambda A: A.solve(H.t),
        lambda A: hf.Sampling(A**2 @ hf.Embedding(hf.Sobolev(0, 1)), [0.5])(1),
        lambda A: hf.Volterra(H).adjoint.solve(1, 0.1),
        lambda A: hf.Fredholm(H, min),
        lambda A: hf.orthonormalize(H, [1, H.t]),
        lambda A: hf.bases.fourier(H, 3),
    ],
)
def test_long_loops_watch_the_time_limit(job):
    A = hf.Abel(H, 0.75)
    with pytest.raises(clock.TimeUp), clock.Clock(deadline=0.0, progress=False):
        job(A)


def noise(count):
    return H.from_samples(np.linspace(0, 1, count), np.random.default_rng(0).normal(size=count))


def test_an_image_that_cannot_fit_is_refused_after_a_sample_of_it(monkeypatch):
    seen, cuts = [], grading.cuts
    monkeypatch.setattr(grading, "cuts", lambda left, *rest: seen.extend(left) or cuts(left, *rest))
    with pytest.raises(ResolutionError, match="size limit"):
        hf.Abel(H, 0.5)(noise(16_000))
    assert len(seen) < 4000


def test_the_sample_is_part_of_an_image_that_fits():
    x = noise(forecast.LARGE + 100)
    image = hf.Convolution(H, lambda u: 1.0 * (u > 0))(x)
    assert H.norm(image - hf.Volterra(H)(x)) < 1e-13 * H.norm(x)


@pytest.mark.parametrize("crowded", [0, 1, 3, 10])
def test_the_forecast_is_not_misled_by_a_few_crowded_stretches(crowded):
    mesh = Mesh(np.linspace(0, 1, 8001))
    sample = forecast.Sample(mesh)
    chosen = mesh.edges[:-1][sample.covers(mesh.edges)][: 32 * crowded]
    edges = np.union1d(mesh.edges, np.add.outer(chosen, np.arange(25) / 25 / 8000))
    steps = np.outer(np.arange(len(edges) - 1) % 2, np.ones(ORDER))
    assert sample.least_panels(edges, steps, 1.0, 0.0) < len(edges)


def test_a_norm_that_a_wide_weight_spoils_draws_a_warning():
    H = hf.L2(0, 50, weight=lambda t: np.exp(-t))
    with pytest.warns(hf.AccuracyWarning) as caught:
        norm = hf.Volterra(H, lambda t, s: 1 + 0 * t).norm()
    assert any("norm may be wrong" in str(warning.message) for warning in caught)
    assert norm == pytest.approx(hf.Volterra(H).norm(), rel=1e-4)
