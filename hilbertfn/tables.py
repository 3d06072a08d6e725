"""One table, in the formats that people paste into papers. Text always stays text."""

import csv
import html
import io
import json
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a row's end, [ and * would be read as options
    "]": "{]}",
    "*": "{*}",
    **{special: "\\" + special for special in "&%$#_{}"},
}


@dataclass(frozen=True)
class Table:
    """Rows of text, numbers and None, keyed by column. All rows have the same keys."""

    rows: Sequence[dict[str, Any]]

    def text(self) -> str:
        lines = self._aligned(str)
        rule = ["-" * len(cell) for cell in lines[0]]
        return "\n".join("  ".join(line).rstrip() for line in [lines[0], rule, *lines[1:]])

    def markdown(self) -> str:
        lines = self._aligned(escape_markdown)
        rule = [
            "-" * max(len(cell) - 1, 2) + (":" if numeric else "-")
            for cell, numeric in zip(lines[0], self._numeric(), strict=True)
        ]
        return "\n".join(f"| {' | '.join(line)} |" for line in [lines[0], rule, *lines[1:]])

    def latex(self) -> str:
        head, *body = (" & ".join(line) + r" \\" for line in self._aligned(escape_latex))
        columns = "".join("r" if numeric else "l" for numeric in self._numeric())
        begin, end = rf"\begin{{tabular}}{{{columns}}}", r"\end{tabular}"
        return "\n".join([begin, r"\hline", head, r"\hline", *body, r"\hline", end])

    def html(self) -> str:
        head, *body = self._cells(html.escape)
        lines = ["".join(f"<th>{cell}</th>" for cell in head)]
        lines += ["".join(f"<td>{cell}</td>" for cell in line) for line in body]
        rows = "".join(f"<tr>{line}</tr>" for line in lines)
        # The classes keep notebooks from typesetting a label's $...$.
        return f'<table class="tex2jax_ignore mathjax_ignore">{rows}</table>'

    def csv(self) -> str:
        stream = io.StringIO()
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(self.rows[0])
        writer.writerows([_inert(value) for value in row.values()] for row in self.rows)
        return stream.getvalue().removesuffix("\n")

    def json(self) -> str:
        rows = [{key: _finite(value) for key, value in row.items()} for row in self.rows]
        return json.dumps(rows, indent=1, allow_nan=False)

    def _numeric(self) -> list[bool]:
        return [not any(isinstance(row[key], str) for row in self.rows) for key in self.rows[0]]

    def _cells(self, escape: Callable[[str], str]) -> list[list[str]]:
        body = [[_show(key, value) for key, value in row.items()] for row in self.rows]
        head = [key.replace("_", " ") for key in self.rows[0]]
        return [[escape(cell) for cell in line] for line in [head, *body]]

    def _aligned(self, escape: Callable[[str], str]) -> list[list[str]]:
        lines = self._cells(escape)
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        pads = [str.rjust if numeric else str.ljust for numeric in self._numeric()]
        return [
            [pad(cell, width) for cell, width, pad in zip(line, widths, pads, strict=True)]
            for line in lines
        ]


def _show(column: str, value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, float):
        return format(value, {"tol": "g", "time": ".3f", "SNR": ".2f"}.get(column, ".4e"))
    return re.sub(r"[\x00-\x1f\x7f\x85\u2028\u2029]+", " ", str(value))


def escape_latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def escape_markdown(text: str) -> str:
    # An underscore inside a word is no emphasis.
    text = re.sub(r"[\\`*\[\]|$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)
    return html.escape(text, quote=False)


def _inert(value: Any) -> Any:
    """Quote text that a spreadsheet would run as a formula."""
    if not isinstance(value, str):
        return value
    value = value.replace("\r\n", "\n").replace("\r", "\n")
    return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value
