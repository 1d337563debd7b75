"""Agilent ChemStation's printed report, whose columns are marked by a ruled line, as a grid."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from qcd.readers.text import Sheet, Text

_RULER = re.compile(r" *-+(?:\|-+){2,}\|? *")
_TABLE_END = re.compile(r" *(?:Totals?\b|Signal \d|=====|-+\|)")
_RETENTION_TIME = re.compile(r"\d+[.,]\d+")
_GAP = re.compile(r"(?<=[^\s:]) {3,}(?=[^\s:])")
"""Parts the two columns of the heading."""


@dataclass
class _Table:
    """The peaks below one ruled line."""

    titles: list[str]
    unit: str
    signal: str
    report: int
    """The line that announces the kind of report, such as "External Standard Report"."""
    ruler: int
    rows: dict[int, list[str]] = field(default_factory=dict)

    def cell(self, row: list[str], title: str) -> str:
        return row[self.titles.index(title)] if title in self.titles else ""

    def signal_of(self, row: list[str]) -> str:
        return f"signal {self.cell(row, 'Sig')}" if "Sig" in self.titles else self.signal


def _edges(ruler: str) -> list[int]:
    return [0, *(bar.end() for bar in re.finditer(r"\|(?=-)", ruler)), 1000]


def _cut(line: str, edges: list[int]) -> list[str]:
    """Each word goes to the column that holds its middle, since titles and long numbers overhang."""
    words = [(word.start() + word.end() - 1, word[0]) for word in re.finditer(r"\S+", line[:1000])]
    return [
        " ".join(word for middle, word in words if 2 * left <= middle < 2 * right)
        for left, right in pairwise(edges)
    ]


def _fill(table: _Table, lines: Sequence[str], edges: list[int]) -> None:
    """Take the peaks below the ruler, across any page break. A long name goes on in the next line."""
    name, taken = table.titles.index("Name"), None
    for place in range(table.ruler + 1, len(lines)):
        if _TABLE_END.match(lines[place]):
            break
        row = _cut(lines[place], edges)
        if taken and row[name] == "".join(row) != "":
            taken[name] += f" {row[name]}"
        elif _RETENTION_TIME.match(table.cell(row, "RetTime")):
            taken = table.rows[place] = row
        else:
            taken = None


def _peak_tables(lines: Sequence[str]) -> list[_Table]:
    """The tables that give peaks with their names. Those of calibration levels and of sums do not count."""
    tables, signal, report = [], "", 0
    for index, line in enumerate(lines):
        if named := re.match(r"Signal \d+: *([^,]+)", line):
            signal = named[1].strip()
        elif re.match(r" +\w[\w %]* Report\b", line):
            report = index
        elif index > 1 and _RULER.fullmatch(line):
            edges = _edges(line)
            titles, below = _cut(lines[index - 2], edges), _cut(lines[index - 1], edges)
            if {"RetTime", "Name"} <= set(titles) and "Lvl" not in lines[index - 2]:
                unit = below[titles.index("Amount")].strip("[] ") if "Amount" in titles else ""
                tables.append(table := _Table(titles, unit, signal, report, index))
                _fill(table, lines, edges)
    return tables


def _final(tables: list[_Table], lines: Sequence[str]) -> list[_Table]:
    """Of each injection's reports, as before and after a recalibration, the last that has amounts."""
    starts = [index for index, line in enumerate(lines) if line.startswith("Injection Date")]
    by_injection: dict[int, list[_Table]] = defaultdict(list)
    for table in tables:
        by_injection[sum(start < table.ruler for start in starts)].append(table)
    chosen: list[_Table] = []
    for candidates in by_injection.values():
        best = max(candidates, key=lambda table: ("Amount" in table.titles, table.report))
        chosen += [table for table in candidates if table.report == best.report]
    return chosen


def report_as_sheet(text: Text) -> Sheet:
    """The heading's fields and the peak tables as rows of cells, with the columns Unit and Signal added."""
    lines = text.lines
    tables = _final(_peak_tables(lines), lines)
    signals = defaultdict(set)
    for table in tables:
        for row in table.rows.values():
            signals[table.cell(row, "Name")].add(table.signal_of(row))
    by_ruler = {table.ruler: table for table in tables}
    numbered: list[tuple[int, list[str]]] = []
    for index, line in enumerate(lines):
        if ":" in line:
            numbered.append((index, _GAP.split(line[:1000].strip())))
        if index in by_ruler:
            table = by_ruler[index]
            numbered += [(index, []), (index, [*table.titles, "Unit", "Signal"])]
            for place, row in table.rows.items():
                on_several = len(signals[table.cell(row, "Name")]) > 1
                numbered.append((place, [*row, table.unit, table.signal_of(row) if on_several else ""]))
            if text.unended and len(lines) - 1 in table.rows:
                return _sheet(numbered, broken=True)
            numbered.append((index, []))
    return _sheet(numbered, broken=False)


def _sheet(numbered: list[tuple[int, list[str]]], broken: bool) -> Sheet:
    return Sheet([row for _, row in numbered], [index + 1 for index, _ in numbered], broken=broken)
