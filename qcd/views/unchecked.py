"""Say why a series had no control, where that takes the instrument's other analytes to see."""

from collections.abc import Sequence

from qcd.clock import ticks
from qcd.lab import Lab
from qcd.store import Transaction, absences, instruments
from qcd.store.rows import NoticeRow
from qcd.text import listing

_MOST_REASONS = 3


def further_reasons(lab: Lab, tx: Transaction, notices: Sequence[NoticeRow]) -> list[str]:
    """What `no_control` notices, and the record around them, explain beyond the first one's message."""
    reasons: dict[str, list[str]] = {}
    for notice in {notice.analyte: notice for notice in reversed(notices)}.values():
        said = notice.message.partition(" unchecked. ")[2]
        for reason in (said, _control_without_row(lab, tx, notice)):
            if reason and reason not in notices[0].message:
                reasons.setdefault(reason, []).insert(0, notice.analyte or "")
    return [reason.replace("this analyte", listing(analytes, 4)) for reason, analytes in reasons.items()][
        :_MOST_REASONS
    ]


def _control_without_row(lab: Lab, tx: Transaction, notice: NoticeRow) -> str | None:
    """Name a control of the analyte that its series holds only for other analytes."""
    if not (notice.instrument and notice.analyte and notice.analyte_id):
        return None
    plan = lab.timeline(tx, notice.instrument).plan(notice.analyte, ticks(notice.time))
    start, end = ticks(notice.time) - plan.gap, ticks(notice.known_at)
    ids = [analyte.id for analyte in instruments.analyte_keys(tx, notice.instrument)]
    rows = absences.control_rows(tx, ids, plan.vouching, start, end)
    present = {row.control for row in rows if row.analyte_id == notice.analyte_id}
    name = next((row.sample for row in rows if row.control not in present), None)
    return name and f"The control {name} was measured, but has no row for this analyte."
