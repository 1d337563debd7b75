"""Files that are judged while earlier ones are being written get the verdicts that they would get in turn."""

import random
from itertools import pairwise

import pytest

from qcd.actions import calibrations
from qcd.clock import ticks
from qcd.ingest import foresight, judging, transaction
from qcd.ingest.arrival import Arrival
from tests.ingest.test_any_order import CONFIG, generate, record
from tests.support.bench import HEADER, SIMPLE, at, row
from tests.support.verdicts import results

OTHER = '[instruments.other]\nfolder = "other"\n'


def arrival(name, rows):
    data = (HEADER + "".join(rows)).encode()
    return Arrival(name, len(data), ticks(at(0)) * 1000, data)


class Backlog:
    """Takes files as worker processes do: each transaction gets what the one before it handed over."""

    def __init__(self, bench, ahead=True):
        self.bench, self.handovers = bench, [None]
        self.relay = foresight.Relay(lambda: self.handovers[-1], self.handovers.append) if ahead else None

    def take(self, *arrivals):
        transaction.ingest(self.bench.lab, "ic", arrivals, relay=self.relay)


@pytest.fixture
def judged_in_turn(monkeypatch):
    """The analytes that were judged while the database was held."""
    analytes, real = [], judging.carry_out
    monkeypatch.setattr(
        judging, "carry_out", lambda task, now: analytes.append(task.analyte) or real(task, now)
    )
    return analytes


def test_files_that_follow_one_another_are_not_judged_again_in_their_turn(bench, judged_in_turn):
    backlog = Backlog(bench)
    backlog.take(arrival("1.csv", [row(0, "QC", 100), row(1, "A", 5), row(2, "QC", 100)]))
    assert judged_in_turn == ["x"]
    # This group ends on a failure that the next one's repeat overturns.
    backlog.take(arrival("2.csv", [row(3, "B", 5)]), arrival("3.csv", [row(4, "QC", 150)]))
    assert bench.suspects() == ["B"]
    backlog.take(arrival("4.csv", [row(5, "QC", 100), row(6, "C", 5), row(7, "QC", 150), row(8, "QC", 150)]))
    assert bench.suspects() == ["C"]
    assert judged_in_turn == ["x"]


def test_what_was_handed_over_and_then_undone_counts_for_nothing(bench):
    backlog = Backlog(bench)
    backlog.take(arrival("1.csv", [row(0, "A", 5)]))
    with pytest.raises(ZeroDivisionError):
        control = arrival("2.csv", [row(1, "QC", 100)])
        transaction.ingest(bench.lab, "ic", [control], lambda _: 1 / 0, backlog.relay)
    backlog.take(arrival("3.csv", [row(2, "B", 5), row(3, "QC", 100)]))
    assert {result.sample: result.verdict for result in results(bench)} == {
        "A": "unchecked",
        "B": "unchecked",
    }


@pytest.mark.parametrize(
    ("changed", "control"),
    [
        (SIMPLE.replace("10%", "5%"), "QC"),
        (f'{SIMPLE}[controls.LCS]\ntarget = 100.0\ntolerance = "5%"\n', "LCS"),
    ],
    ids=["narrower", "new control"],
)
def test_a_limit_that_changes_after_judging_ahead_is_applied(bench, monkeypatch, changed, control):
    backlog, real = Backlog(bench), foresight.judge_ahead
    bench.now = at(1)
    backlog.take(arrival("1.csv", [row(0, "QC", 100)]))

    def then_narrow(*given):
        bench.now = at(60)
        judged = real(*given)
        bench.now = at(2)
        bench.configure(changed)
        bench.now = at(60)
        return judged

    monkeypatch.setattr(foresight, "judge_ahead", then_narrow)
    backlog.take(arrival("2.csv", [row(3, "A", 5), row(4, control, 108)]))
    assert bench.suspects() == ["A"]


def test_a_control_whose_time_comes_meanwhile_vouches(bench, monkeypatch):
    backlog, real = Backlog(bench), foresight.judge_ahead
    bench.now = at(2)
    backlog.take(arrival("1.csv", [row(0, "QC", 100), row(1, "A", 5)]))

    def then_wait(*given):
        judged = real(*given)
        bench.now = at(31)
        return judged

    monkeypatch.setattr(foresight, "judge_ahead", then_wait)
    backlog.take(arrival("2.csv", [row(30, "QC", 100)]))
    assert [result.verdict for result in results(bench)] == ["valid"]


@pytest.mark.parametrize("seed", range(10))
def test_whatever_happens_between_two_groups(make_bench, seed):
    def run(ahead):
        rng, bench = random.Random(seed), make_bench(CONFIG + OTHER, now=at(90_000))
        rows, backlog = generate(rng, 200), Backlog(bench, ahead)
        cuts = [0, *sorted(rng.sample(range(1, len(rows)), 15)), len(rows)]
        files = [
            arrival(f"{number:02}.csv", rows[max(0, start - rng.choice([0, 0, 0, 4])) : end])
            for number, (start, end) in enumerate(pairwise(cuts))
        ]
        late = rng.randrange(len(files))
        files.insert(late + 2, files.pop(late))
        while files:
            size, event = rng.choice([1, 1, 2]), rng.random()
            backlog.take(*files[:size])
            del files[:size]
            if event < 0.1:
                transaction.ingest(bench.lab, "other", [arrival(f"{event}.csv", [row(len(files), "Z", 1)])])
            elif event < 0.2:
                calibrations.readjust(
                    bench.lab, "ic", None, time=at(rng.randrange(3000)), who="QA", reason="lamp"
                )
        return record(bench)

    assert run(ahead=True) == run(ahead=False)
