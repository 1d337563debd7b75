"""Duplicates, spikes and internal standards: checks of one sample."""

import pytest

from tests.support.bench import HEADER, at, row
from tests.support.verdicts import DAY, feed_with, lab, messages, run, verdicts

KEYS = 'spike = { added = 10, action = "flag", max_rpd = "20%" }\nduplicate = { tolerance = "10%", action = "flag" }'


@pytest.mark.parametrize(
    ("rows", "rule", "status"),
    [
        ("A=5 A_spike=12", "spike", "pass"),
        ("A=5 A_spike=11.99", "spike", "warn"),
        ("A=5 A_spike=18", "spike", "pass"),
        ("A=5 A_spike=18.01", "spike", "warn"),
        ("A=5 a~MS=9", "spike", "warn"),
        ("A=<0.1 A_spike=10", "spike", "pass"),
        ("A=<0.1 A_spike=0.4", "spike", "warn"),
        ("A=<0.1 A_spike=13.2", "spike", "warn"),
        ("A=<0.1 A_spike=7.05", "spike", None),
        ("A=2 A_spike=n.d.", "spike", "warn"),
        ("A=100 A_spike=103", "spike", "warn"),
        ("A=101 A_spike=103", "spike", None),
        ("A=95 A_dup=105", "duplicate", "pass"),
        ("A=105 A_dup=95", "duplicate", "pass"),
        ("A=95 A_dup=105.1", "duplicate", "warn"),
        ("A=105.1 A_dup=95", "duplicate", "warn"),
        ("A=<0.1 A_dup=7.5", "duplicate", "warn"),
        ("A=7.5 A_dup=BDL", "duplicate", "warn"),
        ("A=<0.1 A_dup=0.105", "duplicate", None),
        ("A=5 A~MS=13.5 A~MSD=16.5", "spike_duplicate", "pass"),
        ("A=5 A~MS=16.6 A~MSD=13.5", "spike_duplicate", "warn"),
    ],
)
def test_a_failure_flags_only_its_sample(make_bench, rows, rule, status):
    bench = make_bench(lab(KEYS)).feed(*run(f"QC=100 Z {rows} QC=100"))
    assert bench.statuses(rule) == ([status] if status else [])
    assert len(messages(bench, "not_checked")) == (status is None)
    other, sample = verdicts(bench).split()
    assert (other, sample.startswith("A:qualified"), bench.state()) == ("Z:valid", status == "warn", "ok")


def test_the_findings_hold_the_figures(make_bench):
    bench = make_bench(lab(KEYS)).feed(*run("A=4 A_dup=6 A~MS=13 A~MSD=17"))
    figures = [(f["rule"], f["value"], f["low"], f["high"]) for f in bench.export("findings")]
    assert figures == [
        ("duplicate", 2, -0.5, 0.5),
        ("spike", 90, 70, 130),
        ("spike", 130, 70, 130),
        ("spike_duplicate", pytest.approx(400 / 15), None, 20),
    ]


def test_a_stop_does_not_list_qc_rows_for_a_rerun(make_bench):
    bench = make_bench(lab("spike.added = 10")).feed(*run("QC=100 A A_spike=6 B"))
    assert (bench.state(), bench.suspects()) == ("check", ["A", "B"])


def test_a_usual_pattern_needs_its_sample_and_a_configured_one_does_not(make_bench):
    bench = make_bench(lab('spike = { added = 10, names = "SP *" }'))
    bench.feed(*run("QC=100 Lake~MS A SP~A=15 SP~B=15 QC=100"), *run("A_spike=15", DAY))
    assert (verdicts(bench), bench.statuses("spike")) == ("Lake MS:valid A:valid", ["pass"])
    assert len(messages(bench, "not_checked")) == 2


def test_the_file_s_link_wins_over_the_name(make_bench):
    rows = run("QC=100 A=5 B=8 B_dup=8 QC=100")
    bench = feed_with(make_bench(lab(KEYS)), "parent", zip(rows, ["", "", "", "A", ""], strict=True))
    assert verdicts(bench) == "A:qualified(duplicate) B:valid"


@pytest.mark.parametrize(
    ("rows", "link", "why"),
    [
        ("QC_dup=100", "", "is the control QC, not a sample"),
        ("QC_spike=110", "", "is the control QC, not a sample"),
        ("A=5 A_dup=100", "QC", "is the control QC, not a sample"),
        ("QC_dup=5", "A", "is not among the earlier samples of the series"),
        ("CCB=0 CCB_dup=0", "", "is not among the earlier samples of the series"),
        ("A_dup=5", "", "is not among the earlier samples of the series"),
        ("A=error A_dup=5", "", "has no number"),
    ],
)
def test_a_portion_that_cannot_be_checked_says_what_its_original_lacks(make_bench, rows, link, why):
    *before, portion = run(f"QC=100 {rows}")
    bench = feed_with(make_bench(lab(KEYS)), "parent", [*((line, "") for line in before), (portion, link)])
    name = rows.split()[-1].partition("=")[0]
    assert messages(bench, "not_checked") == [f"{name} could not be checked: its original {why}."]


def test_two_non_detects_agree(make_bench):
    bench = make_bench(lab(f"{KEYS}\ndetection_limit = 1")).feed(*run("A=<0.1 A_dup=n.d. B=0.2 B_dup=0.9"))
    assert bench.statuses("duplicate") == messages(bench, "not_checked") == []


@pytest.mark.parametrize(("response", "flagged"), [(69, True), (70, False), (130, False), (131, True)])
def test_an_internal_standard_flags_its_injection(make_bench, response, flagged):
    bench = make_bench(lab('internal_standard = "is"\ninternal_standard_recovery.action = "flag"'))
    rows = [row(i, f"S{x}", response=x, nominal=x) for i, x in enumerate((1, 50, 200))] + run(
        "QC=100 A B QC=100", 3
    )
    references = [100, 100, 100, 100, response, 100, 100]
    rows += [
        f"{at(i):%Y-%m-%d %H:%M:%S},{line.split(',')[1]},sample,is,{y},,,\n"
        for i, (line, y) in enumerate(zip(rows, references, strict=True))
    ]
    bench.write("a.csv", rows, header=HEADER)
    assert ("A:qualified(internal_standard)" in verdicts(bench.run())) == flagged
    assert "B:valid" in verdicts(bench)


@pytest.mark.parametrize(("nitrate", "status"), [(9, "pass"), (8.99, "fail"), (11, "pass"), (11.01, "fail")])
def test_the_ratio_of_two_controls(make_bench, nitrate, status):
    controls = "".join(
        f'[controls.{name}]\nrole = "advisory"\ntarget = {target}\ntolerance = "50%"\n'
        for name, target in (("NO3", 10), ("NO2", 20))
    )
    bench = make_bench(
        lab('ratio = { controls = ["no3", "no2"], low = "90%", high = "110%" }', more=controls)
    )
    bench.feed(*run("NO2=10"), *run(f"QC=100 NO3={nitrate} NO2=20 A QC=100", DAY))
    assert (bench.statuses("ratio"), bench.suspects()) == ([status], ["A"] * (status == "fail"))
