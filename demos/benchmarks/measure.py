"""Timing, memory and reporting for the benchmarks."""

import statistics
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits


class Row(NamedTuple):
    """`ratio` must reach `target` if `at_least`, and not exceed it otherwise; a miss is bold."""

    work: str
    ours: str
    theirs: str
    ratio: float
    target: float | None = None
    at_least: bool = False

    def __str__(self) -> str:
        goal = "" if self.target is None else f"{'≥' if self.at_least else '≤'} {self.target:g}"
        holds = not goal or (
            self.ratio >= self.target if self.at_least else self.ratio <= self.target
        )
        ratio = f"{self.ratio:.3g}" if holds else f"**{self.ratio:.3g}**"
        return f"| {self.work} | {self.ours} | {self.theirs} | {ratio} | {goal} |"


def faster(work: str, ours: float, theirs: float, target: float) -> Row:
    return Row(work, duration(ours), duration(theirs), theirs / ours, target, at_least=True)


def within(work: str, ours: float, theirs: float, target: float | None) -> Row:
    return Row(work, duration(ours), duration(theirs), ours / theirs, target)


def memory(work: str, ours: float, theirs: float, target: float | None) -> Row:
    return Row(work, f"{ours / 1e6:.3g} MB", f"{theirs / 1e6:.3g} MB", ours / theirs, target)


def duration(seconds: float) -> str:
    unit, size = next(u for u in (("s", 1), ("ms", 1e-3), ("µs", 0)) if seconds >= u[1])
    return f"{seconds / (size or 1e-6):.3g} {unit}"


def medians(*jobs: Callable[[], Any], rounds: int = 7) -> list[float]:
    """Each job's median time. They take turns, so a busy machine slows all alike."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(rounds):
        for job, seen in zip(jobs, times, strict=True):
            began = time.perf_counter()
            job()
            seen.append(time.perf_counter() - began)
    return [statistics.median(seen) for seen in times]


def peak(job: Callable[[], Any]) -> int:
    """The most bytes that Python and NumPy held for the job."""
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def require_equal(gap: float, allowed: float, what: str) -> None:
    if not gap <= allowed:
        raise AssertionError(f"{what} gives another result: they differ by {gap:.1e}")


def report(*cases: Callable[[], Iterable[Row]]) -> None:
    """Run the cases named on the command line, or all, and print a Markdown table."""
    by_name = {case.__name__: case for case in cases}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"unknown case {', '.join(unknown)}; choose from {', '.join(by_name)}")
    print("| work | ours | beside | ratio | aim |\n| --- | --: | --: | --: | --- |")
    with threadpool_limits(1):
        for name in sys.argv[1:] or by_name:
            for row in by_name[name]():
                print(row, flush=True)
