"""Daily reports and their sign-offs. A report is never changed: writing its day again adds a version."""

import hashlib
import zlib
from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection, func, select

from qcd.store.audit import Signature
from qcd.store.fetch import all_rows, first_row, only_row
from qcd.store.rows import ReportRow, SignOffRow
from qcd.store.tables.lab import nodes
from qcd.store.tables.reports import reports, sign_offs

_LOCK = 17025
_report = reports.c
_FACTS = select(*(column for column in _report if column.name not in ("html", "sheets")))


def lock(tx: Connection) -> None:
    """Nodes store reports one after another. SQLite has one writer anyway."""
    if tx.dialect.name == "postgresql":
        tx.execute(select(func.pg_advisory_xact_lock(_LOCK)))


def pack(html: str) -> dict[str, Any]:
    data = html.encode("utf-8")
    return {"html": zlib.compress(data), "checksum": hashlib.sha256(data).hexdigest()}


def add(tx: Connection, day: date, **values: Any) -> ReportRow:
    """Store a day's next version. The caller holds `lock`."""
    version = (tx.scalar(select(func.max(_report.version)).where(_report.day == day)) or 0) + 1
    tx.execute(reports.insert(), {"day": day, "version": version, **values})
    return only_row(ReportRow, tx.execute(_FACTS.where(_report.day == day, _report.version == version)))


def get(tx: Connection, day: date, version: int | None = None) -> ReportRow | None:
    """Return a day's report; without a version, the latest."""
    query = _FACTS.where(_report.day == day).order_by(_report.version.desc()).limit(1)
    return first_row(
        ReportRow, tx.execute(query if version is None else query.where(_report.version == version))
    )


def html(tx: Connection, report_id: int) -> bytes:
    return zlib.decompress(tx.execute(select(_report.html).where(_report.id == report_id)).scalar_one())


def sheets(tx: Connection, report_id: int) -> dict[str, list[int]]:
    sheet_ids: dict[str, list[int]] = tx.execute(
        select(_report.sheets).where(_report.id == report_id)
    ).scalar_one()
    return sheet_ids


def latest(tx: Connection, written_since: datetime | None = None) -> Sequence[ReportRow]:
    """Each day's latest version, newest day first."""
    query = _FACTS.where(_report.id.in_(select(func.max(_report.id)).group_by(_report.day).correlate(None)))
    query = query.where(_report.written_at >= written_since) if written_since else query
    return all_rows(ReportRow, tx.execute(query.order_by(_report.day.desc())))


def scheduled_days(tx: Connection, since: date) -> set[date]:
    return set(tx.scalars(select(_report.scheduled_for).where(_report.scheduled_for >= since)))


def first_start(tx: Connection) -> datetime | None:
    started: datetime | None = tx.scalar(select(func.min(nodes.c.first_started_at)))
    return started


def add_sign_off(tx: Connection, report_id: int, signature: Signature) -> None:
    values = {"time": signature.time, "who": signature.who, "comment": signature.reason}
    tx.execute(sign_offs.insert(), {"report_id": report_id, **values})


def signed(tx: Connection, day: date | None = None) -> Sequence[SignOffRow]:
    """Sign-offs in order, each with its report's `day`, `version`, `written_at` and `checksum`."""
    columns = _report.day, _report.version, _report.written_at, _report.checksum
    query = select(sign_offs, *columns).join_from(sign_offs, reports).order_by(sign_offs.c.id)
    return all_rows(SignOffRow, tx.execute(query.where(_report.day == day) if day else query))
