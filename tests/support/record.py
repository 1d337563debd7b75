"""Looks into a `Bench`'s record, for comparing it with another's."""

from tests.support.bench import SIMPLE

SIGNED = {"who": "analyst", "reason": "as the logbook says"}


def keyed(keys):
    """The simple configuration, with further keys for its instrument."""
    return SIMPLE.replace('folder = "inbox/ic"', f'folder = "inbox/ic"\n{keys}')


def ids(bench):
    return [reading["id"] for reading in bench.export("readings")]


def counted(bench):
    """The readings that count, and the verdicts on them."""
    names = "time", "analyte", "sample", "content", "suspect"
    readings = sorted(tuple(reading[name] for name in names) for reading in bench.export("readings"))
    findings = sorted(
        (row["time"], row["analyte"], row["rule"], row["status"]) for row in bench.export("findings")
    )
    with bench.lab.database.read() as tx:
        query = "SELECT time, sample, verdict FROM readings WHERE superseded_at IS NULL ORDER BY time, sample"
        verdicts = [tuple(result) for result in tx.exec_driver_sql(query)]
    return readings, (findings, verdicts), bench.states()
