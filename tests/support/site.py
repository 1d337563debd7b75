"""An installation for the real service: its configuration, its folders, and a look into its record."""

import os
import time
from pathlib import Path

import pytest

from qcd import exports
from qcd.config import load
from qcd.lab import Lab
from qcd.store.exports import Filter
from tests.support.bench import HEADER, database_url, postgres_url, row
from tests.support.service import ANY_PORT, Running
from tests.support.smtp import wait_for

QUICK = '\n[watch]\nsettle = "0.1s"\nscan_every = "0.3s"\n'
CONTROL = '\n[controls.qc]\nnames = ["QC"]\nanalytes."*" = { target = 100.0, tolerance = "10%" }\n'


def postgres():
    """A new, empty schema."""
    if not os.environ.get("QCD_TEST_POSTGRES"):
        pytest.skip("QCD_TEST_POSTGRES is not set")
    return postgres_url(os.environ["QCD_TEST_POSTGRES"])


def series(number, last=100, analyte="x", samples=1):
    """The rows of one run: a control, samples, and a control that finds `last`."""
    start = 10 * number
    return [
        row(start, "QC", 100, analyte=analyte),
        *(row(start + 1, f"S{number}-{i}", 5, analyte=analyte) for i in range(samples)),
        row(start + 2, "QC", last, analyte=analyte),
    ]


def slow_backlog(flag, prefix=""):
    """While `flag` exists, files whose names begin so are taken two at a time, in a second."""
    slowly = gate(
        flag,
        "qcd.ingest.transaction:parse",
        f"a[2].path.startswith({prefix!r})",
        "time.sleep(0.5); break",
    )
    return f"{slowly}\nimport qcd.watch.watcher\nqcd.watch.watcher.GROUP_FILES = 2"


def gate(path, function, when="True", then=None):
    """For `Running(before=)`: while `path` exists, a call of `function` hangs, or does `then`.

    `when` is a condition on its arguments `a`. The file `path` + ".met" shows that a call came.
    """
    module, _, name = function.partition(":")
    return f"""
import functools, os, time, {module}
def _plant(real):
    @functools.wraps(real)
    def planted(*a, **k):
        while ({when}) and os.path.exists({str(path)!r}):
            open({f"{path}.met"!r}, "w").close()
            {then or "time.sleep(0.02)"}
        return real(*a, **k)
    return planted
{module}.{name} = _plant({module}.{name})
"""


class Site:
    def __init__(self, root, sections=QUICK, top="", instruments=("ic",), database=None, inbox=None):
        self.root = Path(root)
        self.root.mkdir(parents=True, exist_ok=True)
        self.path = self.root / "qcd.toml"
        self.inbox = inbox or self.root / "inbox"
        self.url = database or database_url()
        self._lab = None
        self.configure(sections, top, instruments)

    def configure(self, sections=QUICK, top="", instruments=("ic",)):
        text = f'timezone = "Europe/Berlin"\ndatabase = "{self.url}"\n{top}\n'
        for name in instruments:
            (self.inbox / name).mkdir(parents=True, exist_ok=True)
            text += f"[instruments.{name}]\nfolder = '{self.inbox / name}'\n"
        self.path.write_text(text + CONTROL + ANY_PORT + sections, encoding="utf-8")

    def start(self, **options):
        return Running(self.path, **options)

    def write(self, name, rows, instrument="ic", old=False):
        path = self.inbox / instrument / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(HEADER + "".join(rows), encoding="utf-8")
        if old:
            os.utime(path, (time.time() - 3600,) * 2)
        return path

    @property
    def lab(self):
        self._lab = self._lab or Lab(load(self.path))
        return self._lab

    def export(self, kind, **only):
        with self.lab.database.read() as tx:
            return list(exports.objects(self.lab, tx, kind, Filter(**only)))

    def query(self, sql):
        with self.lab.database.read() as tx:
            return [tuple(found) for found in tx.exec_driver_sql(sql)]

    def stored(self):
        """Every row of readings, so that one stored twice or amended counts twice."""
        return self.query("SELECT count(*) FROM readings")[0][0]

    def wait_stored(self, count, seconds=90):
        wait_for(lambda: self.stored() >= count, seconds, f"{count} readings")
        assert self.stored() == count

    def wait_watching(self):
        """Until the first look at every folder is over; what comes later is not history."""
        wait_for(lambda: not self.query("SELECT 1 FROM instruments WHERE active AND NOT history_taken"))

    def wait_told(self, seconds=90):
        """Until there is no news left to tell and no message left to send."""
        left = "SELECT 1 FROM incidents WHERE pending UNION SELECT 1 FROM messages WHERE due_at > 0"
        wait_for(lambda: not self.query(left), seconds, "the news to be told")

    def notices(self, kind):
        """The texts of those that stand."""
        return [
            one["message"] for one in self.export("notices") if one["kind"] == kind and not one["cleared_at"]
        ]

    def close(self):
        if self._lab:
            self._lab.database.close()
        self._lab = None
