"""Write the reports that are due, and say so if that fails."""

import logging
from datetime import timedelta
from functools import partial
from pathlib import Path

from qcd.alerts import composing
from qcd.lab import Lab
from qcd.processes.pool import Pool
from qcd.processes.worker import WorkerLost
from qcd.reports import daily, review_page, schedule
from qcd.service import nodes
from qcd.store import upkeep

log = logging.getLogger(__name__)

_TOPIC = "reports"


def _undo_wrong_clock(lab: Lab) -> None:
    """A clock that ran ahead made empty reports of days to come. Each is written again when its day is over."""
    with lab.database.read() as tx:
        premature = upkeep.premature_reports(tx, daily.today(lab), lab.now() + timedelta(hours=12))
    if premature:
        with lab.database.write() as tx:
            upkeep.unschedule(tx, premature)


def _write(lab: Lab) -> list[Path]:
    written = schedule.write_due(lab, partial(composing.queue_report, lab))
    return [*written, *filter(None, [review_page.write_due(lab)])]


def write_due(lab: Lab, pool: Pool | None = None) -> None:
    """With a `pool`, they are written in a worker process."""
    _undo_wrong_clock(lab)
    try:
        if not (schedule.is_any_due(lab) or review_page.due_month(lab)):
            return
        written = pool.call(_write) if pool else _write(lab)
    except WorkerLost as error:
        nodes.report_fault(lab, _TOPIC, f"the process that writes the reports {error}. qcd keeps trying.")
        return
    except OSError as error:
        message = f"reports cannot be written to {lab.settings.reports.folder} ({error.strerror}). qcd keeps trying."
        nodes.report_fault(lab, _TOPIC, message)
        return
    for path in written:
        log.info("Wrote %s", path)
    if written:
        nodes.report_fault(lab, _TOPIC, None)
