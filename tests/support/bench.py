"""A laboratory in a folder, with a clock that the test sets. Files go through the real watcher and database."""

import os
import shutil
import tempfile
import uuid
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from zoneinfo import ZoneInfo

from qcd import exports
from qcd.config import load
from qcd.ingest.configuration import adopt
from qcd.lab import Lab
from qcd.store import Database, schema
from qcd.store.exports import Filter
from qcd.watch.watcher import Watcher

EXAMPLE = Path(__file__).parents[1] / "data" / "example"
BERLIN = ZoneInfo("Europe/Berlin")
HEADER = "time,sample,type,analyte,response,content,nominal,unit\n"
START = datetime(2026, 3, 2, 8, 0, tzinfo=BERLIN)

SIMPLE = """
[instruments.ic]
folder = "inbox/ic"

[controls.qc]
names = ["QC"]
analytes.x = { target = 100.0, tolerance = "10%" }
"""


def database_url():
    """SQLite, or with QCD_TEST_POSTGRES set to a server's URL, a new schema there."""
    server = os.environ.get("QCD_TEST_POSTGRES")
    return postgres_url(server) if server else "sqlite:///qcd.db"


def postgres_url(server):
    import psycopg

    name = f"t{uuid.uuid4().hex}"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE SCHEMA {name}")
    return f"{server}{'&' if '?' in server else '?'}options=-csearch_path%3D{name}"


@cache
def _empty_record():
    """Migrating takes longer than most tests, so it is done once."""
    with tempfile.TemporaryDirectory() as folder:
        database = Database(f"sqlite:///{folder}/qcd.db")
        schema.apply(database, schema.known_revisions()[-1])
        database.close()
        return Path(folder, "qcd.db").read_bytes()


def at(minutes):
    return START + timedelta(minutes=minutes)


def row(minute, sample, content="", *, type=None, analyte="x", response="", nominal="", unit="mg/l"):
    """One line of the native layout, `minute` minutes after START."""
    type = type or ("standard" if nominal != "" else "sample")
    return f"{at(minute):%Y-%m-%d %H:%M:%S},{sample},{type},{analyte},{response},{content},{nominal},{unit}\n"


def standards(minute, slope=1.0, levels=(10, 50, 200), **options):
    return [
        row(minute + i, f"STD {x}", response=slope * x, nominal=x, **options) for i, x in enumerate(levels)
    ]


class Bench:
    def __init__(self, root, config=SIMPLE, top="", now=None, database=None):
        """`top` holds keys for the top of the file; `config` the sections."""
        self.root = Path(root)
        self.root.mkdir(parents=True, exist_ok=True)
        self.path = self.root / "qcd.toml"
        self.now = now or START + timedelta(days=10)
        self.url = database or database_url()
        self._written = 0
        self._write_config(config, top)
        if self.url == "sqlite:///qcd.db" and not (self.root / "qcd.db").exists():
            (self.root / "qcd.db").write_bytes(_empty_record())
        self.lab = Lab(load(self.path), lambda: self.now)
        self.configure(config, top)

    @classmethod
    def example(cls, root, extra="", files=True, **options):
        text = (EXAMPLE / "qcd.toml").read_text(encoding="utf-8")
        bench = cls(root, text[text.index("[reports]") :] + extra, **options)
        if files:
            shutil.copytree(EXAMPLE / "inbox", bench.root / "inbox", dirs_exist_ok=True)
        return bench

    def _write_config(self, config, top):
        watch = "" if "[watch]" in config else '\n[watch]\nsettle = "0s"\n'
        head = f'timezone = "Europe/Berlin"\ndatabase = "{self.url}"\n{top}\n'
        self.path.write_text(head + config + watch, encoding="utf-8")
        os.utime(self.path, (self.now.timestamp(),) * 2)

    def configure(self, config, top=""):
        """Change the configuration, as of the bench's `now`."""
        self._write_config(config, top)
        adopt(self.lab, load(self.path))
        for instrument in self.lab.settings.instruments.values():
            instrument.folder.mkdir(parents=True, exist_ok=True)

    def write(self, name, rows, instrument=None, header=HEADER):
        """Each write gets a later modification time than the one before."""
        instruments = self.lab.settings.instruments
        path = instruments[instrument or next(iter(instruments))].folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(rows if isinstance(rows, bytes) else (header + "".join(rows)).encode())
        self._written += 1
        os.utime(path, (self.now.timestamp() + self._written,) * 2)
        return path

    def run(self, send_alerts=lambda *_: None):
        for name in self.lab.settings.instruments:
            Watcher(self.lab, name, send_alerts).once()
        return self

    def feed(self, *rows, name=None, instrument=None):
        """Write the rows as a new file, and take it."""
        self.write(name or f"{self._written:04}.csv", rows, instrument)
        return self.run()

    def export(self, kind, **only):
        with self.lab.database.read() as tx:
            return list(exports.objects(self.lab, tx, kind, Filter(**only)))

    def states(self):
        with self.lab.database.read() as tx:
            return {(one["instrument"], one["analyte"]): one["state"] for one in exports.status(self.lab, tx)}

    def state(self):
        (state,) = self.states().values()
        return state

    def statuses(self, rule, **only):
        return [finding["status"] for finding in self.export("findings", rule=rule, **only)]

    def suspects(self):
        return [suspect["sample"] for suspect in self.export("suspects")]

    def notices(self):
        return [notice["kind"] for notice in self.export("notices") if not notice["cleared_at"]]

    def close(self):
        self.lab.database.close()
