"""The record as plain objects: the same for `qcd export` and the JSON API."""

import csv
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, BinaryIO, TextIO

from qcd import results
from qcd.errors import UsageError
from qcd.lab import Lab
from qcd.model import VERDICTS, ExportKind
from qcd.rules.wording import plain_pass
from qcd.standing import by_instrument
from qcd.store import Transaction, exports, incidents, instruments, notices, pauses, runs, samples
from qcd.store.exports import Filter
from qcd.text import printable, spreadsheet_safe

Object = dict[str, Any]

_WIDTHS = {"time": 20, "sample": 28, "flags": 20, "reason": 80}
"""Of a workbook's columns, in characters."""


def columns(kind: ExportKind) -> list[str]:
    """The keys of that kind's objects."""
    if kind == "results":
        return list(results.Result._fields)
    return ["id", "instrument", "time", "end", "results"] if kind == "runs" else exports.columns(kind)


def checked(lab: Lab, tx: Transaction, kind: ExportKind, only: Filter) -> Filter:
    """Refuse a filter that this kind does not have, and name the instrument and the run as they are stored."""
    known = [*columns(kind), *(("verdict", "run") if kind == "runs" else ())]
    for name in ("analyte", "sample", "rule", "control", "status", "incident", "verdict", "run"):
        if getattr(only, name) is not None and name not in known:
            raise UsageError(f"{kind} have no {name} to filter by")
    if only.superseded and kind in ("results", "runs"):
        raise UsageError(
            f"{kind} are given only as they stand now; readings and findings keep what is superseded"
        )
    only = replace(only, instrument=only.instrument and lab.instrument_named(tx, only.instrument))
    return _within_run(tx, only, only.run) if only.run else only


def _within_run(tx: Transaction, only: Filter, run_id: int) -> Filter:
    """Readings are indexed by instrument and time, so the filter is given the run's."""
    if (run := runs.get(tx, run_id)) is None:
        raise UsageError(f"there is no run {run_id}")
    end = run.end + timedelta.resolution
    return replace(
        only,
        run=run.id,
        instrument=only.instrument or run.instrument,
        since=max(only.since or run.time, run.time),
        until=min(only.until or end, end),
    )


def _local(lab: Lab, row: Mapping[Any, Any]) -> Object:
    zone = lab.settings.zone
    return {
        key: value.astimezone(zone) if isinstance(value, datetime) else value for key, value in row.items()
    }


def objects(lab: Lab, tx: Transaction, kind: ExportKind, only: Filter) -> Iterator[Object]:
    """`only` has been through `checked`. Times are datetimes in the laboratory's zone."""
    if kind == "results":
        yield from (result._asdict() for result in results.described(lab, tx, samples.filtered(tx, only)))
        return
    for row in exports.rows(tx, kind, only):
        item = _local(lab, row)
        if kind == "findings" and item["message"] is None:
            item["message"] = plain_pass(*(item[key] for key in ("rule", "value", "low", "high", "unit")))
        elif kind == "calibrations":
            item["points"] = json.loads(item["points"])
        elif kind == "runs":
            item["results"] = {verdict: item.pop(verdict) for verdict in VERDICTS}
        yield item


def status(lab: Lab, tx: Transaction) -> list[Object]:
    standing = notices.standing(tx)
    paused = {
        name: _local(lab, {"since": pause.since, "by": pause.by, "reason": pause.reason})
        for name, pause in pauses.lasting(tx).items()
    }
    analytes = instruments.states(tx)
    standings = by_instrument(analytes, {incident.analyte_id for incident in incidents.open_now(tx)})
    names = "instrument", "state", "since", "why", "last_reading", "last_control"
    return [
        _local(
            lab,
            {
                "instrument": row.instrument,
                "analyte": row.name,
                **{name: getattr(row, name) for name in names},
            },
        )
        | {"notices": [notice.message for notice in standing if notice.instrument == row.instrument]}
        | {"out_of_service": paused.get(row.instrument)}
        | {
            "instrument_state": standings[row.instrument].state,
            "aside": standings[row.instrument].aside.get(row.id),
        }
        for row in analytes
    ]


def _cell(name: str, value: object) -> object:
    if name == "flags" and isinstance(value, list):
        return " ".join(value)
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, bool | list | dict):
        return json.dumps(value, ensure_ascii=False)
    return spreadsheet_safe(value)


def write_csv(out: TextIO, columns: Sequence[str], items: Iterable[Object]) -> None:
    writer = csv.writer(out)
    writer.writerow(columns)
    writer.writerows([_cell(name, item[name]) for name in columns] for item in items)


def write_xlsx(out: BinaryIO, columns: Sequence[str], items: Iterable[Object]) -> None:
    """One sheet. Numbers and times keep their types, and text stays text whatever it begins with."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet("qcd")
    sheet.freeze_panes = "A2"
    for place, name in enumerate(columns, 1):
        sheet.column_dimensions[get_column_letter(place)].width = _WIDTHS.get(name, 12)

    def cell(value: object) -> object:
        if isinstance(value, datetime):
            return value.replace(tzinfo=None)
        if not isinstance(value, str | list):
            return value
        text = WriteOnlyCell(sheet, printable(value if isinstance(value, str) else " ".join(value)))
        text.data_type = "s"
        # The prefix keeps it text also when someone edits the cell.
        text.quotePrefix = spreadsheet_safe(value) != value
        return text

    sheet.append(columns)
    for item in items:
        sheet.append([cell(item[name]) for name in columns])
    book.save(out)
