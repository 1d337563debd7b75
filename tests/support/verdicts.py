"""Short ways to write a run, and to read its results' verdicts."""

from sqlalchemy import select

from qcd.store.readings import COUNTED
from qcd.store.tables.results import readings
from tests.support.bench import HEADER, row

DAY = 24 * 60


def lab(instrument="", control="", more=""):
    """The instrument `ic` with the check QC at 100 ± 10 %."""
    return f"""
[instruments.ic]
folder = "inbox/ic"
{instrument}
[controls.qc]
names = ["QC"]
target = 100.0
tolerance = "10%"
{control}
{more}
"""


def run(text, start=0, step=1, **options):
    """Rows from "QC=100 A B=<0.1 CCB=0", one a minute. A sample reads 5, and CCB is typed as a blank."""
    rows = []
    for place, word in enumerate(text.split()):
        name, _, value = word.partition("=")
        kind = "blank" if name == "CCB" else None
        rows.append(row(start + place * step, name.replace("~", " "), value or 5, type=kind, **options))
    return rows


def feed_with(bench, column, pairs):
    """Feed `(row, cell)` pairs as a file with one more column."""
    lines = [f"{line.rstrip()},{cell}\n" for line, cell in pairs]
    bench.write(
        f"{column}-{lines[0][:16].replace(':', '')}.csv", lines, header=f"{HEADER.rstrip()},{column}\n"
    )
    return bench.run()


def results(bench):
    query = (
        select(readings)
        .where(COUNTED, readings.c.verdict.is_not(None))
        .order_by(readings.c.time, readings.c.id)
    )
    with bench.lab.database.read() as tx:
        return tx.execute(query).all()


def verdicts(bench):
    """Such as "A:valid B:qualified(spike)"."""
    return " ".join(
        f"{result.sample}:{result.verdict}" + (f"({result.flags.replace(' ', ',')})" if result.flags else "")
        for result in results(bench)
    )


def named(bench, verdict):
    return [result.sample for result in results(bench) if result.verdict == verdict]


def messages(bench, kind):
    return [notice["message"] for notice in bench.export("notices") if notice["kind"] == kind]
