"""However a laboratory's results are cut into files, and whenever those come, the verdicts are the same."""

import random
from itertools import pairwise

import pytest

from tests.support.bench import at, row
from tests.support.verdicts import results

CONFIG = """
[instruments.ic]
folder = "in"
max_samples_between_controls = 3
blank.limit = 1.0
duplicate.tolerance = "50%"
calibration.max_slope_change = "8%"
unique_names = true
required.closing_check = true
[controls.L]
target = 10.0
tolerance = "10%"
sd = 0.3
[controls.LCS]
role = "batch"
target = 20.0
tolerance = "10%"
exempt.not_detected = true
[controls.PT]
role = "advisory"
target = 20.0
tolerance = "10%"
[controls.H]
exempt.not_detected = true
target = 100.0
tolerance = "10%"
sd = 3.0
"""

FIELDS = {
    "readings": "analyte time sample type content found range suspect",
    "findings": "analyte time rule control status value low high message sample",
    "calibrations": "analyte time slope intercept points",
    "suspects": "analyte time sample",
    "incidents": "analyte time resolved state cause outcome suspects",
    "states": "analyte time state why",
    "notices": "analyte time kind message",
}


def generate(rng, length):
    """Rows in order of measurement, with drift, bad vials, repeats, pauses and equal times."""
    rows, minute, gain, used = [], 0, 1.0, set()
    while len(rows) < length:
        what = rng.choices(
            ["pair", "L", "H", "sample", "standards", "blank", "bad", "drift", "role", "pool"],
            [6, 2, 2, 9, 1.2, 1, 1.5, 0.5, 1.5, 4],
        )[0]
        steps = []
        if what == "drift":
            gain *= rng.choice([0.93, 1.07])
        elif what == "standards":
            gain = 1.0
            steps = [
                (f"S{x}", "standard", x)
                for x in rng.choice([(5, 50, 120), (5, 5, 50, 120, 200), (50,), (5, 50, 120, 5)])
            ]
        elif what == "bad":
            name = rng.choice("LH")
            steps = [(name, "control", rng.choice([1, "n.a.", ""]))] + [
                (name, "control", {"L": 10, "H": 100}[name])
            ] * rng.randint(0, 1)
        elif what == "role":
            steps = [(rng.choice(["LCS", "PT"]), "control", rng.choice([20, 20, 30]))]
        elif what == "pool":
            steps = [
                (rng.choice("ABC") + rng.choice(["", "", "_dup"]), "sample", rng.choice([40, 40, 500, "<1"]))
            ]
        elif what in ("sample", "blank"):
            steps = [(f"{what}{len(rows)}", what, 0.9 if what == "blank" else 40)]
        else:
            steps = [
                (name, "control", {"L": 10, "H": 100}[name]) for name in ("LH" if what == "pair" else what)
            ]
        for name, kind, level in steps:
            minute += rng.choices([0, 3, 45, 300], [3, 30, 2, 1])[0]
            minute += (minute, name) in used
            used.add((minute, name))
            for analyte in rng.choice(["x", "xy", "xy"]):
                value = level if isinstance(level, str) else round(level * gain * rng.gauss(1, 0.025), 3)
                if kind == "standard":
                    rows.append(row(minute, name, analyte=analyte, response=value, nominal=level))
                else:
                    rows.append(row(minute, name, value, type=kind, analyte=analyte))
    return rows


def record(bench):
    found = {}
    for kind, fields in FIELDS.items():
        items = [tuple(str(one[field]) for field in fields.split()) for one in bench.export(kind)]
        # The order among equal times is part of the verdict, except in mere listings.
        found[kind] = sorted(items, key=(lambda item: item[0]) if kind in ("findings", "states") else None)
    listed = results(bench)
    times = {result.id: result.time for result in listed}
    found["results"] = sorted(
        str((r.time, r.sample, r.found, r.verdict, r.flags, r.reason, times.get(r.replaced_by)))
        for r in listed
    )
    return found, bench.states()


@pytest.mark.parametrize("seed", range(20))
def test_cut_shuffled_repeated_and_amended(make_bench, monkeypatch, seed):
    rng = random.Random(seed)
    rows = generate(rng, 220)
    orderly = make_bench(CONFIG, now=at(90_000)).feed(*rows)
    expected = record(orderly)
    assert expected[0]["incidents"]

    monkeypatch.setattr("qcd.rules.engine.judge.CHECKPOINT_EVERY", rng.choice([1, 7, 30]))
    cuts = [0, *sorted(rng.sample(range(1, len(rows)), 11)), len(rows)]
    pieces = list(enumerate(pairwise(cuts)))
    if seed % 4:
        rng.shuffle(pieces)
    bench = make_bench(CONFIG, now=at(90_000))
    for number, (start, end) in pieces:
        own, name = rows[max(0, start - rng.choice([0, 0, 4])) : end], f"{number:02}.csv"
        if rng.random() < 0.3:
            bench.feed(*own[: rng.randint(1, len(own))], name=name)
        if rng.random() < 0.3 and len(own) > 8 and ",control,x,,," not in own[-5].replace(",y,", ",x,"):
            cells = own[-5].split(",")
            cells[5] = "77.7"
            bench.feed(*own[:-5], ",".join(cells), *own[-4:], name=name)
        bench.write(name, own)
        if rng.random() < (0.9 if seed % 3 else 0.2):
            bench.run()
    assert record(bench.run()) == expected


def test_a_late_reading_is_judged_from_near_its_time(bench, monkeypatch):
    from qcd.ingest import foresight

    bench.feed(*(row(i, "QC", 100) for i in range(3000)))
    lengths, real = [], foresight.judge
    monkeypatch.setattr(foresight, "judge", lambda *given: lengths.append(len(given[2])) or real(*given))
    bench.feed(row(2899.5, "QC", 101)).feed(row(3000, "QC", 100))
    assert lengths == [501, 1]
    assert len(bench.export("findings", superseded=True)) == 3002
