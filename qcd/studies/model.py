"""What a study found, apart from how it is shown."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, Literal

from qcd.plots import Plot
from qcd.text import MISSING, number

if TYPE_CHECKING:
    from pydantic import TypeAdapter

Value = bool | int | float | str | None
Verdict = Literal["pass", "warn", "fail", "info"]

AS_GIVEN = 10
"""Digits enough to show a measured value as it was entered."""


def shown(value: Value, digits: int) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, str) else number(value, digits)


def amount(value: float | None, unit: str | None, digits: int = 4) -> str:
    return f"{number(value, digits)} {unit or ''}".rstrip()


def labelled(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def verdict(passed: bool | None) -> Verdict:
    return "info" if passed is None else "pass" if passed else "fail"


@dataclass(frozen=True, slots=True)
class Figure:
    key: str
    """Its name in JSON."""
    label: str
    value: Value
    unit: str | None = None
    note: str = ""
    digits: int = 4

    @property
    def text(self) -> str:
        if self.value is None:
            return MISSING
        return f"{shown(self.value, self.digits)} {self.unit or ''}".rstrip()


def given(key: str, label: str, value: Value, unit: str | None = None) -> Figure:
    return Figure(key, label, value, unit, digits=AS_GIVEN)


@dataclass(frozen=True, slots=True)
class Column:
    key: str
    """The column `status` holds a `Verdict`, and `finding` holds sentences."""
    label: str
    digits: int = 4

    def kind(self, numeric: bool) -> str:
        """How its cells are shown."""
        if self.key == "status":
            return "status"
        return "number" if numeric else "finding" if self.key == "finding" else "text"


@dataclass(frozen=True, slots=True)
class Table:
    key: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Value]]

    def texts(self) -> list[list[str]]:
        return [[shown(v, c.digits) for c, v in zip(self.columns, row, strict=True)] for row in self.rows]

    def is_numeric(self, place: int) -> bool:
        return not any(isinstance(row[place], str | bool) for row in self.rows)

    def numeric_labels(self) -> list[str]:
        return [column.label for place, column in enumerate(self.columns) if self.is_numeric(place)]

    def cells(self) -> list[list[tuple[str, str]]]:
        """`texts`, each after its kind: `status`, `number`, `finding` or `text`."""
        numeric = self.numeric_labels()
        kinds = [column.kind(column.label in numeric) for column in self.columns]
        return [list(zip(kinds, row, strict=True)) for row in self.texts()]


@dataclass(frozen=True, slots=True)
class Study:
    kind: str
    title: str
    conclusion: str
    """One sentence."""
    status: Verdict
    """`info` where nothing was judged."""
    basis: str
    """The documents and clauses followed."""
    inputs: Sequence[Figure] = ()
    figures: Sequence[Figure] = ()
    tables: Sequence[Table] = ()
    plots: Sequence[Plot] = ()
    notes: Sequence[str] = ()

    def to_json(self) -> dict[str, Any]:
        """Everything, for storing; `from_json` reverses it."""
        stored: dict[str, Any] = json.loads(json.dumps(asdict(self), allow_nan=False))
        return stored

    @staticmethod
    def from_json(stored: Mapping[str, Any]) -> "Study":
        return _reader().validate_python(stored)

    def summary(self) -> dict[str, Any]:
        """What `--json` prints: each figure and table under its key, unrounded, without the plots."""
        return {
            "kind": self.kind,
            "title": self.title,
            "status": self.status,
            "conclusion": self.conclusion,
            **{figure.key: figure.value for figure in (*self.inputs, *self.figures)},
            **{
                table.key: [{c.key: v for c, v in zip(table.columns, row, strict=True)} for row in table.rows]
                for table in self.tables
            },
            "notes": list(self.notes),
        }


@cache
def _reader() -> "TypeAdapter[Study]":
    from pydantic import TypeAdapter

    return TypeAdapter(Study)
