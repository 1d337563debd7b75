"""The record as plain objects: the same for `qcd export` and the JSON API."""

import csv
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, TextIO

from qcd.errors import UsageError
from qcd.lab import Lab
from qcd.model import ExportKind
from qcd.rules.wording import plain_pass
from qcd.store import Transaction, exports, instruments, notices
from qcd.store.exports import Filter
from qcd.text import spreadsheet_safe

Object = dict[str, Any]


def checked(lab: Lab, tx: Transaction, kind: ExportKind, only: Filter) -> Filter:
    """Refuse a filter that this kind does not have, and spell the instrument as it is stored."""
    columns = exports.columns(kind)
    for name in ("analyte", "sample", "rule", "control", "status", "incident"):
        if getattr(only, name) is not None and name not in columns:
            raise UsageError(f"{kind} have no {name} to filter by")
    return replace(only, instrument=only.instrument and lab.instrument_named(tx, only.instrument))


def _local(lab: Lab, row: Mapping[Any, Any]) -> Object:
    zone = lab.settings.zone
    return {
        key: value.astimezone(zone) if isinstance(value, datetime) else value for key, value in row.items()
    }


def objects(lab: Lab, tx: Transaction, kind: ExportKind, only: Filter) -> Iterator[Object]:
    """`only` has been through `checked`. Times are datetimes in the laboratory's zone."""
    for row in exports.rows(tx, kind, only):
        item = _local(lab, row)
        if kind == "findings" and item["message"] is None:
            item["message"] = plain_pass(*(item[key] for key in ("rule", "value", "low", "high", "unit")))
        elif kind == "calibrations":
            item["points"] = json.loads(item["points"])
        yield item


def status(lab: Lab, tx: Transaction) -> list[Object]:
    standing = notices.standing(tx)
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
        for row in instruments.states(tx)
    ]


def _cell(value: object) -> object:
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, bool | list | dict):
        return json.dumps(value, ensure_ascii=False)
    return spreadsheet_safe(value)


def write_csv(out: TextIO, columns: Sequence[str], items: Iterable[Object]) -> None:
    writer = csv.writer(out)
    writer.writerow(columns)
    writer.writerows([_cell(item[name]) for name in columns] for item in items)
