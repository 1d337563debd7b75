import json
import random

import pytest
import westgard

from benchmarks import simulation
from tests.support.bench import row, standards
from tests.support.controls import lab_with, results, stored


def judged(rule, levels, action="fail"):
    """Each result's status and broken rules. `levels` gives each control's results in sd."""
    plan = simulation.plan_of({name: {"target": 0.0, "sd": 1.0} for name in levels}, rules={rule: action})
    found = [one for one in simulation.findings(plan, simulation.entries(levels)) if one.rule == rule]
    return [(one.status, json.loads(one.detail)["broken"] if one.detail else []) for one in found]


@pytest.mark.parametrize(
    ("rule", "z", "status", "broken"),
    [
        ("westgard", [2, -2, 3], "warn", ["1-2s"]),
        ("westgard", [-3.1], "fail", ["1-3s"]),
        ("westgard", [2.1, 2.1], "fail", ["2-2s"]),
        ("westgard", [-1.1] * 4, "fail", ["4-1s"]),
        ("westgard", [0.1] * 9 + [0] + [0.1] * 10, "fail", ["10x"]),
        ("nordtest", [3, 0, 0, -3.1], "fail", ["1-3s"]),
        ("nordtest", [2.1, -2.1, 2.1], "fail", ["2 of 3"]),
        ("nordtest", [-0.3, -0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3], "warn", ["7 rising"]),
        ("nordtest", [0.3, 0.2, 0.1, 0, -0.1, -0.2, -0.3], "warn", ["7 falling"]),
        ("nordtest", [0.5] * 5 + [-0.5] + [0.5] * 5, "warn", ["10 of 11"]),
        ("ewma", [1.5] * 5, "fail", ["EWMA"]),
    ],
)
def test_each_rule_fires_at_the_last_result_and_no_sooner(rule, z, status, broken):
    *before, last = judged(rule, {"QC": z})
    assert last == (status, broken)
    assert all(one[1] in ([], ["1-2s"]) for one in before)
    assert judged(rule, {"QC": z}, "warn")[-1] == ("warn", broken)


def test_the_range_rule_keeps_within_a_run():
    found = judged("westgard", {"low": [0, -2.1], "high": [2.1, 2.1]})
    assert [one[1] for one in found] == [[], ["1-2s"], ["1-2s"], ["2-2s", "R-4s"]]


@pytest.mark.parametrize("levels", [1, 2, 3])
def test_westgard_agrees_with_westgard_python(levels):
    """The package judges whole runs, so it is shown the run as far as it has come at each result."""
    gauss = random.Random(levels).gauss
    z = {f"L{i}": [gauss((0, 1, -1, 0)[n // 50], 1 + (n > 150)) for n in range(200)] for i in range(levels)}
    ours, stream, seen = iter(judged("westgard", z)), [], set()
    for run in range(200):
        for level, (name, values) in enumerate(z.items()):
            stream.append(
                westgard.ControlObservation(
                    "x", name, westgard.RunIdentifier(str(run)), len(stream) + 1, values[run]
                )
            )
            context = westgard.MultiruleContext(
                current_run=tuple(stream[-level - 1 :]),
                material_streams={name: tuple(one for one in stream if one.material == name)[-10:]},
                across_material_stream=tuple(stream[-10:]),
            )
            preset = westgard.MultiruleVariant.MODERN_2_CONTROL_LEGACY_10X
            violations = westgard.evaluate_multirule(context=context, preset=preset).violations
            theirs = {
                one.rule.value.replace("_x", "x").replace("_", "-")
                for one in violations
                if len(stream) in one.observation_sequences
            }
            own = {one.removesuffix(" across levels") for one in next(ours)[1]} - {"1-2s"}
            if levels == 3 and "R-4s" in own - theirs:
                # Of three levels, the package names only the highest and the lowest result.
                assert any(one.rule.value == "R_4s" for one in violations)
                theirs.add("R-4s")
            assert own == theirs
            seen |= own
    assert seen == {"1-3s", "2-2s", "4-1s", "10x"} | ({"R-4s"} if levels > 1 else set())


def test_a_set_runs_on_across_routine_recalibrations_but_not_a_remedy(make_bench):
    bench = make_bench(lab_with(instrument='rules.westgard = "fail"'))
    bench.feed(*results([100.3] * 10), row(1000, "S1", 5), *standards(590))
    assert (bench.state(), bench.suspects()) == ("check", ["S1"])
    assert "10x" in bench.export("incidents")[0]["cause"]
    bench.feed(*standards(1190), *results([100.3], 10))
    last = stored(bench, "westgard")[-1]
    assert (bench.state(), last["n"], last["target"], last["sd"]) == ("ok", 1, 100, 1)


def test_a_decimal_on_the_limit_passes(make_bench):
    bench = make_bench(lab_with("target = 40.0, sd = 0.4", 'rules.westgard = "fail"'))
    assert bench.feed(*results([41.2, 39.2])).statuses("westgard") == ["warn", "pass"]
