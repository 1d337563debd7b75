"""A failure reaches the samples that it can have harmed, and no others."""

import pytest

from qcd.actions.incidents import acknowledge
from tests.support.bench import row, standards
from tests.support.mailbox import new_mails
from tests.support.record import SIGNED
from tests.support.smtp import text_of
from tests.support.verdicts import DAY, feed_with, lab, named, results, run, verdicts

LCS = '[controls.LCS]\nrole = "batch"\ntarget = 20.0\ntolerance = "15%"\n'
LRB = '[controls.LRB]\nrole = "method_blank"\nhigh = 0.5\n'
PT = '[controls.PT]\nrole = "advisory"\ntarget = 50.0\ntolerance = "10%"\nsd = 1.0\n'


@pytest.mark.parametrize(
    ("sequence", "suspects"),
    [
        ("QC=100 LCS=20 A LCS=12 B QC=100 C LCS=20 D QC=100", "B C"),
        ("QC=100 A LCS=12 B LCS=20 C QC=100", "A B"),
        ("QC=100 LCS=12 LCS=20 A QC=100", ""),
        ("QC=100 LCS=20 A LCS=12 LCS=12 LCS=20 B QC=100", "B"),
        ("QC=100 LRB=2 CCB=0 A QC=100", "A"),
        ("QC=100 LRB=<0.1 A QC=100", ""),
        ("QC=100 LRB=0.5 A LRB=-1 B QC=100", ""),
        ("QC=100 LCS=20 A QC=100 LCS=12 B LCS=12 C LCS=20 D QC=100", "B C"),
        ("QC=100 A QC=150 B QC=100 C LCS=20 D LCS=12 E QC=100", "A B E"),
        ("QC=100 LRB=0 A LRB=2 B QC=150 C QC=100 D LRB=0 E QC=100", "A B C D"),
    ],
)
def test_a_batch_failure_reaches_its_batch(make_bench, sequence, suspects):
    bench = make_bench(lab("blank.limit = 0.5", more=LCS + LRB))
    rows = run(sequence)
    for cut in range(0, len(rows), 3):
        bench.feed(*rows[cut : cut + 3])
    assert named(bench, "suspect") == sorted(set(bench.suspects())) == suspects.split()
    assert {result.verdict for result in results(bench)} <= {"suspect", "valid"}
    assert "recalibrate" not in [state["state"] for state in bench.export("states")]


def test_a_batch_ends_with_its_series(make_bench):
    bench = make_bench(lab(more=LCS)).run().feed(*run("QC=100 LCS=12 A QC=100"))
    assert (bench.state(), len(new_mails(bench))) == ("check", 1)
    bench.feed(*run("QC=100 B QC=100", DAY))
    assert (bench.state(), verdicts(bench)) == ("ok", "A:suspect B:valid")


def test_a_named_batch_is_reached_wherever_it_is_measured(make_bench):
    bench = make_bench(lab(more=LCS))
    days = [
        ("QC=100 A B QC=100", ["", "P1", "P2", ""]),
        ("QC=100 LCS=12 LCS=20 C D QC=100", ["", "P1", "P2", "P1", "P2", ""]),
        ("QC=100 E F QC=100", ["", "p1", "P2", ""]),
        ("QC=100 LCS=20 G QC=100", ["", "P1", "P1", ""]),
    ]
    for day, (sequence, batches) in enumerate(days):
        feed_with(bench, "batch", zip(run(sequence, day * DAY), batches, strict=True))
    assert (named(bench, "suspect"), named(bench, "valid")) == (list("ACE"), list("BDFG"))


def test_only_checks_vouch_unless_there_are_none(make_bench):
    assert verdicts(make_bench(lab(more=LCS)).feed(*run("LCS=20 A LCS=20"))) == "A:unchecked"
    alone = make_bench(f'[instruments.ic]\nfolder = "in"\n{LCS}{PT}')
    assert verdicts(alone.feed(*run("LCS=20 A LCS=20 B PT=50"))) == "A:valid B:unchecked"


def test_an_advisory_control_warns_and_flags_its_run(make_bench):
    bench = make_bench(lab(more=PT)).feed(*run("QC=100 A QC=100 PT=70 PT=70 PT=70 B QC=100"))
    assert (bench.state(), bench.export("incidents"), bench.statuses("slope")) == ("warning", [], [])
    bench.feed(*run("QC=100 C QC=100", DAY))
    assert verdicts(bench) == "A:qualified(advisory) B:qualified(advisory) C:valid"


@pytest.mark.parametrize(
    ("sequence", "expected"),
    [
        ("QC=100 A=<1 B QC=130", "A:qualified(not_detected,exempt) B:suspect"),
        ("QC=100 A=<1 QC=70", "A:suspect(not_detected)"),
        ("QC=130 A=<1 QC=100", "A:suspect(not_detected)"),
        ("QC=100 QC=130 A=<1 B QC=100", "A:qualified(not_detected,exempt) B:suspect"),
        ("QC=100 A=<1 QC=130 QC=70", "A:suspect(not_detected,exempt)"),
    ],
)
def test_only_a_high_check_spares_non_detects(make_bench, sequence, expected):
    assert verdicts(make_bench(lab(control="exempt.not_detected = true")).feed(*run(sequence))) == expected


def test_a_method_blank_spares_what_is_ten_times_as_high(make_bench):
    bench = make_bench(lab(more=f"{LRB}exempt.times_blank = 10")).feed(
        *run("QC=100 LRB=2 A=20 B=19.9 C=<1 QC=100")
    )
    assert verdicts(bench) == "A:qualified(blank,exempt) B:suspect C:suspect(not_detected)"


def test_a_good_rerun_replaces_a_result_only_where_names_are_unique(make_bench):
    first, second = run("QC=100 A B QC=150"), run("QC=100 a QC=100 B", 100)
    assert verdicts(make_bench(lab()).feed(*first).feed(*second)) == "A:suspect B:suspect a:valid B:unchecked"
    for order in ((first, second), (second, first)):
        bench = make_bench(lab("unique_names = true")).feed(*order[0]).feed(*order[1])
        assert verdicts(bench) == "A:replaced B:suspect a:valid B:unchecked"
        assert results(bench)[0].replaced_by == results(bench)[2].id
    assert verdicts(bench.feed(row(101.3, "QC", 150), row(101.6, "QC", 150))).startswith(
        "A:suspect B:suspect a:suspect"
    )


def test_a_linked_dilution_replaces_a_result_above_the_range(make_bench):
    bench = make_bench(lab()).feed(*standards(0))
    rows = run("QC=100 A=500 B=500 A10x=100 QC=100", 5)
    feed_with(bench, "parent", zip(rows, ["", "", "", "A", ""], strict=True))
    assert verdicts(bench) == "A:replaced(above_range) B:qualified(above_range) A10x:valid"


def test_the_range_is_judged_on_the_response(make_bench):
    rows = [
        row(6, "Diluted", 5000, response=100),
        row(7, "Not", 150, response=201),
        row(8, "Low", 50, response=9),
    ]
    bench = make_bench(lab()).feed(*standards(0), *rows, row(9, "QC", 100))
    assert verdicts(bench) == "Diluted:valid Not:qualified(above_range) Low:qualified(below_range)"


def test_detection_and_reporting_limits_flag(make_bench):
    bench = make_bench(lab("detection_limit = 1\nreporting_limit = 3")).feed(
        *run("QC=100 A=0.9 B=1 C=3 QC=100")
    )
    assert verdicts(bench) == "A:valid(not_detected) B:qualified(below_range) C:valid"


def test_each_failed_batch_is_mailed_and_a_failed_repeat_is_not(make_bench):
    bench = make_bench(lab(more=LRB))
    (mail,) = new_mails(bench.feed(*run("QC=100 LRB=3")))
    assert new_mails(bench.feed(*run("LRB=3 A", 5))) == []
    acknowledge(bench.lab, 1, **SIGNED)
    (mail,) = new_mails(bench.feed(*run("LRB=4 B", 10)))
    assert mail["Subject"] == "[qcd] ic: Preparation batch failed – x: LRB read 4 mg/l – rerun A and B"


def test_a_mail_gives_each_sample_the_failure_that_its_reason_names(make_bench):
    bench = make_bench(lab(more=LRB))
    new_mails(bench.feed(*run("QC=100 LRB=0 A QC=140 B")))
    (mail,) = new_mails(bench.feed(*run("LRB=3 QC=100 C", 10)))
    assert "An earlier failure reaches A and B: QC read 140 mg/l" in " ".join(text_of(mail).split())
    assert ["QC read 140" in result["reason"] for result in bench.export("results")] == [True, True, False]


@pytest.mark.parametrize("linked", [True, False])
@pytest.mark.parametrize(
    ("original", "repeat", "expected"),
    [
        (500, 0.01, "qualified(not_detected,duplicate)"),
        (">200", "BDL", "qualified(not_detected,duplicate)"),
        (500, 0.5, "qualified(below_range,duplicate)"),
        (210, 190, "valid"),
    ],
)
def test_a_repeat_that_contradicts_above_the_range_is_flagged(make_bench, linked, original, repeat, expected):
    keys = f"working_range = [1.0, 200.0]\ndetection_limit = 0.1\nunique_names = {str(not linked).lower()}"
    rows = run(f"QC=100 A={original} B=0.01 A={repeat} QC=100")
    bench = feed_with(make_bench(lab(keys)), "parent", zip(rows, ["", "", "", "A" * linked, ""], strict=True))
    assert verdicts(bench) == f"A:replaced(above_range) B:valid(not_detected) A:{expected}"


@pytest.mark.parametrize("rows_a_file", [1, 4, 99])
def test_a_failure_after_a_recalibration_is_the_reason_of_the_samples_after_it(make_bench, rows_a_file):
    rows = [
        *run("QC=100 A QC=140"),
        *standards(10),
        *run("B QC=70 C", 20),
        *standards(30),
        *run("QC=60 D", 40),
    ]
    rows += [*standards(50), *run("QC=100 E=50 QC=100", 60)]
    bench = make_bench(lab())
    for first in range(0, len(rows), rows_a_file):
        bench.feed(*rows[first : first + rows_a_file])
    reasons = [result["reason"].split(" mg/l")[0] for result in bench.export("results")]
    assert reasons[:4] == [f"A failed check reaches it: QC read {value}" for value in (140, 140, 70, 60)]
    assert named(bench, "valid") == ["E"]


@pytest.mark.parametrize(("repeat", "expected"), [(8, "qualified(duplicate)"), (95, "valid"), (480, "valid")])
def test_a_repeat_is_flagged_if_its_dilution_cannot_explain_how_little_it_finds(make_bench, repeat, expected):
    bench = make_bench(lab("working_range = [1.0, 200.0]\nunique_names = true"))
    feed_with(bench, "dilution", zip(run(f"QC=100 A=500 A={repeat} QC=100"), [1, 1, 5, 1], strict=True))
    assert verdicts(bench) == f"A:replaced(above_range) A:{expected}"
