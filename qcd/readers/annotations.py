"""What a file says about a row besides its value: its sample, its batch, its method and its instrument."""

import re
from collections.abc import Sequence
from typing import get_args

from qcd.model import Annotation, Reading, Relation
from qcd.names import fold
from qcd.readers.fields import Fields, each
from qcd.readers.titles import tidy

_RELATIONS: dict[str | None, Relation] = {relation: relation for relation in get_args(Relation)}
_OVER_RANGE = re.compile(
    r"over[ _-]?(range|flow|load)?|above range|o/?r|sat(urated|\.)?|[au]loq", re.IGNORECASE
)
_OF_ONE_RUN = re.compile(
    r"^[a-z]:\\|\\.*\\|^/.*/|\d{1,4}([-_./])\d\d?\1\d{2,4}|20\d\d[01]\d[0-3]\d", re.IGNORECASE
)
"""A path or a date, which would make each run a method of its own."""
_NO_TEXT = ("", "-", "--", "n/a", "n.a.", "na", "none")


def _text(cell: str) -> str | None:
    text = tidy(cell)
    return None if text.lower() in _NO_TEXT else text


def _over_range(fields: Fields) -> set[int]:
    cells = fields.records.cells
    places = {index for index, word in fields.qualifiers.items() if _OVER_RANGE.fullmatch(word)}
    places.update(index for index, mark in enumerate(cells.get("over_range", ())) if mark)
    if fields.profile.over_range:
        pattern = re.compile(fields.profile.over_range, re.IGNORECASE)
        for role in cells.keys() & {"flags", "content"}:
            marked = {cell for cell in set(cells[role]) if pattern.search(cell[:100].strip())}
            places.update(index for index, cell in enumerate(cells[role]) if cell in marked)
    return places


def annotate(fields: Fields, readings: list[Reading]) -> None:
    """Give an annotation to each reading that the file says more about. There is a reading for each record."""
    records = fields.records
    by_type = {word: _RELATIONS.get(fields.solutions.meaning(word)) for word in set(records.column("type"))}
    over_range = _over_range(fields)
    roles = ("parent", "relation", "batch", "ends_calibration")
    if not (over_range or any(by_type.values()) or records.cells.keys() & roles):
        return
    parents, batches = (each(_text, records.column(role)) for role in ("parent", "batch"))
    words, stated, ends = map(records.column, ("type", "relation", "ends_calibration"))
    ordinary = Annotation()
    for index, reading in enumerate(readings):
        parent = parents[index]
        relation = _RELATIONS.get(stated[index]) or by_type[words[index]]
        if relation is None and parent and fold(parent) == fold(reading.sample):
            relation = "repeat"
        annotation = Annotation(parent, relation, batches[index], index in over_range, bool(ends[index]))
        if annotation != ordinary:
            # "Blank dup" is the duplicate of a blank, and no blank to judge by itself.
            derived = reading.type == "blank" and relation not in (None, "repeat")
            readings[index] = reading._replace(
                type="sample" if derived else reading.type, annotation=annotation
            )


def origins(
    fields: Fields, readings: Sequence[Reading], places: Sequence[int]
) -> dict[str, dict[str, list[str]]]:
    """The methods and the instruments that the records at `places` name, by analyte."""
    named: dict[str, dict[str, list[str]]] = {}
    for role in ("method", "instrument"):
        cells = fields.records.cells.get(role)
        if cells is None:
            continue
        measured = (i for i in places if not (readings[i].content is readings[i].response is None))
        for analyte, cell in dict.fromkeys((readings[i].analyte, cells[i]) for i in measured):
            name = _text(cell)
            if name and fold(name) != fold(analyte) and not _OF_ONE_RUN.search(name):
                names = named.setdefault(role, {}).setdefault(analyte, [])
                if fold(name) not in map(fold, names):
                    names.append(name)
    return named
