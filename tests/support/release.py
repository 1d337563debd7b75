"""A record of every kind. `python -m tests.support.release` keeps one as this release's fixture for upgrade tests."""

import json
import lzma
import sqlite3
import tempfile
import zlib
from contextlib import closing
from datetime import timedelta
from pathlib import Path
from typing import get_args
from unittest.mock import patch

from sqlalchemy import inspect

from qcd import __version__
from qcd.accounts import logins, tokens, users
from qcd.actions import calibrations, incidents, limits, results, signoff, studies
from qcd.alerts import composing
from qcd.model import ExportKind
from qcd.service import nodes, reporting
from qcd.store import accounts, copying, files
from qcd.studies import calibration_study
from tests.support.bench import SIMPLE, Bench, at, row, standards
from tests.support.mailbox import new_mails, send

RELEASES = Path(__file__).parents[1] / "data" / "releases"
TOP = 'node = "bench"'
CONFIG = (
    SIMPLE
    + """analytes.y = { target = 40.0, tolerance = 4.0, sd = 1.0 }
analytes.z = { target = 10.0, tolerance = "10%" }

[instruments.ic.analytes.y]
rules.cumulative_mean = "warn"
"""
)
LOGIN = "analyst", "a password for tests"
NOW = at(3 * 24 * 60)


def fill(bench):
    """At the end x has failed once, and the mail about it is still to be sent."""
    lab, signed = bench.lab, {"who": "analyst", "reason": "routine"}
    bench.now = at(-60)
    nodes.started(lab, stays=False)
    bench.run()
    bench.now = at(1000)
    first = [*standards(0), row(5, "QC", 100), *(row(6 + n, f"Brunnen ü{n}", 5) for n in range(600))]
    bench.feed(*first, name="first.csv")
    bench.feed(*first, row(700, "QC", 150), row(701, "QC", 160), name="first.csv")
    bench.feed(*(row(n, "QC", 41.5, analyte="y") for n in range(14)), name="drift.csv")
    for content in (1, 2):
        bench.feed(row(0, "QC", 10, analyte="z"), row(1, "A", content, analyte="z"), name="amended.csv")
    bench.feed(row(2, "QC", 20, analyte="z"))
    bench.write("untimed.csv", ["B,sample,z,3,mg/l\n"], header="sample,type,analyte,content,unit\n")
    bench.write("broken.csv", b"\x00\x01\x02")
    send(bench.run())

    results.set_excluded(lab, bench.export("readings", analyte="z", sample="QC")[-1]["id"], True, **signed)
    incident = bench.export("incidents", analyte="x")[0]["id"]
    incidents.acknowledge(lab, incident, who="analyst")
    incidents.note(lab, incident, "Lamp changed", who="analyst")
    calibrations.readjust(lab, "ic", "x", time=at(800), **signed)
    calibrations.calibrate(lab, "ic", "z", time=at(800), points=[(1, 2), (2, 4.1), (3, 6)], **signed)
    limits.new_lot(lab, "qc", lot="B", targets={}, since=at(810), **signed)
    study = calibration_study([1, 2, 3, 4, 5], [2, 4.1, 6, 7.9, 10], "none", "z", "mg/l")
    studies.save(lab, "ic", study.to_json(), who="analyst")
    bench.feed(row(820, "QC", 101))
    new_mails(bench)

    bench.now = NOW
    reporting.write_due(lab)
    signoff.sign_off(lab, at(0).date(), who="quality manager")
    users.add(lab, LOGIN[0], "analyst", LOGIN[1], who="analyst")
    logins.log_in(lab, *LOGIN)
    tokens.add(lab, "lims", who="analyst")
    with lab.database.write() as tx:
        accounts.signing_key(tx, "no secret")
    bench.feed(row(4000, "QC", 99), row(4001, "Suspect", 5), row(4002, "QC", 150))
    composing.queue_alerts(lab, "ic")
    assert [name for name, count in row_counts(bench.lab).items() if not count] == []
    return bench


def row_counts(lab):
    with lab.database.read() as tx:
        names = inspect(tx).get_table_names()
        return {name: tx.exec_driver_sql(f"SELECT count(*) FROM {name}").scalar() for name in names}


def exported(bench):
    kinds = {kind: bench.export(kind) for kind in get_args(ExportKind)}
    return json.loads(json.dumps(kinds, default=lambda value: value.isoformat()))


def carry_on(bench):
    """On a record from `fill`, in a new place: files come again, the mail goes, and a second failure follows."""
    bench.now = NOW + timedelta(minutes=5)
    before = len(bench.export("readings"))
    with bench.lab.database.read() as tx:
        digest = files.latest(tx, "ic", "first.csv").checksum
        data = files.content(tx, digest)
    assert files.checksum(data) == digest
    bench.write("first.csv", data)
    assert any("150" in mail["Subject"] for mail in new_mails(bench.run()))
    assert (len(bench.export("readings")), bench.states()["ic", "x"]) == (before, "check")

    bench.feed(row(4003, "QC", 155), name="next.csv")
    assert (len(bench.export("readings")), bench.states()["ic", "x"]) == (before + 1, "recalibrate")
    (mail,) = new_mails(bench)
    assert "Recalibrate" in mail["Subject"]
    assert bench.suspects()[-1] == "Suspect"
    assert logins.log_in(bench.lab, *LOGIN)
    signoff.sign_off(bench.lab, at(0).date(), who="head of laboratory")


def _all_bytes(path):
    yield path.read_bytes()
    with closing(sqlite3.connect(path)) as connection:
        for (packed,) in connection.execute("SELECT html FROM reports UNION SELECT data FROM contents"):
            yield zlib.decompress(packed)


def main():
    folder = RELEASES / __version__
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as root, patch("socket.gethostname", return_value="bench"):
        bench = fill(Bench(root, CONFIG, TOP, now=at(-60), database="sqlite:///qcd.db"))
        copying.backup(bench.lab.database, path := Path(root, "fixture.db"))
        for private in (root, str(Path.cwd())):
            assert not any(private.encode() in data for data in _all_bytes(path)), private
        (folder / "qcd.db.xz").write_bytes(lzma.compress(path.read_bytes()))
        (folder / "qcd.toml").write_bytes(bench.path.read_bytes())
        (folder / "exports.json.xz").write_bytes(
            lzma.compress(json.dumps(exported(bench), indent=1).encode())
        )
        bench.close()
    print(folder)


if __name__ == "__main__":
    main()
