"""A writer that stalls inside the last number of a line. The watcher is stepped on a clock of the test's."""

import os
import time
from types import SimpleNamespace

import pytest

from qcd.watch import watcher

HEAD = "time,sample,analyte,content\n2026-03-02 08:00,QC,x,101.0\n2026-03-02 08:05,W-1,x,3\n2026-03-02 08:10,"


@pytest.fixture
def service(bench, monkeypatch):
    now = [0.0]
    clock = SimpleNamespace(monotonic=lambda: now[0], time=time.time, thread_time=lambda: 0.0)
    monkeypatch.setattr(watcher, "time", clock)
    watching = watcher.Watcher(bench.lab, "ic", lambda *_: None)

    def write(text, age=0, encoding="utf-8"):
        os.utime(bench.write("a.csv", text.encode(encoding)), (time.time() - age,) * 2)

    def until(second):
        """Gives the values that have been read by then."""
        while now[0] < second:
            now[0] += 1
            for _ in range(3):
                watching.step()
        return [reading["found"] for reading in bench.export("readings")]

    return SimpleNamespace(write=write, until=until)


@pytest.mark.parametrize(
    ("text", "cut", "encoding"),
    [
        (HEAD + "QC,x,102.0", 4, "utf-8"),
        (HEAD + "QC,x,102.0", 3, "utf-16"),
        (HEAD.replace("101.0", "10100e-2") + "QC,x,10200e-2", 3, "utf-8"),
        (HEAD + "QC,x,1.02e2", 2, "utf-8"),
    ],
    ids=["first digit", "utf-16", "negative exponent", "positive exponent"],
)
def test_a_stall_inside_the_number_raises_no_alarm(bench, service, text, cut, encoding):
    service.write(text[:-cut], encoding=encoding)
    assert service.until(55) == [101, 3]
    service.write(text + "\n", encoding=encoding)
    assert service.until(62) == [101, 3, 102]
    assert (bench.export("incidents"), bench.notices()) == ([], [])


def test_nor_does_one_that_began_before_the_service_started(bench, service):
    service.write(HEAD + "QC,x,1", age=20)
    assert service.until(35) == [101, 3]
    assert service.until(45) == [101, 3, 1]


@pytest.mark.parametrize(
    ("line", "second", "state"),
    [("QC,x,102", 12, "ok"), ("W-2,x,4", 12, "ok"), ("QC,x,150.5", 12, "check"), ("QC,x,50", 62, "check")],
)
def test_a_line_that_is_never_ended_is_read_all_the_same(bench, service, line, second, state):
    service.write(HEAD + line)
    assert len(service.until(second - 4)) == 2
    assert (len(service.until(second)), bench.state()) == (3, state)


def test_a_single_run_does_not_wait(bench):
    bench.write("a.csv", (HEAD + "QC,x,50").encode())
    assert bench.run().state() == "check"
