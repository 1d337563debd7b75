"""A control's limits, when a failure stands, and what ends a call for recalibration."""

from datetime import timedelta

import pytest

from qcd.actions import calibrations
from qcd.config.overview import doubts
from qcd.errors import ConfigError
from tests.support.bench import at, row, standards
from tests.support.verdicts import DAY, lab, messages, named, run, verdicts


def control(keys, instrument=""):
    return f'[instruments.ic]\nfolder = "in"\n{instrument}\n[controls.QC]\n{keys}'


@pytest.mark.parametrize(
    ("keys", "passing", "failing"),
    [
        ('target = 10\nlow = "80%"\nhigh = "115%"', [8, 11.5], [7.99, 11.51]),
        ("target = 10\nlow = 8", [8, 1000, ">20"], [7.99, "<9"]),
        ("target = 10\nhigh = 11", [-5, 11, "<1"], [11.01, ">10"]),
        ("target = 0\ntolerance = 0.5", ["<0.1", "<0.5", "BDL", "n.d.", "<LOQ"], ["<0.6", ">0.1"]),
        ("target = 0.1\ntolerance = 0.05", [0.05], ["<0.1", "n.a."]),
    ],
)
def test_limits(make_bench, keys, passing, failing):
    rows = [row(i * 100, "QC", value) for i, value in enumerate(passing + failing)]
    assert make_bench(control(keys)).feed(*rows).statuses("control") == ["pass"] * len(passing) + [
        "fail"
    ] * len(failing)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ('target = 10\nhigh = "15%"', "wrong side"),
        ("target = 10\nlow = 11", "wrong side"),
        ("target = 10\nlow = 8\ntolerance = 1", "both a tolerance"),
        ('role = "method_blank"', "needs a limit"),
    ],
)
def test_limits_that_make_no_sense_are_refused(make_bench, keys, complaint):
    with pytest.raises(ConfigError, match=complaint):
        make_bench(control(keys))


def test_a_message_shows_enough_digits(make_bench):
    (finding,) = (
        make_bench(control('target = 100\ntolerance = "15%"')).feed(row(0, "QC", 115.04)).export("findings")
    )
    assert "read 115.04 mg/l, 15.04 % above" in finding["message"]


@pytest.mark.parametrize(
    ("value", "status"),
    [("BDL", "pass"), ("<0.5", "pass"), (0.5, "pass"), (0.51, "fail"), (">0.2", "fail"), ("<0.6", None)],
)
def test_a_censored_blank(make_bench, value, status):
    bench = make_bench(lab("blank.limit = 0.5\ndetection_limit = 1")).feed(*run(f"CCB={value}"))
    assert (bench.statuses("blank"), len(messages(bench, "not_checked"))) == (
        [status] if status else [],
        status is None,
    )


@pytest.mark.parametrize(("passes_between", "suspects"), [(5, ["C"]), (6, [])])
def test_the_third_overturned_failure_within_ten_results_stands(make_bench, passes_between, suspects):
    rows = run(f"QC=100 A QC=115 QC=100 B QC=115 QC=100 {'QC=100 ' * passes_between} C QC=115 QC=100")
    assert named(make_bench(lab()).feed(*rows), "suspect") == suspects


def test_a_method_may_allow_no_repeat(make_bench):
    assert (
        verdicts(make_bench(lab('repeat_within = "off"')).feed(*run("QC=100 A QC=115 QC=100"))) == "A:suspect"
    )


def calibrated(bench, *slopes):
    for day, slope in enumerate(slopes, len(bench.export("calibrations"))):
        bench.feed(*standards(day * DAY, slope), row(day * DAY + 5, "QC", 100))
    return bench


@pytest.mark.parametrize(
    ("slopes", "state"), [((1, 2, 1), "ok"), ((1, 2, 2), "check"), ((1, 1.1, 1.2), "ok"), ((1, 0.8), "check")]
)
def test_the_slope_is_compared_with_the_last_accepted(make_bench, slopes, state):
    assert calibrated(make_bench(lab('calibration.max_slope_change = "10%"')), *slopes).state() == state


def test_a_readjustment_keeps_a_rejected_line_rejected_and_lets_the_next_confirm_it(make_bench):
    bench = calibrated(make_bench(lab('calibration.max_slope_change = "10%"')), 1, 2)
    calibrations.readjust(bench.lab, "ic", None, time=at(DAY + 10), who="Ana", reason="New lamp")
    assert bench.feed(row(DAY + 15, "QC", 100)).state() == "check"
    assert calibrated(bench, 2).state() == "ok"


def test_an_incident_names_the_failure_that_stands_now(make_bench):
    bench = make_bench(lab("blank.limit = 1")).feed(*run("CCB=5 QC=150 CCB=0"))
    (incident,) = bench.export("incidents")
    assert incident["cause"].startswith("QC read 150")


def test_standards_without_contents_mark_a_recalibration(make_bench):
    unknown = [row(10 + i, f"Cal {i}", type="standard", response=y) for i, y in enumerate((1, 2, 4))]
    rows = [row(20, "B", 5, response=4.5), row(21, "C", 5, response=4)]
    bench = make_bench(lab()).feed(*run("QC=150 QC=150"), *unknown[:2], row(12, "QC", 100))
    assert bench.state() == "recalibrate"
    bench = make_bench(lab()).feed(
        *run("QC=150 A QC=150"), *unknown, row(15, "QC", 100), *rows, row(22, "QC", 100)
    )
    assert (bench.state(), bench.export("calibrations")[0]["slope"]) == ("ok", None)
    assert verdicts(bench) == "A:suspect B:qualified(above_range) C:valid"


@pytest.mark.parametrize(
    ("keys", "later", "state"),
    [
        ('clears = "controls"', run("QC=100 B QC=100", DAY), "ok"),
        ('clears = "controls"', run("QC=100", 10), "recalibrate"),
        ('clears = "controls"', run("B QC=100", DAY), "recalibrate"),
        ('clears = "controls"', run("QC=150", DAY), "recalibrate"),
        ("", run("QC=100", DAY), "recalibrate"),
    ],
)
def test_a_later_series_can_clear(make_bench, keys, later, state):
    bench = make_bench(lab(keys, "sd = 2.0")).feed(*run("QC=100 A QC=150 QC=150")).feed(*later)
    assert bench.state() == state
    if state == "ok":
        assert "No recalibration was seen" in bench.export("incidents")[0]["outcome"]
        assert verdicts(bench) == "A:suspect B:valid"


def test_clearing_a_slope_takes_both_levels(make_bench):
    low = '[controls.L]\ntarget = 50.0\ntolerance = "10%"'
    bench = make_bench(lab('clears = "controls"', more=low)).feed(*run("L=54 QC=92"))
    assert bench.feed(*run("QC=100", DAY)).state() == "recalibrate"
    assert bench.feed(*run("L=50", DAY + 1)).state() == "ok"


@pytest.mark.parametrize(
    ("keys", "statuses", "said"),
    [
        ("", [], "No slope is checked"),
        ('slope_controls = ["qc", "near"]', ["fail"], "Expect false failures"),
        ('slope_controls = ["qc", "near"]\nrules.slope = "warn"', ["warn"], "Expect false"),
    ],
)
def test_two_near_levels_give_no_slope_unless_they_are_named(make_bench, keys, statuses, said):
    bench = make_bench(lab(keys, more='[controls.near]\ntarget = 105.0\ntolerance = "10%"'))
    assert bench.feed(*run("QC=101 near=104")).statuses("slope") == statuses
    assert [doubt for doubt in doubts(bench.lab.settings) if said in doubt]


@pytest.mark.parametrize(
    ("sd", "keys", "checked"), [(3.5, "", True), (3.6, "", False), (1, 'rules.slope = "off"', False)]
)
def test_the_scatter_that_a_slope_allows(make_bench, sd, keys, checked):
    """√2 · 2 sd / 100 is 10 % at an sd of 3.54."""
    high = f'[controls.H]\ntarget = 200.0\ntolerance = "10%"\nsd = {sd}'
    assert (
        bool(make_bench(lab(keys, f"sd = {sd}", high)).feed(*run("QC=100 H=200")).statuses("slope"))
        == checked
    )


@pytest.mark.parametrize("remaining", ["", '[controls.other]\ntarget = 100.0\ntolerance = "10%"'])
def test_retiring_a_control_closes_its_incident(make_bench, remaining):
    bench = make_bench(lab(more=remaining)).feed(*run("QC=150 QC=150"))
    bench.now += timedelta(minutes=5)
    bench.configure(f'[instruments.ic]\nfolder = "inbox/ic"\n{remaining}')
    (incident,) = bench.export("incidents")
    assert incident["resolved"] and ("removed" if remaining else "retired") in incident["outcome"]
    assert bench.state() == "unverified"


@pytest.mark.parametrize(("keys", "status"), [("", "fail"), (', max_deviation_lowest = "50%"', "pass")])
def test_the_lowest_standard_may_have_a_wider_limit(make_bench, keys, status):
    """The residuals 0.4, -0.8 and 0.4 leave the line y = x, on which the lowest standard reads back +40 %."""
    rows = [
        row(i, f"S{x}", response=y, nominal=x) for i, (x, y) in enumerate([(1, 1.4), (11, 10.2), (21, 21.4)])
    ]
    bench = make_bench(lab(f'calibration = {{ max_deviation = "30%"{keys} }}')).feed(*rows)
    assert bench.statuses("calibration_deviation") == [status]
