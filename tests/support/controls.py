"""Runs of control results, for the tests of drift."""

from sqlalchemy import select

from qcd.store.tables.verdicts import findings
from tests.support.bench import row

HOUR = 60


def lab_with(keys="target = 100.0, sd = 1.0, tolerance = 10.0", instrument="", control=""):
    """Instrument `ic`, with the control QC for the analyte `x`."""
    return f"""
[instruments.ic]
folder = "inbox/ic"
{instrument}
[controls.qc]
names = ["QC"]
{control}
analytes.x = {{ {keys} }}
"""


def results(values, first=0, sample="QC", every=2 * HOUR, offset=0, **options):
    """Rows from the `first` place on, too far apart for one to be another's repeat."""
    return [row((first + i) * every + offset, sample, value, **options) for i, value in enumerate(values)]


def stored(bench, rule, status=None):
    """A rule's current findings, with every column."""
    query = select(findings).where(findings.c.rule == rule, findings.c.superseded_at.is_(None))
    with bench.lab.database.read() as tx:
        rows = tx.execute(query.order_by(findings.c.time, findings.c.id)).mappings().all()
    return [one for one in rows if status in (None, one["status"])]


def alternating(count, centre=100.0, by=0.5):
    return [round(centre + by * (-1) ** i, 6) for i in range(count)]
