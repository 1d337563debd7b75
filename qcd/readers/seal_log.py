"""What the SEAL AQ300's run log says between its results, and by the number that it gives each sample."""

import re
from dataclasses import dataclass, field

from qcd.readers.records import Records

_RELATIONS = {"duplicate": "duplicate", "auto spike": "spike", "spike": "spike"}
_STANDARDS = ("-1", "-2")
_ADDED_ROLES = ("parent", "relation", "over_range", "ends_calibration", "whole_curve")


@dataclass
class _Run:
    names: dict[str, str] = field(default_factory=dict)
    """Each sample's name by its number."""
    measured: set[tuple[str, str]] = field(default_factory=set)
    """The numbers that have a result, each with its test."""
    last_standards: dict[str, int] = field(default_factory=dict)
    """By test, since its last calibration."""
    last_sample: int | None = None
    """The latest result, unless it is a standard's or a control's."""


def _link(cells: dict[str, list[str]], index: int, run: _Run) -> None:
    number, name, test, flags = (
        cells[role][index].strip() for role in ("type", "sample", "analyte", "flags")
    )
    run.last_sample = index if number.isdecimal() else None
    if number in _STANDARDS:
        run.last_standards[test] = index
    if run.last_sample is None:
        return
    # The lowest bit: 19 is above the top standard, and 18 below the blank.
    if re.fullmatch(r"\d*[13579]", flags):
        cells["over_range"][index] = "yes"
    in_reagent_cup = not cells["level"][index].strip().startswith("U")
    if in_reagent_cup and (relation := _RELATIONS.get(name.lower())):
        cells["relation"][index], cells["parent"][index] = relation, run.names.get(number, "")
    elif run.names.setdefault(number, name) != name:
        if in_reagent_cup:
            cells["parent"][index] = run.names[number]
        else:
            run.names[number] = name
    elif (number, test) in run.measured:
        cells["parent"][index] = name
    if not cells["parent"][index]:
        run.measured.add((number, test))


def _end_calibration(cells: dict[str, list[str]], index: int, run: _Run) -> None:
    """The event is `CALIBRATION,test,Unix time,time`."""
    test, epoch, time = (cells[role][index].strip() for role in ("type", "level", "sample"))
    if test in run.last_standards:
        cells["ends_calibration"][run.last_standards.pop(test)] = "yes"
    elif test and re.search(r"\d:\d\d", time):
        row = {"category": "RESULT", "type": "-2", "sample": "Calibration", "analyte": test}
        row |= {"epoch": epoch, "time": time, "whole_curve": "yes", "ends_calibration": "yes"}
        for role, column in cells.items():
            column[index] = row.get(role, "")


def follow_events(records: Records) -> None:
    """Tie duplicates, spikes and repeats to their samples, and mark results over range and calibrations' ends.

    A control that the instrument may not dilute is not marked over range: no repeat follows, and it has failed.
    """
    cells = records.cells
    for role in (*_ADDED_ROLES, "category", "type", "level", "sample", "analyte", "flags", "epoch", "time"):
        cells.setdefault(role, records.column(role))
    run = _Run()
    for index, category in enumerate(cells["category"]):
        event, last = category.strip().upper(), run.last_sample
        if event == "RESULT":
            _link(cells, index, run)
        elif event == "RUNSTARTED":
            run = _Run()
        elif event == "CALIBRATION":
            _end_calibration(cells, index, run)
        elif event == "AUTODILUTION" and last is not None:
            # Duplicates and spikes have no flag of their own.
            cells["over_range"][last] = "yes"
        elif event == "QCPRORESULT" and last is not None and cells["parent"][last]:
            stated = _RELATIONS.get(cells["type"][index].strip().lower(), "")
            cells["relation"][last] = cells["relation"][last] or stated
