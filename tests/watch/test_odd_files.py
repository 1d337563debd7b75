"""No property of one file stops another."""

import os
import random
import tempfile
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest

from qcd.readers.files import load
from qcd.reports import daily
from qcd.watch.folder import Folder
from tests.support.bench import SIMPLE, row
from tests.support.mailbox import new_mails
from tests.support.pages import Visitor
from tests.support.smtp import text_of


def is_judged_beside_a_good_file(bench):
    """The odd file holds the sample ODD, which the good one makes suspect."""
    bench.feed(row(5, "QC", 150))
    assert "ODD" in text_of(new_mails(bench)[0])
    taken = len(bench.export("files"))
    assert len(bench.run().export("files")) == taken
    visitor = Visitor(bench)
    for number in range(1, taken + 1):
        visitor.get(f"/files/{number}")
    assert "ODD" in daily.build(bench.lab, datetime(2026, 3, 2).date()).html


@pytest.mark.parametrize("year", [1, 1601, 1700, 1969, 2261, 2300, 30828])
def test_any_modification_time(make_bench, tmp_path, year):
    seconds = int((year - 1970) * 365.2425 * 86400)
    with tempfile.TemporaryDirectory(dir="/dev/shm" if Path("/dev/shm").is_dir() else tmp_path) as folder:
        bench = make_bench(SIMPLE.replace('"inbox/ic"', f"'{folder}'"))
        timed = bench.write("odd.csv", [row(1, "ODD", 1)])
        untimed = bench.write("untimed.csv", ["U,y,7\n"], header="sample,analyte,content\n")
        for path in (timed, untimed):
            os.utime(path, (seconds, seconds))
        if timed.stat().st_mtime != seconds:
            pytest.skip("this file system cannot hold that time")
        is_judged_beside_a_good_file(bench)
        (reading,) = bench.export("readings", sample="U")
        if year in (1, 1601, 2300, 30828):
            for time in (reading["time"], load(timed)[1]):
                assert abs(time - datetime.now(UTC)) < timedelta(hours=1)


def long_path():
    letters = random.Random(1)
    return "/".join(letters.randbytes(110).hex() for _ in range(15)) + ".csv"


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such names")
@pytest.mark.parametrize(
    "name",
    ["caf\udce9.csv", "d\udcff/a.csv", "a\nb\r\x1b.csv", "%s {0} <b>'\";\\.csv", " ", "ü" * 120, long_path()],
    ids=range(7),
)
def test_any_name(bench, name):
    bench.write(name, [row(1, "ODD", 1)])
    bench.write(f"{name}2", b"\0\1\2 no export")
    is_judged_beside_a_good_file(bench)
    assert bench.notices().count("unreadable_file") == 1


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such files")
def test_pipes_looping_links_and_a_thousand_nested_folders(bench):
    folder = bench.write("odd.csv", [row(1, "ODD", 1)]).parent
    os.mkfifo(folder / "pipe.csv")
    (folder / "loop.csv").symlink_to("loop.csv")
    (folder / "nowhere.csv").symlink_to("gone")
    nested = [folder / ("d/" * depth) for depth in range(1, 1100)]
    for path in nested:
        path.mkdir()
    try:
        is_judged_beside_a_good_file(bench)
    finally:
        for path in reversed(nested):
            path.rmdir()


def test_a_name_too_long_for_the_database_s_index(bench):
    bench.write("long.csv", [row(1, "A", 1, analyte=random.Random(1).randbytes(5000).hex())])
    bench.write("odd.csv", [row(1, "ODD", 1)])
    is_judged_beside_a_good_file(bench)


def test_a_file_that_is_held_open_is_seen_to_grow(bench, monkeypatch):
    """Windows is imitated: its listing keeps the size and time from when the file was last closed."""
    path = bench.write("day.csv", [row(0, "A", 1)])
    stale, scandir = path.stat(), os.scandir

    @contextmanager
    def listing(folder):
        with scandir(folder) as entries:
            yield [
                SimpleNamespace(
                    name=e.name, path=e.path, is_dir=e.is_dir, is_file=e.is_file, stat=lambda: stale
                )
                for e in entries
            ]

    bench.write("day.csv", [row(0, "A", 1), row(1, "B", 1)])
    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", listing)
        files = Folder(bench.lab.settings, "ic").scan().files
    assert files["day.csv"].size == len(path.read_bytes()) > stale.st_size
