"""Daily reports: those that were written, and a day as the record has it now."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from markupsafe import Markup

from qcd.clock import day_bounds
from qcd.lab import Lab
from qcd.reports.daily import today
from qcd.reports.review import month_before, month_named
from qcd.store import Transaction, browsing, reports
from qcd.store.rows import ReportRow, SignOffRow


def is_whole(lab: Lab, report: ReportRow) -> bool:
    return bool(report.until >= day_bounds(report.day, lab.settings.zone)[1])


def body_of(tx: Transaction, report: ReportRow) -> Markup:
    """What is signed must be what was read, so this is the stored text, which qcd escaped when it wrote it."""
    html = reports.html(tx, report.id).decode()
    return Markup(html.partition('<main id="main">')[2].rpartition("</main>")[0])


def month_to_review(lab: Lab, tx: Transaction, asked: str | None) -> date:
    """By default last month, unless the record began in this one."""
    this, ends = today(lab).replace(day=1), browsing.time_range(tx, "findings", None)
    if not asked and (ends is None or ends[0] >= day_bounds(this, lab.settings.zone)[0]):
        return this
    return month_named(lab, asked or None)


@dataclass(frozen=True, slots=True)
class Shelf:
    today: date
    months: list[date]
    """Those with a report, and the last two. Newest first."""
    reports: Sequence[tuple[ReportRow, bool, list[SignOffRow]]]
    """Each with whether it covers its whole day, and that day's sign-offs."""
    older: date | None


def shelf(lab: Lab, tx: Transaction, before: date | None, size: int = 62) -> Shelf:
    every, signed, now = reports.latest(tx), defaultdict(list), today(lab)
    for sign_off in reports.signed(tx):
        signed[sign_off.day].append(sign_off)
    rows = [report for report in every if before is None or report.day < before]
    months = {now.replace(day=1), month_before(now), *(report.day.replace(day=1) for report in every)}
    return Shelf(
        now,
        sorted(months, reverse=True),
        [(report, is_whole(lab, report), signed[report.day]) for report in rows[:size]],
        rows[size - 1].day if len(rows) > size else None,
    )
