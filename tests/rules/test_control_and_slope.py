"""ISO 8466-1, 7.2 and 7.3, and the repeat that overturns a single failure."""

import pytest

from tests.support.bench import row, standards

TWO = """
[instruments.ic]
folder = "inbox"
{instrument}
[controls.low]
names = ["L"]
tolerance = "20%"
analytes.x.target = 10.0
[controls.high]
names = ["H"]
tolerance = "20%"
analytes.x.target = 110.0
{more}
"""


def two(make_bench, instrument="", more=""):
    return make_bench(TWO.format(instrument=instrument, more=more))


@pytest.mark.parametrize(
    ("value", "status"),
    [(110, "pass"), (90, "pass"), (110.01, "fail"), (89.99, "fail"), ("n.a.", "fail"), ("<0.1", "fail")],
)
def test_tolerance(bench, value, status):
    assert bench.feed(row(0, "QC", value)).statuses("control") == [status]
    assert bench.state() == {"pass": "ok", "fail": "check"}[status]


def test_a_value_on_a_limit_that_binary_cannot_hold_passes(make_bench):
    bench = make_bench('[instruments.ic]\nfolder = "in"\n[controls.QC]\ntarget = 0.7\ntolerance = 0.1')
    assert bench.feed(row(0, "qc", 0.8), row(1, "qc", 0.6)).statuses("control") == ["pass", "pass"]


def test_a_name_makes_a_control_unless_the_row_is_a_standard(bench):
    bench.feed(row(0, "qc", 100, type="blank"), row(1, "QC", 5, type="standard"), row(2, " Qc", 100))
    assert [one["type"] for one in bench.export("readings")] == ["control", "standard", "control"]


def test_the_more_exact_name_wins(make_bench):
    controls = '[controls.any]\nnames = ["QC*"]\ntarget = 1\ntolerance = 1\n'
    controls += '[controls.high]\nnames = ["QC high*"]\ntarget = 1\ntolerance = 1\n'
    bench = make_bench(f'[instruments.ic]\nfolder = "in"\n{controls}').feed(
        row(0, "QC high 2", 1), row(1, "QC (2)", 1)
    )
    assert [one["control"] for one in bench.export("findings")] == ["high", "any"]


@pytest.mark.parametrize(
    ("line", "kind"),
    [
        (row(0, "QC", ""), "no_value"),
        (row(0, "QC", response=5), "no_calibration"),
        (row(0, "QC", 100, unit="%"), "wrong_unit"),
        (row(0, "QX", 100, type="control"), "unknown_control"),
    ],
)
def test_nothing_passes_by_default(make_bench, line, kind):
    bench = make_bench(top='unit = "mg/l"').feed(line)
    assert (bench.notices(), bench.export("findings"), bench.state()) == ([kind], [], "unverified")


def test_units_are_converted(make_bench):
    bench = make_bench(top='unit = "mg/l"').feed(row(0, "QC", 105_000, unit="µg/L"))
    (reading,) = bench.export("readings")
    assert (reading["content"], reading["found"], bench.state()) == (105_000, pytest.approx(105), "ok")


@pytest.mark.parametrize(("judge", "found"), [("content", 100), ("response", 80)])
def test_the_reported_content_is_judged_unless_the_response_is_asked_for(make_bench, judge, found):
    bench = make_bench(top=f'judge = "{judge}"').feed(*standards(0, 2), row(5, "QC", 100, response=160))
    assert bench.export("findings")[0]["value"] == pytest.approx(found)
    assert bench.notices() == ["content_disagrees"]


def test_a_single_failure_makes_suspect_from_the_last_pass_to_the_next(bench):
    names = ["QC", "A", "QC", "B", "QC", "C", "QC", "D"]
    bench.feed(*(row(i, name, 150 if i == 4 else 100) for i, name in enumerate(names)))
    assert (bench.state(), bench.suspects()) == ("ok", ["B", "C"])


def test_twice_running_needs_a_recalibration_and_then_a_control(bench):
    bench.feed(row(0, "QC", 150), row(1, "QC", 150), row(2, "QC", 100), row(3, "A", 1))
    assert bench.state() == "recalibrate"
    assert bench.feed(*standards(10), row(15, "B", 1)).state() == "unverified"
    assert bench.feed(row(20, "QC", 100), row(21, "C", 1)).state() == "ok"
    assert bench.suspects() == ["A", "B"]
    assert len(bench.export("incidents")) == 1


@pytest.mark.parametrize(
    ("between", "repeat_at", "suspects"),
    [
        ([], 70, []),
        ([row(11, "DI", 0, type="blank"), row(12, "STD", 1, nominal=1)], 20, []),
        ([], 71, ["A"]),
        ([row(11, "B", 1)], 20, ["A", "B"]),
        (standards(11), 20, ["A"]),
    ],
)
def test_what_lets_a_repeat_overturn(bench, between, repeat_at, suspects):
    bench.feed(row(0, "QC", 100), row(5, "A", 1), row(10, "QC", 150), *between)
    assert bench.suspects()[0] == "A"
    bench.feed(row(repeat_at, "QC", 100))
    assert (bench.state(), bench.suspects()) == ("ok", suspects)
    assert bench.statuses("control") == ["pass", "fail", "pass"]


def test_an_overturned_result_counts_in_no_other_rule(make_bench):
    bench = two(make_bench).feed(row(0, "L", 10), row(1, "H", 60))
    assert (bench.state(), bench.statuses("slope")) == ("recalibrate", ["fail"])
    bench.feed(row(2, "L", 11), row(3, "H", 110))
    assert bench.state() == "ok"
    assert [one["value"] for one in bench.export("findings", rule="slope")] == [pytest.approx(0.99)]
    assert bench.statuses("slope", superseded=True) == ["fail", "pass"]


def test_two_controls_can_be_overturned_together(make_bench):
    bench = two(make_bench).feed(
        row(0, "A", 1), row(1, "L", 1), row(2, "H", 1), row(3, "L", 10), row(4, "H", 110)
    )
    assert (bench.state(), bench.suspects(), bench.statuses("slope")) == ("ok", [], ["pass"])


def test_the_slope_takes_the_latest_of_each_and_pairs_each_result_once(make_bench):
    values = [("L", 9), ("L", 11), ("H", 101), ("H", 110), ("L", 10)]
    bench = two(make_bench).feed(*(row(i, *pair) for i, pair in enumerate(values)))
    slopes = bench.export("findings", rule="slope")
    assert [(one["value"], one["status"], one["control"]) for one in slopes] == [
        (0.9, "pass", None),
        (1.0, "pass", None),
    ]


@pytest.mark.parametrize("rest", [[row(241, "H", 110)], [*standards(1), row(9, "H", 110)]])
def test_no_slope_across_a_series_or_a_calibration(make_bench, rest):
    assert two(make_bench).feed(row(0, "L", 10), *rest).statuses("slope") == []


@pytest.mark.parametrize(("setting", "expected"), [("", 1.0), ('slope_controls = ["mid", "low"]', 0.875)])
def test_the_slope_s_controls(make_bench, setting, expected):
    bench = two(make_bench, setting, '[controls.mid]\nnames = ["M"]\ntarget = 50\ntolerance = 9')
    bench.feed(row(0, "L", 10), row(1, "M", 45), row(2, "H", 110))
    assert [one["value"] for one in bench.export("findings", rule="slope")] == [expected]


@pytest.mark.parametrize("name", ["Pru\u0308f QC", "PRÜF\u00a0ＱＣ", "Prüf QC\0\0"])
def test_a_control_s_name_matches_however_it_is_encoded(make_bench, name):
    bench = make_bench('[instruments.ic]\nfolder = "in"\n[controls."Prüf QC"]\ntarget = 1\ntolerance = 1')
    assert bench.feed(row(0, name, 5)).statuses("control") == ["fail"]
