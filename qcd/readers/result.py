"""What reading a file gives: readings and what was left out, or an error."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from qcd.errors import QcdError
from qcd.model import Reading


class Skipped(NamedTuple):
    line: int
    reason: str
    problem: bool = False
    """A result may have been lost, so the laboratory must be told."""


@dataclass(frozen=True)
class ReadResult:
    format: str
    readings: list[Reading]
    """In file order, or the reverse where the newest row comes first."""
    skipped: list[Skipped] = field(default_factory=list)
    file_date: datetime | None = None
    held_line: int | None = None
    """Where the part begins that is still being written."""
    injections: dict[int, list[Reading]] = field(default_factory=dict)
    """For a reading that is a mean, by its place in `readings`: the single injections."""
    unused_columns: list[str] = field(default_factory=list)
    date_order: str | None = None
    """The order of day and month, where the file spells its dates so that one is needed."""
    decimal: str | None = None
    """The decimal mark, where another file like this one could leave it in doubt."""
    guessed_blanks: list[str] = field(default_factory=list)
    """Names that were taken for blanks', and that a sample could have as well."""
    origins: dict[str, dict[str, list[str]]] = field(default_factory=dict)
    """Under "method" and "instrument", by analyte: the distinct names that the file gives for its readings."""
    deselected: int = 0
    """Results that `select` left out. With these, a file without readings is merely another instrument's."""


class ReadError(QcdError):
    """A file that cannot be read. `cause` says why and what to do."""

    def __init__(self, name: str, cause: str, line: int | None = None) -> None:
        super().__init__(name, cause, line)
        self.name = name
        self.cause = cause
        self.line = line

    def __str__(self) -> str:
        return f"{self.name}, line {self.line}: {self.cause}" if self.line else f"{self.name}: {self.cause}"


class AmbiguousDates(ReadError):
    """Nothing says which number is the day. The setting `date_order` does."""


def quoted(cell: str) -> str:
    """A cell's text, fit to stand in a message."""
    text = "".join(letter if letter.isprintable() else " " for letter in cell.strip()[:61])
    return f'"{text[:60]}…"' if len(text) > 60 else f'"{text}"'
