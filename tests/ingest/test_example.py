"""tests/data/example holds six files and the verdicts that they must give."""

import json
import random

import pytest

from tests.support.bench import EXAMPLE

EXPECTED = json.loads((EXAMPLE / "expected.json").read_text(encoding="utf-8"))


def drop(bench, name):
    instrument, file = name.split("/")
    bench.write(file, (EXAMPLE / "inbox" / name).read_bytes(), instrument)
    bench.run()


def check(bench):
    for kind in ("calibrations", "findings", "suspects"):
        expected = EXPECTED[kind]
        rules = {one.get("rule") for one in expected}
        found = [one for one in bench.export(kind) if one.get("rule") in rules]
        found.sort(key=lambda one: one["instrument"])
        assert len(found) == len(expected)
        for got, wanted in zip(found, expected, strict=True):
            got["time"] = got["time"].isoformat()
            assert {key: got[key] for key in wanted} == pytest.approx(wanted, abs=1e-6)
    assert bench.states() == {("cfa", "nitrite"): "ok", ("milk", "fat"): "recalibrate"}


def test_state_after_each_file(make_bench):
    bench = make_bench(example=True, files=False)
    for name, state in EXPECTED["state_after"].items():
        drop(bench, name)
        assert [own for (instrument, _), own in bench.states().items() if name.startswith(instrument)] == [
            state
        ]
    check(bench)


def test_all_at_once(make_bench):
    check(make_bench(example=True).run())


@pytest.mark.parametrize("seed", range(12))
def test_any_order_of_arrival(make_bench, seed):
    bench = make_bench(example=True, files=False)
    for name in random.Random(seed).sample(sorted(EXPECTED["state_after"]), 6):
        drop(bench, name)
    check(bench)
