"""A one-line progress display on standard error."""

import sys
import time


class Progress:
    def __init__(self, label: str) -> None:
        self.label = f"{label}: " if label else ""
        self._due, self._width = 0.0, 0

    def show(self, n: int, error: float) -> None:
        now = time.monotonic()
        if now >= self._due:
            self._due = now + 0.1
            self._write(f"{self.label}n = {n:,}, error = {error:.3e}")

    def clear(self) -> None:
        self._write("")

    def _write(self, line: str) -> None:
        print(f"\r{line:<{self._width}}\r", end="", file=sys.stderr, flush=True)
        self._width = len(line)
