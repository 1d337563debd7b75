"""The record as plain objects: the same for `qcd export` and the JSON API."""

import csv
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, TextIO

from qcd import results
from qcd.errors import UsageError
from qcd.lab import Lab
from qcd.model import VERDICTS, ExportKind
from qcd.rules.wording import plain_pass
from qcd.store import Transaction, exports, instruments, notices, pauses, runs, samples
from qcd.store.exports import Filter
from qcd.text import spreadsheet_safe

Object = dict[str, Any]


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
        for row in instruments.states(tx)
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
