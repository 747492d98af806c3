"""The results of a study, as a table, CSV, JSON or LaTeX."""

import csv
import io
import itertools
import json
import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lmomforge.core.files import write_text
from lmomforge.core.results import Array
from lmomforge.errors import Error, unknown
from lmomforge.simulation.estimators import CONVENTIONAL
from lmomforge.tables.text import spreadsheet_text, terminal_text

FORMATS = {".txt": "table", ".csv": "csv", ".json": "json", ".tex": "latex"}
Row = Mapping[str, Any]
_HEADINGS = ("statistic", "parameter", "estimate", "95% interval", "SE", "RB%")
_ANALOGUES = dict(
    zip(CONVENTIONAL, ("lambda1", "lambda2", "tau3", "tau4", "tau5", "tau6"), strict=True)
)
_ANALOGUES["pearson"] = "lcorrelation"
_SYMBOLS = {"mean": r"\mu", "sd": r"\sigma", "skew": r"\gamma_{3}", "kurtosis": r"\gamma_{4}"}
_SYMBOLS |= {"lcorrelation": r"\eta", "pearson": r"\rho", "spearman": r"\rho_{S}"}
_LATEX_WORDS = {"\\": "backslash", "~": "asciitilde", "^": "asciicircum", "<": "less"}
_LATEX_WORDS |= {">": "greater", "|": "bar"}


@dataclass(frozen=True, repr=False, eq=False)
class Study:
    """What a study found. Printing it gives the table."""

    settings: dict[str, Any]
    """The seed, the margins, the matrices, and all else that fixes the result."""
    rows: list[dict[str, Any]]
    """One for each size, statistic, and margin or pair."""
    estimates: list[Array]
    """For each row, its value in every replication."""
    notes: list[str] = field(default_factory=list)

    def render(self, format: str = "table", width: int | None = None) -> str:
        """As "table", "csv", "json" or "latex". A table wider than `width` is stacked."""
        if format == "json":
            data = {"format": 1, **self.settings, "rows": self.rows, "notes": self.notes}
            return json.dumps(data, indent=2, allow_nan=False) + "\n"
        if format == "csv":
            return _csv(self.rows)
        if format == "latex":
            return _latex(self)
        if format != "table":
            raise unknown("format", str(format), FORMATS.values())
        lines = _table(self.rows, side_by_side=True)
        if width and max(map(len, lines)) > width:
            lines = _table(self.rows, side_by_side=False)
        title = [terminal_text(self.settings["title"]), ""] if self.settings["title"] else []
        return "\n".join([*title, *lines, "", *_legend(self)]) + "\n"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .txt, .csv, .json or .tex file."""
        text = self.render(form := format_of(Path(path)))
        # Without the mark, Excel misreads any name that is not ASCII.
        write_text(Path(path), f"\ufeff{text}" if form == "csv" and not text.isascii() else text)

    def __repr__(self) -> str:
        return self.render(width=160).rstrip()


def format_of(path: Path) -> str:
    """The format that a file's name asks for."""
    if path.suffix.lower() not in FORMATS:
        raise Error(f"The name of {path} must end in one of {', '.join(FORMATS)}.")
    return FORMATS[path.suffix.lower()]


def subject_text(row: Row) -> str:
    """The margin or the pair of a row."""
    return ", ".join(name for name in (row["margin"], row["other"]) if name is not None)


def _legend(study: Study) -> list[str]:
    settings, names = study.settings, {row["statistic"] for row in study.rows if row["margin"]}
    lines = [
        f"Means of {settings['replications']:,} replications, seed {settings['seed']}, with BCa"
        " bootstrap intervals.",
        "RB% is the relative bias, given where the parameter is outside the interval.",
    ]
    if any(row["fisher"] for row in study.rows):
        lines.append("Correlations are averaged in Fisher's z, and their SE is in z.")
    if "lcorrelation" in names:
        lines.append("An L-correlation is of the first margin toward the second.")
    if names & set(CONVENTIONAL[1:]):
        how = "are from k-statistics" if settings["estimator"] == "k" else "have divisor n"
        lines.append(f"Conventional moments {how}.")
    if any(settings["trim"]):
        lines.append("L-moments have trim {},{}.".format(*settings["trim"]))
    return lines


def _pairs(rows: Sequence[Row]) -> list[tuple[int, list[list[Row]]]]:
    """For each size, its rows by subject, each L-moment estimator with its conventional one."""
    sizes = []
    for n, group in itertools.groupby(rows, lambda row: row["n"]):
        subjects: dict[Any, dict[str, list[Row]]] = {}
        for row in sorted(group, key=lambda row: (row["margin"] is None, row["other"] is not None)):
            name: str = row["statistic"]
            pairs = subjects.setdefault((row["margin"], row["other"]), {})
            pairs.setdefault(_ANALOGUES.get(name, name) if row["margin"] else name, []).append(row)
        found = (pair for pairs in subjects.values() for pair in pairs.values())
        sizes.append(
            (n, [sorted(p, key=lambda row: row["statistic"] in _ANALOGUES) for p in found])
        )
    return sizes


def _figures(row: Row) -> list[str]:
    """The numbers of a row, to about the second digit of its interval's half width."""
    half = (row["high"] - row["low"]) / 2 if row["estimate"] is not None else 0
    last = math.floor(math.log10(half / 2)) - 1 + (half < 2e-3) if 0 < half < math.inf else None

    def number(value: float | None) -> str:
        if value is None or last is None:
            return "-" if value is None else f"{value:.6g}"
        if -9 < last <= 0 and abs(value) < 1e9:
            return f"{value:z.{-last}f}"
        digits = math.floor(math.log10(abs(value))) - last + 1 if value else 1
        return f"{value:.{min(max(digits, 1), 15)}g}"

    error, bias = row["standard_error"], row["relative_bias"]
    return [
        number(row["parameter"]),
        number(row["estimate"]),
        "-" if error is None else f"({number(row['low'])}, {number(row['high'])})",
        "-" if error is None else f"{error:.5f}" if 5e-5 <= error < 10 else f"{error:.3g}",
        f"{bias:.2f}" if row["biased"] and bias is not None else "-",
    ]


def _table(rows: Sequence[Row], side_by_side: bool) -> list[str]:
    body: list[list[str]] = []
    for n, pairs in _pairs(rows):
        body.append([])
        for shown in pairs if side_by_side else ([row] for pair in pairs for row in pair):
            cells = [cell for row in shown for cell in (row["statistic"], *_figures(row))]
            body.append([terminal_text(c) for c in (str(n), subject_text(shown[0]), *cells)])
    body[0] = ["n", "margin", *_HEADINGS * (max(map(len, body)) // len(_HEADINGS))]
    widths = [max(map(len, column)) for column in itertools.zip_longest(*body, fillvalue="")]
    before = {1: "", 2: "", 8: "| "}  # the columns of words
    return [
        "  ".join(
            before[i] + cell.ljust(size) if i in before else cell.rjust(size)
            for i, (cell, size) in enumerate(zip(line, widths, strict=False))
        ).rstrip()
        for line in body
    ]


def _csv(rows: Sequence[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(rows[0])
    for row in rows:
        writer.writerow(map(_csv_cell, row.values()))
    return text.getvalue()


def _csv_cell(value: Any) -> Any:
    is_text = isinstance(value, str) and not re.fullmatch(r"[1-9][0-9]{0,8}", value)
    return spreadsheet_text(value) if is_text else value


def _latex_text(text: str) -> str:
    def escaped(match: re.Match[str]) -> str:
        if match[0] in _LATEX_WORDS:
            return rf"\text{_LATEX_WORDS[match[0]]}{{}}"
        # After \\, a bracket or a star would be read as its argument.
        return f"{{{match[0]}}}" if match[0] in "[*" else f"\\{match[0]}"

    return re.sub(r"[\\~^<>|&%$#_{}\[*]", escaped, terminal_text(text))


def _latex_name(row: Row) -> str:
    name = row["statistic"]
    if row["margin"] is None:
        return _latex_text(name)
    return "${}$".format(_SYMBOLS.get(name) or re.sub(r"([a-z]+)([0-9]+)", r"\\\1_{\2}", name))


def _latex(study: Study) -> str:
    """A table for each size, which needs no package."""
    lines = [f"% {terminal_text(note)}" for note in study.notes]
    for n, pairs in _pairs(study.rows):
        title = study.settings["title"].rstrip(".")
        caption = _latex_text((f"{title}. " if title else "") + " ".join(_legend(study)))
        lines += [r"\begin{table}", r"\centering", rf"\caption{{$n = {n}$. {caption}}}"]
        lines += [r"\small", r"\setlength{\tabcolsep}{4pt}", r"\begin{tabular}{llrrcrr}", r"\hline"]
        lines += [" & ".join(map(_latex_text, ("margin", *_HEADINGS))) + r" \\", r"\hline"]
        for row in (row for pair in pairs for row in pair):
            figures = (re.sub(r"e\+?(-?)0*([0-9]+)", r"\\cdot 10^{\1\2}", f) for f in _figures(row))
            cells = ["--" if figure == "-" else f"${figure}$" for figure in figures]
            names = [_latex_text(subject_text(row)), _latex_name(row)]
            lines.append(" & ".join(names + cells) + r" \\")
        lines += [r"\hline", r"\end{tabular}", r"\end{table}"]
    return "\n".join(lines) + "\n"
