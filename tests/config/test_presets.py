"""Presets. The sequences in data/reach.json are derived from the EPA methods' texts, each with its section."""

import json
from datetime import timedelta
from pathlib import Path

import pytest

from qcd.config import presets
from qcd.errors import ConfigError
from qcd.ingest import housekeeping
from tests.support.bench import row, standards
from tests.support.mailbox import new_mails
from tests.support.smtp import text_of
from tests.support.verdicts import DAY, messages, named, run, verdicts

REACH = {case["id"]: case for case in json.loads((Path(__file__).parents[1] / "data/reach.json").read_text())}
COMPLETE = "CCV=10 CCB=0 LRB=0 LCS=20 A A_spike=15 A_dup=5 CCV=10 CCB=0"


def lab(preset, keys="", ccv=""):
    return f"""
[instruments.ic]
folder = "in"
preset = "{preset}"
detection_limit = 0.25
reporting_limit = 1.0
spike.added = 10
duplicate.tolerance = "20%"
{keys}
[controls.CCV]
target = 10.0
{ccv}
[controls.LCS]
role = "batch"
target = 20.0
[controls.LRB]
role = "method_blank"
"""


def samples(first, last):
    return [f"S{number:02}" for number in range(first, last + 1)]


def replay(make_bench, case, preset):
    sequence = REACH[case]["inputs"]["sequence"]
    rows = [row(minute, name, value, type=kind) for minute, (name, kind, value) in enumerate(sequence)]
    return make_bench(lab(preset)).run().feed(*rows)


@pytest.mark.parametrize(
    ("case", "preset", "suspects"),
    [
        ("scope_lrb_high", "epa-200.7", samples(1, 20)),
        ("scope_lrb_then_ccb", "epa-200.7", samples(1, 10)),
        ("scope_lrb_10x", "epa-6010d", []),
        ("scope_lcs_low", "epa-6020b", samples(6, 10)),
        ("scope_ccv_high_nd", "epa-8000d", samples(4, 5)),
        ("scope_ccv_high_nd", "epa-200.7", samples(1, 5)),
        ("scope_ccv_high_nd", "epa-6010d", samples(1, 5)),
        ("scope_ccv_retry", "epa-200.7", []),
        ("scope_ccv_retry", "epa-6010d", samples(1, 5)),
        ("scope_ms_low", "epa-200.7", []),
        ("scope_ms_small", "epa-200.7", []),
    ],
)
def test_what_a_failure_reaches(make_bench, case, preset, suspects):
    bench = replay(make_bench, case, preset)
    assert (named(bench, "suspect"), named(bench, "unchecked")) == (suspects, [])
    if case == "scope_ms_low":
        assert (named(bench, "qualified"), bench.state()) == (["S03"], "ok")
    if case == "scope_ms_small":
        assert bench.statuses("spike") == [] and "not evaluated" in messages(bench, "not_checked")[0]


def test_a_run_that_is_not_closed_is_mailed(make_bench):
    bench = replay(make_bench, "scope_no_closing", "epa-200.7")
    (mail,) = new_mails(bench)
    text = " ".join(text_of(mail).split())
    assert "no control after its last 25 samples" in text and "25 samples in a row" in text
    assert named(bench, "unchecked") == samples(1, 25)


@pytest.mark.parametrize("preset", presets.shipped())
def test_a_complete_run_sends_no_mail_and_one_without_an_lcs_does(make_bench, preset):
    bench = make_bench(lab(preset)).run()
    assert (new_mails(bench.feed(*run(COMPLETE))), verdicts(bench)) == ([], "A:valid")
    assert len(new_mails(bench.feed(*run(COMPLETE.replace("LCS=20", ""), DAY)))) == 1
    assert messages(bench, "missing_qc")[0].endswith(
        f"{preset} requires: it has no batch control (LCS or LFB)."
    )


def test_frequencies_count_the_samples(make_bench):
    rows = run(f"{COMPLETE} {' '.join(samples(1, 10))} CCV=10")
    (message,) = messages(make_bench(lab("epa-200.7")).feed(*rows), "missing_qc")
    assert message.endswith("it has 1 spike where 2 are due.")


def test_a_check_is_due_after_twelve_hours(make_bench):
    rows = run(COMPLETE) + run("B C D E CCV=10", 200, step=200)
    assert "more than 12 h" in messages(make_bench(lab("epa-8000d")).feed(*rows), "missing_qc")[0]


@pytest.mark.parametrize(
    ("ccv", "statuses"), [("", ["fail", "pass", "pass"]), ('tolerance = "8%"', ["pass"] * 3)]
)
def test_the_first_check_after_a_calibration_has_the_narrower_limit(make_bench, ccv, statuses):
    bench = make_bench(lab("epa-200.7", ccv=ccv)).feed(*standards(0), *run("CCV=10.6 CCV=10.5 CCV=10.7", 5))
    assert bench.statuses("control") == statuses


@pytest.mark.parametrize(("closing", "earlier"), [(8.5, "qualified(exempt)"), (8.4, "suspect")])
def test_200_8_recalibrates_at_ten_percent_and_reruns_at_fifteen(make_bench, closing, earlier):
    bench = make_bench(lab("epa-200.8")).feed(*run(f"CCV=10 A CCV={closing} B"))
    assert (bench.state(), verdicts(bench)) == ("recalibrate", f"A:{earlier} B:suspect")


def test_the_laboratory_s_keys_win_at_any_level_and_tables_merge(make_bench):
    bench = make_bench(lab("epa-200.7"), top='spike.low = "30%"').feed(*run("A A_spike=9 A_spike=19"))
    assert [(f["status"], f["low"], f["high"]) for f in bench.export("findings")] == [
        ("pass", 30, 130),
        ("warn", 30, 130),
    ]


def test_a_laboratory_s_own_preset_is_stored_with_its_values(make_bench, tmp_path):
    sop = tmp_path / "sop.toml"
    text = (
        'roles.check.tolerance = "3%"\nroles.batch.low = 1\nroles.method_blank.high = "2 x detection_limit"'
    )
    sop.write_text(text)
    bench = make_bench(lab("../sop.toml"))
    sop.write_text(text.replace("3%", "30%"))
    bench.now += timedelta(minutes=5)
    bench.configure(lab("../sop.toml"))
    bench.feed(*run("CCV=10.5 LRB=0.5"), row(10 * DAY + 6, "CCV", 10.5))
    assert [(f["status"], f["high"]) for f in bench.export("findings")] == [
        ("fail", 10.3),
        ("pass", 0.5),
        ("pass", 13),
    ]


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("epa-2007", "", "line 7.*did you mean 'epa-200.7'"),
        ("../none.toml", "", "cannot be read"),
        ("../sop.toml", "roles.check.tolerence = 1", "did you mean 'tolerance'"),
        ("../sop.toml", "roles = ", "not TOML"),
    ],
)
def test_a_wrong_preset_is_refused(make_bench, tmp_path, name, text, complaint):
    (tmp_path / "sop.toml").write_text(text)
    with pytest.raises(ConfigError, match=complaint):
        make_bench(lab(name))


@pytest.mark.parametrize("preset", ["epa-200.7", "epa-300.0", "epa-8000d"])
def test_a_complete_run_sends_no_mail_where_only_names_targets_and_limits_are_written(make_bench, preset):
    bench = make_bench(f"""
[instruments.ic]
folder = "inbox/ic"
preset = "{preset}"
analytes.x = {{ detection_limit = 0.1, reporting_limit = 0.5 }}
[controls.CCV]
target = 10.0
[controls.LCS]
role = "batch"
target = 20.0
[controls.LRB]
role = "method_blank"
""")
    housekeeping.run(bench.run().feed(*run(COMPLETE)).lab, "ic")
    assert new_mails(bench) == []
    assert verdicts(bench) == "A:valid"
    assert "A_spike could not be checked: set `spike.added`." in messages(bench, "not_checked")
    assert named(bench.feed(*run("CCV=10 LRB=0.4 B=0.6 CCV=10", DAY)), "suspect") == ["B"]
